#include "rdo/candidates.h"

static int aq_offset_of(const Chooser *c, Node node) {
    const Tile *tile = c->picture.tile;
    int units = tile->height / UNIT * (tile->width / UNIT);
    return c->options
        ->aq_offsets[(node.tree * SIZES + size_class(node.side)) * units + unit_of(tile, node)];
}

/* A node takes its superblock's step. Its error's weight makes up the rest of its own offset. */
void set_rd_parameters(Chooser *c, Node node) {
    const Tile *tile = c->picture.tile;
    RdParameters *rd = &c->rd;
    *rd = MAKE(RdParameters, 0, tile->qstep, 0, c->options->quantiser, c->options->estimator);
    if (!is_visual(tile)) return;
    int own = aq_offset_of(c, node);
    Node superblock = {node.tree, node.y & -SUPERBLOCK, node.x & -SUPERBLOCK, SUPERBLOCK};
    rd->masking = (aq_offset_of(c, superblock) + 2) >> 2;
    rd->rise = rise_of(tile, node.tree, rd->masking);
    rd->qstep = qstep_of(tile, rd->masking);
    rd->quantiser.weight =
        clamp64(raised(rd->quantiser.weight, 2 * clamp(4 * rd->masking - own, -20, 20)), 1, 255);
    rd->estimator.knee = MAX(raised(rd->estimator.knee, own), 1);
}

int nearest_alpha(const Tables *tables, CflSums sums) {
    const int32_t *alphas = tables->cfl_alphas;
    int nearest = 2;
    while (nearest + 2 < CFL_CHOICES &&
           128 * llabs(sums.product) > (alphas[nearest] + alphas[nearest + 2]) * sums.energy)
        nearest += 2;
    return nearest + (sums.product < 0);
}

/* What adding `alpha` 64ths of the detail does to the cost of the error. */
INLINE int64_t cost_of_alpha(const Chooser *c, int64_t alpha, CflSums sums) {
    int64_t change = alpha * (alpha * sums.energy - 128 * sums.product) >> 4;
    int64_t qstep = c->rd.qstep;
    return floor_divide(change * c->rd.quantiser.weight * 8, qstep * qstep);
}

int64_t choose_cfl(Chooser *c, const Neighbours *around, Range *range, int component, CflSums sums,
                   int count, const int *indices, int fitted) {
    int64_t least = NEVER, best_price = 0;
    int best = 0;
    for (int i = 0; i < count; i++) {
        int index = range->cfl[component] = indices[i];
        int alpha = index == FITTED ? fitted : c->picture.tables->cfl_alphas[index];
        int64_t price = PRICE_OF(c, code_cfl(&c->pricer, around, range, component));
        int64_t cost = price + cost_of_alpha(c, alpha, sums);
        if (cost < least) least = cost, best_price = price, best = index;
    }
    range->cfl[component] = best;
    return best_price;
}

int64_t quantise_range(Chooser *c, const Neighbours *around, Range *range, Block residuals[2],
                       int64_t budget, Levels levels) {
    const Picture *p = &c->picture;
    int64_t cost = 0, transform = PRICE_OF(c, code_transform(&c->pricer, around, range));
    for (int i = 0; i < planes_of(around->node) && cost < budget; i++) {
        Block coefficients;
        p->dsp->forward(range->side, p->tables, range->transform, c->rd.rise, residuals[i],
                        coefficients);
        int64_t without = PRICE_OF(c, code_has_levels(&c->pricer, around, range, i, false));
        int64_t with = PRICE_OF(c, code_has_levels(&c->pricer, around, range, i, true)) +
                       (range->activity[0] ? 0 : transform);
        Scan scan = start_scan(c->pricer.model, around, range, i, levels[0], MAX_SIDE);
        Quantised q = p->dsp->quantise(p->tables, c->rd.quantiser, c->rd.qstep, &scan, coefficients,
                                       budget - cost - with, levels[i]);
        if (with + q.coded < without + q.uncoded) {
            cost += with + q.coded, range->activity[i] = q.activity;
        } else {
            cost += without + q.uncoded;
            clear_levels(range->side, levels[i]);
        }
    }
    if (!range->activity[0] && !range->activity[1]) range->transform = 0;
    return cost;
}

SplitCosts with_split_flag(Chooser *c, const Neighbours *around, Candidate best, int smallest,
                           int floor) {
    SplitCosts costs = {best.cost, NEVER};
    bool quiet = !best.range.activity[0] && !best.range.activity[1];
    if (best.range.side > smallest && best.cost > floor * BIT << quiet)
        costs.split = PRICE_OF(c, code_split(&c->pricer, around, true));
    if (best.range.side > UNIT) costs.whole += PRICE_OF(c, code_split(&c->pricer, around, false));
    return costs;
}

void place_with_levels(const Tile *tile, Node node, Range range, Levels levels) {
    place_range(tile, node, range);
    for (int i = 0; i < planes_of(node); i++)
        for (int y = 0; y < node.side; y++)
            memcpy(levels_at(tile, node, i) + y * tile->width, levels[i] + y * MAX_SIDE,
                   node.side * sizeof(int16_t));
}
