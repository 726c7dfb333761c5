/* Prediction of a range from earlier ranges: by a stored map, or by the one that its border
 * implies. */
#pragma once
#include "border.h"
#include "sweep.h"

enum { LIKE = 8, RIM = 2, INDEX_BITS = 13 };

/* The earlier blocks whose rims are most like the range's, best first. */
typedef struct {
    int count, offsets[LIKE], errors[LIKE];
} Lookalikes;

/* Offsets of the sample pairs that are compared: the rim above and to the left, in each of the
 * layer's planes, and for chroma some of the luma block itself. Large ranges are sampled. */
INLINE int rim_pairs(const Picture *p, Node node, int *pairs) {
    int count = 0, width = p->tile->width, skip = MAX(1, node.side / 8);
    for (int plane = node.layer; plane < node.layer + planes_of(node); plane++) {
        int origin = plane * p->tile->height * width;
        for (int y = node.y ? -RIM : 0; y < node.side; y += y < 0 ? 1 : skip) {
            if (node.x) pairs[count++] = origin + y * width - RIM;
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

INLINE void find_lookalikes_in(bool luma, const Picture *p, Node node, Lookalikes *found) {
    int pairs[64], count = rim_pairs(p, node, pairs), width = p->tile->width;
    int32_t own[64];
    const int16_t *origin = samples_at(p, 0, node.y, node.x);
    for (int i = 0; i < count; i++) own[i] = pair(origin[pairs[i]], origin[pairs[i] + 1]);
    int reach = p->tables->rim_reaches[node.layer][size_class(node.side)],
        shift = log2_of(count | 1) + 3;
    int pardon = luma && count ? 192 / count : 0; /* for 3/4 of a difference in brightness */
    int top = MAX(node.y - reach, node.y ? RIM : 0), left = MAX(node.x - reach, node.x ? RIM : 0);

    /* A key is the error above the position. Each lane keeps its own smallest, in order. */
    Ints best[LIKE];
    for (int i = 0; i < LIKE; i++) best[i] = splat(INT32_MAX);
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
                UNROLL for (int i = 0; i < LIKE; i++) {
                    Ints larger = max_ints(key, best[i]);
                    best[i] = min_ints(key, best[i]), key = larger;
                }
            }
        }
    }
    for (found->count = 0; found->count < LIKE; found->count++) {
        int32_t key = min_lane(best[0]);
        if (key == INT32_MAX) break;
        found->errors[found->count] = key >> INDEX_BITS;
        found->offsets[found->count] = (15 - (key >> 7 & 63)) * width + left + (key & 127) - node.x;
        Ints taken = best[0] == key;
        UNROLL for (int i = 0; i + 1 < LIKE; i++) best[i] ^= (best[i] ^ best[i + 1]) & taken;
    }
}

static void find_lookalikes(const Picture *p, Node node, Lookalikes *found) {
    node.layer ? find_lookalikes_in(false, p, node, found)
               : find_lookalikes_in(true, p, node, found);
}

/* Carry what a prediction gets wrong along the border into the block: `mean` everywhere, and
 * most of the rest near the border. */
INLINE void mend_seam(int n, int32_t misses[2][CELL], int mean, Block out) {
    FOR_VECTORS(n, y, x) {
        Ints local = pull(n, splat(y)) * (AT(misses[TOP_ARM] + x) - mean) +
                     pull(n, lane_numbers() + x) * (misses[LEFT_ARM][y] - mean);
        AT(out[y] + x) = clamp_samples(AT(out[y] + x) + mean + ((local * 3 + 128) >> 8));
    }
}

INLINE void predict_implied_of(int n, const Picture *p, int plane, Node node, const Border *border,
                               const Lookalikes *like, int blend, Block out) {
    if (!like->count) return predict_smooth(n, border, true, out);
    int count = blend == BEST_ALONE ? 1 : like->count, width = p->tile->width;
    int spread = like->errors[0] * 11 / 16 + 256, weights[LIKE], total = 0, left_over = 256;
    for (int i = 0; i < count; i++)
        total += weights[i] =
            p->tables->likeness[MIN(8 * (like->errors[i] - like->errors[0]) / spread, 63)];
    for (int i = 0; i < count; i++) left_over -= weights[i] = 256 * weights[i] / total;
    weights[0] += left_over;

    const int16_t *origin = samples_at(p, plane, node.y, node.x);
    int32_t misses[2][CELL] = {0}, sum = 0;
    for (int y = node.y ? -1 : 0; y < n; y++) {
        for (int x = 0; x < n; x += LANES) {
            Ints value = splat(128);
            for (int i = 0; i < count; i++)
                value = dot_pairs(value, widen(origin + like->offsets[i] + y * width + x),
                                  splat(weights[i]));
            if (y < 0)
                AT(misses[TOP_ARM] + x) = AT(border->arms[TOP_ARM] + 1 + x) - (value >> 8);
            else
                AT(out[y] + x) = value >> 8;
        }
        if (y < 0 || !node.x) continue;
        int value = 128;
        for (int i = 0; i < count; i++)
            value += weights[i] * origin[like->offsets[i] + y * width - 1];
        misses[LEFT_ARM][y] = border->arms[LEFT_ARM][1 + y] - (value >> 8);
    }
    if (blend == BEST_ALONE) return;
    for (int i = 0; i < n; i++) sum += misses[TOP_ARM][i] + misses[LEFT_ARM][i];
    mend_seam(n, misses, (sum * 11 + 16 * n) >> log2_of(32 * n), out);
    if (blend != WITH_PLANAR) return;
    Block planar;
    predict_smooth(n, border, true, planar);
    FOR_VECTORS(n, y, x) AT(out[y] + x) = (AT(out[y] + x) + AT(planar[y] + x) + 1) >> 1;
}

static void predict_implied(const Picture *p, int plane, Node node, const Border *border,
                            const Lookalikes *like, int blend, Block out) {
    WITH_SIDE(predict_implied_of, node.side, p, plane, node, border, like, blend, out);
}

INLINE bool has_domain(const Picture *p, Node node, const Range *range) {
    return is_decoded(p, node.y + range->dy, node.x + range->dx,
                      node.side << (range->kind == DOUBLE_SIZE));
}

INLINE void predict_stored_of(int n, const Picture *p, int plane, Node node, const Border *border,
                              const Range *range, Block out) {
    const int16_t *domain = samples_at(p, plane, node.y + range->dy, node.x + range->dx);
    int width = p->tile->width;
    int16_t shrunk[CELL * CELL + LANES];
    if (range->kind == DOUBLE_SIZE) {
        for (int y = 0; y < n; y++)
            for (int x = 0; x < n; x++) {
                const int16_t *four = domain + 2 * y * width + 2 * x;
                shrunk[y * n + x] = (four[0] + four[1] + four[width] + four[width + 1] + 2) >> 2;
            }
        domain = shrunk, width = n;
    }
    Walk walk = turned_walk(range->isometry, n, width);
    if (walk.across == 1)
        FOR_VECTORS(n, y, x) AT(out[y] + x) = widen(domain + walk.start + y * walk.down + x);
    else
        for (int y = 0; y < n; y++)
            for (int x = 0; x < n; x++)
                out[y][x] = domain[walk.start + y * walk.down + x * walk.across];
    if (range->kind == COPIED) return;

    /* The mean is whatever brings the first row and column level with the border. */
    FOR_VECTORS(n, y, x) AT(out[y] + x) = (range->contrast * AT(out[y] + x) + 2) >> 2;
    int32_t misses[2][CELL] = {0}, sum = n;
    for (int i = 0; i < n; i++) {
        sum += misses[TOP_ARM][i] = border->arms[TOP_ARM][1 + i] - out[0][i];
        sum += misses[LEFT_ARM][i] = border->arms[LEFT_ARM][1 + i] - out[i][0];
    }
    mend_seam(n, misses, sum >> log2_of(2 * n), out);
}

static void predict_stored(const Picture *p, int plane, Node node, const Border *border,
                           const Range *range, Block out) {
    WITH_SIDE(predict_stored_of, node.side, p, plane, node, border, range, out);
}
