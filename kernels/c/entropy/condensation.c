/* The syntax of a range in `fractal` mode with a residual. */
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
        code_tree(c, CONTEXT(m->domain_isometry[s->chroma][s->size][distance]), 3, r->isometry);
    int turned = r->isometry == 0 ? 0 : r->isometry == 2 ? 1 : 2;
    Context context = CONTEXT(m->domain_contrast[s->chroma][s->size][distance][turned]);
    int negative = code_flag(c, context, 15, r->contrast < 0);
    int magnitude = 1 + code_unary(c, context, QUARTERS - 1, abs(r->contrast) - 1);
    r->contrast = negative ? -magnitude : magnitude;
}

INLINE bool has_relief(const Range *r, int member) { return r->activity[member] && !r->transform; }

/* From levels times two bases, one of them doubled, to sixteenths of a sample. */
INLINE int relief_of(const Tile *tile, const Range *r, int64_t sum) {
    return clamp64(sum * qstep_of(tile, r->masking) >> 2 * BASIS_BITS, -16 * PEAK, 16 * PEAK);
}

/* A range's mean and lowest frequencies, over the UNIT samples from (y, x), down or across. */
static int run_at(const Tables *tables, const Neighbours *s, int member, int y, int x, bool down) {
    const Tile *tile = s->tile;
    const Range *r = range_at(tile, s->node.layer, y, x);
    int mean = 16 * mean_of(tile, r, member), inside = r->side - 1;
    if (!has_relief(r, member)) return mean;
    const int32_t (*basis)[CELL] = tables->bases[0][size_class(r->side)];
    const int16_t *levels =
        levels_at(tile, MAKE(Node, s->node.layer, y & ~inside, x & ~inside, 0), member);
    int along = (down ? y : x) & inside, at = (down ? x : y) & inside;
    int along_stride = down ? tile->width : 1, other_stride = down ? 1 : tile->width;
    int64_t sum = 0;
    FOR_UNROLLED(int i = 0; i < RELIEF; i++) {
        int64_t line = 0;
        FOR_UNROLLED(int j = 0; j < RELIEF; j++)
            line += levels[i * along_stride + j * other_stride] * basis[j][at];
        sum += line * (basis[i][along + 1] + basis[i][along + 2]);
    }
    return mean + relief_of(tile, r, sum);
}

Beside beside_of(const Tables *tables, const Neighbours *s) {
    Node n = s->node;
    Beside beside = {0};
    for (int member = 0; member < planes_of(n); member++) {
        int *sides = beside.sides[member];
        for (int i = 0; i < n.side; i += UNIT) {
            if (n.x) sides[LEFT] += run_at(tables, s, member, n.y + i, n.x - 1, true);
            if (n.y) sides[ABOVE] += run_at(tables, s, member, n.y - 1, n.x + i, false);
        }
        sides[LEFT] >>= s->size, sides[ABOVE] >>= s->size;
    }
    return beside;
}

/* What a range's own levels add along its first column or row. They lie `stride` apart. */
static int own_relief(const Coder *c, const Neighbours *s, const Range *r, const int16_t *levels,
                      int stride) {
    const int32_t (*basis)[CELL] = c->tables->bases[0][s->size];
    int64_t line = 0;
    for (int i = 0; i < RELIEF; i++) line += levels[i * stride] * basis[i][0];
    return relief_of(s->tile, r, line * 2 * basis[0][0]);
}

/* A mean is coded against the one that would bring the range level with its neighbours. */
void code_means(Coder *c, const Neighbours *s, const Beside *beside, Range *r,
                const int16_t *const levels[2], int stride) {
    Model *m = c->model;
    Node n = s->node;
    int step = mean_step(s->tile, r), first = 0;
    int maps = 3 * (r->kind != DC) + (s->near[LEFT].kind > DC) + (s->near[ABOVE].kind > DC);
    for (int member = 0, p = n.layer; member < planes_of(n); member++, p++) {
        int left = beside->sides[member][LEFT], above = beside->sides[member][ABOVE];
        if (has_relief(r, member)) {
            left -= own_relief(c, s, r, levels[member], 1);
            above -= own_relief(c, s, r, levels[member], stride);
        }
        if (!n.x) left = n.y ? above : 16 * MIDDLE;
        if (!n.y) above = left;
        int twice = clamp(left + above, 0, 32 * PEAK) + step, expected = twice / (2 * step);
        int fraction = twice % (2 * step) * 7 / (2 * step), mean = r->mean[member];
        Context context = CONTEXT(
            m->change_by_gap[p][s->size][grade(2 * abs(left - above) / step, 11)],
            m->change_by_activity[p][s->size][r->activity[member]][activity_around(s, member)],
            m->change_by_kind[p][s->size][maps][s->coarseness],
            m->change_by_first[abs(fraction - 3)][member ? 1 + grade(abs(first), 6) : 0]);
        int change = code_magnitude(c, context, abs(mean - expected));
        context = CONTEXT(m->change_sign[p][fraction][1 + sign_of(first)]);
        first = change && code_flag(c, context, MIN(change, 3), mean < expected) ? -change : change;
        r->mean[member] = clamp(expected + first, 0, 16 * PEAK / step + 1);
    }
}

void code_condensation_range(Coder *c, const Neighbours *s, Range *r) {
    code_domain(c, s, r);
    account(c, ON_MAPS);
    for (int member = 0; member < 2 * s->chroma; member++)
        r->cfl[member] = code_cfl(c, s, r, member);
    account(c, ON_CHROMA_FROM_LUMA);
    code_residual(c, s, r);
    Beside beside = beside_of(c->tables, s);
    const int16_t *levels[2] = {levels_at(s->tile, s->node, 0),
                                levels_at(s->tile, s->node, s->chroma)};
    code_means(c, s, &beside, r, levels, s->tile->width);
    account(c, ON_MEANS);
}
