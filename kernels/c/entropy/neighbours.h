/* What a node's contexts are made from. */
#pragma once
#include "entropy/coder.h"
#include "format/tile.h"

/* The ranges that a node's contexts look at. One that is missing has side 0. */
typedef struct {
    Node node;
    const Tile *tile;
    bool chroma;
    Range near[3]; /* left, above, and for chroma the luma at the centre */
    int size, activity, coarseness;
} Neighbours;
enum { LEFT, ABOVE, LUMA };

INLINE int activity_around(const Neighbours *s, int component) {
    return (s->near[LEFT].activity[component] + s->near[ABOVE].activity[component] + 1) / 2;
}

INLINE void find_neighbours(const Tile *tile, Node n, Neighbours *s) {
    static const Range missing = {0};
    int half = n.side / 2;
    s->node = n, s->tile = tile, s->chroma = n.tree > 0, s->size = size_class(n.side);
    s->near[LEFT] = *(n.x ? range_at(tile, n.tree, n.y + half, n.x - 1) : &missing);
    s->near[ABOVE] = *(n.y ? range_at(tile, n.tree, n.y - 1, n.x + half) : &missing);
    s->near[LUMA] = *(n.tree ? range_at(tile, 0, n.y + half, n.x + half) : &missing);
    s->activity = activity_around(s, 0);
    s->coarseness = coarseness(tile->qstep);
}

INLINE Neighbours neighbours_of(const Tile *tile, Node n) {
    Neighbours s;
    find_neighbours(tile, n, &s);
    return s;
}

INLINE int grade(int value, int most) {
    int graded = GRADES[MIN(value, 192)];
    return most < GRADES[192] ? MIN(graded, most) : graded; /* the compiler decides this test */
}

INLINE int side_class(Range r) { return r.side ? size_class(r.side) + 1 : 0; }
INLINE int kind_class(Range r) { return r.side ? r.kind + 1 : 0; }
INLINE bool is_angular(Range r) { return r.side && r.kind == ANGULAR; }
INLINE int angle_class(Range r) { return is_angular(r) ? r.variant / 4 + 1 : 0; }
INLINE int blend_class(Range r) { return r.kind == TEMPLATE ? r.variant + 1 : 0; }
INLINE int transform_class(Range r) { return r.activity[0] || r.activity[1] ? r.transform + 1 : 0; }
/* Eight directions for angles, then the other kinds. */
INLINE int direction(Range r) { return r.kind == ANGULAR ? (r.variant + 4) / 8 % 8 : 7 + r.kind; }
