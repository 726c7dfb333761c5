/* Maps are applied to the picture that the round before decodes to, and contexts are read from that
 * round's tile. So no node waits for another. */
#include "rdo/condensation.h"

static int64_t choose_node(Chooser *c, const Round *round, const Tile *out, Node node) {
    if (is_outside(out, node)) return 0;
    const MapPreset *preset = &round->preset;
    Candidate best;
    Levels levels;
    Fork fork = {NEVER, 0};
    if (may_be_range(out, preset, node)) {
        Neighbours around = neighbours_of(c->picture.tile, node);
        best = try_as_range(c, round, &around, levels);
        fork = with_split_flag(c, &around, best, preset->smallest, preset->split_floor);
    }
    for (int i = 0; i < 4 && fork.split < fork.whole; i++)
        fork.split += choose_node(c, round, out, child(node, i));
    if (fork.split >= fork.whole) place_with_levels(out, node, best.range, levels);
    return MIN(fork.split, fork.whole);
}

static void refit(Chooser *c, const Round *round, const Tile *out) {
    const Tile *previous = c->picture.tile;
    FOR_EACH_RANGE(previous, round->layer, node) {
        if (range_at(previous, node.layer, node.y, node.x)->kind == DC) continue;
        Neighbours around = neighbours_of(previous, node);
        Levels levels;
        place_with_levels(out, node, try_as_range(c, round, &around, levels).range, levels);
    }
}

void revise(Picture previous, Model *model, const Options *options, const Round *round,
            const Tile *out) {
    Chooser c = {previous, {PRICE, previous.tables, .model = model}, .options = options};
    if (round->moved) return refit(&c, round, out);
    FOR_EACH_CELL(out, cell)
        if (cell.layer == round->layer) choose_node(&c, round, out, cell);
}
