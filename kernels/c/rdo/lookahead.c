/* As fraccodec/rdo/lookahead.py. */
#include "rdo/lookahead.h"

#include "prediction/reconstruction.h"

void start_lookahead(const Tables *tables, Lookahead *ahead) {
    for (int angle = 0; angle < ANGLES; angle++) {
        bool from_left = angle < ANGLES / 2;
        int lean = from_left ? 16 - angle : angle - 48;
        int tangent = sign_of(lean) * tables->tangents[abs(lean)];
        int dx = from_left ? -32 : tangent, dy = from_left ? tangent : -32;
        int norm = dx * dx + dy * dy;
        ahead->directions[angle] = (Tensor){floor_divide(4096 * (dx * dx - dy * dy), norm),
                                            floor_divide(4096 * dx * dy, norm)};
    }
}

/* For a row of units. The sums fit: 2 planes · 16 · PEAK² < 2³¹. */
static void find_tensors(const Chooser *c, Node first, Lookahead *ahead) {
    const Tile *tile = c->picture.tile;
    int width = tile->width, count = MIN(SUPERBLOCK, width - first.x);
    int32_t along[SUPERBLOCK] = {0}, across[SUPERBLOCK] = {0};
    for (int i = 0; i < planes_of(first); i++)
        for (int y = !first.y; y < UNIT; y++) {
            const int16_t *row = original_at(c, first, i) + y * width, *above = row - width;
            for (int x = !first.x; x < count; x++) {
                int16_t down = row[x] - above[x - 1], up = above[x] - row[x - 1];
                along[x] += down * up, across[x] += (int16_t)(down + up) * (int16_t)(down - up);
            }
        }
    for (int x = 0; x < count; x += UNIT) {
        Tensor sum = {0};
        for (int i = x; i < x + UNIT; i++) sum.along += along[i], sum.across += across[i];
        forecast_of(ahead, (Node){first.tree, first.y, first.x + x, UNIT})->tensor = sum;
    }
}

static Tensor sum_tensors(const Tile *tile, Node node, Lookahead *ahead) {
    if (is_outside(tile, node)) return (Tensor){0};
    Tensor *sum = &forecast_of(ahead, node)->tensor;
    if (node.side == UNIT) return *sum;
    *sum = (Tensor){0};
    for (int i = 0; i < 4; i++) {
        Tensor part = sum_tensors(tile, child(node, i), ahead);
        sum->along += part.along, sum->across += part.across;
    }
    return *sum;
}

/* change · ANGLES + angle, so that the least tells its angle. */
INLINE int64_t change_along(const Lookahead *ahead, Tensor tensor, int angle) {
    Tensor direction = ahead->directions[angle &= ANGLES - 1];
    return (tensor.along * direction.along + tensor.across * direction.across) * ANGLES + angle;
}

static int smoothest_angle(const Lookahead *ahead, Tensor tensor) {
    int64_t least = MIN(change_along(ahead, tensor, 0), change_along(ahead, tensor, ANGLES / 2));
    for (int stride = ANGLES / 4; stride; stride /= 2) {
        int centre = least & (ANGLES - 1);
        least = MIN(least, change_along(ahead, tensor, centre - stride));
        least = MIN(least, change_along(ahead, tensor, centre + stride));
    }
    return least & (ANGLES - 1);
}

static int64_t estimate_with(Chooser *c, Predictor *predictor, Block original[2], Range range) {
    const Picture *p = &c->picture;
    Node node = predictor->node;
    Block detail, miss;
    int64_t cost = 0, energy = 0;
    if (node.tree)
        luma_detail(p, predictor, &range, detail), energy = p->dsp->dot(node.side, detail, detail);
    for (int i = 0; i < planes_of(node); i++) {
        predict(p, predictor, &range, node.tree + i, miss);
        p->dsp->subtract(node.side, original[i], miss, miss);
        if (node.tree) {
            CflSums sums = {p->dsp->dot(node.side, detail, miss), energy};
            int alpha = p->tables->cfl_alphas[nearest_alpha(p->tables, sums)];
            p->dsp->add_detail(node.side, -alpha, detail, -PEAK, miss);
        }
        cost += estimate(c, node.side, 0, miss);
    }
    return cost;
}

APART int64_t estimate_whole(Chooser *c, Node node, int angle) {
    Predictor predictor;
    Block original[2];
    set_rd_parameters(c, node);
    init_predictor(&predictor, &c->picture, node);
    load_original(c, node, original);
    Range planar = {.side = node.side, .kind = PLANAR};
    Range angular = {.side = node.side, .kind = ANGULAR, .variant = codable_angle(node, angle)};
    int64_t smooth = estimate_with(c, &predictor, original, planar);
    int64_t slanted = estimate_with(c, &predictor, original, angular) + ANGLE_PRICE;
    return MIN(smooth, slanted) + RANGE_PRICE * planes_of(node);
}

INLINE bool has_choice(const HybridPreset *preset) {
    return preset->smallest < preset->largest || preset->guesses > 1;
}

static int64_t forecast(Chooser *c, const HybridPreset *preset, Node node, Lookahead *ahead) {
    const Tile *tile = c->picture.tile;
    if (is_outside(tile, node)) return 0;
    Forecast *f = forecast_of(ahead, node);
    f->whole = NEVER, f->split = 0;
    if (!overhangs(tile, node) && node.side <= preset->largest) {
        f->angle = has_choice(preset) ? smoothest_angle(ahead, f->tensor) : 0;
        f->whole = preset->smallest < preset->largest ? estimate_whole(c, node, f->angle) : 0;
        if (node.side <= preset->smallest || f->whole <= preset->split_floor * BIT) {
            f->split = NEVER;
            advance_frontier(&c->picture, node);
            return f->whole;
        }
    }
    for (int i = 0; i < 4; i++) f->split += forecast(c, preset, child(node, i), ahead);
    return MIN(f->whole, f->split);
}

static void take_original(Chooser *c, Node superblock, int height, Lookahead *ahead) {
    const Picture *p = &c->picture;
    int stride = p->tile->width, width = MIN(SUPERBLOCK, stride - superblock.x);
    for (int y = 0; y < height; y += UNIT)
        find_tensors(c, (Node){superblock.tree, superblock.y + y, superblock.x, UNIT}, ahead);
    sum_tensors(p->tile, superblock, ahead);
    for (int i = 0; i < planes_of(superblock); i++)
        for (int y = 0; y < height; y++)
            memcpy(samples_at(p, superblock.tree + i, superblock.y + y, superblock.x),
                   original_at(c, superblock, i) + y * stride, width * sizeof(int16_t));
}

void look_ahead(Chooser *c, const HybridPreset *preset, Node superblock, Lookahead *ahead) {
    const Picture *p = &c->picture;
    int height = MIN(SUPERBLOCK, p->tile->height - superblock.y);
    if (has_choice(preset)) take_original(c, superblock, height, ahead);
    forecast(c, preset, superblock, ahead);
    for (int y = 0; y < height; y += UNIT) p->frontier[(superblock.y + y) / UNIT] = superblock.x;
}
