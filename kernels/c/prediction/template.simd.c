/* Template matching: a map that the decoder finds for itself, from the samples around the range. */
#include "simd/block.h"

enum { INDEX_BITS = 13 };

/* The pairs of samples that are compared, which are even in number. */
typedef struct {
    int count, sum;
    ptrdiff_t offsets[64];
    int32_t samples[64];
} Template;

INLINE void add_pair(Template *t, const int16_t *origin, ptrdiff_t offset) {
    t->offsets[t->count] = offset;
    t->samples[t->count++] = pair(origin[offset], origin[offset + 1]);
    t->sum += origin[offset] + origin[offset + 1];
}

/* What lies above and to the left, in each of the tree's planes, and for chroma some of the luma
 * block itself. Large ranges are sampled. */
INLINE void take_template(const Picture *p, Node node, Template *t) {
    const int16_t *origin = samples_at(p, 0, node.y, node.x);
    int width = p->tile->width, skip = MAX(1, node.side / 8);
    t->count = t->sum = 0;
    for (int plane = node.tree; plane < node.tree + planes_of(node); plane++)
        for (int y = node.y ? -THICKNESS : 0; y < node.side; y += y < 0 ? 1 : skip) {
            int row = (plane * p->tile->height + y) * width;
            if (node.x) add_pair(t, origin, row - THICKNESS);
            for (int x = 0; x < node.side && y < 0; x += 2 * skip) add_pair(t, origin, row + x);
        }
    for (int y = skip; y < node.side && node.tree; y += 2 * skip)
        for (int x = 0; x < node.side; x += 2 * skip) add_pair(t, origin, y * width + x);
}

/* The errors of the 2·LANES blocks from this one on: the even ones, and the odd. They fit:
 * 104 · PEAK² < 2³¹. In luma, only 1/4 of a difference in brightness counts. */
INLINE void compare_templates(bool luma, const Template *t, int discount, const int16_t *block,
                              Ints errors[2]) {
    /* Luma has at most 18 pairs, and nine samples on top of this start stay within 16 bits. */
    enum { START = -16384 };
    Shorts sums[2][2];
    FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
        errors[odd] = splat(0);
        sums[odd][0] = sums[odd][1] = (Shorts){0} + START;
    }
    for (ptrdiff_t i = 0; i < t->count; i += 2)
        FOR_UNROLLED(int half = 0; half < 2; half++)
            FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
                Shorts theirs = *(const Shorts *)(block + t->offsets[i + half] + odd);
                Ints difference = (Ints)((Shorts)splat(t->samples[i + half]) - theirs);
                errors[odd] = dot_pairs(errors[odd], difference, difference);
                sums[odd][half] += theirs;
            }
    FOR_UNROLLED(int odd = 0; odd < 2 && luma; odd++) {
        Ints gap = splat(-4 * START - t->sum);
        FOR_UNROLLED(int half = 0; half < 2; half++)
            gap = dot_pairs(gap, (Ints)sums[odd][half], splat(pair(1, 1)));
        Ints bias = abs_ints(gap) >> 3;
        errors[odd] -= (bias * bias >> 3) * discount;
    }
}

INLINE int32_t min_lane(Ints a) {
    int32_t least = a[0];
    for (int i = 1; i < LANES; i++) least = MIN(least, a[i]);
    return least;
}

INLINE void match_templates_in(bool luma, const Picture *p, Node node, Matches *found) {
    Template t;
    take_template(p, node, &t);
    int width = p->tile->width, shift = log2_of(t.count | 1) + 3, discount = 192 / MAX(t.count, 1);
    int reach = p->tables->template_reaches[node.tree][size_class(node.side)];
    int top = MAX(node.y - reach, node.y ? THICKNESS : 0),
        left = MAX(node.x - reach, node.x ? THICKNESS : 0);

    /* A key is the error above the position. Each lane keeps its own smallest, in order. */
    Ints best[MATCHES];
    FOR_UNROLLED(int i = 0; i < MATCHES; i++) best[i] = splat(INT32_MAX);
    for (int y = top; t.count && y < node.y + node.side / 2; y++) {
        int right = MIN(node.x + reach, decoded_width(p, y + node.side - 1) - node.side + 1);
        for (int x = left; x < right; x += 2 * LANES) {
            Ints errors[2];
            compare_templates(luma, &t, discount, samples_at(p, 0, y, x), errors);
            FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
                Ints xs = 2 * lane_numbers() + x + odd;
                Ints error = min_ints(errors[odd] >> shift, splat((INT32_MAX >> INDEX_BITS) - 1));
                Ints key = error << INDEX_BITS | ((node.y + 15 - y) << 7) | (xs - left);
                key ^= (key ^ INT32_MAX) & (xs >= right); /* those lanes read anything at all */
                FOR_UNROLLED(int i = 0; i < MATCHES; i++) {
                    Ints larger = max_ints(key, best[i]);
                    best[i] = min_ints(key, best[i]), key = larger;
                }
            }
        }
    }
    for (found->count = 0; found->count < MATCHES; found->count++) {
        int32_t key = min_lane(best[0]);
        if (key == INT32_MAX) break;
        found->errors[found->count] = key >> INDEX_BITS;
        found->offsets[found->count] = (15 - (key >> 7 & 63)) * width + left + (key & 127) - node.x;
        Ints taken = best[0] == key;
        FOR_UNROLLED(int i = 0; i + 1 < MATCHES; i++) best[i] ^= (best[i] ^ best[i + 1]) & taken;
    }
}

void KERNEL(match_templates)(const Picture *p, Node node, Matches *found) {
    node.tree ? match_templates_in(false, p, node, found)
              : match_templates_in(true, p, node, found);
}

static void predict_planar(const Picture *p, int side, const Edges *edges, Block out) {
    KERNEL(predict_intra)(p->tables, edges, &(Range){.side = side, .kind = PLANAR}, out);
}

INLINE void predict_template_of(int n, const Picture *p, int plane, Node node, const Edges *edges,
                                const Matches *matches, int blend, Block out) {
    if (!matches->count) return predict_planar(p, n, edges, out);
    int count = blend == BEST_ALONE ? 1 : matches->count, width = p->tile->width;
    int spread = matches->errors[0] * 11 / 16 + 256, weights[MATCHES], total = 0, left_over = 256;
    for (int i = 0; i < count; i++)
        total += weights[i] =
            p->tables
                ->blend_weights[MIN(8 * (matches->errors[i] - matches->errors[0]) / spread, 63)];
    for (int i = 0; i < count; i++) left_over -= weights[i] = 256 * weights[i] / total;
    weights[0] += left_over;

    const int16_t *origin = samples_at(p, plane, node.y, node.x);
    int32_t misses[2][MAX_SIDE] = {0}, sum = 0;
    for (int y = node.y ? -1 : 0; y < n; y++) {
        for (int x = 0; x < n; x += LANES) {
            Ints value = splat(128);
            for (int i = 0; i < count; i++)
                value = dot_pairs(value, widen(origin + matches->offsets[i] + y * width + x),
                                  splat(weights[i]));
            if (y < 0)
                AT(misses[TOP_EDGE] + x) = AT(edges->samples[TOP_EDGE] + 1 + x) - (value >> 8);
            else
                AT(out[y] + x) = value >> 8;
        }
        if (y < 0 || !node.x) continue;
        int value = 128;
        for (int i = 0; i < count; i++)
            value += weights[i] * origin[matches->offsets[i] + y * width - 1];
        misses[LEFT_EDGE][y] = edges->samples[LEFT_EDGE][1 + y] - (value >> 8);
    }
    if (blend == BEST_ALONE) return;
    for (int i = 0; i < n; i++) sum += misses[TOP_EDGE][i] + misses[LEFT_EDGE][i];
    KERNEL(mend_seam)(n, misses, (sum * 11 + 16 * n) >> log2_of(32 * n), out);
    if (blend != WITH_PLANAR) return;
    Block planar;
    predict_planar(p, n, edges, planar);
    FOR_VECTORS(n, y, x) AT(out[y] + x) = (AT(out[y] + x) + AT(planar[y] + x) + 1) >> 1;
}

void KERNEL(predict_template)(const Picture *p, int plane, Node node, const Edges *edges,
                              const Matches *matches, int blend, Block out) {
    WITH_SIDE(predict_template_of, node.side, p, plane, node, edges, matches, blend, out);
}
