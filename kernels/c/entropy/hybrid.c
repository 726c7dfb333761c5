/* The syntax of a range in `hybrid` mode. */
#include "entropy/syntax.h"

INLINE int code_angle(Coder *c, const Neighbours *s, int angle) {
    Model *m = c->model;
    int chroma = s->chroma, classes[3];
    for (int i = 0; i < 3; i++) classes[i] = angle_class(s->near[i]);
    Row(*coarse_by)[17] = m->angle_by_neighbour[chroma];
    Context context = CONTEXT(m->angle_by_side[chroma][s->size], coarse_by[0][classes[0]],
                              coarse_by[1][classes[1]], coarse_by[2][classes[2]],
                              m->angle_by_pair[classes[0]][classes[1]]);
    int coarse = code_bit_tree(c, context, 4, angle >> 2);
    for (int i = 0; i < 3; i++) {
        int distance = s->near[i].variant - 4 * coarse + 4;
        classes[i] = is_angular(s->near[i]) && distance >= 0 && distance < 12 ? distance + 1 : 0;
    }
    Row(*fine_by)[13] = m->fine_by_neighbour[chroma];
    context = CONTEXT(m->fine_by_angle[s->size][coarse], fine_by[0][classes[0]],
                      fine_by[1][classes[1]], fine_by[2][classes[2]]);
    if (!s->size) return 4 * coarse + 2 * code_bit_tree(c, context, 1, angle >> 1 & 1);
    return 4 * coarse + code_bit_tree(c, context, 2, angle & 3);
}

/* A stored map. Its offset is a neighbour's, or is spelt out. */
INLINE void code_map(Coder *c, const Neighbours *s, Range *r) {
    Model *m = c->model;
    int kind = r->kind - BLOCK_COPY, scale = r->kind == DOUBLE_SIZE ? 2 : 1,
        sources = 2 + s->node.tree, source = 0;
    for (int i = sources; i > 0; i--)
        if (s->near[i - 1].dy == r->dy && s->near[i - 1].dx == r->dx) source = i;
    if (r->kind == DOUBLE_SIZE)
        source = 0;
    else
        source = code_unary(c,
                            CONTEXT(m->source[s->node.tree][kind][kind_class(s->near[LEFT])]
                                             [kind_class(s->near[ABOVE])]),
                            sources, source);
    if (source) {
        r->dy = s->near[source - 1].dy, r->dx = s->near[source - 1].dx;
    } else {
        int dy =
            code_signed(c, m->offset[kind][s->size][0], m->sign[kind][0], s->size, r->dy / scale);
        int where = 1 + (dy != 0) + (dy <= -s->node.side);
        int dx = code_signed(c, m->offset[kind][s->size][where], m->sign[kind][where], s->size,
                             r->dx / scale);
        r->dy = clamp(dy * scale, -MAX_TILE, MAX_TILE),
        r->dx = clamp(dx * scale, -MAX_TILE, MAX_TILE);
    }
    r->isometry = code_bit_tree(c, CONTEXT(m->isometry[kind][source > 0]), 3, r->isometry);
    if (r->kind == BLOCK_COPY) return;
    int negative = code_flag(c, CONTEXT(m->contrast[kind][s->size][0]), 15, r->contrast < 0);
    int magnitude =
        1 + code_unary(c, CONTEXT(m->contrast[kind][s->size][negative]), 4, abs(r->contrast) - 1);
    r->contrast = negative ? -magnitude : magnitude;
}

void code_prediction(Coder *c, const Neighbours *s, Range *r) {
    Model *m = c->model;
    r->kind = code_kind(c, s, has_maps(s->tile) ? DOUBLE_SIZE : DC, r->kind);
    if (r->kind >= BLOCK_COPY) return code_map(c, s, r);
    if (r->kind == ANGULAR) r->variant = code_angle(c, s, r->variant);
    if (r->kind == TEMPLATE)
        r->variant = code_unary(
            c,
            CONTEXT(
                m->blend_by_side[s->node.tree][s->size],
                m->blend_by_neighbours[blend_class(s->near[LEFT])][blend_class(s->near[ABOVE])]),
            BLENDS - 1, r->variant);
    /* Offsets are handed on, so that a map can reuse one from beyond its neighbours. */
    Range neighbour = s->near[s->near[ABOVE].kind >= BLOCK_COPY || !s->node.x ? ABOVE : LEFT];
    r->dy = neighbour.dy, r->dx = neighbour.dx;
}

/* Alphas are numbered none, fitted, then ± each magnitude. */
int code_cfl(Coder *c, const Neighbours *s, const Range *r, int component) {
    Row(*by)[CFL_CHOICES] = c->model->cfl_by_neighbour[component];
    Context context = CONTEXT(
        c->model->cfl_by_kind[component][r->kind][s->size], by[0][s->near[LEFT].cfl[component]],
        by[1][s->near[ABOVE].cfl[component]], by[2][component ? r->cfl[0] : 0]);
    int cfl = r->cfl[component],
        index = code_unary(c, context, CFL_CHOICES / 2, cfl < 2 ? cfl : cfl / 2 + 1);
    return index < 2 ? index : 2 * index - 2 + code_flag(c, context, 15, cfl & 1);
}

void code_hybrid_range(Coder *c, const Neighbours *s, Range *r) {
    code_prediction(c, s, r);
    for (int component = 0; component < 2 * s->chroma; component++)
        r->cfl[component] = code_cfl(c, s, r, component);
    account(c, r->kind >= TEMPLATE ? ON_MAPS : ON_INTRA_PREDICTION);
    code_residual(c, s, r);
}
