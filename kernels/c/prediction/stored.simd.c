/* Prediction by a stored map: a block copy, or an earlier domain with a contrast. */
#include "simd/block.h"

void KERNEL(predict_stored)(const Picture *p, int plane, Node node, const Edges *edges,
                            const Range *range, Block out) {
    int n = node.side;
    const int16_t *domain = samples_at(p, plane, node.y + range->dy, node.x + range->dx);
    KERNEL(load_domain)
    (n, domain, p->tile->width, range->kind == DOUBLE_SIZE, range->isometry, out);
    if (range->kind == BLOCK_COPY) return;

    /* The mean is whatever brings the first row and column level with the edges. */
    FOR_VECTORS(n, y, x) AT(out[y] + x) = (range->contrast * AT(out[y] + x) + 2) >> 2;
    int32_t misses[2][MAX_SIDE] = {0}, sum = n;
    for (int i = 0; i < n; i++) {
        sum += misses[TOP_EDGE][i] = edges->samples[TOP_EDGE][1 + i] - out[0][i];
        sum += misses[LEFT_EDGE][i] = edges->samples[LEFT_EDGE][1 + i] - out[i][0];
    }
    KERNEL(mend_seam)(n, misses, sum >> log2_of(2 * n), out);
}
