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

/* Two rows of outputs come from four rows of inputs, d0 to d3, with four products where the plain
 * way takes six (Winograd). The terms are d0 − d2, d1 + d2, d2 − d1 and d3 − d1, and the weights
 * are mixed to suit. With m0 to m3 their products, the rows are (m0 + m1 + m2) / 2 and (m1 − m2 +
 * m3) / 2, exactly. */
typedef int32_t Terms[4][MAX_CHANNELS / 2][SPAN + LANES] __attribute__((aligned(64)));

INLINE void mix_rows(int vectors, int pairs, Ring from, int y, int x, Terms terms) {
    for (int i = 0; i < pairs; i++) UNROLL for (int at = 0; at <= vectors * LANES; at += LANES) {
            Shorts d[4];
            UNROLL for (int row = 0; row < 4; row++) d[row] =
                (Shorts)AT(ring_row(from, y + row) + i * from.stride + x + at);
            AT(terms[0][i] + at) = (Ints)(d[0] - d[2]), AT(terms[1][i] + at) = (Ints)(d[1] + d[2]);
            AT(terms[2][i] + at) = (Ints)(d[2] - d[1]), AT(terms[3][i] + at) = (Ints)(d[3] - d[1]);
        }
}

/* `group` output channels at a time stay in registers, for one or two vectors of quads. */
typedef Ints Sums[12][2];
#define FOR_SUMS(j, v) \
    UNROLL for (int j = 0; j < group; j++) UNROLL for (int v = 0; v < vectors; v++)

INLINE void add_products(int group, int vectors, const Layer *layer, Terms terms, int term,
                         int first, Sums total) {
    int pairs = layer->inputs / 2, outputs = layer->outputs;
    const int32_t *weights = layer->weights + term * pairs * 3 * outputs + first;
    Sums sums;
    FOR_SUMS(j, v) sums[j][v] = total[j][v];
    for (int i = 0; i < pairs; i++)
        UNROLL for (int dx = 0; dx < 3; dx++, weights += outputs) FOR_SUMS(j, v) sums[j][v] =
            dot_pairs(sums[j][v], AT(terms[term][i] + dx + v * LANES), splat(weights[j]));
    FOR_SUMS(j, v) total[j][v] = sums[j][v];
}

INLINE void convolve_span(int group, int vectors, const Layer *layer, Ring from, Ring to, int y,
                          int x, int least, int most) {
    Terms terms;
    mix_rows(vectors, layer->inputs / 2, from, y, x, terms);
    for (int first = 0; first < layer->outputs; first += group) {
        Sums rows[2];
        FOR_SUMS(j, v)
            rows[0][j][v] = splat(2 * layer->biases[first + j]), rows[1][j][v] = splat(0);
        for (int i = 0; i < 2; i++)
            add_products(group, vectors, layer, terms, 1 + i, first, rows[i]);
        FOR_SUMS(j, v) {
            Ints m1 = rows[0][j][v], m2 = rows[1][j][v];
            rows[0][j][v] = m1 + m2, rows[1][j][v] = m1 - m2;
        }
        for (int i = 0; i < 2; i++) {
            add_products(group, vectors, layer, terms, 3 * i, first, rows[i]);
            int32_t *out = ring_row(to, y + i) + first / 2 * to.stride + x;
            UNROLL for (int j = 0; j < group; j += 2) UNROLL for (int v = 0; v < vectors; v++)
                AT(out + j / 2 * to.stride + v * LANES) =
                    pair_up(clamp_ints(rows[i][j][v] >> (WEIGHT_BITS + 1), least, most),
                            clamp_ints(rows[i][j + 1][v] >> (WEIGHT_BITS + 1), least, most));
        }
    }
}

INLINE void convolve_in(int group, const Layer *layer, Ring from, Ring to, int y, int columns,
                        int least, int most) {
    int x = 0;
    for (; x + LANES < columns; x += SPAN)
        convolve_span(group, 2, layer, from, to, y, x, least, most);
    if (x < columns) convolve_span(group, 1, layer, from, to, y, x, least, most);
}

/* Rows y and y + 1. */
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
    for (int y = 0; y < rows; y += 2) { /* an odd last row has a partner that nothing reads */
        for (int row = y; row < MIN(y + 2, rows); row++) extract_features(f, row, rings[0]);
        for (int i = 1; i <= LAYERS && y >= 2 * i; i++)
            convolve(&f->layers[i - 1], rings[i - 1], rings[i], y - 2 * i, columns - 2 * i,
                     i == LAYERS);
        for (int row = MAX(y, 2 * LAYERS); row < MIN(y + 2, rows); row++)
            apply_changes(f, row - 2 * LAYERS, rings[LAYERS]);
    }
    release(memory);
    return true;
}
