// One round of choosing a tree. Every node is tried at once, each by a warp that runs the C's own
// trial; then the cheapest partition of each superblock takes its ranges from what they found.
#include "attractor/ranges.c"
#include "entropy/fractal.c"
#include "entropy/hybrid.c"
#include "entropy/maps_alone.c"
#include "entropy/quadtree.c"
#include "entropy/residual.c"
#include "nodes.cuh"
#include "rdo/candidates.c"
#include "rdo/fractal_trial.c"

// The levels of all the nodes are (SIZES, 2, height, width).
inline int tried_level(const Tile *tile, Node node, int component, int y, int x) {
    return ((2 * size_class(node.side) + component) * tile->height + y) * tile->width + x;
}

inline Node ancestor(Node node, int side) {
    return {node.tree, node.y & -side, node.x & -side, side};
}

inline bool is_refitted(const Tile *tile, Node node) {
    const Range *range = range_at(tile, node.tree, node.y, node.x);
    return range->side == node.side && range->kind != DC;
}

// False if no partition can use it. Nodes above SCRATCH_SIDE were tried by the launch before.
inline bool is_wanted(const Tile *tile, const FractalPreset *preset, const SplitCosts *split_costs,
                      Node node) {
    for (int side = SUPERBLOCK; side > node.side; side /= 2) {
        const Node above = ancestor(node, side);
        if (!may_be_range(tile, preset, above)) continue;
        const SplitCosts *costs = split_costs + number_of(tile->height, tile->width, above);
        if (side <= preset->smallest || (side > SCRATCH_SIDE && costs->split >= costs->whole))
            return false;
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

// A block for each node from number `first` on. With `moved`, the round is a refit.
KERNEL try_nodes(TileShape shape, Range *ranges, int16_t *levels, const Tables *tables,
                 Model *model, int16_t *planes, const int16_t *original, const Shortlisted *of_4,
                 const Shortlisted *of_8, const Shortlisted *of_16, const Shortlisted *of_32,
                 const int8_t *aq_offsets, Settings settings, const int16_t *moved, int first,
                 SplitCosts *split_costs, Range *tried, int16_t *tried_levels) {
    SCRATCH Levels best_levels;
    const Tile tile = tile_of(shape, ranges, levels);
    const int number = first + blockIdx.x;
    const Node node = numbered_node(tile.height, tile.width, settings.tree, number);
    const Round round = {settings.preset, settings.tree, moved, settings.most_moved};
    if (moved ? !is_refitted(&tile, node) : !is_wanted(&tile, &round.preset, split_costs, node))
        return;

    Options options = {original,           {of_4, of_8, of_16, of_32}, {},
                       settings.quantiser, settings.estimator,         aq_offsets};
    FOR_UNROLLED(int size = 0; size < SIZES; size++) options.lengths[size] = settings.lengths[size];
    Chooser c = {{&tile, tables, &WARP_DSP, planes}, {PRICE, tables, model}, &options};
    const Neighbours around = neighbours_of(&tile, node);
    const Candidate best = try_as_range(&c, &round, &around, best_levels);
    const SplitCosts costs =
        with_split_flag(&c, &around, best, round.preset.smallest, round.preset.split_floor);
    if (!lane()) split_costs[number] = costs, tried[number] = best.range;
    for (int i = 0; i < planes_of(node); i++)
        FOR_SAMPLES(node.side, slot, y, x)
            tried_levels[tried_level(&tile, node, i, node.y + y, node.x + x)] =
                best_levels[i][y * MAX_SIDE + x];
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
KERNEL place_ranges(TileShape shape, Range *ranges, int16_t *levels, FractalPreset preset, int tree,
                    int is_refit, const SplitCosts *split_costs, const Range *tried,
                    const int16_t *tried_levels) {
    SCRATCH Sides sides; // 0 where a refit leaves the range alone
    const Tile tile = tile_of(shape, ranges, levels);
    const int across = (tile.width + SUPERBLOCK - 1) / SUPERBLOCK, number = blockIdx.x;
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
            *levels_at(&tile, {tree, y, x}, i) = tried_levels[tried_level(&tile, node, i, y, x)];
    }
}

// The tile from which the first round starts, as `TileCode.flat` has it.
KERNEL flatten(int count, Range *ranges) {
    if (thread_number() < count) ranges[thread_number()] = {.side = CANVAS_MULTIPLE, .kind = DC};
}
