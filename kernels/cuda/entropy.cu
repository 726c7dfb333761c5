// Entropy decoding of `fractal` tiles, by the C's own syntax code. A tile is serial, so it gets one
// lane, and it takes hundreds of tiles to keep a device busy.
#include "nodes.cuh"
#include "entropy/fractal.c"
#include "entropy/hybrid.c"
#include "entropy/maps_alone.c"
#include "entropy/quadtree.c"
#include "entropy/residual.c"

// `ranges` and `levels` must start as zeros. `model` is room for the tile's own copy of `trained`.
KERNEL(read_tile, TileShape shape, Range *ranges, int16_t *levels, const Tables *tables,
       const Model *trained, Model *model, uint8_t *stream, int size) {
    for (int i = lane(); i < sizeof(Model) / sizeof(int4); i += WARP)
        ((int4 *)model)[i] = ((const int4 *)trained)[i];
    __syncwarp();
    if (lane()) return;
    const Tile tile = tile_of(shape, ranges, levels);
    Coder coder = {.action = READ,
                   .tables = tables,
                   .model = model,
                   .rate = LEARNING_RATE,
                   .skips_costs = true,
                   .bytes = stream,
                   .size = (size_t)size};
    code_tile(&coder, &tile);
}
