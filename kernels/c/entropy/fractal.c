/* The syntax of a range in `fractal` mode. */
#include "entropy/syntax.h"

/* A domain is addressed in pairs of samples from the one that is centred on the range. */
void code_domain(Coder *c, const Neighbours *s, Range *r) {
    Model *m = c->model;
    r->kind = code_kind(c, s, has_maps(s->tile), r->kind != DC) ? DOUBLE_SIZE : DC;
    if (r->kind == DC) return;
    int half = s->node.side / 2;
    Row *offsets = m->domain_offset[s->chroma][s->size], *signs = m->domain_sign[s->chroma];
    int down = code_signed(c, offsets[0], signs[0], s->size, (r->dy + half) / 2);
    int where = 1 + (down != 0) + (abs(down) > 3);
    int across = code_signed(c, offsets[where], signs[where], s->size, (r->dx + half) / 2);
    r->dy = clamp(2 * down - half, -MAX_TILE, MAX_TILE);
    r->dx = clamp(2 * across - half, -MAX_TILE, MAX_TILE);

    int distance = MIN(log2_of(2 * MAX(abs(down), abs(across)) + 1), 5);
    r->isometry =
        code_bit_tree(c, CONTEXT(m->domain_isometry[s->chroma][s->size][distance]), 3, r->isometry);
    int isometry_class = r->isometry == 0 ? 0 : r->isometry == 2 ? 1 : 2;
    Context context = CONTEXT(m->domain_contrast[s->chroma][s->size][distance][isometry_class]);
    int negative = code_flag(c, context, 15, r->contrast < 0);
    int magnitude = 1 + code_unary(c, context, QUARTERS - 1, abs(r->contrast) - 1);
    r->contrast = negative ? -magnitude : magnitude;
}

INLINE bool has_dct_levels(const Range *r, int component) {
    return r->activity[component] && !r->transform;
}

/* From levels times two bases, one of them doubled, to sixteenths of a sample. */
INLINE int scaled_sum(const Tile *tile, const Range *r, int64_t sum) {
    return clamp64(sum * qstep_of(tile, r->masking) >> 2 * BASIS_BITS, -16 * PEAK, 16 * PEAK);
}

/* A range's mean and lowest frequencies, over the UNIT samples from (y, x), down or across. */
static int run_at(const Tables *tables, const Neighbours *s, int component, int y, int x,
                  bool down) {
    const Tile *tile = s->tile;
    const Range *r = range_at(tile, s->node.tree, y, x);
    int mean = 16 * mean_of(tile, r, component), inside = r->side - 1;
    if (!has_dct_levels(r, component)) return mean;
    const int32_t (*basis)[MAX_SIDE] = tables->bases[0][size_class(r->side)];
    const int16_t *levels =
        levels_at(tile, MAKE(Node, s->node.tree, y & ~inside, x & ~inside, 0), component);
    int along = (down ? y : x) & inside, at = (down ? x : y) & inside;
    int along_stride = down ? tile->width : 1, other_stride = down ? 1 : tile->width;
    int64_t sum = 0;
    FOR_UNROLLED(int i = 0; i < LOW_FREQUENCIES; i++) {
        int64_t line = 0;
        FOR_UNROLLED(int j = 0; j < LOW_FREQUENCIES; j++)
            line += levels[i * along_stride + j * other_stride] * basis[j][at];
        sum += line * (basis[i][along + 1] + basis[i][along + 2]);
    }
    return mean + scaled_sum(tile, r, sum);
}

Beside beside_of(const Tables *tables, const Neighbours *s) {
    Node n = s->node;
    Beside beside = {0};
    for (int component = 0; component < planes_of(n); component++) {
        int *sides = beside.sides[component];
        for (int i = 0; i < n.side; i += UNIT) {
            if (n.x) sides[LEFT] += run_at(tables, s, component, n.y + i, n.x - 1, true);
            if (n.y) sides[ABOVE] += run_at(tables, s, component, n.y - 1, n.x + i, false);
        }
        sides[LEFT] >>= s->size, sides[ABOVE] >>= s->size;
    }
    return beside;
}

/* What a range's own levels add along its first column or row. They lie `stride` apart. */
static int own_edge_offset(const Coder *c, const Neighbours *s, const Range *r,
                           const int16_t *levels, int stride) {
    const int32_t (*basis)[MAX_SIDE] = c->tables->bases[0][s->size];
    int64_t line = 0;
    for (int i = 0; i < LOW_FREQUENCIES; i++) line += levels[i * stride] * basis[i][0];
    return scaled_sum(s->tile, r, line * 2 * basis[0][0]);
}

/* A mean is coded against the one that would bring the range level with its neighbours. */
void code_means(Coder *c, const Neighbours *s, const Beside *beside, Range *r,
                const int16_t *const levels[2], int stride) {
    Model *m = c->model;
    Node n = s->node;
    int step = mean_step(s->tile, r), first = 0;
    int maps = 3 * (r->kind != DC) + (s->near[LEFT].kind > DC) + (s->near[ABOVE].kind > DC);
    for (int component = 0, p = n.tree; component < planes_of(n); component++, p++) {
        int left = beside->sides[component][LEFT], above = beside->sides[component][ABOVE];
        if (has_dct_levels(r, component)) {
            left -= own_edge_offset(c, s, r, levels[component], 1);
            above -= own_edge_offset(c, s, r, levels[component], stride);
        }
        if (!n.x) left = n.y ? above : 16 * MIDDLE;
        if (!n.y) above = left;
        int twice = clamp(left + above, 0, 32 * PEAK) + step, expected = twice / (2 * step);
        int fraction = twice % (2 * step) * 7 / (2 * step), mean = r->mean[component];
        Context context = CONTEXT(
            m->change_by_gap[p][s->size][grade(2 * abs(left - above) / step, 11)],
            m->change_by_activity[p][s->size][r->activity[component]]
                                 [activity_around(s, component)],
            m->change_by_kind[p][s->size][maps][s->coarseness],
            m->change_by_first[abs(fraction - 3)][component ? 1 + grade(abs(first), 6) : 0]);
        int change = code_magnitude(c, context, abs(mean - expected));
        context = CONTEXT(m->change_sign[p][fraction][1 + sign_of(first)]);
        first = change && code_flag(c, context, MIN(change, 3), mean < expected) ? -change : change;
        r->mean[component] = clamp(expected + first, 0, 16 * PEAK / step + 1);
    }
}

void code_fractal_range(Coder *c, const Neighbours *s, Range *r) {
    code_domain(c, s, r);
    account(c, ON_MAPS);
    for (int component = 0; component < 2 * s->chroma; component++)
        r->cfl[component] = code_cfl(c, s, r, component);
    account(c, ON_CHROMA_FROM_LUMA);
    code_residual(c, s, r);
    Beside beside = beside_of(c->tables, s);
    const int16_t *levels[2] = {levels_at(s->tile, s->node, 0),
                                levels_at(s->tile, s->node, s->chroma)};
    code_means(c, s, &beside, r, levels, s->tile->width);
    account(c, ON_MEANS);
}
