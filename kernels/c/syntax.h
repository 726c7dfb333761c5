/* The syntax of a tile's entropy-coded stream. */
#pragma once
#include "levels.h"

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

INLINE int mean_step(const Tile *tile, int side) {
    return MAX(2 * tile->step >> log2_of(side), 16);
}

/* In sixteenths of a sample. */
INLINE int mean_at(const Surroundings *s, int dy, int dx) {
    const Range *r = range_at(s->tile, s->node.layer, s->node.y + dy, s->node.x + dx);
    return MIN(r->mean * mean_step(s->tile, r->side), 16 * PEAK);
}

/* A mean is coded against the plane through the means to the left, above and between. */
static void code_mean(Coder *c, const Surroundings *s, Range *r) {
    Node n = s->node;
    int left = 0, above = 0, step = mean_step(s->tile, n.side);
    for (int i = 0; i < n.side; i += UNIT) {
        if (n.x) left += mean_at(s, i, -1);
        if (n.y) above += mean_at(s, -1, i);
    }
    left >>= s->size, above >>= s->size;
    if (!n.x) left = n.y ? above : 16 * MIDDLE;
    if (!n.y) above = left;
    int corner = n.x && n.y ? mean_at(s, -1, -1) : left;
    int expected = (clamp(3 * (left + above) - 2 * corner, 0, 64 * PEAK) + 2 * step) / (4 * step);
    int spread = grade((abs(left - corner) + abs(above - corner) + abs(left - above)) / step, 11);

    Model *m = c->model;
    Context context = CONTEXT(m->mean_by_spread[s->chroma][s->size][spread],
                              m->mean_by_kind[s->chroma][s->size][r->kind != FLAT][s->step],
                              m->mean_by_busy[s->chroma][s->size][s->busy]);
    int change = code_magnitude(c, context, abs(r->mean - expected));
    int trend = 3 + clamp(floor_divide(left + above - 2 * corner + step, 2 * step), -3, 3);
    r->busy[0] = grade(change, 7);
    if (change &&
        code_flag(c, CONTEXT(m->mean_sign[s->chroma][s->size][trend]), 0, r->mean < expected))
        change = -change;
    r->mean = clamp(expected + change, 0, 16 * PEAK / step + 1);
}

/* One of `count` values, all as likely, by halving. */
static int code_uniform(Coder *c, int count, int value) {
    int first = 0;
    while (count > 1) {
        int lower = count / 2, upper = count - lower;
        c->cost += BIT;
        if (code_bit(c, (upper << 16) / count, value >= first + lower))
            first += lower, count = upper;
        else
            count = lower;
    }
    return first;
}

static void code_fractal_map(Coder *c, const Surroundings *s, Range *r) {
    Model *m = c->model;
    Node n = s->node;
    int down = (r->dy + n.side / 2) / 2 + NEAR, across = (r->dx + n.side / 2) / 2 + NEAR, place = 0;
    int near = code_flag(c, CONTEXT(m->reach[s->size]), 0,
                         MIN(down, across) >= 0 && MAX(down, across) < 2 * NEAR);
    if (near) {
        down = code_tree(c, CONTEXT(m->near_down[s->size]), 4, down) - NEAR;
        across =
            code_tree(c, CONTEXT(m->near_across[s->size][MIN(abs(down), 2)]), 4, across) - NEAR;
        r->dy = 2 * down - n.side / 2, r->dx = 2 * across - n.side / 2;
        place = 1 + MIN(MAX(abs(down), abs(across)), 2);
    } else {
        int spacing = s->tile->spacing;
        int rows = (s->tile->height - 2 * n.side) / spacing + 1,
            columns = (s->tile->width - 2 * n.side) / spacing + 1;
        r->dy = spacing * code_uniform(c, rows, (n.y + r->dy) / spacing) - n.y;
        r->dx = spacing * code_uniform(c, columns, (n.x + r->dx) / spacing) - n.x;
    }
    r->isometry = code_tree(c, CONTEXT(m->fractal_isometry[place]), 3, r->isometry);
    Context context = CONTEXT(m->fractal_contrast[s->size][near][r->isometry > 0]);
    int magnitude = 1 + code_unary(c, context, FRACTAL_CONTRASTS - 1, abs(r->contrast) - 1);
    r->contrast = code_flag(c, context, 15, r->contrast < 0) ? -magnitude : magnitude;
}

static void code_fractal_range(Coder *c, const Surroundings *s, Range *r) {
    r->kind = code_kind(c, s, 1, r->kind != FLAT) ? DOUBLE_SIZE : FLAT;
    if (r->kind != FLAT) code_fractal_map(c, s, r);
    account(c, MAP_BITS);
    code_mean(c, s, r);
    account(c, MEAN_BITS);
}

static void code_node(Coder *c, const Tile *tile, Node node) {
    if (is_outside(tile, node)) return;
    if (!overhangs(tile, node)) {
        Surroundings s = surroundings(tile, node);
        Range range =
            c->direction == READ ? (Range){0} : *range_at(tile, node.layer, node.y, node.x);
        bool split = node.side > UNIT && code_split(c, &s, range.side < node.side);
        account(c, PARTITION_BITS);
        if (!split) {
            range.side = node.side;
            (tile->spacing ? code_fractal_range : code_hybrid_range)(c, &s, &range);
            place_range(tile, node, range);
            return;
        }
    }
    for (int i = 0; i < 4; i++) code_node(c, tile, child(node, i));
}

static size_t code_tile(const Tile *tile, const Tables *tables, Model *model, int rate,
                        bool reading, uint8_t *bytes, size_t size, int64_t *accounts) {
    Coder c = {reading ? READ : WRITE, tables, model, rate, .bytes = bytes, .size = size};
    start_coder(&c);
    FOR_EACH_CELL(tile, cell) code_node(&c, tile, cell);
    if (!reading) flush_coder(&c);
    memcpy(accounts, c.accounts, sizeof c.accounts);
    return c.position;
}
