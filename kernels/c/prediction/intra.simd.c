/* Intra prediction: a range from the decoded samples along its top and left. */
#include "simd/block.h"

INLINE void gather_edges_of(int n, const Picture *p, int plane, Node node, Edges *edges) {
    const int16_t *origin = samples_at(p, plane, node.y, node.x);
    ptrdiff_t width = p->tile->width;
    int32_t *top = edges->samples[TOP_EDGE], *left = edges->samples[LEFT_EDGE];
    int across = node.y ? MIN(2 * n, decoded_width(p, node.y - 1) - node.x) : 0, down = 0;
    top[0] = left[0] = node.y && node.x ? origin[-width - 1]
                       : node.y         ? origin[-width]
                       : node.x         ? origin[-1]
                                        : MIDDLE;
    for (; node.x && down < 2 * n && decoded_width(p, node.y + down) >= node.x; down += UNIT)
        FOR_UNROLLED(int i = 0; i < UNIT; i++) left[1 + down + i] = origin[(down + i) * width - 1];
    /* Whole vectors of constant number, as the lengths cannot be predicted. */
    for (int i = 0; node.y && i < 2 * n; i += LANES) AT(top + 1 + i) = widen(origin - width + i);
    Ints last_top = splat(top[across]), last_left = splat(left[down]);
    for (int i = 0; i < (node.x && node.y ? n : 2 * n) + 3; i += LANES)
        AT(top + 1 + across + i) = last_top, AT(left + 1 + down + i) = last_left;
}

void KERNEL(gather_edges)(const Picture *p, int plane, Node node, Edges *edges) {
    WITH_SIDE(gather_edges_of, node.side, p, plane, node, edges);
}

/* How strongly, in 64ths, a sample is pulled to an edge at this distance from it. */
INLINE Ints pull(int n, Ints distance) {
    return 32 >> min_ints(2 * distance >> ((n > 4) + (n > 16)), splat(6));
}

INLINE int edge_mean(int n, const Edges *edges) {
    int sum = n;
    for (int i = 1; i <= n; i++) sum += edges->samples[TOP_EDGE][i] + edges->samples[LEFT_EDGE][i];
    return sum >> log2_of(2 * n);
}

INLINE void predict_smooth(int n, const Edges *edges, bool planar, Block out) {
    const int32_t *top = edges->samples[TOP_EDGE] + 1, *left = edges->samples[LEFT_EDGE] + 1;
    int32_t smooth[2][MAX_SIDE + LANES];
    if (n > 4) {
        for (int i = 0; i <= n; i += LANES) {
            AT(smooth[0] + i) = (AT(top + i - 1) + 2 * AT(top + i) + AT(top + i + 1) + 2) >> 2;
            AT(smooth[1] + i) = (AT(left + i - 1) + 2 * AT(left + i) + AT(left + i + 1) + 2) >> 2;
        }
        top = smooth[0], left = smooth[1];
    }
    int mean = planar ? 0 : edge_mean(n, edges);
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

/* Angles 32 to 63 run down from the top edge; 0 to 31 are their transposes, from the left edge.
 * The result is left transposed for those. */
INLINE void predict_along(int n, const Tables *tables, const Edges *edges, int angle, Block out) {
    bool transposed = angle < ANGLES / 2;
    const int32_t *main = edges->samples[transposed], *other = edges->samples[!transposed];
    int lean = transposed ? 16 - angle : angle - 48;
    int tangent = tables->tangents[abs(lean)], cotangent = lean ? 16384 / tangent : 0;
    if (lean < 0) tangent = -tangent;

    /* Entry i is the main edge's samples i and i + 1. Before the corner, it is the other edge's,
     * projected. */
    int32_t buffer[3 * MAX_SIDE + 8 + 2 * LANES], *pairs = buffer + MAX_SIDE + 2;
    for (int i = 0; i < 2 * n + 3; i += LANES)
        AT(pairs + i) = pair_up(AT(main + i), AT(main + i + 1));
    for (int i = 1, after = main[0]; i <= MAX(-(n * tangent >> 5), 0); i++) {
        int sample = other[MIN((i * cotangent + 256) >> 9, n)];
        pairs[-i] = pair(sample, after), after = sample;
    }

    bool soft = lean && n > 4 && (n > 8 ? abs(lean) > 2 * (n == 16) : abs(lean) > 14);
    FOR_VECTORS(n, y, x) {
        int position = (y + 1) * tangent;
        typedef int32_t Pairs VECTOR(2 * LANES);
        Pairs taps = (Pairs)narrow(AT(tables->taps[soft][position & 31])); /* the first two count */
        const int32_t *from = pairs + (position >> 5) + x;
        Ints sum = dot_pairs(splat(32), AT(from), splat(taps[0]));
        AT(out[y] + x) = clamp_samples(dot_pairs(sum, AT(from + 2), splat(taps[1])) >> 6);
    }

    /* Near the other edge, lean on the sample that the same line meets there. */
    if (!lean) {
        FOR_VECTORS(n, y, x)
            AT(out[y] + x) = clamp_samples(
                AT(out[y] + x) +
                ((pull(n, lane_numbers() + x) * (other[y + 1] - other[0]) + 32) >> 6));
    } else if (lean >= 6) {
        for (int x = 0; x < n && pull(n, splat(x))[0]; x += 4) {
            Four drops = ((((Four){1, 2, 3, 4}) + x) * cotangent + 256) >> 9, is_near = drops <= n;
            Ints pulls = pull(n, lane_numbers() + x);
            Four weights = (Four){pulls[0], pulls[1], pulls[2], pulls[3]} & is_near;
            drops &= is_near;
            for (ptrdiff_t y = 0; y < n; y += 4) {
                Four met[4];
                FOR_UNROLLED(int i = 0; i < 4; i++)
                    met[i] = *(const Four *)(other + 1 + y + drops[i]);
                transpose_four(met);
                FOR_UNROLLED(int i = 0; i < 4; i++) {
                    Four *own = (Four *)(out[y + i] + x);
                    *own += (weights * (met[i] - *own) + 32) >> 6;
                }
            }
        }
    }
}

INLINE void predict_intra_of(int n, const Tables *tables, const Edges *edges, const Range *range,
                             Block out) {
    if (range->kind != ANGULAR) return predict_smooth(n, edges, range->kind == PLANAR, out);
    Block transposed;
    bool from_left = range->variant < ANGLES / 2;
    predict_along(n, tables, edges, range->variant, from_left ? transposed : out);
    if (from_left) transpose(n, transposed, out);
}

void KERNEL(predict_intra)(const Tables *tables, const Edges *edges, const Range *range,
                           Block out) {
    WITH_SIDE(predict_intra_of, range->side, tables, edges, range, out);
}

INLINE void mend_seam_of(int n, int32_t misses[2][MAX_SIDE], int mean, Block out) {
    FOR_VECTORS(n, y, x) {
        Ints local = pull(n, splat(y)) * (AT(misses[TOP_EDGE] + x) - mean) +
                     pull(n, lane_numbers() + x) * (misses[LEFT_EDGE][y] - mean);
        AT(out[y] + x) = clamp_samples(AT(out[y] + x) + mean + ((local * 3 + 128) >> 8));
    }
}

void KERNEL(mend_seam)(int side, int32_t misses[2][MAX_SIDE], int mean, Block block) {
    WITH_SIDE(mend_seam_of, side, misses, mean, block);
}
