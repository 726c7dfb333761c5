/* Prediction of a range from the decoded samples along its top and left. */
#pragma once
#include "block.h"

/* Both arms start at the corner and are twice the side long, then repeat their last sample. */
typedef struct {
    int32_t arms[2][2 * CELL + 4 + LANES];
} Border;
enum { TOP_ARM, LEFT_ARM };

INLINE void gather_border_of(int n, const Picture *p, int plane, Node node, Border *border) {
    const int16_t *origin = samples_at(p, plane, node.y, node.x);
    int width = p->tile->width;
    int32_t *top = border->arms[TOP_ARM], *left = border->arms[LEFT_ARM];
    int across = node.y ? MIN(2 * n, decoded_width(p, node.y - 1) - node.x) : 0, down = 0;
    while (node.x && down < 2 * n && decoded_width(p, node.y + down) >= node.x) down += UNIT;
    top[0] = left[0] = node.y && node.x ? origin[-width - 1]
                       : node.y         ? origin[-width]
                       : node.x         ? origin[-1]
                                        : MIDDLE;
    for (int i = 0; i < across; i += LANES) AT(top + 1 + i) = widen(origin - width + i);
    for (int i = 0; i < down; i++) left[1 + i] = origin[i * width - 1];
    Ints last_top = splat(top[across]), last_left = splat(left[down]);
    for (int i = across; i < 2 * n + 3; i += LANES) AT(top + 1 + i) = last_top;
    for (int i = down; i < 2 * n + 3; i += LANES) AT(left + 1 + i) = last_left;
}

static void gather_border(const Picture *p, int plane, Node node, Border *border) {
    WITH_SIDE(gather_border_of, node.side, p, plane, node, border);
}

/* How strongly, in 64ths, a sample is drawn to the border at this distance from it. */
INLINE Ints pull(int n, Ints distance) {
    return 32 >> min_ints(2 * distance >> ((n > 4) + (n > 16)), splat(6));
}

INLINE int border_mean(int n, const Border *border) {
    int sum = n;
    for (int i = 1; i <= n; i++) sum += border->arms[TOP_ARM][i] + border->arms[LEFT_ARM][i];
    return sum >> log2_of(2 * n);
}

INLINE void predict_smooth(int n, const Border *border, bool planar, Block out) {
    const int32_t *top = border->arms[TOP_ARM] + 1, *left = border->arms[LEFT_ARM] + 1;
    int32_t smooth[2][CELL + LANES];
    if (n > 4) {
        for (int i = 0; i <= n; i += LANES) {
            AT(smooth[0] + i) = (AT(top + i - 1) + 2 * AT(top + i) + AT(top + i + 1) + 2) >> 2;
            AT(smooth[1] + i) = (AT(left + i - 1) + 2 * AT(left + i) + AT(left + i + 1) + 2) >> 2;
        }
        top = smooth[0], left = smooth[1];
    }
    int mean = planar ? 0 : border_mean(n, border);
    FOR_VECTORS(n, y, x) {
        Ints xs = lane_numbers() + x, above = AT(top + x), value = splat(mean);
        if (planar)
            value = ((n - 1 - y) * above + (y + 1) * left[n] + n * left[y] +
                     (xs + 1) * (top[n] - left[y]) + n) >>
                    log2_of(2 * n);
        AT(out[y] + x) =
            value +
            ((pull(n, xs) * (left[y] - value) + pull(n, splat(y)) * (above - value) + 32) >> 6);
    }
}

/* Angles 32 to 63 run down from the top arm; 0 to 31 are their transposes, from the left arm.
 * The result is left transposed for those. */
INLINE void predict_along(int n, const Tables *tables, const Border *border, int angle, Block out) {
    bool transposed = angle < ANGLES / 2;
    const int32_t *main = border->arms[transposed], *other = border->arms[!transposed];
    int lean = transposed ? 16 - angle : angle - 48;
    int tangent = tables->tangents[abs(lean)], cotangent = lean ? 16384 / tangent : 0;
    if (lean < 0) tangent = -tangent;

    /* Entry i is the main arm's samples i and i + 1; before the corner, the other arm's, projected.
     */
    int32_t buffer[3 * CELL + 8 + 2 * LANES], *pairs = buffer + CELL + 2;
    for (int i = 0; i < 2 * n + 3; i += LANES)
        AT(pairs + i) = pair_up(AT(main + i), AT(main + i + 1));
    for (int i = 1, after = main[0]; i <= MAX(-(n * tangent >> 5), 0); i++) {
        int sample = other[MIN((i * cotangent + 256) >> 9, n)];
        pairs[-i] = pair(sample, after), after = sample;
    }

    bool soft = lean && n > 4 && (n > 8 ? abs(lean) > 2 * (n == 16) : abs(lean) > 14);
    FOR_VECTORS(n, y, x) {
        int position = (y + 1) * tangent;
        const int32_t *taps = tables->taps[soft][position & 31],
                      *from = pairs + (position >> 5) + x;
        Ints sum = dot_pairs(splat(32), AT(from), splat(pair(taps[0], taps[1])));
        AT(out[y] + x) =
            clamp_samples(dot_pairs(sum, AT(from + 2), splat(pair(taps[2], taps[3]))) >> 6);
    }

    /* Near the other arm, lean on the sample that the same line meets there. */
    if (!lean) {
        FOR_VECTORS(n, y, x)
        AT(out[y] + x) = clamp_samples(
            AT(out[y] + x) + ((pull(n, lane_numbers() + x) * (other[y + 1] - other[0]) + 32) >> 6));
    } else if (lean >= 6) {
        for (int x = 0, weight; x < n && (weight = pull(n, splat(x))[0]); x++) {
            int drop = ((x + 1) * cotangent + 256) >> 9;
            for (int y = 0; y < n && drop <= n; y++)
                out[y][x] += (weight * (other[1 + y + drop] - out[y][x]) + 32) >> 6;
        }
    }
}

INLINE void predict_border_of(int n, const Tables *tables, const Border *border, const Range *range,
                              Block out) {
    if (range->kind != ANGLED) return predict_smooth(n, border, range->kind == PLANAR, out);
    if (range->variant >= ANGLES / 2) return predict_along(n, tables, border, range->variant, out);
    Block transposed;
    predict_along(n, tables, border, range->variant, transposed);
    for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) out[y][x] = transposed[x][y];
}

static void predict_border(const Tables *tables, const Border *border, const Range *range,
                           Block out) {
    WITH_SIDE(predict_border_of, range->side, tables, border, range, out);
}
