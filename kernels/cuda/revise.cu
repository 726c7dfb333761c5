// One round of choosing a tree. Every node is tried at once, each by a warp that runs the C's own
// trial; then the cheapest partition of each superblock takes its ranges from what they found.
#include "nodes.cuh"
#include "attractor/ranges.c"
#include "entropy/fractal.c"
#include "entropy/hybrid.c"
#include "entropy/maps_alone.c"
#include "entropy/quadtree.c"
#include "entropy/residual.c"
#include "rdo/candidates.c"
#include "rdo/fractal_trial.c"

// The levels from a sample on. Each superblock has `Levels` for each size and a spare one, in which
// its nodes lie side by side. They are in global memory, so that more warps fit a multiprocessor.
inline auto levels_of(const Tile *tile, int16_t *all, int size, int y, int x) {
    const int superblock =
        y / SUPERBLOCK * ((tile->width + SUPERBLOCK - 1) / SUPERBLOCK) + x / SUPERBLOCK;
    int16_t *corner = ((Levels *)all)[superblock * (SIZES + 1) + size][0];
    return (int16_t (*)[MAX_SIDE * MAX_SIDE])(corner + y % SUPERBLOCK * MAX_SIDE + x % SUPERBLOCK);
}

inline Node ancestor(Node node, int side) {
    return {node.tree, node.y & -side, node.x & -side, side};
}

inline bool is_refitted(const Tile *tile, Node node) {
    const Range *range = range_at(tile, node.tree, node.y, node.x);
    return range->side == node.side && range->kind != DC;
}

// False if no partition can use it. Larger nodes were tried by the launches before.
inline bool is_wanted(const Tile *tile, const FractalPreset *preset, const SplitCosts *split_costs,
                      Node node) {
    for (int side = SUPERBLOCK; side > node.side; side /= 2) {
        const Node above = ancestor(node, side);
        if (!may_be_range(tile, preset, above)) continue;
        const SplitCosts *costs = split_costs + number_of(tile->height, tile->width, above);
        if (costs->split >= costs->whole) return false;
    }
    return may_be_range(tile, preset, node);
}

struct Settings {
    FractalPreset preset;
    Quantiser quantiser;
    Estimator estimator;
    int lengths[SIZES];
    int tree, most_moved;
};

// A block for each node of one side. With `moved`, the round is a refit.
KERNEL(try_nodes, TileShape shape, Range *ranges, int16_t *levels, const Tables *tables,
       Model *model, int16_t *planes, const int16_t *original, const Shortlisted *of_4,
       const Shortlisted *of_8, const Shortlisted *of_16, const Shortlisted *of_32,
       const int8_t *aq_offsets, Settings settings, const int16_t *moved, int side,
       SplitCosts *split_costs, Range *tried, int16_t *tried_levels) {
    const Tile tile = tile_of(shape, ranges, levels);
    const Node node = node_of_side(tile.width, settings.tree, side, block);
    const Round round = {settings.preset, settings.tree, moved, settings.most_moved};
    if (moved ? !is_refitted(&tile, node) : !is_wanted(&tile, &round.preset, split_costs, node))
        return;

    Options options = {original,           {of_4, of_8, of_16, of_32}, {},
                       settings.quantiser, settings.estimator,         aq_offsets};
    FOR_UNROLLED(int size = 0; size < SIZES; size++) options.lengths[size] = settings.lengths[size];
    Chooser c = {{&tile, tables, &WARP_DSP, planes}, {PRICE, tables, model}, &options};
    const Neighbours around = neighbours_of(&tile, node);
    const Candidate best = try_as_range(
        &c, &round, &around, levels_of(&tile, tried_levels, size_class(side), node.y, node.x),
        levels_of(&tile, tried_levels, SIZES, node.y, node.x));
    const SplitCosts costs =
        with_split_flag(&c, &around, best, round.preset.smallest, round.preset.split_floor);
    const int number = number_of(tile.height, tile.width, node);
    if (!lane()) split_costs[number] = costs, tried[number] = best.range;
}

constexpr int SUPERBLOCK_UNITS = SUPERBLOCK / UNIT;
typedef int8_t Sides[SUPERBLOCK_UNITS][SUPERBLOCK_UNITS];

// The least cost of a node, noting the side of the range that each of its units then lies in.
template <int SIDE>
int64_t choose_node(const Tile *tile, const FractalPreset *preset, const SplitCosts *split_costs,
                    Node node, Sides sides) {
    if (is_outside(tile, node)) return 0;
    SplitCosts costs = {NEVER, 0};
    if (may_be_range(tile, preset, node))
        costs = split_costs[number_of(tile->height, tile->width, node)];
    if constexpr (SIDE > UNIT)
        for (int i = 0; i < 4 && costs.split < costs.whole; i++)
            costs.split += choose_node<SIDE / 2>(tile, preset, split_costs, child(node, i), sides);
    if (costs.split < costs.whole) return costs.split;
    for (int y = node.y; y < node.y + SIDE; y += UNIT)
        for (int x = node.x; x < node.x + SIDE; x += UNIT)
            sides[y % SUPERBLOCK / UNIT][x % SUPERBLOCK / UNIT] = SIDE;
    return costs.whole;
}

// A block for each superblock, which it overwrites with the best of what was tried.
KERNEL(place_ranges, TileShape shape, Range *ranges, int16_t *levels, FractalPreset preset,
       int tree, int is_refit, const SplitCosts *split_costs, const Range *tried,
       int16_t *tried_levels) {
    __shared__ Sides sides; // 0 where a refit leaves the range alone
    const Tile tile = tile_of(shape, ranges, levels);
    const int across = (tile.width + SUPERBLOCK - 1) / SUPERBLOCK, number = block;
    const Node superblock = {tree, number / across * SUPERBLOCK, number % across * SUPERBLOCK,
                             SUPERBLOCK};
    const int bottom = min(superblock.y + SUPERBLOCK, tile.height), x = superblock.x + lane();
    if (!is_refit && !lane())
        choose_node<SUPERBLOCK>(&tile, &preset, split_costs, superblock, sides);
    for (int y = superblock.y; is_refit && x < tile.width && x % UNIT == 0 && y < bottom;
         y += UNIT) {
        const Range *range = range_at(&tile, tree, y, x);
        sides[y % SUPERBLOCK / UNIT][lane() / UNIT] = range->kind == DC ? 0 : range->side;
    }
    __syncwarp();
    for (int y = superblock.y; x < tile.width && y < bottom; y++) {
        const int side = sides[y % SUPERBLOCK / UNIT][lane() / UNIT];
        if (!side) continue;
        const Node node = ancestor({tree, y, x}, side);
        if ((y | x) % UNIT == 0)
            *range_at(&tile, tree, y, x) = tried[number_of(tile.height, tile.width, node)];
        for (int i = 0; i < planes_of(node); i++)
            *levels_at(&tile, {tree, y, x}, i) =
                *levels_of(&tile, tried_levels, size_class(side), y, x)[i];
    }
}

// The tile from which the first round starts, as `TileCode.flat` has it.
KERNEL(flatten, int count, Range *ranges) {
    if (thread_number(block) < count)
        ranges[thread_number(block)] = {.side = CANVAS_MULTIPLE, .kind = DC};
}
