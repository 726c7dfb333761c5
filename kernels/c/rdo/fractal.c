/* Maps are applied to the picture that the round before decodes to, and contexts are read from that
 * round's tile. So no node waits for another. */
#include "rdo/fractal.h"

static int64_t choose_node(Chooser *c, const Round *round, const Tile *out, Node node) {
    if (is_outside(out, node)) return 0;
    const FractalPreset *preset = &round->preset;
    Candidate best;
    Levels levels, spare;
    SplitCosts costs = {NEVER, 0};
    if (may_be_range(out, preset, node)) {
        Neighbours around = neighbours_of(c->picture.tile, node);
        best = try_as_range(c, round, &around, levels, spare);
        costs = with_split_flag(c, &around, best, preset->smallest, preset->split_floor);
    }
    for (int i = 0; i < 4 && costs.split < costs.whole; i++)
        costs.split += choose_node(c, round, out, child(node, i));
    if (costs.split >= costs.whole) place_with_levels(out, node, best.range, levels);
    return MIN(costs.split, costs.whole);
}

static void refit(Chooser *c, const Round *round, const Tile *out) {
    const Tile *previous = c->picture.tile;
    FOR_EACH_RANGE(previous, round->tree, node) {
        if (range_at(previous, node.tree, node.y, node.x)->kind == DC) continue;
        Neighbours around = neighbours_of(previous, node);
        Levels levels, spare;
        place_with_levels(out, node, try_as_range(c, round, &around, levels, spare).range, levels);
    }
}

void revise(Picture previous, Model *model, const Options *options, const Round *round,
            const Tile *out) {
    Chooser c = {previous, {PRICE, previous.tables, .model = model}, .options = options};
    if (round->moved) return refit(&c, round, out);
    FOR_EACH_SUPERBLOCK(out, superblock)
        if (superblock.tree == round->tree) choose_node(&c, round, out, superblock);
}
