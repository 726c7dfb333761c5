// The sweeps of `classic` and maps alone. A sweep is `shrink`, then `apply_maps` for each side:
// the maps read only the shrunk copy, so they write the plane in place.
#include "isometry.cuh"

// Sums of 2x2 samples: `count` of them, in rows of width / 2.
KERNEL(shrink, const int16_t *plane, int width, int64_t count, int16_t *shrunk) {
    const int64_t i = thread_number(block);
    if (i >= count) return;
    const int16_t *at = plane + 2 * (i / (width / 2) * width + i % (width / 2));
    shrunk[i] = at[0] + at[1] + at[width] + at[width + 1];
}

// Apply `count` maps of one side. `lanes` neighbouring threads share a map, column by column.
KERNEL(apply_maps, const int16_t *shrunk, const Map *maps, int count, int lanes, int width,
       int16_t *plane) {
    __shared__ uint64_t sums[THREADS]; // a domain of side 512 overflows int32
    const int slot = threadIdx.x / lanes, first = threadIdx.x % lanes;
    const int64_t index = thread_number(block) / lanes, pitch = width / 2;
    const Map map = index < count ? maps[index] : Map{};
    const int64_t domain = map.domain_y / 2 * pitch + map.domain_x / 2;
    const int side = map.side;

    sums[threadIdx.x] = 0;
    __syncthreads();
    if (map.contrast) {
        uint64_t sum = 0;
        for (int y = 0; y < side; y++)
            for (int x = first; x < side; x += lanes) sum += shrunk[domain + y * pitch + x];
        atomicAdd(&sums[slot], sum);
    }
    __syncthreads();
    if (!side) return;

    const int mean = (sums[slot] + side * side / 2) >> 2 * log2_of(side);
    const Isometry iso = isometry_of(map.isometry);
    for (int y = 0; y < side; y++)
        for (int x = first; x < side; x += lanes) {
            int detail =
                map.contrast ? shrunk[domain + source_of(iso, side, y, x, pitch)] - mean : 0;
            int sample = map.mean + ((map.contrast * detail + 32) >> 6);
            plane[(int64_t)(map.y + y) * width + map.x + x] = clamp(sample, 0, PEAK);
        }
}
