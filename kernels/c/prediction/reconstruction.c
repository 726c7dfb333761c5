#include "prediction/reconstruction.h"

void init_predictor(Predictor *predictor, const Picture *p, Node node) {
    predictor->node = node, predictor->has_matches = predictor->has_fitted = false;
    for (int plane = 0; plane < node.tree + planes_of(node); plane++)
        p->dsp->gather_edges(p, plane, node, &predictor->edges[plane]);
}

void predict(const Picture *p, Predictor *predictor, const Range *range, int plane, Block out) {
    const Dsp *dsp = p->dsp;
    const Edges *edges = &predictor->edges[plane];
    if (range->kind < TEMPLATE) return dsp->predict_intra(p->tables, edges, range, out);
    if (range->kind > TEMPLATE)
        return dsp->predict_stored(p, plane, predictor->node, edges, range, out);
    if (!predictor->has_matches) dsp->match_templates(p, predictor->node, &predictor->matches);
    predictor->has_matches = true;
    dsp->predict_template(p, plane, predictor->node, edges, &predictor->matches, range->variant,
                          out);
}

void luma_detail(const Picture *p, Predictor *predictor, const Range *range, Block out) {
    Node node = predictor->node;
    Block luma;
    predict(p, predictor, range, 0, out);
    p->dsp->load_block(node.side, samples_at(p, 0, node.y, node.x), p->tile->width, luma);
    p->dsp->subtract(node.side, luma, out, out);
}

int cfl_alpha(const Picture *p, Predictor *predictor, int component, int index) {
    if (index != FITTED) return p->tables->cfl_alphas[index];
    for (int i = 0; i < 2 && !predictor->has_fitted; i++)
        predictor->fitted[i] =
            p->dsp->fit_alpha(predictor->node.side, &predictor->edges[0], &predictor->edges[1 + i]);
    predictor->has_fitted = true;
    return predictor->fitted[component];
}

void reconstruct_range(Picture *p, Predictor *predictor, const Range *range) {
    const Tile *tile = p->tile;
    Node node = predictor->node;
    Block block, detail;
    if (range->cfl[0] || range->cfl[1]) luma_detail(p, predictor, range, detail);
    for (int i = 0; i < planes_of(node); i++) {
        predict(p, predictor, range, node.tree + i, block);
        if (range->cfl[i])
            p->dsp->add_detail(node.side, cfl_alpha(p, predictor, i, range->cfl[i]), detail, 0,
                               block);
        if (range->activity[i])
            p->dsp->add_residual(
                node.side, p->tables, range->transform, rise_of(tile, node.tree, range->masking),
                qstep_of(tile, range->masking), levels_at(tile, node, i), tile->width, 0, block);
        p->dsp->store_block(node.side, block, samples_at(p, node.tree + i, node.y, node.x),
                            tile->width);
    }
    advance_frontier(p, node);
}

bool reconstruct_node(Picture *p, Node node) {
    if (is_outside(p->tile, node)) return true;
    const Range *range = range_at(p->tile, node.tree, node.y, node.x);
    if (range->side < node.side || overhangs(p->tile, node)) {
        FOR_UNROLLED(int i = 0; i < 4; i++)
            if (!reconstruct_node(p, child(node, i))) return false;
        return true;
    }
    if (range->kind > TEMPLATE && !has_domain(p, node, range)) return false;
    Predictor predictor;
    init_predictor(&predictor, p, node);
    reconstruct_range(p, &predictor, range);
    return true;
}

bool reconstruct_hybrid(Picture *p) {
    FOR_EACH_SUPERBLOCK(p->tile, superblock) {
        start_superblock(p, superblock);
        if (!reconstruct_node(p, superblock)) return false;
    }
    return true;
}
