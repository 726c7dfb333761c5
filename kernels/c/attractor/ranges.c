/* One range's share of the attractor. */
#include "simd/dsp.h"

void missed_in_luma(const Picture *p, Node node, const Range *range, Block out) {
    Block luma;
    int area = node.side * node.side;
    p->dsp->load_block(node.side, samples_at(p, 0, node.y, node.x), p->tile->width, luma);
    p->dsp->apply_map(p, 0, node, range, (p->dsp->sum_block(node.side, luma) + area / 2) / area,
                      out);
    p->dsp->subtract(node.side, luma, out, out);
}

void start_range(const Picture *p, Node node, const Range *range, const Picture *term) {
    const Tile *tile = p->tile;
    const Dsp *dsp = p->dsp;
    Block missed, block;
    if (range->cfl[0] || range->cfl[1]) missed_in_luma(p, node, range, missed);
    for (int i = 0; i < planes_of(node); i++) {
        int16_t *samples = samples_at(p, node.tree + i, node.y, node.x);
        int16_t *condensation = samples_at(term, node.tree + i, node.y, node.x);
        int mean = mean_of(tile, range, i);
        bool is_direct = range->kind == DC && !range->cfl[i]; /* then the term need not be kept */
        dsp->fill(node.side, is_direct ? mean : 0, block);
        if (range->cfl[i])
            dsp->add_detail(node.side, p->tables->cfl_alphas[range->cfl[i]], missed, -PEAK, block);
        if (range->activity[i])
            dsp->add_residual(node.side, p->tables, range->transform,
                              rise_of(tile, node.tree, range->masking),
                              qstep_of(tile, range->masking), levels_at(tile, node, i), tile->width,
                              is_direct ? 0 : -PEAK, block);
        dsp->store_block(node.side, block, is_direct ? samples : condensation, tile->width);
        if (is_direct) continue;
        dsp->fill(node.side, mean, block);
        dsp->add_condensation(node.side, block, condensation, tile->width, samples);
    }
}

void map_range(const Picture *p, Node node, const Picture *prediction) {
    const Range *range = range_at(p->tile, node.tree, node.y, node.x);
    for (int i = 0, plane = node.tree; i < planes_of(node); i++, plane++) {
        Block block;
        p->dsp->apply_map(p, plane, node, range, mean_of(p->tile, range, i), block);
        p->dsp->store_block(node.side, block, samples_at(prediction, plane, node.y, node.x),
                            p->tile->width);
    }
}

int finish_range(const Picture *p, Node node, const Picture *prediction, const Picture *term) {
    int most = 0, width = p->tile->width;
    for (int plane = node.tree; plane < node.tree + planes_of(node); plane++) {
        Block block;
        p->dsp->load_block(node.side, samples_at(prediction, plane, node.y, node.x), width, block);
        int moved =
            p->dsp->add_condensation(node.side, block, samples_at(term, plane, node.y, node.x),
                                     width, samples_at(p, plane, node.y, node.x));
        most = MAX(most, moved);
    }
    return most;
}

int64_t squared_error(const Picture *p, Node node, const int16_t *original) {
    int64_t error = 0;
    for (int plane = node.tree; plane < node.tree + planes_of(node); plane++) {
        const int16_t *own = samples_at(p, plane, node.y, node.x);
        Block decoded, wanted;
        p->dsp->load_block(node.side, own, p->tile->width, decoded);
        p->dsp->load_block(node.side, original + (own - p->samples), p->tile->width, wanted);
        p->dsp->subtract(node.side, decoded, wanted, decoded);
        error += p->dsp->dot(node.side, decoded, decoded);
    }
    return error;
}
