#include "simd/block.h"

/* How to read a block under an isometry: where to start, and the step for y and x. */
typedef struct {
    ptrdiff_t start, down, across;
} Walk;

INLINE Walk isometry_walk(int isometry, int side, ptrdiff_t width) {
    Isometry iso = isometry_of(isometry);
    ptrdiff_t start = (side - 1) * (iso.flip_rows * width + iso.flip_columns);
    ptrdiff_t row = iso.flip_rows ? -width : width, column = iso.flip_columns ? -1 : 1;
    return iso.transposed ? (Walk){start, column, row} : (Walk){start, row, column};
}

/* `side` is a constant for the usual sides, so that their loops are vectors. */
INLINE void sweep_range(int side, Plane plane, Plane shrunk, const Map map) {
    int16_t *restrict range = plane.samples + map.y * plane.width + map.x;
    if (!map.contrast) {
        for (int y = 0; y < side; y++)
            for (int x = 0; x < side; x++) range[y * plane.width + x] = map.mean;
        return;
    }
    const int16_t *restrict domain =
        shrunk.samples + map.domain_y / 2 * shrunk.width + map.domain_x / 2;
    int64_t sum = side * side / 2;
    for (int y = 0; y < side; y++) {
        int row = 0;
        for (int x = 0; x < side; x++) row += domain[y * shrunk.width + x];
        sum += row;
    }
    int mean = sum >> 2 * log2_of(side);
    Walk walk = isometry_walk(map.isometry, side, shrunk.width);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) {
            int detail = domain[walk.start + y * walk.down + x * walk.across] - mean;
            range[y * plane.width + x] =
                clamp(map.mean + ((map.contrast * detail + 32) >> 6), 0, PEAK);
        }
}

bool KERNEL(sweep)(Plane plane, const Map *maps, ptrdiff_t count, int sweeps) {
    Plane shrunk = {NULL, plane.height / 2, plane.width / 2};
    shrunk.samples = allocate(shrunk.height * shrunk.width * sizeof(int16_t));
    if (!shrunk.samples) return false;
    while (sweeps-- > 0) {
        for (ptrdiff_t y = 0; y < shrunk.height; y++) {
            const int16_t *upper = plane.samples + 2 * y * plane.width,
                          *lower = upper + plane.width;
            for (ptrdiff_t x = 0; x < shrunk.width; x++)
                shrunk.samples[y * shrunk.width + x] =
                    upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1];
        }
        for (ptrdiff_t i = 0; i < count; i++) {
            int side = maps[i].side;
            if (side < UNIT || side > MAX_SIDE)
                sweep_range(side, plane, shrunk, maps[i]);
            else
                WITH_SIDE(sweep_range, side, plane, shrunk, maps[i]);
        }
    }
    release(shrunk.samples);
    return true;
}
