/* The syntax of a tile's quadtrees. */
#include "entropy/syntax.h"

bool code_split(Coder *c, const Neighbours *s, bool split) {
    Model *m = c->model;
    int chroma = s->chroma;
    Context context = CONTEXT(
        m->split_by_sides[chroma][s->size][side_class(s->near[LEFT])][side_class(s->near[ABOVE])],
        m->split_by_activity[chroma][s->size][s->activity][s->coarseness],
        m->split_by_luma[s->size][side_class(s->near[LUMA])][s->near[LUMA].activity[0]]);
    return code_flag(c, context, 0, split);
}

int code_kind(Coder *c, const Neighbours *s, int most, int kind) {
    Model *m = c->model;
    int chroma = s->chroma, maps = has_maps(s->tile);
    Context context = CONTEXT(
        m->kind_by_kinds[maps][chroma][kind_class(s->near[LEFT])][kind_class(s->near[ABOVE])],
        m->kind_by_activity[maps][chroma][s->size][s->activity],
        m->kind_by_luma[maps][kind_class(s->near[LUMA])][s->coarseness],
        m->kind_by_sides[chroma][s->size][side_class(s->near[LEFT])][side_class(s->near[ABOVE])]);
    return code_unary(c, context, most, kind);
}

/* A superblock's first range has it, against those of the superblocks to the left and above. */
static int code_masking(Coder *c, const Tile *tile, Node n, int masking) {
    if (!is_visual(tile)) return 0;
    if ((n.y | n.x) % SUPERBLOCK)
        return range_at(tile, n.tree, n.y & -SUPERBLOCK, n.x & -SUPERBLOCK)->masking;
    int left = n.x ? range_at(tile, n.tree, n.y, n.x - 1)->masking : 0;
    int above = n.y ? range_at(tile, n.tree, n.y - 1, n.x)->masking : left;
    if (!n.x) left = above;
    int expected = (left + above) >> 1, gap = abs(left - above);
    Context context = CONTEXT(c->model->masking_change[n.tree][MIN(gap, 5)]);
    int change = code_magnitude(c, context, abs(masking - expected));
    context = CONTEXT(c->model->masking_sign[n.tree][(gap > 0) + (gap & 1)]);
    if (change && code_flag(c, context, MIN(change, 3), masking < expected)) change = -change;
    return clamp(expected + change, -MAX_MASKING, MAX_MASKING);
}

/* A node that lies within the tile: whether it is split, and if not its range. */
INLINE bool code_node(Coder *c, const Tile *tile, Node node) {
    Neighbours s; /* filled in place, as a copy would stall on the parts just written */
    find_neighbours(tile, node, &s);
    Range range = c->action == READ ? MAKE(Range, 0) : *range_at(tile, node.tree, node.y, node.x);
    bool split = node.side > UNIT && code_split(c, &s, range.side < node.side);
    account(c, ON_PARTITION);
    if (split) return true;
    range.side = node.side, range.masking = code_masking(c, tile, node, range.masking);
    account(c, ON_STEPS);
    if (is_hybrid(tile))
        code_hybrid_range(c, &s, &range);
    else if (is_fractal(tile))
        code_fractal_range(c, &s, &range);
    else
        code_maps_alone_range(c, &s, &range);
    place_range(tile, node, range);
    return false;
}

/* Depth first, but with no recursion, because a GPU must know the size of its stack. */
void code_superblock(Coder *c, const Tile *tile, Node n) {
    for (;;) {
        if (!is_outside(tile, n) && (overhangs(tile, n) || code_node(c, tile, n))) {
            n.side /= 2;
            continue;
        }
        for (; n.side < SUPERBLOCK && n.y & n.x & n.side; n.side *= 2) /* from a last child */
            n.y -= n.side, n.x -= n.side;
        if (n.side == SUPERBLOCK) return;
        n.y += n.x & n.side, n.x ^= n.side;
    }
}

void code_tile(Coder *c, const Tile *tile) {
    start_coder(c);
    FOR_EACH_SUPERBLOCK(tile, superblock) code_superblock(c, tile, superblock);
    if (c->action == WRITE) flush_coder(c);
}
