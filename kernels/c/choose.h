/* The ordered pass of `hybrid` mode: choose each cell's quadtree against decoded samples.
 *
 * Every node's predictions go through three sieves: an estimate under the cosine transform, an
 * estimate under the other transforms, and the trellis. */
#pragma once
#include "rebuild.h"
#include "syntax.h"
#include "trellis.h"

typedef struct {
    Range range;
    int64_t price, cost; /* of the prediction alone; of everything */
} Candidate;

/* The few cheapest so far, in order; of two alike, the earlier comes first. */
typedef struct {
    int count, room;
    Candidate entries[MAX_KEPT];
} Sieve;

typedef struct {
    Picture picture;
    Coder pricer;
    const Choice *choice;
    Quantiser quantiser;
    PairedBases paired __attribute__((aligned(64)));
} Chooser;

/* One node while it is being tried as a range. */
typedef struct {
    Site site;
    Surroundings around;
    Block original[2];
    Sieve sieve;
    uint64_t angles_tried;
    int64_t best_angle; /* cost << 6 | angle */
    Candidate best;
    int16_t levels[2][CELL * CELL];
} Trial;

INLINE int64_t bar_of(const Sieve *s) {
    return s->count < s->room ? NEVER : s->entries[s->count - 1].cost;
}

static void sift(Sieve *sieve, Candidate candidate) {
    if (candidate.cost >= bar_of(sieve)) return;
    int at = sieve->count < sieve->room ? sieve->count++ : sieve->count - 1;
    for (; at && candidate.cost < sieve->entries[at - 1].cost; at--)
        sieve->entries[at] = sieve->entries[at - 1];
    sieve->entries[at] = candidate;
}

#define PRICE_OF(c, call) ((c)->pricer.cost = 0, call, (c)->pricer.cost)

/* About what a residual will cost: the sum of log₂(1 + (coefficient / knee)²), with the
 * logarithm drawn straight between powers of two, which is how a float's bits run. */
INLINE int64_t estimate_of(int n, Chooser *c, int transform, Block residual) {
    Block coefficients;
    forward_of(n, c->paired, transform, residual, coefficients);
    int limit = c->choice->knee * 200, scale = (1 << 20) / c->choice->knee;
    Ints sum = {0};
    FOR_VECTORS(n, y, x) {
        Ints t = min_ints(abs_ints(AT(coefficients[y] + x)), splat(limit)) * scale >> 16;
        sum += ((Ints)to_floats(dot_pairs(splat(256), t, t)) >> 15) - ((127 + 8) << 8);
    }
    return (int64_t)sum_lanes(sum, n) * c->choice->estimate_weight >> 6;
}

static int64_t estimate(Chooser *c, int side, int transform, Block residual) {
    return WITH_SIDE(estimate_of, side, c, transform, residual);
}

INLINE int64_t dot_blocks(int n, Block a, Block b) {
    Ints sum = {0}; /* fits: a lane adds up to 256 products of 12-bit values, less two bits */
    FOR_VECTORS(n, y, x) sum += AT(a[y] + x) * AT(b[y] + x) >> 2;
    int64_t total = 0;
    for (int i = 0; i < MIN(n, LANES); i++) total += sum[i];
    return 4 * total;
}

/* None, the fitted one or the nearest to least squares: whichever saves most for its bits. */
INLINE int64_t choose_slope(int n, Chooser *c, Trial *t, Range *range, int plane, Block detail,
                            int64_t energy, Block prediction) {
    Block miss;
    FOR_VECTORS(n, y, x) AT(miss[y] + x) = AT(t->original[plane][y] + x) - AT(prediction[y] + x);
    int64_t product = dot_blocks(n, detail, miss), best_cost = NEVER, best_price = 0;
    const int32_t *slopes = c->picture.tables->slopes;
    int nearest = 2, best = 0;
    while (nearest + 2 < SLOPES &&
           128 * llabs(product) > (slopes[nearest] + slopes[nearest + 2]) * energy)
        nearest += 2;
    int options[3] = {0, FITTED, nearest + (product < 0)}, step = c->picture.tile->step;
    for (int i = 0; i < 3; i++) {
        int64_t slope = slope_of(&c->picture, &t->site, plane, range->slope[plane] = options[i]);
        int64_t change = slope * (slope * energy - 128 * product) >> 4;
        int64_t price = PRICE_OF(c, code_slope(&c->pricer, &t->around, range, plane));
        int64_t cost = price + floor_divide(change * c->quantiser.weight * 8, (int64_t)step * step);
        if (cost < best_cost) best_cost = cost, best_price = price, best = options[i];
    }
    range->slope[plane] = best;
    return best_price;
}

/* The residuals of a prediction. If asked, choose its slopes on the way, and return their price. */
INLINE int64_t residuals_of(int n, Chooser *c, Trial *t, Range *range, bool choose_slopes,
                            Block out[2]) {
    Node node = t->site.node;
    Block detail;
    int64_t price = 0, energy = 0;
    if (node.layer) luma_detail(&c->picture, &t->site, range, detail);
    if (node.layer && choose_slopes) energy = dot_blocks(n, detail, detail);
    for (int i = 0; i < planes_of(node); i++) {
        predict(&c->picture, &t->site, range, node.layer + i, out[i]);
        if (node.layer && choose_slopes)
            price += choose_slope(n, c, t, range, i, detail, energy, out[i]);
        if (range->slope[i])
            add_detail(n, slope_of(&c->picture, &t->site, i, range->slope[i]), detail, out[i]);
        FOR_VECTORS(n, y, x) AT(out[i][y] + x) = AT(t->original[i][y] + x) - AT(out[i][y] + x);
    }
    return price;
}

static int64_t residuals(Chooser *c, Trial *t, Range *range, bool choose_slopes, Block out[2]) {
    return WITH_SIDE(residuals_of, range->side, c, t, range, choose_slopes, out);
}

static int64_t propose(Chooser *c, Trial *t, Range range) {
    range.side = t->site.node.side;
    if (range.kind > IMPLIED && !has_domain(&c->picture, t->site.node, &range)) return NEVER;
    Block residual[2];
    int64_t price = PRICE_OF(c, code_prediction(&c->pricer, &t->around, &range));
    if (price >= bar_of(&t->sieve)) return NEVER;
    price += residuals(c, t, &range, true, residual);
    int64_t cost = price;
    for (int i = 0; i < planes_of(t->site.node); i++)
        cost += estimate(c, range.side, 0, residual[i]);
    sift(&t->sieve, (Candidate){range, price, cost});
    return cost;
}

static void propose_angle(Chooser *c, Trial *t, int angle) {
    angle &= t->site.node.side > UNIT ? ANGLES - 1 : ANGLES - 2;
    if (t->angles_tried >> angle & 1) return;
    t->angles_tried |= 1ull << angle;
    int64_t key = propose(c, t, (Range){.kind = ANGLED, .variant = angle}) << 6 | angle;
    t->best_angle = MIN(t->best_angle, key);
}

static void propose_borders(Chooser *c, Trial *t) {
    const Sieves *sieves = &c->choice->sieves[t->site.node.layer];
    propose(c, t, (Range){.kind = PLANAR});
    propose(c, t, (Range){.kind = FLAT});
    for (int i = 0; i < 3; i++)
        if (is_angled(t->around.near[i])) propose_angle(c, t, t->around.near[i].variant);
    for (int angle = 16; angle < 16 + ANGLES; angle += sieves->angle_stride)
        propose_angle(c, t, angle);
    for (int stride = sieves->angle_stride / 2; stride >= sieves->finest_stride; stride /= 2) {
        int centre = t->best_angle & (ANGLES - 1);
        propose_angle(c, t, centre - stride), propose_angle(c, t, centre + stride);
    }
}

static void propose_maps(Chooser *c, Trial *t) {
    Node node = t->site.node;
    const Choice *choice = c->choice;
    for (int blend = 0; blend < choice->sieves[node.layer].blends; blend++)
        propose(c, t, (Range){.kind = IMPLIED, .variant = blend});
    for (int i = 0; i < 2 + node.layer; i++) {
        Range near = t->around.near[i];
        if (i == ABOVE && near.dy == t->around.near[LEFT].dy && near.dx == t->around.near[LEFT].dx)
            continue;
        if (near.kind > IMPLIED && (near.kind != COPIED || near.isometry))
            propose(c, t,
                    (Range){near.dy, near.dx, .kind = near.kind, .isometry = near.isometry,
                            .contrast = near.contrast});
        propose(c, t, (Range){near.dy, near.dx, .kind = COPIED});
    }
    int size = size_class(node.side), columns = c->picture.tile->width / node.side;
    const Shortlisted *list =
        choice->shortlists[size] +
        (node.y / node.side * columns + node.x / node.side) * choice->lengths[size];
    for (int i = 0; i < choice->lengths[size] && choice->sieves[node.layer].shortlisted; i++) {
        Shortlisted map = list[i];
        if (!map.contrast) continue;
        propose(c, t,
                (Range){map.dy, map.dx, .kind = map.kind, .isometry = map.isometry,
                        .contrast = map.contrast});
        if (map.kind == SAME_SIZE && map.contrast >= 3)
            propose(c, t, (Range){map.dy, map.dx, .kind = COPIED, .isometry = map.isometry});
    }
}

INLINE void forward(Chooser *c, int side, int transform, Block residual, Block out) {
    WITH_SIDE(forward_of, side, c->paired, transform, residual, out);
}

/* Quantise a candidate, and keep it if it is the best yet. */
static void try_in_full(Chooser *c, Trial *t, Candidate candidate) {
    Range *range = &candidate.range;
    Block residual[2], coefficients;
    int16_t levels[2][CELL * CELL];
    int side = range->side;
    residuals(c, t, range, false, residual);
    int64_t cost = candidate.price,
            transform = PRICE_OF(c, code_transform(&c->pricer, &t->around, range));
    for (int i = 0; i < planes_of(t->site.node); i++) {
        forward(c, side, range->transform, residual[i], coefficients);
        Context coded = coded_context(c->pricer.model, &t->around, range, i);
        int64_t without = PRICE_OF(c, code_flag(&c->pricer, coded, 0, 0));
        int64_t with =
            PRICE_OF(c, code_flag(&c->pricer, coded, 0, 1)) + (range->busy[0] ? 0 : transform);
        Scan scan = start_scan(c->pricer.model, &t->around, range, i, levels[0], CELL);
        Quantised q = quantise(c->picture.tables, &c->quantiser, &scan, coefficients,
                               t->best.cost - cost - with, levels[i]);
        if (with + q.coded < without + q.uncoded) {
            cost += with + q.coded, range->busy[i] = busy_of(levels[i], CELL, side);
        } else {
            cost += without + q.uncoded;
            memset(levels[i], 0, side * CELL * sizeof **levels);
        }
        if (cost >= t->best.cost) return;
    }
    if (!range->busy[0] && !range->busy[1]) range->transform = 0;
    candidate.cost = cost, t->best = candidate;
    for (int i = 0; i < planes_of(t->site.node); i++)
        memcpy(t->levels[i], levels[i], side * CELL * sizeof **levels);
}

static void try_as_range(Chooser *c, Trial *t, Node node) {
    const Tile *tile = c->picture.tile;
    const Sieves *sieves = &c->choice->sieves[node.layer];
    open_site(&t->site, &c->picture, node);
    for (int i = 0; i < planes_of(node); i++) {
        const int16_t *original = c->choice->original + (levels_at(tile, node, i) - tile->levels);
        for (int y = 0; y < node.side; y++)
            for (int x = 0; x < node.side; x++)
                t->original[i][y][x] = original[y * tile->width + x];
    }
    t->sieve.count = 0, t->sieve.room = sieves->predictions;
    t->angles_tried = 0, t->best_angle = INT64_MAX, t->best.cost = NEVER;
    propose_borders(c, t);
    if (tile->has_maps) propose_maps(c, t);

    Sieve finalists;
    finalists.count = 0, finalists.room = sieves->finalists;
    for (int i = 0; i < t->sieve.count; i++) {
        Candidate candidate = t->sieve.entries[i];
        Block residual[2];
        if (sieves->transforms > 1) residuals(c, t, &candidate.range, false, residual);
        for (int transform = 0; transform < sieves->transforms; transform++) {
            candidate.range.transform = transform;
            if (transform) candidate.cost = candidate.price;
            for (int p = 0; p < planes_of(node) && transform; p++)
                candidate.cost += estimate(c, node.side, transform, residual[p]);
            candidate.cost += PRICE_OF(c, code_transform(&c->pricer, &t->around, &candidate.range));
            sift(&finalists, candidate);
        }
    }
    int64_t hopeless = finalists.entries[0].cost * (64 + sieves->margin) / 64 + 4 * BIT;
    for (int i = 0; i < finalists.count && finalists.entries[i].cost <= hopeless; i++)
        try_in_full(c, t, finalists.entries[i]);
}

static void commit(Chooser *c, Trial *t) {
    const Tile *tile = c->picture.tile;
    Node node = t->site.node;
    place_range(tile, node, t->best.range);
    for (int i = 0; i < planes_of(node); i++)
        for (int y = 0; y < node.side; y++)
            memcpy(levels_at(tile, node, i) + y * tile->width, t->levels[i] + y * CELL,
                   node.side * sizeof(int16_t));
    rebuild_range(&c->picture, &t->site, &t->best.range);
}

static int64_t choose_node(Chooser *c, Node node) {
    const Tile *tile = c->picture.tile;
    if (is_outside(tile, node)) return 0;
    const Sieves *sieves = &c->choice->sieves[node.layer];
    Trial trial;
    int64_t whole = NEVER, split = 0;
    if (!overhangs(tile, node) && node.side <= sieves->largest) {
        trial.around = surroundings(tile, node);
        try_as_range(c, &trial, node);
        whole = trial.best.cost, split = NEVER;
        bool quiet = !trial.best.range.busy[0] && !trial.best.range.busy[1];
        if (node.side > sieves->smallest && whole > sieves->split_floor * BIT << quiet)
            split = PRICE_OF(c, code_split(&c->pricer, &trial.around, true));
        if (node.side > UNIT) whole += PRICE_OF(c, code_split(&c->pricer, &trial.around, false));
    }
    for (int i = 0; i < 4 && split < whole; i++) split += choose_node(c, child(node, i));
    if (split < whole) return split;
    commit(c, &trial);
    return whole;
}

static bool choose(const Tile *tile, const Tables *tables, Model *model, const Choice *choice,
                   int16_t *samples) {
    Chooser *c = allocate(sizeof *c);
    if (!c) return false;
    *c = (Chooser){{tile, tables, samples},
                   {PRICE, tables, model},
                   choice,
                   {((int64_t)WHOLE_STEP << 24) / tile->step, choice->weight, choice->threshold}};
    pair_bases(tables, c->paired);
    Coder learner = {WRITE, tables, model, choice->rate};
    start_coder(&learner);
    FOR_EACH_CELL(tile, cell) {
        start_cell(&c->picture, cell);
        choose_node(c, cell);
        if (choice->rate) code_node(&learner, tile, cell);
    }
    free(c);
    return true;
}
