// One range's map: shrink the domain, apply the isometry, soften it, scale it, and stitch it in.
#include "isometry.cuh"

inline void shrink_domain(int n, const int16_t *corner, int width, int isometry, int16_t *out) {
    Isometry iso = isometry_of(isometry);
    FOR_SAMPLES(n, slot, y, x) {
        const int16_t *at = corner + 2 * source_of(iso, n, y, x, width);
        out[y * n + x] = (at[0] + at[1] + at[width] + at[width + 1] + 2) >> 2;
    }
}

inline void set_mean(int n, int mean, Block block) {
    int shift = mean - ((Dsp::sum_block(n, block) + n * n / 2) >> 2 * log2_of(n));
    FOR_SLOTS(n, slot) block[slot] += shift;
}

inline void stitch(const Picture *p, int plane, Node node, Block block) {
    __shared__ int16_t edges[WARPS][4][MAX_SIDE]; // what the block misses on each side
    auto &[above, below, left, right] = edges[warp()];
    const int16_t *own = samples_at(p, plane, node.y, node.x);
    const int n = node.side, width = p->tile->width;
    FOR_SAMPLES(n, slot, y, x) {
        auto miss = [&](bool exists, int at) { return exists ? own[at] - block[slot] : 0; };
        if (!y) above[x] = miss(node.y, x - width);
        if (!x) left[y] = miss(node.x, y * width - 1);
        if (y == n - 1) below[x] = miss(node.y + n < p->tile->height, n * width + x);
        if (x == n - 1) right[y] = miss(node.x + n < width, y * width + n);
    }
    __syncwarp();
    auto &[near, far] = p->tables->stitches[plane > 0][size_class(n)];
    FOR_SAMPLES(n, slot, y, x) {
        int down = above[x] * near[y] + below[x] * far[y];
        block[slot] += (down + left[y] * near[x] + right[y] * far[x] + 128) >> 8;
    }
}

__noinline__ void Dsp::apply_map(const Picture *p, int plane, Node node, const Range *range,
                                 int mean, Block out) {
    const int n = node.side;
    if (range->kind == DC) return fill(n, mean, out);
    int16_t *domain = exchanged_samples();
    shrink_domain(n, samples_at(p, plane, node.y + range->dy, node.x + range->dx), p->tile->width,
                  range->isometry, domain);
    __syncwarp();
    FOR_SAMPLES(n, slot, y, x) {
        const int16_t *at = domain + y * n + x;
        int soft = 12 * *at + at[-(x > 0)] + at[x < n - 1] + at[-n * (y > 0)] + at[n * (y < n - 1)];
        out[slot] = (range->contrast * soft + 32) >> 6;
    }
    set_mean(n, mean, out);
    stitch(p, plane, node, out);
    set_mean(n, mean, out);
    FOR_SLOTS(n, slot) out[slot] = clamp(out[slot], 0, PEAK);
}
