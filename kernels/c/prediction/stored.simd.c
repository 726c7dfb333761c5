/* Prediction by a stored map: a block copy, or an earlier domain with a contrast. */
#include "simd/block.h"

INLINE void predict_stored_of(int n, const Picture *p, int plane, Node node, const Edges *edges,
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
    if (range->kind == BLOCK_COPY) return;

    /* The mean is whatever brings the first row and column level with the edges. */
    FOR_VECTORS(n, y, x) AT(out[y] + x) = (range->contrast * AT(out[y] + x) + 2) >> 2;
    int32_t misses[2][CELL] = {0}, sum = n;
    for (int i = 0; i < n; i++) {
        sum += misses[TOP_EDGE][i] = edges->samples[TOP_EDGE][1 + i] - out[0][i];
        sum += misses[LEFT_EDGE][i] = edges->samples[LEFT_EDGE][1 + i] - out[i][0];
    }
    KERNEL(mend_seam)(n, misses, sum >> log2_of(2 * n), out);
}

void KERNEL(predict_stored)(const Picture *p, int plane, Node node, const Edges *edges,
                            const Range *range, Block out) {
    WITH_SIDE(predict_stored_of, node.side, p, plane, node, edges, range, out);
}
