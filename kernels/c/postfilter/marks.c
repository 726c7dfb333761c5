#include "postfilter/postfilter.h"

void mark(const Tile *tile, int8_t *marks) {
    typedef int16_t __attribute__((may_alias, aligned(1))) TwoQuads;
    int columns = tile->width / 2, size = tile->height / 2 * columns;
    bool is_stitched = is_fractal(tile);
    memset(marks, 0, (MARKS - 1) * size);
    memset(marks + (MARKS - 1) * size, 2 * coarseness(tile->qstep), size);
    for (int layer = 0; layer < MIN(layers_of(tile), 2); layer++)
        for (int y = 0; y < tile->height; y += 2) {
            const Range *r = range_at(tile, layer, y, 0);
            int8_t *out = marks + 3 * layer * size + y / 2 * columns;
            for (int x = 0, width = tile->width, maps_alone = is_maps_alone(tile); x < width;
                 x += UNIT, r++, out += 2) {
                int inside = r->side - 1,
                    detail = maps_alone ? 4 * (r->kind != DC) : r->activity[0];
                int edge = is_stitched && r->kind != DC ? 4 : 8;
                out[0] = x & inside ? 0 : edge;
                *(TwoQuads *)(out + size) = y & inside ? 0 : 0x101 * edge;
                *(TwoQuads *)(out + 2 * size) = 0x101 * 2 * detail;
                if (!layer) *(TwoQuads *)(out + 6 * size) = 0x101 * ((inside + 1) / UNIT);
            }
        }
}
