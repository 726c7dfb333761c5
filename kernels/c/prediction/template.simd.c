/* Template matching: a map that the decoder finds for itself, from the samples around the range. */
#include "simd/block.h"

enum { INDEX_BITS = 13 };

/* Offsets of the sample pairs that are compared: the template above and to the left, in each of the
 * layer's planes, and for chroma some of the luma block itself. Large ranges are sampled. */
INLINE int template_pairs(const Picture *p, Node node, int *pairs) {
    int count = 0, width = p->tile->width, skip = MAX(1, node.side / 8);
    for (int plane = node.layer; plane < node.layer + planes_of(node); plane++) {
        int origin = plane * p->tile->height * width;
        for (int y = node.y ? -THICKNESS : 0; y < node.side; y += y < 0 ? 1 : skip) {
            if (node.x) pairs[count++] = origin + y * width - THICKNESS;
            for (int x = 0; x < node.side && y < 0; x += 2 * skip)
                pairs[count++] = origin + y * width + x;
        }
    }
    for (int y = skip; y < node.side && node.layer; y += 2 * skip)
        for (int x = 0; x < node.side; x += 2 * skip) pairs[count++] = y * width + x;
    return count;
}

INLINE int32_t min_lane(Ints a) {
    int32_t least = a[0];
    for (int i = 1; i < LANES; i++) least = MIN(least, a[i]);
    return least;
}

INLINE void match_templates_in(bool luma, const Picture *p, Node node, Matches *found) {
    int pairs[64], count = template_pairs(p, node, pairs), width = p->tile->width;
    int32_t own[64];
    const int16_t *origin = samples_at(p, 0, node.y, node.x);
    for (int i = 0; i < count; i++) own[i] = pair(origin[pairs[i]], origin[pairs[i] + 1]);
    int reach = p->tables->template_reaches[node.layer][size_class(node.side)],
        shift = log2_of(count | 1) + 3;
    int pardon = luma && count ? 192 / count : 0; /* for 3/4 of a difference in brightness */
    int top = MAX(node.y - reach, node.y ? THICKNESS : 0),
        left = MAX(node.x - reach, node.x ? THICKNESS : 0);

    /* A key is the error above the position. Each lane keeps its own smallest, in order. */
    Ints best[MATCHES];
    UNROLL for (int i = 0; i < MATCHES; i++) best[i] = splat(INT32_MAX);
    for (int y = top; count && y < node.y + node.side / 2; y++) {
        int right = MIN(node.x + reach, decoded_width(p, y + node.side - 1) - node.side + 1);
        for (int x = left; x < right; x += 2 * LANES) {
            const int16_t *block = samples_at(p, 0, y, x);
            Ints errors[2][2] = {0}, sums[2] = {0}; /* fits: 104 · PEAK² < 2³¹ */
            for (int i = 0; i < count; i += 2)      /* the count is even */
                UNROLL for (int n = 0; n < 4; n++) {
                    Shorts theirs = *(const Shorts *)(block + pairs[i + (n >> 1)] + (n & 1));
                    Ints difference = (Ints)(theirs - (Shorts)splat(own[i + (n >> 1)]));
                    errors[n & 1][n >> 1] =
                        dot_pairs(errors[n & 1][n >> 1], difference, difference);
                    if (luma) sums[n & 1] = dot_pairs(sums[n & 1], difference, splat(pair(1, 1)));
                }
            UNROLL for (int odd = 0; odd < 2; odd++) {
                Ints xs = 2 * lane_numbers() + x + odd;
                Ints bias = abs_ints(sums[odd]) >> 3;
                Ints error = min_ints(
                    (errors[odd][0] + errors[odd][1] - (bias * bias >> 3) * pardon) >> shift,
                    splat((INT32_MAX >> INDEX_BITS) - 1));
                Ints key = error << INDEX_BITS | ((node.y + 15 - y) << 7) | (xs - left);
                key ^= (key ^ INT32_MAX) & (xs >= right); /* those lanes read anything at all */
                UNROLL for (int i = 0; i < MATCHES; i++) {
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
        UNROLL for (int i = 0; i + 1 < MATCHES; i++) best[i] ^= (best[i] ^ best[i + 1]) & taken;
    }
}

void KERNEL(match_templates)(const Picture *p, Node node, Matches *found) {
    node.layer ? match_templates_in(false, p, node, found)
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
    int32_t misses[2][CELL] = {0}, sum = 0;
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
