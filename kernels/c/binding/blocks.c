/* The kernels that take one block. The codec reaches them through whole tiles; these calls let
 * each be tested alone. */
#include "binding/arguments.h"
#include "binding/checks.h"
#include "entropy/syntax.h"
#include "prediction/reconstruction.h"

/* Square 16-bit values of at most `limit`, as a block. */
static int16_t *take_block(Arguments *args, int side, bool written, int limit, Block block) {
    int16_t *values = TAKE_ARRAY(args, written, int16_t, side, side).data;
    memset(block, 0, sizeof(Block));
    for (int i = 0; values && i < side * side; i++)
        require(abs(block[i / side][i % side] = values[i]) <= limit, "a value is out of range");
    return values;
}

static void give_block(int side, Block block, int32_t *out) {
    for (int y = 0; y < side; y++) memcpy(out + y * side, block[y], side * sizeof *out);
}

/* The range at a place in a valid tile. */
static Node take_node(Arguments *args, const Tile *tile) {
    Node node = {take_int(args, 0, trees_of(tile) - 1), .side = UNIT};
    node.y = take_int(args, 0, tile->height - 1), node.x = take_int(args, 0, tile->width - 1);
    if (!PyErr_Occurred()) node.side = range_at(tile, node.tree, node.y, node.x)->side;
    require((node.y | node.x) % node.side == 0, "no range starts there");
    return node;
}

/* Count all that comes before `target` as decoded. True once it is reached. */
static bool advance_to(Picture *p, Node node, Node target) {
    if (is_outside(p->tile, node)) return false;
    if (!memcmp(&node, &target, sizeof node)) return true;
    if (node.side == UNIT) advance_frontier(p, node);
    for (int i = 0; i < 4 && node.side > UNIT; i++)
        if (advance_to(p, child(node, i), target)) return true;
    return false;
}

/* Decode one range in place, among any samples. False if its domain does not come before it. */
CALL(predict) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Tile tile = take_tile(&args, TO_READ);
    Picture picture = take_picture(&args, dsp, &tile);
    Node node = take_node(&args, &tile);
    if (!require(
            picture.samples && are_samples(picture.samples, tile.planes * tile.height * tile.width),
            "a sample is out of range"))
        return finish(&args, true, 0);
    for (int i = 0, across = (tile.width + SUPERBLOCK - 1) / SUPERBLOCK;; i++) {
        Node superblock = {node.tree, i / across * SUPERBLOCK, i % across * SUPERBLOCK, SUPERBLOCK};
        if (advance_to(&picture, superblock, node)) break;
    }
    return finish(&args, true, reconstruct_node(&picture, node));
}

CALL(forward) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    int side = take_side(&args, UNIT), transform = take_int(&args, 0, TRANSFORMS - 1);
    int rise = take_int(&args, 0, STEEPEST_RISE);
    Block residual, coefficients;
    take_block(&args, side, false, PEAK, residual);
    int32_t *out = OUTPUT(&args, int32_t, side, side).data;
    WITHOUT_GIL(dsp->forward(side, &TABLES, transform, rise, residual, coefficients);
                give_block(side, coefficients, out));
    return finish(&args, true, 0);
}

CALL(estimate) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    int side = take_side(&args, UNIT), transform = take_int(&args, 0, TRANSFORMS - 1);
    int rise = take_int(&args, 0, STEEPEST_RISE);
    Block residual;
    take_block(&args, side, false, PEAK, residual);
    int knee = take_int(&args, 1, 1 << 20), logs = 0;
    WITHOUT_GIL(logs = dsp->estimate(side, &TABLES, transform, rise, knee, residual));
    return finish(&args, true, logs);
}

/* Quantise a residual in the contexts of a tile's range. It gives the levels and what is
 * `Quantised`. */
CALL(quantise) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Tile tile = take_tile(&args, TO_READ);
    Node node = take_node(&args, &tile);
    int component = take_int(&args, 0, node.tree > 0);
    Model *model = take_model(&args);
    Quantiser quantiser = take_quantiser(&args);
    int budget = take_int(&args, 0, INT32_MAX);
    Block residual, coefficients;
    take_block(&args, node.side, false, PEAK, residual);
    int16_t *levels = OUTPUT(&args, int16_t, MAX_SIDE, MAX_SIDE).data;
    Quantised *costs = OUTPUT(&args, int64_t, 3).data;
    if (require(!is_maps_alone(&tile), "the tile has no residual")) {
        const Range *range = range_at(&tile, node.tree, node.y, node.x);
        Neighbours around = neighbours_of(&tile, node);
        Scan scan =
            start_scan(model, &around, range, component, levels_at(&tile, node, 0), tile.width);
        dsp->forward(node.side, &TABLES, range->transform,
                     rise_of(&tile, node.tree, range->masking), residual, coefficients);
        *costs = dsp->quantise(&TABLES, quantiser, qstep_of(&tile, range->masking), &scan,
                               coefficients, budget, levels);
    }
    return finish(&args, true, 0);
}

CALL(add_residual) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    int side = take_side(&args, UNIT), transform = take_int(&args, 0, TRANSFORMS - 1);
    int rise = take_int(&args, 0, STEEPEST_RISE);
    int qstep = take_int(&args, MIN_QSTEP, MAX_QSTEP);
    const int16_t *levels = INPUT(&args, int16_t, side, side).data;
    Block block;
    int16_t *samples = take_block(&args, side, true, PEAK, block);
    WITHOUT_GIL(dsp->add_residual(side, &TABLES, transform, rise, qstep, levels, side, 0, block);
                dsp->store_block(side, block, samples, side));
    return finish(&args, true, 0);
}
