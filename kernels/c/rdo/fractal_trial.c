#include "rdo/fractal_trial.h"

/* One node while it is being tried as a range. */
typedef struct {
    const Round *round;
    const Neighbours *around;
    Beside beside;
    Range flat;
    Block original[2];
    CandidateList kept;
    Candidate best;
    int16_t (*levels)[MAX_SIDE * MAX_SIDE], (*spare)[MAX_SIDE * MAX_SIDE];
} Trial;

/* None, the nearest to least squares, or a neighbour's. */
static int64_t choose_alpha(Chooser *c, Trial *t, Range *r, int component, Block missed,
                            int64_t energy, Block miss) {
    const Picture *p = &c->picture;
    const Range *near = t->around->near;
    CflSums sums = {p->dsp->dot(r->side, missed, miss), energy};
    int indices[4] = {0, nearest_alpha(p->tables, sums), near[LEFT].cfl[component],
                      near[ABOVE].cfl[component]};
    return choose_cfl(c, t->around, r, component, sums, 4, indices, p->tables->cfl_alphas[FITTED]);
}

/* A range with its price, and its residuals. Chroma's alphas are chosen on the way. */
APART Candidate predicted(Chooser *c, Trial *t, Range r, Block out[2]) {
    const Picture *p = &c->picture;
    Node node = t->around->node;
    int64_t price = PRICE_OF(c, code_domain(&c->pricer, t->around, &r)), energy = 0;
    Block missed;
    if (node.tree)
        missed_in_luma(p, node, &r, missed), energy = p->dsp->dot(r.side, missed, missed);
    for (int i = 0; i < planes_of(node); i++) {
        p->dsp->apply_map(p, node.tree + i, node, &r, mean_of(p->tile, &r, i), out[i]);
        p->dsp->subtract(r.side, t->original[i], out[i], out[i]);
        if (node.tree) price += choose_alpha(c, t, &r, i, missed, energy, out[i]);
        if (r.cfl[i])
            p->dsp->add_detail(r.side, -p->tables->cfl_alphas[r.cfl[i]], missed, -PEAK, out[i]);
    }
    return MAKE(Candidate, .range = r, .price = price + MAP_SURCHARGE * (r.kind != DC));
}

APART int64_t estimate_all(Chooser *c, Node node, int transform, Block residuals[2]) {
    int64_t cost = 0;
    for (int i = 0; i < planes_of(node); i++)
        cost += estimate(c, node.side, transform, residuals[i]);
    return cost;
}

APART void try_in_full(Chooser *c, Trial *t, Candidate candidate, Block residuals[2]) {
    Range *r = &candidate.range;
    int64_t budget = t->best.cost - candidate.price;
    int64_t cost = quantise_range(c, t->around, r, residuals, budget, t->spare);
    if (cost >= budget) return;
    const int16_t *own[2] = {t->spare[0], t->spare[1]};
    Range priced = *r;
    cost += PRICE_OF(c, code_means(&c->pricer, t->around, &t->beside, &priced, own, MAX_SIDE));
    if (cost >= budget) return;
    candidate.cost = candidate.price + cost, t->best = candidate;
    copy_components(t->around->node, t->spare, t->levels);
}

/* `candidate.cost` is its estimate under the cosine transform. */
static void try_transforms(Chooser *c, Trial *t, Candidate candidate, Block residuals[2]) {
    try_in_full(c, t, candidate, residuals);
    if (t->round->preset.transforms < 2) return;
    int64_t cosine = PRICE_OF(c, code_transform(&c->pricer, t->around, &candidate.range));
    candidate.range.transform = IDENTITY;
    int64_t plain = PRICE_OF(c, code_transform(&c->pricer, t->around, &candidate.range));
    if (plain + estimate_all(c, t->around->node, IDENTITY, residuals) <
        cosine + candidate.cost - candidate.price)
        try_in_full(c, t, candidate, residuals);
}

APART void propose(Chooser *c, Trial *t, int dy, int dx, int isometry, int contrast) {
    int steepest = t->round->preset.steepest;
    if (abs(contrast) == QUARTERS) contrast = sign_of(contrast) * steepest;
    Range r = t->flat;
    r.kind = DOUBLE_SIZE, r.dy = dy, r.dx = dx, r.isometry = isometry, r.contrast = contrast;
    if (!contrast || abs(contrast) > QUARTERS || !domain_fits(c->picture.tile, t->around->node, &r))
        return;
    for (int i = 0; i < t->kept.count; i++) {
        const Range *other = &t->kept.entries[i].range;
        if (other->dy == dy && other->dx == dx && other->isometry == isometry &&
            other->contrast == contrast)
            return;
    }
    Block residuals[2];
    Candidate candidate = predicted(c, t, r, residuals);
    candidate.cost = candidate.price + estimate_all(c, t->around->node, 0, residuals);
    insert_candidate(&t->kept, candidate);
}

/* Try the best map changed in each of these ways: down, across, and in contrast. */
static void refine(Chooser *c, Trial *t, int count, const int changes[][3]) {
    Range best = t->kept.entries[0].range;
    for (int i = 0; i < count; i++)
        propose(c, t, best.dy + changes[i][0], best.dx + changes[i][1], best.isometry,
                best.contrast + changes[i][2]);
}

/* Whether any is worth the trellis. */
static bool propose_maps(Chooser *c, Trial *t, int64_t flat_estimate) {
    static const int places[][3] = {{-2}, {2}, {0, -2}, {0, 2}},
                     contrasts[][3] = {{0, 0, -1}, {0, 0, 1}};
    const FractalPreset *preset = &t->round->preset;
    Node node = t->around->node;
    t->kept.count = 0, t->kept.room = preset->rd_candidates;
    Range old = *range_at(c->picture.tile, node.tree, node.y, node.x);
    if (old.side == node.side && old.kind != DC)
        propose(c, t, old.dy, old.dx, old.isometry, old.contrast);
    if (!t->round->moved) {
        if (t->best.cost < preset->map_floor * BIT) return false;
        /* The domain that is centred on the range continues a gradient. */
        propose(c, t, -node.side / 2, -node.side / 2, 0, QUARTERS / 2);
        int length;
        const Shortlisted *list = shortlist_of(c, node, &length);
        for (int i = 0; i < length; i++)
            propose(c, t, list[i].dy, list[i].dx, list[i].isometry, list[i].contrast);
        if (!t->kept.count || t->kept.entries[0].cost > flat_estimate + preset->margin * BIT)
            return false;
        for (int i = 0; i < preset->refinements; i++) refine(c, t, 4, places);
    }
    for (int i = 0; i < preset->contrast_refinements && t->kept.count; i++)
        refine(c, t, 2, contrasts);
    return true;
}

/* In a refit, a range that still moves loses its map. */
static bool may_have_map(const Tile *tile, const Round *round, Node node) {
    return round->moved ? round->moved[unit_of(tile, node)] <= round->most_moved : has_maps(tile);
}

Candidate try_as_range(Chooser *c, const Round *round, const Neighbours *around, Levels levels,
                       Levels spare) {
    const Picture *p = &c->picture;
    Node node = around->node;
    bool may_map = may_have_map(p->tile, round, node);
    set_rd_parameters(c, node);
    Trial trial, *t = &trial;
    t->round = round, t->around = around, t->levels = levels, t->spare = spare;
    t->beside = beside_of(p->tables, around);
    t->flat = MAKE(Range, .masking = (int16_t)c->rd.masking, .side = (int8_t)node.side, .kind = DC);
    t->best.cost = NEVER;
    load_original(c, node, t->original);
    int64_t unit = mean_step(p->tile, &t->flat) * node.side * node.side;
    for (int i = 0; i < planes_of(node); i++)
        t->flat.mean[i] = (32 * p->dsp->sum_block(node.side, t->original[i]) + unit) / (2 * unit);

    Block residuals[2];
    Candidate flat = predicted(c, t, t->flat, residuals);
    if (may_map || t->round->preset.transforms > 1)
        flat.cost = flat.price + estimate_all(c, node, 0, residuals);
    try_transforms(c, t, flat, residuals);
    if (!may_map || !propose_maps(c, t, flat.cost)) return t->best;
    for (int i = 0; i < t->kept.count; i++) {
        Candidate candidate = t->kept.entries[i];
        if (candidate.price >= t->best.cost) continue;
        predicted(c, t, candidate.range, residuals);
        try_transforms(c, t, candidate, residuals);
    }
    return t->best;
}
