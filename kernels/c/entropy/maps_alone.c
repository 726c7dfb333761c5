/* The syntax of a range with maps alone (`fractal` mode without a residual). */
#include "entropy/syntax.h"

/* In sixteenths of a sample. */
INLINE int mean_at(const Neighbours *s, int dy, int dx) {
    const Range *r = range_at(s->tile, s->node.tree, s->node.y + dy, s->node.x + dx);
    return MIN(r->mean[0] * mean_step(s->tile, r), 16 * PEAK);
}

/* A mean is coded against the plane through the means to the left, above and between. */
static void code_mean(Coder *c, const Neighbours *s, Range *r) {
    Node n = s->node;
    int left = 0, above = 0, step = mean_step(s->tile, r);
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
                              m->mean_by_kind[s->chroma][s->size][r->kind != DC][s->coarseness],
                              m->mean_by_activity[s->chroma][s->size][s->activity]);
    int change = code_magnitude(c, context, abs(r->mean[0] - expected));
    int trend = 3 + clamp(floor_divide(left + above - 2 * corner + step, 2 * step), -3, 3);
    r->activity[0] = grade(change, 7);
    if (change &&
        code_flag(c, CONTEXT(m->mean_sign[s->chroma][s->size][trend]), 0, r->mean[0] < expected))
        change = -change;
    r->mean[0] = clamp(expected + change, 0, 16 * PEAK / step + 1);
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

static void code_domain_and_contrast(Coder *c, const Neighbours *s, Range *r) {
    Model *m = c->model;
    Node n = s->node;
    int down = (r->dy + n.side / 2) / 2 + NEAR, across = (r->dx + n.side / 2) / 2 + NEAR, place = 0;
    int near = code_flag(c, CONTEXT(m->near_flag[s->size]), 0,
                         MIN(down, across) >= 0 && MAX(down, across) < 2 * NEAR);
    if (near) {
        down = code_bit_tree(c, CONTEXT(m->near_down[s->size]), 4, down) - NEAR;
        across =
            code_bit_tree(c, CONTEXT(m->near_across[s->size][MIN(abs(down), 2)]), 4, across) - NEAR;
        r->dy = 2 * down - n.side / 2, r->dx = 2 * across - n.side / 2;
        place = 1 + MIN(MAX(abs(down), abs(across)), 2);
    } else {
        int spacing = s->tile->spacing;
        int rows = (s->tile->height - 2 * n.side) / spacing + 1,
            columns = (s->tile->width - 2 * n.side) / spacing + 1;
        r->dy = spacing * code_uniform(c, rows, (n.y + r->dy) / spacing) - n.y;
        r->dx = spacing * code_uniform(c, columns, (n.x + r->dx) / spacing) - n.x;
    }
    r->isometry = code_bit_tree(c, CONTEXT(m->maps_alone_isometry[place]), 3, r->isometry);
    Context context = CONTEXT(m->maps_alone_contrast[s->size][near][r->isometry > 0]);
    int magnitude = 1 + code_unary(c, context, MAPS_ALONE_CONTRAST_LIMIT - 1, abs(r->contrast) - 1);
    r->contrast = code_flag(c, context, 15, r->contrast < 0) ? -magnitude : magnitude;
}

void code_maps_alone_range(Coder *c, const Neighbours *s, Range *r) {
    r->kind = code_kind(c, s, 1, r->kind != DC) ? DOUBLE_SIZE : DC;
    if (r->kind != DC) code_domain_and_contrast(c, s, r);
    account(c, ON_MAPS);
    code_mean(c, s, r);
    account(c, ON_MEANS);
}
