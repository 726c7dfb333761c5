// The later sweeps of a tree. One block runs them, so that a barrier can take the place of a
// launch; its warps share out the ranges that have maps, which are about an eighth of the area.
#include "nodes.cuh"
#include "attractor/ranges.c"

// Sweeps `first` to `end`. Without `original`, convergence is not measured. `outside` is set if a
// domain leaves the tile.
KERNEL(attract, TileShape shape, Range *ranges, int16_t *levels, const Tables *tables, int tree,
       int first, int end, int16_t *planes, int16_t *condensation, int16_t *mapped_planes,
       int *mapped_units, int *outside, const int16_t *original, int64_t *errors, int16_t *moved) {
    __shared__ int count, misfits;
    const Tile tile = tile_of(shape, ranges, levels);
    const Picture picture = {&tile, tables, &WARP_DSP, planes};
    const Picture term = {&tile, tables, &WARP_DSP, condensation};
    const Picture prediction = {&tile, tables, &WARP_DSP, mapped_planes};

    if (!threadIdx.x) count = misfits = 0;
    __syncthreads();
    for (int unit = threadIdx.x; unit < nodes_of_side(tile.height, tile.width, UNIT);
         unit += THREADS) {
        const Node node = range_from(&tile, tree, unit);
        const Range *range = range_at(&tile, tree, node.y, node.x);
        if (!node.side || range->kind == DC) continue;
        if (domain_fits(&tile, node, range))
            mapped_units[atomicAdd(&count, 1)] = unit;
        else
            atomicAdd(&misfits, 1);
    }
    __syncthreads();
    if (!threadIdx.x && misfits) *outside = 1;

    for (int sweep = first; count && sweep < end; sweep++) {
        for (int i = warp(); sweep && i < count; i += WARPS)
            map_range(&picture, range_from(&tile, tree, mapped_units[i]), &prediction);
        __syncthreads();
        for (int i = warp(); i < count; i += WARPS) {
            const Node node = range_from(&tile, tree, mapped_units[i]);
            const int most = sweep ? finish_range(&picture, node, &prediction, &term) : 0;
            if (!original) continue;
            const int64_t error = squared_error(&picture, node, original);
            if (lane()) continue;
            moved[mapped_units[i]] = most;
            atomicAdd((uint64_t *)errors + sweep, (uint64_t)error);
        }
        __syncthreads();
    }
}
