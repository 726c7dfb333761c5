/* The post-filter's network. Each layer keeps only its last rows, so that all stays in cache.
 * A row has two channels to a lane, and quads across the lanes: the even ones, then the odd. */
#include "simd/block.h"

enum { RING = 4 };

typedef struct {
    int32_t *rows;
    ptrdiff_t stride; /* from one pair of channels to the next; the odd quads start halfway */
} Ring;

INLINE int32_t *ring_row(Ring ring, int y) {
    return ring.rows + y % RING * (MAX_CHANNELS / 2) * ring.stride;
}

/* The features of quad row y + 1, from column 1. */
static void extract_features(const Filter *f, int y, Ring ring) {
    int32_t *out = ring.rows;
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
            FOR_UNROLLED(int i = 0; i < 8; i++)
                sum = dot_pairs(sum, AT(quad + around[i]), splat(pair(1, 1)));
            FOR_UNROLLED(int row = 0; row < 2; row++) {
                Ints both = AT(quad + row * width), detail[2] = {both & 0xffff, both >> 16};
                FOR_UNROLLED(int i = 0; i < 2; i++)
                    detail[i] = clamp_ints((((16 * detail[i] - sum) >> 2) * gain + 2048) >> 12,
                                           -4095, 4095);
                AT(out + (2 * plane + row) * ring.stride + x) = pair_up(detail[0], detail[1]);
            }
        }
    for (int i = 0; i < SIDE_INFO_CHANNELS / 2; i++) {
        ptrdiff_t channel_size = f->height / 2 * (f->width / 2);
        const int8_t *restrict side_info =
            f->side_info + 2 * i * channel_size + (y + 1) * (f->width / 2) + 1;
        int32_t *restrict pairs = out + (6 + i) * ring.stride;
        for (int x = 0; x < columns; x++)
            pairs[x] = pair(16 * side_info[x], 16 * side_info[channel_size + x]);
    }
}

/* A row's pairs of channels, from quads in their order to the even and the odd apart, and back. */
static void separate(int pairs, int columns, Ring plain, Ring apart, int y) {
    for (int i = 0; i < pairs; i++) {
        const int32_t *restrict in = plain.rows + i * plain.stride;
        int32_t *restrict even = ring_row(apart, y) + i * apart.stride;
        int32_t *restrict odd = even + apart.stride / 2;
        for (int x = 0; x < (columns + 1) / 2; x++) even[x] = in[2 * x], odd[x] = in[2 * x + 1];
    }
}

static void interleave(int pairs, int columns, Ring apart, int y, Ring plain) {
    for (int i = 0; i < pairs; i++) {
        const int32_t *restrict even = ring_row(apart, y) + i * apart.stride;
        const int32_t *restrict odd = even + apart.stride / 2;
        int32_t *restrict out = plain.rows + i * plain.stride;
        for (int x = 0; x < (columns + 1) / 2; x++) out[2 * x] = even[x], out[2 * x + 1] = odd[x];
    }
}

/* Winograd's method: two outputs of three taps come from four products, not six. The inputs d0 to
 * d3 become these terms, and the weights are mixed to suit. With m0 to m3 their products, the
 * outputs are (m0 + m1 + m2) / 2 and (m1 − m2 + m3) / 2, exactly. It is used across and down. */
INLINE void mix(const Shorts d[4], Shorts terms[4]) {
    terms[0] = d[0] - d[2], terms[1] = d[1] + d[2], terms[2] = d[2] - d[1], terms[3] = d[3] - d[1];
}

/* And back: twice the two outputs, from the four sums of products. */
INLINE void unmix(const Ints m[4], Ints outputs[2]) {
    outputs[0] = m[0] + m[1] + m[2], outputs[1] = m[1] - m[2] + m[3];
}

/* So many vectors of quads share each weight, with a bundle's sums for them all in registers. */
enum { VECTORS = LANES == 16 ? 3 : 2 };

/* [across and down][pair of inputs][vector]. They fit: 4 · 8191 < 2¹⁵. */
typedef Ints Terms[MIXED][MAX_CHANNELS / 2][VECTORS] __attribute__((aligned(64)));

static void mix_inputs(int vectors, int pairs, Ring from, int y, int x, Terms terms) {
    for (int i = 0; i < pairs; i++)
        for (int v = 0; v < vectors; v++) {
            Shorts rows[4][4], d[4], mixed[4];
            FOR_UNROLLED(int row = 0; row < 4; row++) {
                const int32_t *even = ring_row(from, y + row) + i * from.stride + x + v * LANES;
                FOR_UNROLLED(int j = 0; j < 4; j++)
                    d[j] = (Shorts)AT(even + j % 2 * (from.stride / 2) + j / 2);
                mix(d, rows[row]);
            }
            FOR_UNROLLED(int across = 0; across < 4; across++) {
                FOR_UNROLLED(int row = 0; row < 4; row++) d[row] = rows[row][across];
                mix(d, mixed);
                FOR_UNROLLED(int down = 0; down < 4; down++)
                    terms[4 * across + down][i][v] = (Ints)mixed[down];
            }
        }
}

/* The sums of products for one bundle of outputs. */
typedef Ints Sums[BUNDLE][VECTORS][MIXED] __attribute__((aligned(64)));
#define FOR_SUMS(j, v)                       \
    FOR_UNROLLED(int j = 0; j < BUNDLE; j++) \
        FOR_UP_TO(v, vectors, VECTORS)

INLINE void multiply(int vectors, int pairs, const int32_t *weights, Terms terms, Sums products) {
    for (int term = 0; term < MIXED; term++, weights += pairs * BUNDLE) {
        Ints sums[BUNDLE][VECTORS];
        FOR_SUMS(j, v) sums[j][v] = multiply_pairs(terms[term][0][v], splat(weights[j]));
        FOR_UNROLLED(int i = 1; i < MAX_CHANNELS / 2; i++) {
            if (i % 2 == 0 && i == pairs) break; /* they are even in number */
            FOR_SUMS(j, v)
                sums[j][v] =
                    dot_pairs(sums[j][v], terms[term][i][v], splat(weights[i * BUNDLE + j]));
        }
        FOR_SUMS(j, v) products[j][v][term] = sums[j][v];
    }
}

/* One channel of 2×2 quads, as [row][even or odd]. */
INLINE void sum_products(const Ints products[MIXED], int bias, Ints out[2][2]) {
    Ints columns[4][2];
    FOR_UNROLLED(int across = 0; across < 4; across++)
        unmix(products + 4 * across, columns[across]);
    FOR_UNROLLED(int row = 0; row < 2; row++) {
        Ints m[4] = {columns[0][row], columns[1][row] + 4 * bias, columns[2][row], columns[3][row]};
        unmix(m, out[row]);
        FOR_UNROLLED(int odd = 0; odd < 2; odd++) out[row][odd] >>= WEIGHT_BITS + 2;
    }
}

/* Activate a bundle of channels, and pair them up in two rows. */
INLINE void store_bundle(int vectors, Sums products, const int32_t *biases, bool last,
                         int32_t *rows[2], ptrdiff_t stride) {
    int least = last ? -1023 : 0, most = last ? 1023 : 8191;
    for (int j = 0; j < BUNDLE; j += 2)
        for (int v = 0, low_bias = biases[j], high_bias = biases[j + 1]; v < vectors; v++) {
            Ints low[2][2], high[2][2];
            sum_products(products[j][v], low_bias, low);
            sum_products(products[j + 1][v], high_bias, high);
            FOR_UNROLLED(int row = 0; row < 2; row++) {
                int32_t *even = rows[row] + j / 2 * stride + v * LANES;
                AT(even) = pair_clamped(low[row][0], high[row][0], least, most);
                AT(even + stride / 2) = pair_clamped(low[row][1], high[row][1], least, most);
            }
        }
}

/* Rows y and y + 1, for so many pairs of quads. */
static void convolve(const Layer *layer, Ring from, Ring to, int y, int columns, bool last) {
    int pairs = layer->inputs / 2;
    for (int x = 0; x < columns; x += VECTORS * LANES) {
        Terms terms;
        Sums products;
        int vectors = MIN((columns - x + LANES - 1) / LANES, VECTORS);
        mix_inputs(vectors, pairs, from, y, x, terms);
        for (int first = 0; first < layer->outputs; first += BUNDLE) {
            const int32_t *weights = layer->weights + first * MIXED * pairs;
            if (vectors == VECTORS)
                multiply(VECTORS, pairs, weights, terms, products);
            else if (VECTORS > 2 && vectors == 2)
                multiply(2, pairs, weights, terms, products);
            else
                multiply(1, pairs, weights, terms, products);
            ptrdiff_t start = first / 2 * to.stride + x;
            int32_t *rows[2] = {ring_row(to, y) + start, ring_row(to, y + 1) + start};
            store_bundle(vectors, products, layer->biases + first, last, rows, to.stride);
        }
    }
}

static void apply_changes(const Filter *f, int y, Ring ring) {
    int margin = FILTER_MARGIN, width = f->width - 2 * margin, height = f->height - 2 * margin;
    typedef int16_t __attribute__((may_alias)) Change;
    for (int plane = 0; plane < f->planes; plane++)
        for (int row = 0; row < 2; row++) {
            int scale = f->qstep * f->strengths[plane > 0];
            const Change *restrict changes =
                (Change *)(ring.rows + (2 * plane + row) * ring.stride);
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
    ptrdiff_t stride = (columns + 4 * LANES) / 64 * 64 + 96,
              size = RING * MAX_CHANNELS / 2 * stride;
    size_t bytes = ((LAYERS + 1) * size + 2 * size / RING) * sizeof(int32_t);
    int32_t *memory = allocate(bytes);
    if (!memory) return false;
    memset(memory, 0, bytes);
    Ring rings[LAYERS + 1];
    for (int i = 0; i <= LAYERS; i++) rings[i] = (Ring){memory + i * size, stride};
    Ring features = {memory + (LAYERS + 1) * size, stride},
         changes = {features.rows + size / RING, stride};
    /* An odd last row or column has a partner that nothing reads. */
    for (int y = 0; y < rows; y += 2) {
        for (int row = y; row < MIN(y + 2, rows); row++) {
            extract_features(f, row, features);
            separate(FEATURES / 2, columns, features, rings[0], row);
        }
        for (int i = 1; i <= LAYERS && y >= 2 * i; i++)
            convolve(&f->layers[i - 1], rings[i - 1], rings[i], y - 2 * i, (columns + 1) / 2 - i,
                     i == LAYERS);
        for (int row = MAX(y - 2 * LAYERS, 0); row < MIN(y + 2, rows) - 2 * LAYERS; row++) {
            interleave(2 * f->planes, columns - 2 * LAYERS, rings[LAYERS], row, changes);
            apply_changes(f, row, changes);
        }
    }
    release(memory);
    return true;
}
