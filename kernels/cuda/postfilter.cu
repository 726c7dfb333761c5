// The post-filter, as in fraccodec/postfilter: a launch for the features and one for each layer.
#include "colour.cuh"

struct Box {
    int left, top, right, bottom;
    int width() const { return right - left; }
    int size() const { return width() * (bottom - top); }
    bool holds(int y, int x) const { return top <= y && y < bottom && left <= x && x < right; }
    int index(int y, int x) const { return (y - top) * width() + x - left; }
};

// One part's `share` of a box. Beyond the part, its edges repeat. Values have one or two bytes.
KERNEL(gather, const void *part, int bytes, int planes, Box where, Box share, Box box, void *out) {
    const int i = thread_number(block), row = i / share.width();
    if (i >= share.size()) return;
    const int y = share.top + row, x = share.left + i - row * share.width();
    int from =
        where.index(clamp(y, where.top, where.bottom - 1), clamp(x, where.left, where.right - 1));
    for (int p = 0, to = box.index(y, x); p < planes; p++, from += where.size(), to += box.size())
        if (bytes == 1)
            ((int8_t *)out)[to] = ((const int8_t *)part)[from];
        else
            ((int16_t *)out)[to] = ((const int16_t *)part)[from];
}

// As `network.side_info_of`. A thread takes a quad.
KERNEL(side_info, const Range *ranges, int trees, int rows, int columns, int coding, int coarseness,
       int8_t *out) {
    const int i = thread_number(block), size = rows * columns, y = i / columns, x = i - y * columns;
    if (i >= size) return;
    int values[SIDE_INFO_CHANNELS] = {};
    FOR_UNROLLED(int tree = 0; tree < 2; tree++) {
        if (tree == trees) break;
        const Range &r = ranges[(tree * rows + y) / 2 * (columns / 2) + x / 2];
        const int edge = coding == FRACTAL_CODING && r.kind != DC ? 4 : 8;
        values[3 * tree] = 2 * x & (r.side - 1) ? 0 : edge;
        values[3 * tree + 1] = 2 * y & (r.side - 1) ? 0 : edge;
        values[3 * tree + 2] =
            2 * (coding == MAPS_ALONE_CODING ? 4 * (r.kind != DC) : r.activity[0]);
        if (!tree) values[6] = r.side / UNIT;
    }
    values[7] = 2 * coarseness;
    FOR_UNROLLED(int j = 0; j < SIDE_INFO_CHANNELS; j++) out[j * size + i] = values[j];
}

// From (rows, columns) of quads to (FEATURES, rows - 2, columns - 2).
KERNEL(features, const int16_t *samples, int planes, const int8_t *side_info, int rows, int columns,
       int qstep, int16_t *out) {
    const int i = thread_number(block), size = (rows - 2) * (columns - 2), width = 2 * columns;
    if (i >= size) return;
    const int y = i / (columns - 2) + 1, x = i % (columns - 2) + 1;
    auto sum = [&](const int16_t *quad) {
        return quad[0] + quad[1] + quad[width] + quad[width + 1];
    };
    for (int p = 0; p < 3; p++) {
        const int16_t *quad = samples + (min(p, planes - 1) * rows + y) * 2 * width + 2 * x;
        const int around =
            sum(quad - 2 * width) + sum(quad + 2 * width) + sum(quad - 2) + sum(quad + 2);
        for (int j = 0; j < 4; j++) {
            int detail = (16 * quad[j / 2 * width + j % 2] - around) >> 2;
            detail = (detail * ((1 << 20) / qstep) + 2048) >> 12;
            out[(4 * p + j) * size + i] = p < planes ? clamp(detail, -4095, 4095) : 0;
        }
    }
    for (int j = 0; j < SIDE_INFO_CHANNELS; j++)
        out[(FEATURES - SIDE_INFO_CHANNELS + j) * size + i] =
            16 * side_info[(j * rows + y) * columns + x];
}

// A thread's four outputs of a 3x3 convolution, at one place. In the last layer they are one
// plane's quad. `weights` is (groups, inputs, 3, 3) and `biases` (groups), in fours.
struct Outputs {
    int group, y, x, values[4];
};

inline Outputs convolve(int thread, const int16_t *in, int inputs, int rows, int columns,
                        const int4 *weights, const int4 *biases) {
    const int size = (rows - 2) * (columns - 2), group = thread / size, i = thread % size;
    const int y = i / (columns - 2), x = i % (columns - 2);
    int4 sum = biases[group];
    for (int input = 0; input < inputs; input++)
        FOR_UNROLLED(int tap = 0; tap < 9; tap++) {
            const int value = in[(input * rows + y + tap / 3) * columns + x + tap % 3];
            const int4 w = weights[(group * inputs + input) * 9 + tap];
            sum.x += w.x * value, sum.y += w.y * value, sum.z += w.z * value, sum.w += w.w * value;
        }
    sum.x >>= WEIGHT_BITS, sum.y >>= WEIGHT_BITS, sum.z >>= WEIGHT_BITS, sum.w >>= WEIGHT_BITS;
    return {group, y, x, {sum.x, sum.y, sum.z, sum.w}};
}

KERNEL(hidden_layer, const int16_t *in, int inputs, int rows, int columns, const int4 *weights,
       const int4 *biases, int groups, int16_t *out) {
    if (thread_number(block) >= groups * (rows - 2) * (columns - 2)) return;
    const Outputs o = convolve(thread_number(block), in, inputs, rows, columns, weights, biases);
    FOR_UNROLLED(int j = 0; j < 4; j++)
        out[((4 * o.group + j) * (rows - 2) + o.y) * (columns - 2) + o.x] =
            clamp(o.values[j], 0, 8191);
}

// `samples` are the network's input, with FILTER_MARGIN all round; `crop` lies within that margin.
KERNEL(last_layer, const int16_t *in, int inputs, int rows, int columns, const int4 *weights,
       const int4 *biases, int planes, const int16_t *samples, int luma_scale, int chroma_scale,
       Box crop, int16_t *out) {
    if (thread_number(block) >= planes * (rows - 2) * (columns - 2)) return;
    const Outputs o = convolve(thread_number(block), in, inputs, rows, columns, weights, biases);
    const Box whole = {-FILTER_MARGIN, -FILTER_MARGIN, 2 * (columns - 2) + FILTER_MARGIN,
                       2 * (rows - 2) + FILTER_MARGIN};
    FOR_UNROLLED(int j = 0; j < 4; j++) {
        const int y = 2 * o.y + j / 2, x = 2 * o.x + j % 2;
        const int change =
            (clamp(o.values[j], -1023, 1023) * (o.group ? chroma_scale : luma_scale) + 4096) >> 13;
        if (crop.holds(y, x))
            out[o.group * crop.size() + crop.index(y, x)] =
                clamp(samples[o.group * whole.size() + whole.index(y, x)] + change, 0, PEAK);
    }
}

// The two kernels below are the sums in fraccodec/postfilter/strengths.py.
KERNEL(change_products, const int16_t *original, const int16_t *plain, const int16_t *full,
       int planes, int size, int64_t *totals) {
    const int i = thread_number(block);
    for (int p = 0; p < planes; p++) {
        const int at = p * size + min(i, size - 1), change = i < size ? full[at] - plain[at] : 0;
        add_to_total(totals + 2 * (p > 0), change * (original[at] - plain[at]));
        add_to_total(totals + 2 * (p > 0) + 1, change * change);
    }
}

KERNEL(pixel_errors, const int16_t *original, const int16_t *plain, const int16_t *full, int size,
       Colours colours, int luma_strength, int chroma_strength, int64_t *totals) {
    const int i = min((int)thread_number(block), size - 1);
    Triple before = load_triple(colours, plain + i, size),
           after = load_triple(colours, full + i, size);
    FOR_UNROLLED(int p = 0; p < 3; p++) {
        int change = (after.of[p] - before.of[p]) * (p ? chroma_strength : luma_strength);
        after.of[p] =
            clamp(before.of[p] + floor_divide(change + FULL_STRENGTH / 2, FULL_STRENGTH), 0, PEAK);
    }
    const Triple wanted = pixel_of(colours, load_triple(colours, original + i, size));
    auto error_of = [&](Triple samples) {
        const Triple pixel = pixel_of(colours, samples);
        int64_t error = 0;
        FOR_UNROLLED(int p = 0; p < 3; p++)
            error += (int64_t)(pixel.of[p] - wanted.of[p]) * (pixel.of[p] - wanted.of[p]);
        return thread_number(block) < size ? error : 0;
    };
    add_to_total(totals, error_of(before));
    add_to_total(totals + 1, error_of(after));
}
