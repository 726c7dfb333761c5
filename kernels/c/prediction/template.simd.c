/* Template matching: a map that the decoder finds for itself, from the samples around the range. */
#include "simd/block.h"

enum { INDEX_BITS = 13 };

/* A vector compares every second block, so two take a run of RUN blocks. */
enum { RUN = 2 * LANES, MAX_VECTORS = 4 };

/* The pairs of samples that are compared, which are even in number. */
typedef struct {
    int count;
    const int16_t *places[64];
    int32_t samples[64];
    int shift, discount; /* of the errors, and of a difference in brightness */
    Shorts starts[2];
    int start; /* the total of the four that go to one block */
} Template;

INLINE void add_pair(Template *t, const int16_t *place) {
    t->places[t->count] = place, t->samples[t->count++] = pair(place[0], place[1]);
}

/* What lies above and to the left, in each of the tree's planes, and for chroma some of the luma
 * block itself. Large ranges are sampled. */
INLINE void take_template(const Picture *p, Node node, Template *t) {
    ptrdiff_t width = p->tile->width, skip = MAX(1, node.side / 8);
    t->count = 0;
    for (int plane = node.tree; plane < node.tree + planes_of(node); plane++) {
        const int16_t *origin = samples_at(p, plane, node.y, node.x);
        for (int y = node.y ? -THICKNESS : 0; y < node.side; y += y < 0 ? 1 : skip) {
            if (node.x) add_pair(t, origin + y * width - THICKNESS);
            for (int x = 0; x < node.side && y < 0; x += 2 * skip)
                add_pair(t, origin + y * width + x);
        }
    }
    const int16_t *luma = samples_at(p, 0, node.y, node.x);
    for (int y = skip; y < node.side && node.tree; y += 2 * skip)
        for (int x = 0; x < node.side; x += 2 * skip) add_pair(t, luma + y * width + x);
    t->shift = log2_of(t->count | 1) + 3, t->discount = 192 / MAX(t->count, 1);
}

/* Luma sums its differences too, in two halves of at most nine pairs. From these starts, the sums
 * stay within 16 bits. */
INLINE void find_starts(Template *t) {
    t->starts[0] = t->starts[1] = (Shorts){0} + 16384;
    for (int i = 0; i < t->count; i += 2)
        FOR_UNROLLED(int half = 0; half < 2; half++)
            t->starts[half] -= (Shorts)splat(t->samples[i + half]);
    t->start = t->starts[0][0] + t->starts[0][1] + t->starts[1][0] + t->starts[1][1];
}

/* The errors of the blocks from this offset on: a run's even ones, its odd ones, and so on. They
 * fit: 104 · PEAK² < 2³¹. In luma, only 1/4 of a difference in brightness counts. */
INLINE void compare_templates(bool luma, int vectors, const Template *t, ptrdiff_t offset,
                              Ints errors[MAX_VECTORS]) {
    Shorts sums[MAX_VECTORS][2];
    FOR_UP_TO(v, vectors, MAX_VECTORS) {
        errors[v] = splat(0);
        if (luma) sums[v][0] = t->starts[0], sums[v][1] = t->starts[1];
    }
    for (ptrdiff_t i = 0; i < t->count; i += 2)
        FOR_UNROLLED(int half = 0; half < 2; half++) {
            const int16_t *theirs = t->places[i + half] + offset;
            __asm__("" : "+r"(theirs)); /* or GCC gives every load an index, which is slower */
            FOR_UP_TO(v, vectors, MAX_VECTORS) {
                Shorts difference =
                    (Shorts)splat(t->samples[i + half]) - (Shorts)AT(theirs + v / 2 * RUN + v % 2);
                errors[v] = dot_pairs(errors[v], (Ints)difference, (Ints)difference);
                if (luma) sums[v][half] += difference;
            }
        }
    FOR_UP_TO(v, luma ? vectors : 0, MAX_VECTORS) {
        Ints gap = splat(-t->start);
        FOR_UNROLLED(int half = 0; half < 2; half++)
            gap = dot_pairs(gap, (Ints)sums[v][half], splat(pair(1, 1)));
        Ints bias = abs_ints(gap) >> 3;
        errors[v] -= (multiply_pairs(bias, bias) >> 3) * t->discount;
    }
}

/* A key is the error above the position. Each lane keeps its own smallest, in order. The last run
 * may go beyond the `count` blocks that are wanted, and read anything at all. */
INLINE void try_blocks(bool luma, int vectors, const Template *t, ptrdiff_t offset, int position,
                       int count, Ints best[MATCHES]) {
    Ints errors[MAX_VECTORS];
    compare_templates(luma, vectors, t, offset, errors);
    FOR_UP_TO(v, vectors, MAX_VECTORS) {
        Ints xs = 2 * lane_numbers() + (v / 2 * RUN + v % 2);
        Ints error = min_ints(errors[v] >> t->shift, splat((INT32_MAX >> INDEX_BITS) - 1));
        Ints key = (Ints)((Words)error << INDEX_BITS) + position + xs;
        if (v >= vectors - 2) key = (key | (xs >= count)) & INT32_MAX;
        FOR_UNROLLED(int i = 0; i < MATCHES; i++) {
            Ints larger = max_ints(key, best[i]);
            best[i] = min_ints(key, best[i]), key = larger;
        }
    }
}

INLINE void match_templates_in(bool luma, const Picture *p, Node node, Matches *found) {
    Template t;
    take_template(p, node, &t);
    if (luma) find_starts(&t);
    int width = p->tile->width,
        reach = p->tables->template_reaches[node.tree][size_class(node.side)];
    int top = MAX(node.y - reach, node.y ? THICKNESS : 0),
        left = MAX(node.x - reach, node.x ? THICKNESS : 0);

    Ints best[MATCHES];
    FOR_UNROLLED(int i = 0; i < MATCHES; i++) best[i] = splat(INT32_MAX);
    for (int y = top; t.count && y < node.y + node.side / 2; y++) {
        int right = MIN(node.x + reach, decoded_width(p, y + node.side - 1) - node.side + 1);
        int x = left, offset = (y - node.y) * width - node.x,
            position = ((node.y + 15 - y) << 7) - left;
        for (; x + RUN < right; x += 2 * RUN)
            try_blocks(luma, 4, &t, offset + x, position + x, right - x, best);
        if (x < right) try_blocks(luma, 2, &t, offset + x, position + x, right - x, best);
    }
    for (found->count = 0; found->count < MATCHES; found->count++) {
        int32_t key = min_lane(best[0]);
        if (key == INT32_MAX) break;
        found->errors[found->count] = key >> INDEX_BITS;
        found->offsets[found->count] = (15 - (key >> 7 & 63)) * width + left + (key & 127) - node.x;
        Ints taken = best[0] == key;
        FOR_UNROLLED(int i = 0; i + 1 < MATCHES; i++) best[i] ^= (best[i] ^ best[i + 1]) & taken;
    }
    for (int i = found->count; found->count && i < MATCHES; i++)
        found->errors[i] = found->errors[0], found->offsets[i] = found->offsets[0];
}

void KERNEL(match_templates)(const Picture *p, Node node, Matches *found) {
    node.tree ? match_templates_in(false, p, node, found)
              : match_templates_in(true, p, node, found);
}

static void predict_planar(const Picture *p, int side, const Edges *edges, Block out) {
    KERNEL(predict_intra)(p->tables, edges, &(Range){.side = side, .kind = PLANAR}, out);
}

/* The matches' shares in 256ths. Below 2²⁴, floats give the same quotients, and in vectors. */
INLINE void weigh_matches(const Tables *tables, const Matches *matches, int *restrict weights) {
    float spread = matches->errors[0] * 11 / 16 + 256;
    int classes[MATCHES], total = 0, left_over = 256;
    for (int i = 0; i < MATCHES; i++)
        classes[i] = MIN((int)(8 * (matches->errors[i] - matches->errors[0]) / spread), 63);
    FOR_UNROLLED(int i = 0; i < MATCHES; i++)
        total += weights[i] = i < matches->count ? tables->blend_weights[classes[i]] : 0;
    for (int i = 0; i < MATCHES; i++)
        left_over -= weights[i] = (int)(256 * weights[i] / (float)total);
    weights[0] += left_over;
}

/* The weighted mean of the matches, for one vector of samples. */
INLINE Ints blend_row(const int16_t *samples, const ptrdiff_t *offsets, const Ints *weights) {
    Ints sum = splat(128);
    FOR_UNROLLED(int i = 0; i < MATCHES; i++)
        sum = dot_pairs(sum, widen(samples + offsets[i]), weights[i]);
    return sum >> 8;
}

void KERNEL(predict_template)(const Picture *p, int plane, Node node, const Edges *edges,
                              const Matches *matches, int blend, Block out) {
    int n = node.side, width = p->tile->width, shares[MATCHES];
    const int16_t *origin = samples_at(p, plane, node.y, node.x);
    if (!matches->count) return predict_planar(p, n, edges, out);
    if (blend == BEST_ALONE) return KERNEL(load_block)(n, origin + matches->offsets[0], width, out);
    ptrdiff_t offsets[MATCHES];
    Ints weights[MATCHES];
    weigh_matches(p->tables, matches, shares);
    FOR_UNROLLED(int i = 0; i < MATCHES; i++)
        offsets[i] = matches->offsets[i], weights[i] = splat(shares[i]);

    int32_t misses[2][MAX_SIDE], sum = 0;
    for (int x = 0; x < n; x += LANES) {
        Ints above = {0};
        if (node.y)
            above = AT(edges->samples[TOP_EDGE] + 1 + x) -
                    blend_row(origin - width + x, offsets, weights);
        AT(misses[TOP_EDGE] + x) = above, sum += sum_lanes(above & (lane_numbers() < n), LANES);
        for (int y = 0; y < n; y++)
            AT(out[y] + x) = blend_row(origin + y * width + x, offsets, weights);
    }
    for (int y = 0; y < n; y++) {
        int miss = 0;
        if (node.x)
            miss = edges->samples[LEFT_EDGE][1 + y] -
                   blend_row(origin + y * width - 1, offsets, weights)[0];
        sum += misses[LEFT_EDGE][y] = miss;
    }
    KERNEL(mend_seam)(n, misses, (sum * 11 + 16 * n) >> log2_of(32 * n), out);
    if (blend != WITH_PLANAR) return;
    Block planar;
    predict_planar(p, n, edges, planar);
    for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x += LANES)
            AT(out[y] + x) = (AT(out[y] + x) + AT(planar[y] + x) + 1) >> 1;
}
