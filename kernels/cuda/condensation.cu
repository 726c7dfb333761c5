// A tree's condensation term, which is the inverse transforms and chroma from luma, and its first
// sweep. A warp takes each unit, and works if a range starts there.
#include "nodes.cuh"
#include "attractor/ranges.c"

KERNEL(condense, TileShape shape, Range *ranges, int16_t *levels, const Tables *tables, int tree,
       int sweeps, int16_t *planes, int16_t *condensation) {
    const Tile tile = tile_of(shape, ranges, levels);
    const Node node = range_from(&tile, tree, block);
    const Range *range = range_at(&tile, tree, node.y, node.x);
    if (!node.side || !domain_fits(&tile, node, range)) return;
    const Picture picture = {&tile, tables, &WARP_DSP, planes};
    const Picture term = {&tile, tables, &WARP_DSP, condensation};
    if (sweeps) return start_range(&picture, node, range, &term);
    for (int i = 0; i < planes_of(node); i++)
        FOR_SAMPLES(node.side, slot, y, x)
            *samples_at(&picture, tree + i, node.y + y, node.x + x) = MIDDLE;
}
