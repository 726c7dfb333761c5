/* The syntax of a range in `hybrid` mode. */
#pragma once
#include "levels.h"

INLINE int code_angle(Coder *c, const Surroundings *s, int angle) {
    Model *m = c->model;
    int layer = s->chroma, classes[3];
    for (int i = 0; i < 3; i++) classes[i] = angle_class(s->near[i]);
    Row(*coarse_by)[17] = m->angle_by_neighbour[layer];
    Context context = CONTEXT(m->angle_by_side[layer][s->size], coarse_by[0][classes[0]],
                              coarse_by[1][classes[1]], coarse_by[2][classes[2]],
                              m->angle_by_pair[classes[0]][classes[1]]);
    int coarse = code_tree(c, context, 4, angle >> 2);
    for (int i = 0; i < 3; i++) {
        int distance = s->near[i].variant - 4 * coarse + 4;
        classes[i] = is_angled(s->near[i]) && distance >= 0 && distance < 12 ? distance + 1 : 0;
    }
    Row(*fine_by)[13] = m->fine_by_neighbour[layer];
    context = CONTEXT(m->fine_by_angle[s->size][coarse], fine_by[0][classes[0]],
                      fine_by[1][classes[1]], fine_by[2][classes[2]]);
    if (!s->size) return 4 * coarse + 2 * code_tree(c, context, 1, angle >> 1 & 1);
    return 4 * coarse + code_tree(c, context, 2, angle & 3);
}

INLINE int code_offset(Coder *c, int32_t *magnitudes, int32_t *signs, int lane, int offset) {
    int magnitude = code_magnitude(c, CONTEXT(magnitudes), abs(offset));
    return magnitude && code_flag(c, CONTEXT(signs), lane, offset < 0) ? -magnitude : magnitude;
}

/* A stored map. Its offset is a neighbour's, or is spelt out. */
INLINE void code_map(Coder *c, const Surroundings *s, Range *r) {
    Model *m = c->model;
    int kind = r->kind - COPIED, scale = r->kind == DOUBLE_SIZE ? 2 : 1,
        sources = 2 + s->node.layer, source = 0;
    for (int i = sources; i > 0; i--)
        if (s->near[i - 1].dy == r->dy && s->near[i - 1].dx == r->dx) source = i;
    if (r->kind == DOUBLE_SIZE)
        source = 0;
    else
        source = code_unary(c,
                            CONTEXT(m->source[s->node.layer][kind][kind_class(s->near[LEFT])]
                                             [kind_class(s->near[ABOVE])]),
                            sources, source);
    if (source) {
        r->dy = s->near[source - 1].dy, r->dx = s->near[source - 1].dx;
    } else {
        int dy =
            code_offset(c, m->offset[kind][s->size][0], m->sign[kind][0], s->size, r->dy / scale);
        int where = 1 + (dy != 0) + (dy <= -s->node.side);
        int dx = code_offset(c, m->offset[kind][s->size][where], m->sign[kind][where], s->size,
                             r->dx / scale);
        r->dy = clamp(dy * scale, -MAX_TILE, MAX_TILE),
        r->dx = clamp(dx * scale, -MAX_TILE, MAX_TILE);
    }
    r->isometry = code_tree(c, CONTEXT(m->isometry[kind][source > 0]), 3, r->isometry);
    if (r->kind == COPIED) return;
    int negative = code_flag(c, CONTEXT(m->contrast[kind][s->size][0]), 15, r->contrast < 0);
    int magnitude =
        1 + code_unary(c, CONTEXT(m->contrast[kind][s->size][negative]), 4, abs(r->contrast) - 1);
    r->contrast = negative ? -magnitude : magnitude;
}

static void code_prediction(Coder *c, const Surroundings *s, Range *r) {
    Model *m = c->model;
    r->kind = code_kind(c, s, s->tile->has_maps ? KINDS - 1 : FLAT, r->kind);
    if (r->kind >= COPIED) return code_map(c, s, r);
    if (r->kind == ANGLED) r->variant = code_angle(c, s, r->variant);
    if (r->kind == IMPLIED)
        r->variant = code_unary(
            c,
            CONTEXT(
                m->blend_by_side[s->node.layer][s->size],
                m->blend_by_neighbours[blend_class(s->near[LEFT])][blend_class(s->near[ABOVE])]),
            BLENDS - 1, r->variant);
    /* Offsets are handed on, so that a map can reuse one from beyond its neighbours. */
    Range donor = s->near[s->near[ABOVE].kind >= COPIED || !s->node.x ? ABOVE : LEFT];
    r->dy = donor.dy, r->dx = donor.dx;
}

/* Slopes are numbered none, fitted, then ± each magnitude. */
static int code_slope(Coder *c, const Surroundings *s, const Range *r, int plane) {
    Row(*by)[SLOPES] = c->model->slope_by_neighbour[plane];
    Context context =
        CONTEXT(c->model->slope_by_kind[plane][r->kind][s->size], by[0][s->near[LEFT].slope[plane]],
                by[1][s->near[ABOVE].slope[plane]], by[2][plane ? r->slope[0] : 0]);
    int slope = r->slope[plane],
        index = code_unary(c, context, SLOPES / 2, slope < 2 ? slope : slope / 2 + 1);
    return index < 2 ? index : 2 * index - 2 + code_flag(c, context, 15, slope & 1);
}

INLINE Context coded_context(Model *m, const Surroundings *s, const Range *r, int plane) {
    int p = s->node.layer + plane, other = plane ? 2 * (r->busy[0] > 0) : 0;
    return CONTEXT(
        m->coded_by_busy[p][s->size][s->near[LEFT].busy[plane]][s->near[ABOVE].busy[plane]],
        m->coded_by_kind[p][s->size][r->kind][s->step],
        m->coded_by_other[p][s->near[GUIDE].busy[0]][other + (r->slope[plane] > 0)]);
}

static int code_transform(Coder *c, const Surroundings *s, const Range *r) {
    Model *m = c->model;
    Context context =
        CONTEXT(m->transform_by_kind[s->node.layer][s->size][heading(*r)],
                m->transform_by_neighbours[s->node.layer][transform_class(s->near[LEFT])]
                                          [transform_class(s->near[ABOVE])]);
    return code_unary(c, context, TRANSFORMS - 1, r->transform);
}

INLINE Scan start_scan(Model *m, const Surroundings *s, const Range *r, int plane,
                       const int16_t *first, int stride) {
    int p = s->node.layer + plane, around = s->near[LEFT].busy[plane] + s->near[ABOVE].busy[plane];
    return (Scan){m,
                  p,
                  s->node.side,
                  s->size,
                  heading(*r),
                  r->transform,
                  (around + 1) / 2,
                  m->level_by_step[p][s->size][r->kind][s->step],
                  plane ? first : NULL,
                  stride,
                  -1};
}

static void code_hybrid_range(Coder *c, const Surroundings *s, Range *r) {
    int planes = 1 + s->chroma, stride = s->tile->width;
    code_prediction(c, s, r);
    for (int p = 0; p < planes && s->node.layer; p++) r->slope[p] = code_slope(c, s, r, p);
    account(c, r->kind >= IMPLIED ? MAP_BITS : PREDICTION_BITS);
    for (int p = 0; p < planes; p++)
        r->busy[p] = code_flag(c, coded_context(c->model, s, r, p), 0, r->busy[p] > 0);
    r->transform = r->busy[0] || r->busy[1] ? code_transform(c, s, r) : 0;
    for (int p = 0; p < planes; p++) {
        if (!r->busy[p]) continue;
        int16_t *levels = levels_at(s->tile, s->node, p);
        Scan scan = start_scan(c->model, s, r, p, levels_at(s->tile, s->node, 0), stride);
        code_levels(c, &scan, levels, stride);
        r->busy[p] = busy_of(levels, stride, s->node.side);
    }
    account(c, RESIDUAL_BITS);
}
