#include "postfilter/postfilter.h"

void side_info_of(const Tile *tile, int8_t *side_info) {
    typedef int16_t __attribute__((may_alias, aligned(1))) TwoQuads;
    int columns = tile->width / 2, size = tile->height / 2 * columns;
    bool is_stitched = is_fractal(tile);
    memset(side_info, 0, (SIDE_INFO_CHANNELS - 1) * size);
    memset(side_info + (SIDE_INFO_CHANNELS - 1) * size, 2 * coarseness(tile->qstep), size);
    for (int tree = 0; tree < MIN(trees_of(tile), 2); tree++)
        for (int y = 0; y < tile->height; y += 2) {
            const Range *r = range_at(tile, tree, y, 0);
            int8_t *out = side_info + 3 * tree * size + y / 2 * columns;
            for (int x = 0, width = tile->width, maps_alone = is_maps_alone(tile); x < width;
                 x += UNIT, r++, out += 2) {
                int inside = r->side - 1,
                    detail = maps_alone ? 4 * (r->kind != DC) : r->activity[0];
                int edge = is_stitched && r->kind != DC ? 4 : 8;
                out[0] = x & inside ? 0 : edge;
                *(TwoQuads *)(out + size) = y & inside ? 0 : 0x101 * edge;
                *(TwoQuads *)(out + 2 * size) = 0x101 * 2 * detail;
                if (!tree) *(TwoQuads *)(out + 6 * size) = 0x101 * ((inside + 1) / UNIT);
            }
        }
}
