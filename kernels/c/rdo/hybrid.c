/* Every node's predictions go through three rounds: an estimate under the cosine transform, an
 * estimate under the other transforms, and the trellis. */
#include "rdo/hybrid.h"

#include "prediction/reconstruction.h"
#include "rdo/lookahead.h"

/* One node while it is being tried as a range. */
typedef struct {
    Predictor predictor;
    Neighbours around;
    const HybridPreset *preset;
    Block original[2], residuals[2][2];
    int cheapest; /* which of the residuals are those of the first that is kept */
    CandidateList kept;
    uint64_t angles_tried;
    int64_t best_angle; /* cost << 6 | angle */
    Candidate best;
    Levels levels;
} Trial;

/* None, the fitted alpha or the nearest to least squares. */
static int64_t choose_alpha(Chooser *c, Trial *t, Range *range, int component, Block detail,
                            int64_t energy, Block prediction) {
    const Picture *p = &c->picture;
    Block miss;
    p->dsp->subtract(range->side, t->original[component], prediction, miss);
    CflSums sums = {p->dsp->dot(range->side, detail, miss), energy};
    int indices[3] = {0, FITTED, nearest_alpha(p->tables, sums)};
    int fitted = cfl_alpha(p, &t->predictor, component, FITTED);
    return choose_cfl(c, &t->around, range, component, sums, 3, indices, fitted);
}

/* The residuals of a prediction. If asked, choose its alphas on the way, and return their price. */
static int64_t residuals(Chooser *c, Trial *t, Range *range, bool chooses_cfl, Block out[2]) {
    const Picture *p = &c->picture;
    Node node = t->predictor.node;
    Block detail;
    int64_t price = 0, energy = 0;
    if (node.tree) luma_detail(p, &t->predictor, range, detail);
    if (node.tree && chooses_cfl) energy = p->dsp->dot(node.side, detail, detail);
    for (int i = 0; i < planes_of(node); i++) {
        predict(p, &t->predictor, range, node.tree + i, out[i]);
        if (node.tree && chooses_cfl) price += choose_alpha(c, t, range, i, detail, energy, out[i]);
        if (range->cfl[i])
            p->dsp->add_detail(node.side, cfl_alpha(p, &t->predictor, i, range->cfl[i]), detail, 0,
                               out[i]);
        p->dsp->subtract(node.side, t->original[i], out[i], out[i]);
    }
    return price;
}

static int64_t propose(Chooser *c, Trial *t, Range range) {
    range.side = t->predictor.node.side, range.masking = c->rd.masking;
    if (range.kind > TEMPLATE && !has_domain(&c->picture, t->predictor.node, &range)) return NEVER;
    Block *residual = t->residuals[!t->cheapest];
    int64_t price = PRICE_OF(c, code_prediction(&c->pricer, &t->around, &range));
    if (price >= cost_to_beat(&t->kept)) return NEVER;
    price += residuals(c, t, &range, true, residual);
    int64_t cost = price;
    for (int i = 0; i < planes_of(t->predictor.node); i++)
        cost += estimate(c, range.side, 0, residual[i]);
    if (!t->kept.count || cost < t->kept.entries[0].cost) t->cheapest = !t->cheapest;
    insert_candidate(&t->kept, (Candidate){range, price, cost});
    return cost;
}

static void propose_angle(Chooser *c, Trial *t, int angle) {
    angle = codable_angle(t->predictor.node, angle);
    if (t->angles_tried >> angle & 1) return;
    t->angles_tried |= 1ull << angle;
    int64_t key = propose(c, t, (Range){.kind = ANGULAR, .variant = angle}) << 6 | angle;
    t->best_angle = MIN(t->best_angle, key);
}

static void propose_intra(Chooser *c, Trial *t, int parents) {
    const HybridPreset *preset = t->preset;
    propose(c, t, (Range){.kind = DC});
    if (parents >= 0) propose_angle(c, t, parents);
    for (int i = 0; i < 3; i++)
        if (is_angular(t->around.near[i])) propose_angle(c, t, t->around.near[i].variant);
    for (int i = 0; i < preset->angles; i++) propose_angle(c, t, 16 + i * ANGLES / preset->angles);
    for (int stride = preset->widest_stride; stride >= preset->finest_stride; stride /= 2) {
        int centre = t->best_angle & (ANGLES - 1);
        propose_angle(c, t, centre - stride), propose_angle(c, t, centre + stride);
    }
}

static void propose_maps(Chooser *c, Trial *t) {
    Node node = t->predictor.node;
    for (int blend = 0; blend < t->preset->blends; blend++)
        propose(c, t, (Range){.kind = TEMPLATE, .variant = blend});
    for (int i = 0; i < 2 + node.tree; i++) {
        Range near = t->around.near[i];
        if (i == ABOVE && near.dy == t->around.near[LEFT].dy && near.dx == t->around.near[LEFT].dx)
            continue;
        if (near.kind > TEMPLATE && (near.kind != BLOCK_COPY || near.isometry))
            propose(c, t,
                    (Range){near.dy, near.dx, .kind = near.kind, .isometry = near.isometry,
                            .contrast = near.contrast});
        propose(c, t, (Range){near.dy, near.dx, .kind = BLOCK_COPY});
    }
    int length;
    const Shortlisted *list = shortlist_of(c, node, &length);
    for (int i = 0; i < length && t->preset->shortlisted; i++) {
        Shortlisted map = list[i];
        if (!map.contrast) continue;
        propose(c, t,
                (Range){map.dy, map.dx, .kind = map.kind, .isometry = map.isometry,
                        .contrast = map.contrast});
        if (map.kind == SAME_SIZE && map.contrast >= 3)
            propose(c, t, (Range){map.dy, map.dx, .kind = BLOCK_COPY, .isometry = map.isometry});
    }
}

/* Those of a prediction that was kept. */
static Block *residuals_again(Chooser *c, Trial *t, Range range) {
    range.transform = 0;
    if (!memcmp(&range, &t->kept.entries[0].range, sizeof range)) return t->residuals[t->cheapest];
    residuals(c, t, &range, false, t->residuals[!t->cheapest]);
    return t->residuals[!t->cheapest];
}

/* Quantise a candidate, and keep it if it is the best yet. */
static void try_in_full(Chooser *c, Trial *t, Candidate candidate) {
    Block *residual = residuals_again(c, t, candidate.range);
    Levels levels;
    int64_t budget = t->best.cost - candidate.price;
    int64_t cost = quantise_range(c, &t->around, &candidate.range, residual, budget, levels);
    if (cost >= budget) return;
    candidate.cost = candidate.price + cost, t->best = candidate;
    copy_components(t->predictor.node, levels, t->levels);
}

/* How far an estimate of this cost may be out. A double's root of so small a number is exact. */
INLINE int64_t leeway(int64_t cost, int margin) {
    return margin * (int64_t)__builtin_sqrt(cost * BIT) >> 2;
}

static void try_as_range(Chooser *c, Trial *t, Node node, int smoothest, int parents) {
    const Tile *tile = c->picture.tile;
    const HybridPreset *preset = t->preset;
    set_rd_parameters(c, node);
    init_predictor(&t->predictor, &c->picture, node);
    load_original(c, node, t->original);
    t->kept.count = 0, t->kept.room = preset->predictions;
    t->angles_tried = 0, t->best_angle = INT64_MAX, t->best.cost = NEVER, t->cheapest = 0;
    propose(c, t, (Range){.kind = PLANAR});
    if (preset->guesses > 1) propose_angle(c, t, smoothest);
    if (preset->guesses > 2) propose_intra(c, t, parents);
    if (has_maps(tile) && preset->guesses > 2) propose_maps(c, t);

    CandidateList rd_candidates;
    rd_candidates.count = 0, rd_candidates.room = preset->rd_candidates;
    int64_t ceiling = t->kept.entries[0].cost;
    ceiling += leeway(ceiling, preset->prediction_margin);
    for (int i = 0; i < t->kept.count && t->kept.entries[i].cost <= ceiling; i++) {
        Candidate candidate = t->kept.entries[i];
        Block *residual = preset->transforms > 1 ? residuals_again(c, t, candidate.range) : NULL;
        for (int transform = 0; transform < preset->transforms; transform++) {
            candidate.range.transform = transform;
            if (transform) candidate.cost = candidate.price;
            for (int p = 0; p < planes_of(node) && transform; p++)
                candidate.cost += estimate(c, node.side, transform, residual[p]);
            candidate.cost += PRICE_OF(c, code_transform(&c->pricer, &t->around, &candidate.range));
            insert_candidate(&rd_candidates, candidate);
        }
    }
    ceiling = rd_candidates.entries[0].cost;
    ceiling += leeway(ceiling, preset->margin);
    for (int i = 0; i < rd_candidates.count && rd_candidates.entries[i].cost <= ceiling; i++)
        try_in_full(c, t, rd_candidates.entries[i]);
}

/* `parents` is the best angle of the node above, or −1 if that was not tried. */
static int64_t choose_node(Chooser *c, const HybridPreset *preset, Lookahead *ahead, Node node,
                           int parents) {
    const Tile *tile = c->picture.tile;
    if (is_outside(tile, node)) return 0;
    const Forecast *f = forecast_of(ahead, node);
    Trial trial;
    SplitCosts costs = {NEVER, 0};
    int angle = -1;
    if (f->whole < NEVER) {
        trial.around = neighbours_of(tile, node), trial.preset = preset;
        if (f->whole - f->split > leeway(f->whole, preset->whole_margin)) {
            costs.split = PRICE_OF(c, code_split(&c->pricer, &trial.around, true));
        } else {
            try_as_range(c, &trial, node, f->angle, parents);
            int smallest = f->split < NEVER ? preset->smallest : node.side;
            costs = with_split_flag(c, &trial.around, trial.best, smallest, 0);
            if (trial.angles_tried) angle = trial.best_angle & (ANGLES - 1);
        }
    }
    int64_t rest = f->split;
    for (int i = 0; i < 4 && costs.split < costs.whole; i++) {
        Node quarter = child(node, i);
        if (is_outside(tile, quarter)) continue;
        if (costs.whole < NEVER) {
            int64_t expected = rest * trial.best.cost / f->whole * 15 >> 4;
            int64_t doubt = leeway(costs.whole, preset->split_margin) * (4 - i) >> 2;
            if (costs.split + expected - doubt >= costs.whole) {
                costs.split = NEVER;
                break;
            }
        }
        costs.split += choose_node(c, preset, ahead, quarter, angle);
        rest -= MIN(forecast_of(ahead, quarter)->whole, forecast_of(ahead, quarter)->split);
    }
    if (costs.split < costs.whole) return costs.split;
    place_with_levels(tile, node, trial.best.range, trial.levels);
    reconstruct_range(&c->picture, &trial.predictor, &trial.best.range);
    return costs.whole;
}

static int steered(int weight, int64_t spent, int64_t due, int64_t total) {
    int64_t change = floor_divide(weight * RATE_GAIN * (due - spent), total - due + total / 8 + 1);
    return clamp64(weight + change, weight * 5 / 8 + 1, MIN(weight * 13 / 8, 255));
}

void choose_hybrid(Picture picture, Coder *writer, const Options *options,
                   const HybridPreset presets[2], const int64_t *budget) {
    Options own = *options;
    Chooser c = {picture, {PRICE, picture.tables, .model = writer->model}, .options = &own};
    int64_t total = budget ? budget[superblocks_of(picture.tile) - 1] : 0;
    Lookahead ahead;
    start_lookahead(picture.tables, &ahead);
    start_coder(writer);
    FOR_EACH_SUPERBLOCK(picture.tile, superblock) {
        start_superblock(&c.picture, superblock);
        look_ahead(&c, &presets[superblock.tree], superblock, &ahead);
        choose_node(&c, &presets[superblock.tree], &ahead, superblock, -1);
        code_superblock(writer, picture.tile, superblock);
        if (budget)
            own.quantiser.weight =
                steered(options->quantiser.weight, writer->cost, *budget++, total);
    }
    flush_coder(writer);
}
