/* The one sweep of `hybrid` mode: each range in turn, from the ranges before it. */
#pragma once
#include "maps.h"
#include "transform.h"

enum { SLOPE_BITS = 6 };

/* What every prediction of one node draws on. Parts are worked out when first needed. */
typedef struct {
    Node node;
    Border borders[3];
    Lookalikes like;
    int fitted[2];
    bool has_like, has_fitted;
} Site;

INLINE void open_site(Site *site, const Picture *p, Node node) {
    site->node = node, site->has_like = site->has_fitted = false;
    for (int plane = 0; plane < node.layer + planes_of(node); plane++)
        gather_border(p, plane, node, &site->borders[plane]);
}

static void predict(const Picture *p, Site *site, const Range *range, int plane, Block out) {
    const Border *border = &site->borders[plane];
    if (range->kind < IMPLIED) return predict_border(p->tables, border, range, out);
    if (range->kind > IMPLIED) return predict_stored(p, plane, site->node, border, range, out);
    if (!site->has_like) find_lookalikes(p, site->node, &site->like);
    site->has_like = true;
    predict_implied(p, plane, site->node, border, &site->like, range->variant, out);
}

/* What the same prediction misses in luma; chroma adds a multiple of it, the slope. */
static void luma_detail(const Picture *p, Site *site, const Range *range, Block out) {
    predict(p, site, range, 0, out);
    const int16_t *luma = samples_at(p, 0, site->node.y, site->node.x);
    FOR_VECTORS(site->node.side, y, x)
    AT(out[y] + x) = widen(luma + y * p->tile->width + x) - AT(out[y] + x);
}

/* The fitted slope is that of chroma against luma along the border. */
static int slope_of(const Picture *p, Site *site, int plane, int index) {
    if (index != FITTED) return p->tables->slopes[index];
    for (int chroma = 0; chroma < 2 && !site->has_fitted; chroma++) {
        int length = site->node.side;
        int64_t n = 2 * length, l = 0, c = 0, ll = 0, lc = 0;
        for (int arm = 0; arm < 2; arm++) {
            const int32_t *luma = site->borders[0].arms[arm],
                          *own = site->borders[1 + chroma].arms[arm];
            int32_t sums[4] = {0}; /* fits: 32 · PEAK² < 2³¹ */
            for (int i = 1; i <= length; i++)
                sums[0] += luma[i], sums[1] += own[i], sums[2] += luma[i] * luma[i],
                    sums[3] += luma[i] * own[i];
            l += sums[0], c += sums[1], ll += sums[2], lc += sums[3];
        }
        int64_t variance = n * ll - l * l + n * n * 256, covariance = n * lc - l * c;
        site->fitted[chroma] =
            clamp(floor_divide(covariance * (2 << SLOPE_BITS) + variance, 2 * variance), -255, 255);
    }
    site->has_fitted = true;
    return site->fitted[plane];
}

INLINE void add_detail(int n, int slope, Block detail, Block block) {
    FOR_VECTORS(n, y, x)
    AT(block[y] + x) =
        clamp_samples(AT(block[y] + x) + ((slope * AT(detail[y] + x) + 32) >> SLOPE_BITS));
}

INLINE void rebuild_range_of(int n, Picture *p, Site *site, const Range *range) {
    Node node = site->node;
    Block block, detail;
    if (range->slope[0] || range->slope[1]) luma_detail(p, site, range, detail);
    for (int i = 0; i < planes_of(node); i++) {
        predict(p, site, range, node.layer + i, block);
        if (range->slope[i]) add_detail(n, slope_of(p, site, i, range->slope[i]), detail, block);
        if (range->busy[i])
            add_residual_of(n, p->tables, range->transform, p->tile->step,
                            levels_at(p->tile, node, i), p->tile->width, block);
        int16_t *samples = samples_at(p, node.layer + i, node.y, node.x);
        for (int y = 0; y < n; y++)
            for (int x = 0; x < n; x++) samples[y * p->tile->width + x] = block[y][x];
    }
}

static void rebuild_range(Picture *p, Site *site, const Range *range) {
    WITH_SIDE(rebuild_range_of, site->node.side, p, site, range);
    advance_frontier(p, site->node);
}

/* False if a map points at samples that are not decoded yet. */
static bool rebuild_node(Picture *p, Node node) {
    if (is_outside(p->tile, node)) return true;
    const Range *range = range_at(p->tile, node.layer, node.y, node.x);
    if (range->side < node.side || overhangs(p->tile, node)) {
        for (int i = 0; i < 4; i++)
            if (!rebuild_node(p, child(node, i))) return false;
        return true;
    }
    if (range->kind > IMPLIED && !has_domain(p, node, range)) return false;
    Site site;
    open_site(&site, p, node);
    rebuild_range(p, &site, range);
    return true;
}

static bool rebuild(const Tile *tile, const Tables *tables, int16_t *samples) {
    Picture picture = {tile, tables, samples};
    FOR_EACH_CELL(tile, cell) {
        start_cell(&picture, cell);
        if (!rebuild_node(&picture, cell)) return false;
    }
    return true;
}
