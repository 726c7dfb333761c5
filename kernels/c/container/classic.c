/* The payload of `classic` mode: for each plane, its sweeps and a fixed-width record a range. */
#include "container/parts.h"

enum { ISOMETRY_BITS = 3, CONTRAST_BITS = 5, MEAN_BITS = 7 };
enum { PLAIN_BITS = ISOMETRY_BITS + CONTRAST_BITS + MEAN_BITS };

static int zoom_of(int plane) { return plane ? 2 : 1; }

Box classic_canvas(const FracFile *file, int plane) {
    int block = file->header.block, zoom = zoom_of(plane);
    return (Box){0, 0, MAX(round_up(file->info.width, zoom * block) / zoom, 2 * block),
                 MAX(round_up(file->info.height, zoom * block) / zoom, 2 * block)};
}

/* The places on the domains' grid that the range at (y, x) may use. */
static Box window_of(const Header *h, Box canvas, int64_t y, int64_t x) {
    int64_t step = h->step, reach = h->window, half = h->block / 2;
    Box grid = {0, 0, (canvas.right - 2 * h->block) / step + 1,
                (canvas.bottom - 2 * h->block) / step + 1};
    if (reach < 0) return grid;
    y -= half, x -= half;
    Box near =
        overlap(grid, (Box){-floor_divide(reach - x, step), -floor_divide(reach - y, step),
                            floor_divide(x + reach, step) + 1, floor_divide(y + reach, step) + 1});
    if (width_of(near) > 0 && height_of(near) > 0) return near;
    int64_t column = clamp64(floor_divide(x + (step - 1) / 2, step), 0, grid.right - 1);
    int64_t row = clamp64(floor_divide(y + (step - 1) / 2, step), 0, grid.bottom - 1);
    return (Box){column, row, column + 1, row + 1};
}

#define FOR_EACH_CORNER(canvas, side, y, x)             \
    for (int64_t y = 0; y < (canvas).bottom; y += side) \
        for (int64_t x = 0; x < (canvas).right; x += side)

static int address_bits(const Header *h, Box canvas) {
    int bits = 0;
    FOR_EACH_CORNER(canvas, h->block, y, x) {
        Box window = window_of(h, canvas, y, x);
        while ((width_of(window) * height_of(window) - 1) >> bits) bits++;
    }
    return bits;
}

static int64_t take_field(const uint8_t *records, uint64_t *bit, int count) {
    int64_t value = 0;
    for (; count--; ++*bit) value = value << 1 | (records[*bit / 8] >> (7 - *bit % 8) & 1);
    return value;
}

static bool require_records(bool condition, const char *fault, FracError *error) {
    return condition || CORRUPT(error, "the records of the ranges %s", fault);
}

static bool read_plane(const FracFile *file, Fields *payload, int plane, Attractor *attractor,
                       FracError *error) {
    const Header *h = &file->header;
    Box canvas = classic_canvas(file, plane);
    int side = h->block, zoom = zoom_of(plane);
    uint64_t count = canvas.right / side * (canvas.bottom / side), bit = 0;
    if (!require_records(8 * (uint64_t)payload->left > count * PLAIN_BITS, "are cut short", error))
        return false;
    int bits = address_bits(h, canvas);
    uint64_t size = (count * (bits + PLAIN_BITS) + 7) / 8;
    if (!require_records(size < payload->left, "are cut short", error)) return false;
    int sweeps = take_byte(payload);
    if (!check_sweeps(sweeps, error)) return false;
    if (zoom * MAX(canvas.right, canvas.bottom) > INT32_MAX) return no_memory(error);
    const uint8_t *records = take_bytes(payload, size).data;
    Map *map = allocate_array(count, sizeof *map, error);
    if (!map) return false;
    /* A sweep doubles the finest detail, so a doubled grid takes one more. */
    *attractor =
        (Attractor){zoom * canvas.bottom, zoom * canvas.right, map, count, sweeps + zoom - 1};
    bool are_inside = true, are_contractive = true;
    FOR_EACH_CORNER(canvas, side, y, x) {
        Box window = window_of(h, canvas, y, x);
        int64_t address = take_field(records, &bit, bits);
        int64_t row = window.top + address / width_of(window),
                column = window.left + address % width_of(window);
        int isometry = take_field(records, &bit, ISOMETRY_BITS);
        int contrast = (take_field(records, &bit, CONTRAST_BITS) ^ 16) - 16;
        int mean = take_field(records, &bit, MEAN_BITS);
        are_inside &= row<window.bottom, are_contractive &= contrast> - 16;
        if (!are_inside) continue;
        *map++ = (Map){zoom * y,
                       zoom * x,
                       zoom * side,
                       zoom * row * h->step,
                       zoom * column * h->step,
                       isometry,
                       contrast,
                       mean == 127 ? PEAK : 32 * mean};
    }
    return require_records(are_inside, "name a domain outside the image", error) &&
           require_records(are_contractive, "hold a contrast of −1", error);
}

bool read_classic(const FracFile *file, FracBytes payload, Attractor planes[3], FracError *error) {
    Fields fields = fields_of(payload);
    for (int plane = 0; plane < colours_of(file); plane++)
        if (!read_plane(file, &fields, plane, planes + plane, error)) return false;
    return require_records(!fields.left, "are followed by stray bytes", error);
}
