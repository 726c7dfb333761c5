#include "binding/checks.h"

bool are_samples(const int16_t *samples, ptrdiff_t count) {
    int16_t faults = 0;
    for (ptrdiff_t i = 0; i < count; i++) faults |= samples[i] < 0 || samples[i] > PEAK;
    return !faults;
}

bool are_aq_offsets(const int8_t *aq_offsets, ptrdiff_t count) {
    bool valid = true;
    for (ptrdiff_t i = 0; i < count; i++) valid &= abs(aq_offsets[i]) <= MAX_AQ_OFFSET;
    return valid;
}

bool is_valid_map(Map m, const ptrdiff_t shape[2]) {
    return is_power_of_two(m.side) && m.side <= 512 && block_fits(m.y, m.x, m.side, shape) &&
           within(m.isometry, 0, ISOMETRIES - 1) && within(m.mean, 0, PEAK) &&
           within(m.contrast, -127, 127) &&
           (!m.contrast || block_fits(m.domain_y, m.domain_x, 2 * m.side, shape));
}

bool is_valid_range(const Tile *tile, int tree, Range r) {
    bool valid = is_power_of_two(r.side) && within(r.side, UNIT, MAX_SIDE) &&
                 within(r.kind, 0, KINDS - 1) &&
                 within(r.variant, 0, (r.kind == TEMPLATE ? BLENDS : ANGLES) - 1) &&
                 within(r.isometry, 0, ISOMETRIES - 1) && within(r.transform, 0, TRANSFORMS - 1) &&
                 abs(r.masking) <= MAX_MASKING * is_visual(tile) && MIN(r.mean[0], r.mean[1]) >= 0;
    if (is_fractal(tile))
        valid &= r.kind == DC || (r.kind == DOUBLE_SIZE && (r.dy | r.dx) % 2 == 0);
    for (int i = 0; i < 2; i++)
        valid &= within(r.cfl[i], 0, tree ? CFL_CHOICES - 1 : 0) && within(r.activity[i], 0, 7);
    return valid;
}

static bool is_valid_node(const Tile *tile, Node node) {
    if (is_outside(tile, node)) return true;
    const Range *range = range_at(tile, node.tree, node.y, node.x);
    if (range->side < node.side && node.side > UNIT) {
        for (int i = 0; i < 4; i++)
            if (!is_valid_node(tile, child(node, i))) return false;
        return true;
    }
    if (range->side != node.side || overhangs(tile, node)) return false;
    size_t bytes = node.side / UNIT * sizeof *range;
    if (node.side > UNIT && memcmp(range, range + 1, bytes - sizeof *range)) return false;
    for (int y = UNIT; y < node.side; y += UNIT)
        if (memcmp(range, range_at(tile, node.tree, node.y + y, node.x), bytes)) return false;
    return is_valid_range(tile, node.tree, *range);
}

bool is_valid_tile(const Tile *tile) {
    FOR_EACH_SUPERBLOCK(tile, superblock)
        if (!is_valid_node(tile, superblock)) return false;
    return true;
}

bool is_valid_preset(HybridPreset p) {
    return within(p.smallest, UNIT, MAX_SIDE) && within(p.largest, UNIT, MAX_SIDE) &&
           within(p.split_floor, 0, 1 << 16) &&
           within(p.whole_margin, -WIDEST_MARGIN, WIDEST_MARGIN) &&
           within(p.split_margin, -WIDEST_MARGIN, WIDEST_MARGIN) && within(p.guesses, 1, 3) &&
           within(p.angles, 0, ANGLES) && within(p.widest_stride, 0, ANGLES) &&
           within(p.finest_stride, 1, ANGLES) && within(p.blends, 0, BLENDS) &&
           within(p.predictions, 1, MAX_KEPT) && within(p.transforms, 1, TRANSFORMS) &&
           within(p.rd_candidates, 1, MAX_KEPT) && within(p.prediction_margin, 0, WIDEST_MARGIN) &&
           within(p.margin, 0, WIDEST_MARGIN);
}

bool is_valid_budget(const int64_t *budget, int count) {
    for (int i = 0; i < count; i++)
        if (budget[i] < (i ? budget[i - 1] : 0) || budget[i] > 1LL << 40) return false;
    return true;
}

bool is_valid_fractal_preset(FractalPreset p) {
    return within(p.smallest, UNIT, MAX_SIDE) && within(p.largest, UNIT, MAX_SIDE) &&
           within(p.split_floor, 0, 1 << 16) && within(p.refinements, 0, MAX_KEPT) &&
           within(p.map_floor, 0, 1 << 16) && within(p.margin, 0, 1 << 16) &&
           within(p.steepest, 1, QUARTERS) && within(p.contrast_refinements, 0, MAX_KEPT) &&
           within(p.rd_candidates, 1, MAX_KEPT);
}

bool is_valid_shortlist(const Shortlisted *maps, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++)
        if (maps[i].contrast && !(within(maps[i].kind, SAME_SIZE, DOUBLE_SIZE) &&
                                  within(maps[i].isometry, 0, ISOMETRIES - 1)))
            return false;
    return true;
}
