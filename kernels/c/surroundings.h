/* What a node's contexts are made from, and the two symbols that both modes share. */
#pragma once
#include "coder.h"

/* The ranges that a node's contexts look at. One that is missing has side 0. */
typedef struct {
    Node node;
    const Tile *tile;
    bool chroma;
    Range near[3]; /* left, above, and for chroma the luma at the centre */
    int size, busy, step;
} Surroundings;
enum { LEFT, ABOVE, GUIDE };

INLINE Surroundings surroundings(const Tile *tile, Node n) {
    Surroundings s = {n, tile, n.layer > 0, .size = size_class(n.side)};
    int half = n.side / 2;
    if (n.x) s.near[LEFT] = *range_at(tile, n.layer, n.y + half, n.x - 1);
    if (n.y) s.near[ABOVE] = *range_at(tile, n.layer, n.y - 1, n.x + half);
    if (n.layer) s.near[GUIDE] = *range_at(tile, 0, n.y + half, n.x + half);
    s.busy = (s.near[LEFT].busy[0] + s.near[ABOVE].busy[0] + 1) / 2;
    s.step = coarseness(tile->step);
    return s;
}

/* 0, 1, 2, 3, 4-5, 6-7, 8-11, 12-15, ...: two classes an octave, up to 15. */
// clang-format off
static const uint8_t GRADES[193] = {
    0, 1, 2, 3, [4 ... 5] = 4, [6 ... 7] = 5, [8 ... 11] = 6, [12 ... 15] = 7, [16 ... 23] = 8,
    [24 ... 31] = 9, [32 ... 47] = 10, [48 ... 63] = 11, [64 ... 95] = 12, [96 ... 127] = 13,
    [128 ... 191] = 14, 15};
// clang-format on
INLINE int grade(int value, int most) { return MIN(GRADES[MIN(value, 192)], most); }

INLINE int side_class(Range r) { return r.side ? size_class(r.side) + 1 : 0; }
INLINE int kind_class(Range r) { return r.side ? r.kind + 1 : 0; }
INLINE bool is_angled(Range r) { return r.side && r.kind == ANGLED; }
INLINE int angle_class(Range r) { return is_angled(r) ? r.variant / 4 + 1 : 0; }
INLINE int blend_class(Range r) { return r.kind == IMPLIED ? r.variant + 1 : 0; }
INLINE int transform_class(Range r) { return r.busy[0] || r.busy[1] ? r.transform + 1 : 0; }
/* Eight headings for angles, then the other kinds. */
INLINE int heading(Range r) { return r.kind == ANGLED ? (r.variant + 4) / 8 % 8 : 7 + r.kind; }

static bool code_split(Coder *c, const Surroundings *s, bool split) {
    Model *m = c->model;
    int layer = s->chroma;
    Context context = CONTEXT(
        m->split_by_sides[layer][s->size][side_class(s->near[LEFT])][side_class(s->near[ABOVE])],
        m->split_by_busy[layer][s->size][s->busy][s->step],
        m->split_by_guide[s->size][side_class(s->near[GUIDE])][s->near[GUIDE].busy[0]]);
    return code_flag(c, context, 0, split);
}

INLINE int code_kind(Coder *c, const Surroundings *s, int most, int kind) {
    Model *m = c->model;
    int layer = s->chroma, maps = s->tile->has_maps;
    Context context = CONTEXT(
        m->kind_by_kinds[maps][layer][kind_class(s->near[LEFT])][kind_class(s->near[ABOVE])],
        m->kind_by_busy[maps][layer][s->size][s->busy],
        m->kind_by_guide[maps][kind_class(s->near[GUIDE])][s->step],
        m->kind_by_sides[layer][s->size][side_class(s->near[LEFT])][side_class(s->near[ABOVE])]);
    return code_unary(c, context, most, kind);
}
