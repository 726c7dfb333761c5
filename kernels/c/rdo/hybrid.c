/* Every node's predictions go through three rounds: an estimate under the cosine transform, an
 * estimate under the other transforms, and the trellis. */
#include "rdo/hybrid.h"

#include "entropy/syntax.h"
#include "prediction/reconstruction.h"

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
} Chooser;

/* One node while it is being tried as a range. */
typedef struct {
    Site site;
    Neighbours around;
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

static int64_t estimate(Chooser *c, int side, int transform, Block residual) {
    const Picture *p = &c->picture;
    int64_t logs = p->dsp->estimate(side, p->tables, transform, c->choice->knee, residual);
    return logs * c->choice->estimate_weight >> 6;
}

/* None, the fitted alpha or the nearest to least squares: whichever saves most for its bits. */
static int64_t choose_cfl(Chooser *c, Trial *t, Range *range, int member, Block detail,
                          int64_t energy, Block prediction) {
    const Picture *p = &c->picture;
    Block miss;
    p->dsp->subtract(range->side, t->original[member], prediction, miss);
    int64_t product = p->dsp->dot(range->side, detail, miss), best_cost = NEVER, best_price = 0;
    const int32_t *alphas = p->tables->cfl_alphas;
    int nearest = 2, best = 0;
    while (nearest + 2 < CFL_CHOICES &&
           128 * llabs(product) > (alphas[nearest] + alphas[nearest + 2]) * energy)
        nearest += 2;
    int options[3] = {0, FITTED, nearest + (product < 0)};
    int64_t qstep = p->tile->qstep;
    for (int i = 0; i < 3; i++) {
        int64_t alpha = cfl_alpha(p, &t->site, member, range->cfl[member] = options[i]);
        int64_t change = alpha * (alpha * energy - 128 * product) >> 4;
        int64_t price = PRICE_OF(c, code_cfl(&c->pricer, &t->around, range, member));
        int64_t cost =
            price + floor_divide(change * c->choice->quantiser.weight * 8, qstep * qstep);
        if (cost < best_cost) best_cost = cost, best_price = price, best = options[i];
    }
    range->cfl[member] = best;
    return best_price;
}

/* The residuals of a prediction. If asked, choose its alphas on the way, and return their price. */
static int64_t residuals(Chooser *c, Trial *t, Range *range, bool chooses_cfl, Block out[2]) {
    const Picture *p = &c->picture;
    Node node = t->site.node;
    Block detail;
    int64_t price = 0, energy = 0;
    if (node.layer) luma_detail(p, &t->site, range, detail);
    if (node.layer && chooses_cfl) energy = p->dsp->dot(node.side, detail, detail);
    for (int i = 0; i < planes_of(node); i++) {
        predict(p, &t->site, range, node.layer + i, out[i]);
        if (node.layer && chooses_cfl) price += choose_cfl(c, t, range, i, detail, energy, out[i]);
        if (range->cfl[i])
            p->dsp->add_detail(node.side, cfl_alpha(p, &t->site, i, range->cfl[i]), detail, out[i]);
        p->dsp->subtract(node.side, t->original[i], out[i], out[i]);
    }
    return price;
}

static int64_t propose(Chooser *c, Trial *t, Range range) {
    range.side = t->site.node.side;
    if (range.kind > TEMPLATE && !has_domain(&c->picture, t->site.node, &range)) return NEVER;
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
    int64_t key = propose(c, t, (Range){.kind = ANGULAR, .variant = angle}) << 6 | angle;
    t->best_angle = MIN(t->best_angle, key);
}

static void propose_intra(Chooser *c, Trial *t) {
    const Preset *preset = &c->choice->presets[t->site.node.layer];
    propose(c, t, (Range){.kind = PLANAR});
    propose(c, t, (Range){.kind = DC});
    for (int i = 0; i < 3; i++)
        if (is_angular(t->around.near[i])) propose_angle(c, t, t->around.near[i].variant);
    for (int angle = 16; angle < 16 + ANGLES; angle += preset->angle_stride)
        propose_angle(c, t, angle);
    for (int stride = preset->angle_stride / 2; stride >= preset->finest_stride; stride /= 2) {
        int centre = t->best_angle & (ANGLES - 1);
        propose_angle(c, t, centre - stride), propose_angle(c, t, centre + stride);
    }
}

static void propose_maps(Chooser *c, Trial *t) {
    Node node = t->site.node;
    const Choice *choice = c->choice;
    for (int blend = 0; blend < choice->presets[node.layer].blends; blend++)
        propose(c, t, (Range){.kind = TEMPLATE, .variant = blend});
    for (int i = 0; i < 2 + node.layer; i++) {
        Range near = t->around.near[i];
        if (i == ABOVE && near.dy == t->around.near[LEFT].dy && near.dx == t->around.near[LEFT].dx)
            continue;
        if (near.kind > TEMPLATE && (near.kind != BLOCK_COPY || near.isometry))
            propose(c, t,
                    (Range){near.dy, near.dx, .kind = near.kind, .isometry = near.isometry,
                            .contrast = near.contrast});
        propose(c, t, (Range){near.dy, near.dx, .kind = BLOCK_COPY});
    }
    int size = size_class(node.side), columns = c->picture.tile->width / node.side;
    const Shortlisted *list =
        choice->shortlists[size] +
        (node.y / node.side * columns + node.x / node.side) * choice->lengths[size];
    for (int i = 0; i < choice->lengths[size] && choice->presets[node.layer].shortlisted; i++) {
        Shortlisted map = list[i];
        if (!map.contrast) continue;
        propose(c, t,
                (Range){map.dy, map.dx, .kind = map.kind, .isometry = map.isometry,
                        .contrast = map.contrast});
        if (map.kind == SAME_SIZE && map.contrast >= 3)
            propose(c, t, (Range){map.dy, map.dx, .kind = BLOCK_COPY, .isometry = map.isometry});
    }
}

/* Quantise a candidate, and keep it if it is the best yet. */
static void try_in_full(Chooser *c, Trial *t, Candidate candidate) {
    const Picture *p = &c->picture;
    Range *range = &candidate.range;
    Block residual[2], coefficients;
    int16_t levels[2][CELL * CELL];
    int side = range->side;
    residuals(c, t, range, false, residual);
    int64_t cost = candidate.price,
            transform = PRICE_OF(c, code_transform(&c->pricer, &t->around, range));
    for (int i = 0; i < planes_of(t->site.node); i++) {
        p->dsp->forward(side, p->tables, range->transform, residual[i], coefficients);
        int64_t without = PRICE_OF(c, code_has_levels(&c->pricer, &t->around, range, i, false));
        int64_t with = PRICE_OF(c, code_has_levels(&c->pricer, &t->around, range, i, true)) +
                       (range->activity[0] ? 0 : transform);
        Scan scan = start_scan(c->pricer.model, &t->around, range, i, levels[0], CELL);
        Quantised q = p->dsp->quantise(p->tables, c->choice->quantiser, p->tile->qstep, &scan,
                                       coefficients, t->best.cost - cost - with, levels[i]);
        if (with + q.coded < without + q.uncoded) {
            cost += with + q.coded, range->activity[i] = q.activity;
        } else {
            cost += without + q.uncoded;
            memset(levels[i], 0, side * CELL * sizeof **levels);
        }
        if (cost >= t->best.cost) return;
    }
    if (!range->activity[0] && !range->activity[1]) range->transform = 0;
    candidate.cost = cost, t->best = candidate;
    for (int i = 0; i < planes_of(t->site.node); i++)
        memcpy(t->levels[i], levels[i], side * CELL * sizeof **levels);
}

static void try_as_range(Chooser *c, Trial *t, Node node) {
    const Tile *tile = c->picture.tile;
    const Preset *preset = &c->choice->presets[node.layer];
    open_site(&t->site, &c->picture, node);
    for (int i = 0; i < planes_of(node); i++) {
        const int16_t *original = c->choice->original + (levels_at(tile, node, i) - tile->levels);
        c->picture.dsp->load_block(node.side, original, tile->width, t->original[i]);
    }
    t->sieve.count = 0, t->sieve.room = preset->predictions;
    t->angles_tried = 0, t->best_angle = INT64_MAX, t->best.cost = NEVER;
    propose_intra(c, t);
    if (has_maps(tile)) propose_maps(c, t);

    Sieve finalists;
    finalists.count = 0, finalists.room = preset->finalists;
    for (int i = 0; i < t->sieve.count; i++) {
        Candidate candidate = t->sieve.entries[i];
        Block residual[2];
        if (preset->transforms > 1) residuals(c, t, &candidate.range, false, residual);
        for (int transform = 0; transform < preset->transforms; transform++) {
            candidate.range.transform = transform;
            if (transform) candidate.cost = candidate.price;
            for (int p = 0; p < planes_of(node) && transform; p++)
                candidate.cost += estimate(c, node.side, transform, residual[p]);
            candidate.cost += PRICE_OF(c, code_transform(&c->pricer, &t->around, &candidate.range));
            sift(&finalists, candidate);
        }
    }
    int64_t hopeless = finalists.entries[0].cost * (64 + preset->margin) / 64 + 4 * BIT;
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
    reconstruct_range(&c->picture, &t->site, &t->best.range);
}

static int64_t choose_node(Chooser *c, Node node) {
    const Tile *tile = c->picture.tile;
    if (is_outside(tile, node)) return 0;
    const Preset *preset = &c->choice->presets[node.layer];
    Trial trial;
    int64_t whole = NEVER, split = 0;
    if (!overhangs(tile, node) && node.side <= preset->largest) {
        trial.around = neighbours_of(tile, node);
        try_as_range(c, &trial, node);
        whole = trial.best.cost, split = NEVER;
        bool quiet = !trial.best.range.activity[0] && !trial.best.range.activity[1];
        if (node.side > preset->smallest && whole > preset->split_floor * BIT << quiet)
            split = PRICE_OF(c, code_split(&c->pricer, &trial.around, true));
        if (node.side > UNIT) whole += PRICE_OF(c, code_split(&c->pricer, &trial.around, false));
    }
    for (int i = 0; i < 4 && split < whole; i++) split += choose_node(c, child(node, i));
    if (split < whole) return split;
    commit(c, &trial);
    return whole;
}

void choose_hybrid(Picture picture, Model *model, const Choice *choice) {
    Chooser c = {picture, {PRICE, picture.tables, model}, choice};
    Coder learner = {WRITE, picture.tables, model, choice->learning_rate};
    start_coder(&learner);
    FOR_EACH_CELL(picture.tile, cell) {
        start_cell(&c.picture, cell);
        choose_node(&c, cell);
        if (choice->learning_rate) code_node(&learner, picture.tile, cell);
    }
}
