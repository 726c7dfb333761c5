/* The syntax of a range's residual: which planes have one, its transform, and its levels, with a
 * flag after each non-zero one to say whether it was the last. */
#include "entropy/diagonal.h"
#include "entropy/syntax.h"

bool code_has_levels(Coder *c, const Neighbours *s, const Range *r, int component,
                     bool has_levels) {
    Model *m = c->model;
    int p = s->node.tree + component, other = component ? 2 * (r->activity[0] > 0) : 0;
    Context context =
        CONTEXT(m->coded_by_activity[p][s->size][s->near[LEFT].activity[component]]
                                    [s->near[ABOVE].activity[component]],
                m->coded_by_kind[p][s->size][r->kind][s->coarseness],
                m->coded_by_other[p][s->near[LUMA].activity[0]][other + (r->cfl[component] > 0)]);
    return code_flag(c, context, 0, has_levels);
}

int code_transform(Coder *c, const Neighbours *s, const Range *r) {
    Model *m = c->model;
    Context context =
        CONTEXT(m->transform_by_kind[s->node.tree][s->size][direction(*r)],
                m->transform_by_neighbours[s->node.tree][transform_class(s->near[LEFT])]
                                          [transform_class(s->near[ABOVE])]);
    return code_unary(c, context, TRANSFORMS - 1, r->transform);
}

Scan start_scan(Model *m, const Neighbours *s, const Range *r, int component, const int16_t *first,
                int stride) {
    int p = s->node.tree + component;
    return MAKE(Scan, .model = m, .plane = p, .side = s->node.side, .size = s->size,
                .direction = direction(*r), .transform = r->transform,
                .neighbours = activity_around(s, component),
                .common = {m->level_by_step[p][s->size][r->kind][s->coarseness]},
                .first = component ? first : NULL, .first_stride = stride, .diagonal = -1);
}

/* Signs are raw, but for two cases with a pattern: the second chroma plane tends to follow or to
 * oppose the first, and untransformed samples tend to follow their neighbours. */
INLINE bool code_sign(Coder *c, Scan *s, int y, const int16_t *level, int stride, int magnitude) {
    int x = s->diagonal - y, first = s->first ? s->first[y * s->first_stride + x] : 0;
    if (first) {
        Context context =
            CONTEXT(s->model->sign_by_first[s->agreement + 2][MIN(abs(first), 3) - 1]);
        int differs = code_flag(c, context, MIN(magnitude, 3), (*level < 0) != (first < 0));
        s->agreement = clamp(s->agreement + 1 - 2 * differs, -2, 2);
        return differs ^ (first < 0);
    }
    if (s->transform != IDENTITY) return code_raw(c, 1, *level < 0);
    int left = x ? sign_of(level[-1]) : 0, up = y ? sign_of(level[-stride]) : 0;
    return code_flag(c, CONTEXT(s->model->sign_by_near[left + 1]), up + 1, *level < 0);
}

/* Each has learnt what their sum has, a share at a time. */
INLINE void teach_common_rows(const Scan *s, const Row before, const Row after) {
    Row change;
    FOR_IN_FOURS(int i = 0; i < ROW; i++)
        change[i] = (after[i] - before[i]) >> log2_of(COMMON_ROWS);
    FOR_UNROLLED(int row = 0; row < COMMON_ROWS; row++) {
        int32_t *weights = s->common[row];
        FOR_IN_FOURS(int i = 0; i < ROW; i++) weights[i] += change[i];
    }
}

/* Code a block that has a non-zero level, and give the sum of the magnitudes. When reading, it must
 * start as zeros. */
INLINE int code_levels_as(Coder *shared, Action action, bool skips_costs, Scan *s, int16_t *levels,
                          ptrdiff_t stride, int count) {
    Coder local = *shared, *c = &local; /* a copy can live in registers */
    c->action = action, c->skips_costs = skips_costs;
    Diagonal diagonals[3], *earlier = diagonals, *last = diagonals + 1, *own = diagonals + 2;
    memset(earlier->near, 0, 3 * sizeof(int16_t));
    memset(last->near, 0, 4 * sizeof(int16_t)), memset(last->wide, 0, 3 * sizeof(int16_t));
    int sum = 0;
    find_families(s);
    for (ptrdiff_t state = 0, ended = 0; !ended && next_diagonal(s);) {
        DiagonalContexts contexts;
        Row start, common;
        sum_common_rows(s, start);
        memcpy(common, start, sizeof common);
        find_contexts(s, earlier, last, own, &contexts);
        for (ptrdiff_t y = s->top; y <= s->bottom; y++) {
            int16_t *level = levels + y * (stride - 1) + s->diagonal;
            Context context = context_in(s, &contexts, y, state & 1);
            context.common = common;
            int magnitude = code_magnitude(c, context, action == READ ? 0 : abs(*level));
            state = TRANSITIONS[state][magnitude & 1];
            s->sum += own->near[y + 2] = MIN(magnitude, 63);
            if (!magnitude) continue;
            sum += magnitude;
            *level = magnitude * (1 - 2 * code_sign(c, s, y, level, stride, magnitude));
            ended = code_flag(c, context, END_LANE + (magnitude > 1), action != READ && !--count);
            if (ended) break;
        }
        if (!ended) pad_diagonal(s, own);
        teach_common_rows(s, start, common);
        Diagonal *spare = earlier;
        earlier = last, last = own, own = spare;
    }
    shared->low = c->low, shared->range = c->range, shared->position = c->position;
    shared->cost = c->cost;
    return sum;
}

APART int read_levels(Coder *c, Scan *s, int16_t *levels, int stride) {
    return code_levels_as(c, READ, true, s, levels, stride, 0);
}

static int code_levels(Coder *c, Scan *s, int16_t *levels, int stride) {
    if (c->action == READ && c->skips_costs) return read_levels(c, s, levels, stride);
    int count = 0;
    for (int y = 0; c->action != READ && y < s->side; y++)
        for (int x = 0; x < s->side; x++) count += levels[y * stride + x] != 0;
    return code_levels_as(c, c->action == READ ? READ : WRITE, false, s, levels, stride, count);
}

void code_residual(Coder *c, const Neighbours *s, Range *r) {
    int planes = 1 + s->chroma, stride = s->tile->width;
    for (int p = 0; p < planes; p++)
        r->activity[p] = code_has_levels(c, s, r, p, r->activity[p] > 0);
    r->transform = r->activity[0] || r->activity[1] ? code_transform(c, s, r) : 0;
    for (int p = 0; p < planes; p++) {
        if (!r->activity[p]) continue;
        int16_t *levels = levels_at(s->tile, s->node, p);
        Scan scan = start_scan(c->model, s, r, p, levels_at(s->tile, s->node, 0), stride);
        r->activity[p] = activity_of(code_levels(c, &scan, levels, stride), s->node.side);
    }
    account(c, ON_RESIDUAL);
}
