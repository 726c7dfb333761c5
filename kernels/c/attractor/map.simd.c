/* One range of a sweep in `fractal` mode. */
#include "simd/block.h"

INLINE int mean_of_block(int n, Block block) {
    Ints sums = {0};
    FOR_VECTORS(n, y, x) sums += AT(block[y] + x);
    return (sum_lanes(sums, n) + n * n / 2) >> 2 * log2_of(n);
}

/* Shrinking makes edges twice as sharp as the picture's own. This gives sixteenths. */
INLINE void soften(int n, int32_t (*in)[MAX_SIDE], Block out) {
    FOR_VECTORS(n, y, x) { /* `in` has room to either side, whose samples are then replaced */
        Ints own = AT(in[y] + x), column = lane_numbers() + x;
        Ints left = AT(&in[y][0] + x - 1), right = AT(&in[y][0] + x + 1);
        left ^= (left ^ own) & (column == 0), right ^= (right ^ own) & (column == n - 1);
        AT(out[y] + x) =
            12 * own + left + right + AT(in[MAX(y - 1, 0)] + x) + AT(in[MIN(y + 1, n - 1)] + x);
    }
}

/* Pull the block towards the samples around it, on all four sides. */
INLINE void stitch(int n, const Picture *p, int plane, Node node, Block block) {
    const int16_t *own = samples_at(p, plane, node.y, node.x);
    int width = p->tile->width;
    bool has_right = node.x + n < width, has_below = node.y + n < p->tile->height;
    const int32_t (*pulls)[MAX_SIDE] = p->tables->stitches[plane > 0][size_class(n)];
    int32_t across[MAX_SIDE]; /* the misses above and below, as pairs */
    for (int x = 0; x < n; x += LANES) {
        Ints above = {0}, below = {0};
        if (node.y) above = load_lanes(n, own - width + x) - AT(block[0] + x);
        if (has_below) below = load_lanes(n, own + n * width + x) - AT(block[n - 1] + x);
        AT(across + x) = pair_up(above, below);
    }
    for (int y = 0; y < n; y++) {
        int32_t beside = pair(node.x ? own[y * width - 1] - block[y][0] : 0,
                              has_right ? own[y * width + n] - block[y][n - 1] : 0);
        for (int x = 0; x < n; x += LANES) {
            Ints sum = dot_pairs(splat(128), AT(across + x), splat(pair(pulls[0][y], pulls[1][y])));
            AT(block[y] + x) +=
                dot_pairs(sum, splat(beside), pair_up(AT(pulls[0] + x), AT(pulls[1] + x))) >> 8;
        }
    }
}

INLINE void apply_map_of(int n, const Picture *p, int plane, Node node, const Range *range,
                         int mean, Block out) {
    const int16_t *corner = samples_at(p, plane, node.y + range->dy, node.x + range->dx);
    int32_t room[MAX_SIDE + 2][MAX_SIDE] __attribute__((aligned(64))),
        (*domain)[MAX_SIDE] = room + 1;
    KERNEL(load_domain)(n, corner, p->tile->width, true, range->isometry, domain);
    soften(n, domain, out);
    FOR_VECTORS(n, y, x) AT(out[y] + x) = (range->contrast * AT(out[y] + x) + 32) >> 6;
    int shift = mean - mean_of_block(n, out);
    FOR_VECTORS(n, y, x) AT(out[y] + x) += shift;
    stitch(n, p, plane, node, out);
    shift = mean - mean_of_block(n, out);
    FOR_VECTORS(n, y, x) AT(out[y] + x) = clamp_samples(AT(out[y] + x) + shift);
}

void KERNEL(apply_map)(const Picture *p, int plane, Node node, const Range *range, int mean,
                       Block out) {
    if (range->kind == DC) return KERNEL(fill)(node.side, mean, out);
    WITH_SIDE(apply_map_of, node.side, p, plane, node, range, mean, out);
}

INLINE int add_condensation_of(int n, Block block, const int16_t *condensation, int stride,
                               int16_t *out) {
    Ints moved = {0};
    FOR_VECTORS(n, y, x) {
        int at = y * stride + x;
        Ints value = clamp_samples(AT(block[y] + x) + load_lanes(n, condensation + at));
        moved = max_ints(moved, abs_ints(value - load_lanes(n, out + at)));
        store_lanes(n, out + at, value);
    }
    int most = 0;
    for (int i = 0; i < MIN(n, LANES); i++) most = MAX(most, moved[i]);
    return most;
}

int KERNEL(add_condensation)(int side, Block block, const int16_t *condensation, int stride,
                             int16_t *out) {
    return WITH_SIDE(add_condensation_of, side, block, condensation, stride, out);
}
