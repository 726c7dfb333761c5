/* The post-filter's network. Each layer keeps only its last rows, so that all stays in cache.
 * A row holds its channels two to a lane, with quads across the lanes. */
#include "simd/block.h"

enum { RING = 4, SPAN = 2 * LANES };

typedef struct {
    int32_t *rows;
    ptrdiff_t stride; /* from one pair of channels to the next */
} Ring;

INLINE int32_t *ring_row(Ring ring, int y) {
    return ring.rows + y % RING * (MAX_CHANNELS / 2) * ring.stride;
}

/* The features of quad row y + 1, from column 1. */
static void extract_features(const Filter *f, int y, Ring ring) {
    int32_t *out = ring_row(ring, y);
    int columns = f->width / 2 - 2, gain = (1 << 20) / f->qstep;
    for (int plane = 0; plane < f->planes; plane++)
        for (int x = 0; x < columns; x += LANES) {
            const int16_t *quad =
                f->samples + (plane * f->height + 2 * y + 2) * f->width + 2 * x + 2;
            int16_t copy[6][2 * LANES + 4];
            ptrdiff_t width = f->width;
            if (x + LANES > columns) { /* a whole vector would run off the planes */
                memset(copy, 0, sizeof copy);
                for (int row = 0; row < 6; row++)
                    memcpy(copy[row], quad + (row - 2) * width - 2, 4 * (columns - x + 2));
                quad = copy[2] + 2, width = 2 * LANES + 4;
            }
            const ptrdiff_t around[8] = {-2 * width, -width,    -2,        2,
                                         width - 2,  width + 2, 2 * width, 3 * width};
            Ints sum = {0};
            UNROLL for (int i = 0; i < 8; i++) sum =
                dot_pairs(sum, AT(quad + around[i]), splat(pair(1, 1)));
            UNROLL for (int row = 0; row < 2; row++) {
                Ints both = AT(quad + row * width), detail[2] = {both & 0xffff, both >> 16};
                UNROLL for (int i = 0; i < 2; i++) detail[i] =
                    clamp_ints((((16 * detail[i] - sum) >> 2) * gain + 2048) >> 12, -4095, 4095);
                AT(out + (2 * plane + row) * ring.stride + x) = pair_up(detail[0], detail[1]);
            }
        }
    for (int i = 0; i < MARKS / 2; i++) {
        ptrdiff_t mark_size = f->height / 2 * (f->width / 2);
        const int8_t *restrict marks = f->marks + 2 * i * mark_size + (y + 1) * (f->width / 2) + 1;
        int32_t *restrict pairs = out + (6 + i) * ring.stride;
        for (int x = 0; x < columns; x++) pairs[x] = pair(16 * marks[x], 16 * marks[mark_size + x]);
    }
}

/* `group` output channels at a time stay in registers, for one or two vectors of quads. */
INLINE void convolve_span(int group, int vectors, const Layer *layer, Ring from, Ring to, int y,
                          int x, int least, int most) {
    for (int first = 0; first < layer->outputs; first += group) {
        Ints sums[12][2];
        UNROLL for (int j = 0; j < group; j++) sums[j][0] = sums[j][1] =
            splat(layer->biases[first + j]);
        const int32_t *weights = layer->weights + first;
        for (int dy = 0; dy < 3; dy++) {
            const int32_t *row = ring_row(from, y + dy) + x;
            for (int i = 0; i < layer->inputs / 2; i++, row += from.stride)
                UNROLL for (int dx = 0; dx < 3; dx++, weights += layer->outputs)
                    UNROLL for (int j = 0; j < group; j++) UNROLL for (int v = 0; v < vectors; v++)
                        sums[j][v] =
                            dot_pairs(sums[j][v], AT(row + dx + v * LANES), splat(weights[j]));
        }
        UNROLL for (int j = 0; j < group; j += 2) UNROLL for (int v = 0; v < vectors; v++)
            AT(ring_row(to, y) + (first + j) / 2 * to.stride + x + v * LANES) =
                pair_up(clamp_ints(sums[j][v] >> WEIGHT_BITS, least, most),
                        clamp_ints(sums[j + 1][v] >> WEIGHT_BITS, least, most));
    }
}

INLINE void convolve_in(int group, const Layer *layer, Ring from, Ring to, int y, int columns,
                        int least, int most) {
    int x = 0;
    for (; x + LANES < columns; x += SPAN)
        convolve_span(group, 2, layer, from, to, y, x, least, most);
    if (x < columns) convolve_span(group, 1, layer, from, to, y, x, least, most);
}

static void convolve(const Layer *layer, Ring from, Ring to, int y, int columns, bool last) {
    int least = last ? -1023 : 0, most = last ? 1023 : 8191;
    if (LANES == 16 && layer->outputs % 12 == 0)
        convolve_in(12, layer, from, to, y, columns, least, most);
    else if (LANES == 16 && layer->outputs % 8 == 0)
        convolve_in(8, layer, from, to, y, columns, least, most);
    else
        convolve_in(4, layer, from, to, y, columns, least, most);
}

static void apply_changes(const Filter *f, int y, Ring ring) {
    int margin = FILTER_MARGIN, width = f->width - 2 * margin, height = f->height - 2 * margin;
    typedef int16_t __attribute__((may_alias)) Change;
    for (int plane = 0; plane < f->planes; plane++)
        for (int row = 0; row < 2; row++) {
            int scale = f->qstep * f->strengths[plane > 0];
            const Change *restrict changes =
                (Change *)(ring_row(ring, y) + (2 * plane + row) * ring.stride);
            const int16_t *restrict in =
                f->samples + (ptrdiff_t)(plane * f->height + 2 * y + row + margin) * f->width +
                margin;
            int16_t *restrict out = f->out + (ptrdiff_t)(plane * height + 2 * y + row) * width;
            for (int x = 0; x < width; x++)
                out[x] = clamp(in[x] + ((changes[x] * scale + 4096) >> 13), 0, PEAK);
        }
}

bool KERNEL(filter)(const Filter *f) {
    int rows = f->height / 2 - 2, columns = f->width / 2 - 2;
    ptrdiff_t stride = (columns + 2 * SPAN) / 32 * 32 + 48, size = RING * MAX_CHANNELS / 2 * stride;
    int32_t *memory = allocate((LAYERS + 1) * size * sizeof *memory);
    if (!memory) return false;
    memset(memory, 0, (LAYERS + 1) * size * sizeof *memory);
    Ring rings[LAYERS + 1];
    for (int i = 0; i <= LAYERS; i++) rings[i] = (Ring){memory + i * size, stride};
    for (int y = 0; y < rows; y++) {
        extract_features(f, y, rings[0]);
        for (int i = 1; i <= LAYERS && y >= 2 * i; i++)
            convolve(&f->layers[i - 1], rings[i - 1], rings[i], y - 2 * i, columns - 2 * i,
                     i == LAYERS);
        if (y >= 2 * LAYERS) apply_changes(f, y - 2 * LAYERS, rings[LAYERS]);
    }
    release(memory);
    return true;
}
