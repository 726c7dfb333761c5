#include "postfilter/postfilter.h"

void side_info_of(const Tile *tile, int8_t *side_info) {
    typedef int16_t __attribute__((may_alias, aligned(1))) TwoQuads;
    int columns = tile->width / 2, size = tile->height / 2 * columns;
    bool is_stitched = is_fractal(tile), maps_alone = is_maps_alone(tile);
    memset(side_info, 0, (SIDE_INFO_CHANNELS - 1) * size);
    memset(side_info + (SIDE_INFO_CHANNELS - 1) * size, 2 * coarseness(tile->qstep), size);
    for (int tree = 0; tree < MIN(trees_of(tile), 2); tree++)
        for (int y = 0; y < tile->height; y += UNIT) {
            const Range *r = range_at(tile, tree, y, 0);
            int8_t *lefts = side_info + 3 * tree * size + y / 2 * columns, *tops = lefts + size;
            int8_t *details = tops + size, *sides = lefts + 6 * size;
            for (ptrdiff_t x = 0; x < columns; x += UNIT / 2, r++) {
                int side = (uint8_t)r->side,
                    detail = maps_alone ? 4 * (r->kind != DC) : r->activity[0];
                int edge = is_stitched && r->kind != DC ? 4 : 8;
                lefts[x] = 2 * x & (side - 1) ? 0 : edge;
                *(TwoQuads *)(tops + x) = y & (side - 1) ? 0 : 0x101 * edge;
                *(TwoQuads *)(details + x) = 0x101 * 2 * detail;
                if (!tree) *(TwoQuads *)(sides + x) = 0x101 * (side / UNIT);
            }
            /* A unit's second row of quads is like its first, but is never a range's top. */
            memcpy(lefts + columns, lefts, columns), memcpy(details + columns, details, columns);
            if (!tree) memcpy(sides + columns, sides, columns);
        }
}
