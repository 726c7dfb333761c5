/* Every node's predictions go through three rounds: an estimate under the cosine transform, an
 * estimate under the other transforms, and the trellis. */
#include "rdo/hybrid.h"

#include "prediction/reconstruction.h"

/* One node while it is being tried as a range. */
typedef struct {
    Predictor predictor;
    Neighbours around;
    const HybridPreset *preset;
    Block original[2];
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
    Block residual[2];
    int64_t price = PRICE_OF(c, code_prediction(&c->pricer, &t->around, &range));
    if (price >= cost_to_beat(&t->kept)) return NEVER;
    price += residuals(c, t, &range, true, residual);
    int64_t cost = price;
    for (int i = 0; i < planes_of(t->predictor.node); i++)
        cost += estimate(c, range.side, 0, residual[i]);
    insert_candidate(&t->kept, (Candidate){range, price, cost});
    return cost;
}

static void propose_angle(Chooser *c, Trial *t, int angle) {
    angle &= t->predictor.node.side > UNIT ? ANGLES - 1 : ANGLES - 2;
    if (t->angles_tried >> angle & 1) return;
    t->angles_tried |= 1ull << angle;
    int64_t key = propose(c, t, (Range){.kind = ANGULAR, .variant = angle}) << 6 | angle;
    t->best_angle = MIN(t->best_angle, key);
}

static void propose_intra(Chooser *c, Trial *t) {
    const HybridPreset *preset = t->preset;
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

/* Quantise a candidate, and keep it if it is the best yet. */
static void try_in_full(Chooser *c, Trial *t, Candidate candidate) {
    Block residual[2];
    Levels levels;
    residuals(c, t, &candidate.range, false, residual);
    int64_t budget = t->best.cost - candidate.price;
    int64_t cost = quantise_range(c, &t->around, &candidate.range, residual, budget, levels);
    if (cost >= budget) return;
    candidate.cost = candidate.price + cost, t->best = candidate;
    copy_components(t->predictor.node, levels, t->levels);
}

static void try_as_range(Chooser *c, Trial *t, Node node) {
    const Tile *tile = c->picture.tile;
    const HybridPreset *preset = t->preset;
    set_rd_parameters(c, node);
    init_predictor(&t->predictor, &c->picture, node);
    load_original(c, node, t->original);
    t->kept.count = 0, t->kept.room = preset->predictions;
    t->angles_tried = 0, t->best_angle = INT64_MAX, t->best.cost = NEVER;
    propose_intra(c, t);
    if (has_maps(tile)) propose_maps(c, t);

    t->best.range = t->kept.entries[0].range;
    if (node.side > preset->smallest && t->kept.entries[0].cost > preset->split_ceiling * BIT)
        return;

    CandidateList rd_candidates;
    rd_candidates.count = 0, rd_candidates.room = preset->rd_candidates;
    for (int i = 0; i < t->kept.count; i++) {
        Candidate candidate = t->kept.entries[i];
        Block residual[2];
        if (preset->transforms > 1) residuals(c, t, &candidate.range, false, residual);
        for (int transform = 0; transform < preset->transforms; transform++) {
            candidate.range.transform = transform;
            if (transform) candidate.cost = candidate.price;
            for (int p = 0; p < planes_of(node) && transform; p++)
                candidate.cost += estimate(c, node.side, transform, residual[p]);
            candidate.cost += PRICE_OF(c, code_transform(&c->pricer, &t->around, &candidate.range));
            insert_candidate(&rd_candidates, candidate);
        }
    }
    int64_t ceiling = rd_candidates.entries[0].cost * (64 + preset->margin) / 64 + 4 * BIT;
    for (int i = 0; i < rd_candidates.count && rd_candidates.entries[i].cost <= ceiling; i++)
        try_in_full(c, t, rd_candidates.entries[i]);
}

static int64_t choose_node(Chooser *c, const HybridPreset *preset, Node node) {
    const Tile *tile = c->picture.tile;
    if (is_outside(tile, node)) return 0;
    Trial trial;
    SplitCosts costs = {NEVER, 0};
    if (!overhangs(tile, node) && node.side <= preset->largest) {
        trial.around = neighbours_of(tile, node), trial.preset = preset;
        try_as_range(c, &trial, node);
        costs =
            with_split_flag(c, &trial.around, trial.best, preset->smallest, preset->split_floor);
    }
    for (int i = 0; i < 4 && costs.split < costs.whole; i++)
        costs.split += choose_node(c, preset, child(node, i));
    if (costs.split < costs.whole) return costs.split;
    place_with_levels(tile, node, trial.best.range, trial.levels);
    reconstruct_range(&c->picture, &trial.predictor, &trial.best.range);
    return costs.whole;
}

void choose_hybrid(Picture picture, Model *model, const Options *options,
                   const HybridPreset presets[2], int learning_rate) {
    Chooser c = {picture, {PRICE, picture.tables, .model = model}, .options = options};
    Coder learner = {WRITE, picture.tables, model, .rate = learning_rate};
    start_coder(&learner);
    FOR_EACH_SUPERBLOCK(picture.tile, superblock) {
        start_superblock(&c.picture, superblock);
        choose_node(&c, &presets[superblock.tree], superblock);
        if (learning_rate) code_superblock(&learner, picture.tile, superblock);
    }
}
