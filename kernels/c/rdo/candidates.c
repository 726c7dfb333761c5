#include "rdo/candidates.h"

int nearest_alpha(const Tables *tables, int64_t product, int64_t energy) {
    const int32_t *alphas = tables->cfl_alphas;
    int nearest = 2;
    while (nearest + 2 < CFL_CHOICES &&
           128 * llabs(product) > (alphas[nearest] + alphas[nearest + 2]) * energy)
        nearest += 2;
    return nearest + (product < 0);
}

int64_t cost_of_alpha(const Chooser *c, int64_t alpha, int64_t product, int64_t energy) {
    int64_t change = alpha * (alpha * energy - 128 * product) >> 4, qstep = c->picture.tile->qstep;
    return floor_divide(change * c->options->quantiser.weight * 8, qstep * qstep);
}

int64_t quantise_range(Chooser *c, const Neighbours *around, Range *range, Block residuals[2],
                       int64_t budget, Levels levels) {
    const Picture *p = &c->picture;
    int64_t cost = 0, transform = PRICE_OF(c, code_transform(&c->pricer, around, range));
    for (int i = 0; i < planes_of(around->node) && cost < budget; i++) {
        Block coefficients;
        p->dsp->forward(range->side, p->tables, range->transform, residuals[i], coefficients);
        int64_t without = PRICE_OF(c, code_has_levels(&c->pricer, around, range, i, false));
        int64_t with = PRICE_OF(c, code_has_levels(&c->pricer, around, range, i, true)) +
                       (range->activity[0] ? 0 : transform);
        Scan scan = start_scan(c->pricer.model, around, range, i, levels[0], CELL);
        Quantised q = p->dsp->quantise(p->tables, c->options->quantiser, p->tile->qstep, &scan,
                                       coefficients, budget - cost - with, levels[i]);
        if (with + q.coded < without + q.uncoded) {
            cost += with + q.coded, range->activity[i] = q.activity;
        } else {
            cost += without + q.uncoded;
            memset(levels[i], 0, range->side * CELL * sizeof **levels);
        }
    }
    if (!range->activity[0] && !range->activity[1]) range->transform = 0;
    return cost;
}

void copy_levels(Node node, Levels from, Levels to) {
    for (int i = 0; i < planes_of(node); i++)
        memcpy(to[i], from[i], node.side * CELL * sizeof **to);
}

Fork with_split_flag(Chooser *c, const Neighbours *around, Candidate best, int smallest,
                     int floor) {
    Fork fork = {best.cost, NEVER};
    bool quiet = !best.range.activity[0] && !best.range.activity[1];
    if (best.range.side > smallest && best.cost > floor * BIT << quiet)
        fork.split = PRICE_OF(c, code_split(&c->pricer, around, true));
    if (best.range.side > UNIT) fork.whole += PRICE_OF(c, code_split(&c->pricer, around, false));
    return fork;
}

void place_with_levels(const Tile *tile, Node node, Range range, Levels levels) {
    place_range(tile, node, range);
    for (int i = 0; i < planes_of(node); i++)
        for (int y = 0; y < node.side; y++)
            memcpy(levels_at(tile, node, i) + y * tile->width, levels[i] + y * CELL,
                   node.side * sizeof(int16_t));
}
