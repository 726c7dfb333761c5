// The fractal transform. A sweep is `shrink`, then `apply_maps` for each side: the maps read only
// the shrunk copy, so they write the plane in place. The launch code defines THREADS.

// Sums of 2x2 samples: `count` of them, in rows of width / 2.
extern "C" __global__ void __launch_bounds__(THREADS)
    shrink(const short *plane, int width, long long count, short *shrunk) {
    long long i = (long long)blockIdx.x * THREADS + threadIdx.x;
    if (i >= count) return;
    const short *at = plane + 2 * (i / (width / 2) * width + i % (width / 2));
    shrunk[i] = at[0] + at[1] + at[width] + at[width + 1];
}

// A row of the table of maps; see `MapField`.
struct Map {
    int y, x, side, domain_y, domain_x, isometry, contrast, mean;
};

// Apply `count` maps of one side. `lanes` neighbouring threads share a map, column by column.
extern "C" __global__ void __launch_bounds__(THREADS)
    apply_maps(const short *shrunk, const int *table, int count, int lanes, int peak, int width,
               short *plane) {
    __shared__ unsigned long long sums[THREADS];  // a domain of side 512 overflows int32
    const int slot = threadIdx.x / lanes, lane = threadIdx.x % lanes;
    const long long index = (long long)blockIdx.x * (THREADS / lanes) + slot, pitch = width / 2;
    const Map map = index < count ? ((const Map *)table)[index] : Map{};
    const long long domain = map.domain_y / 2 * pitch + map.domain_x / 2;
    const int side = map.side;

    sums[threadIdx.x] = 0;
    __syncthreads();
    if (map.contrast) {
        long long sum = 0;
        for (int y = 0; y < side; y++)
            for (int x = lane; x < side; x += lanes) sum += shrunk[domain + y * pitch + x];
        atomicAdd(&sums[slot], (unsigned long long)sum);
    }
    __syncthreads();
    if (!side) return;

    const int mean = ((long long)sums[slot] + side * side / 2) >> 2 * (__ffs(side) - 1);
    // Each mask has a bit for each isometry.
    const bool transposed = 0x5a >> map.isometry & 1;
    const bool flip_rows = 0x6c >> map.isometry & 1, flip_columns = 0xc6 >> map.isometry & 1;
    for (int y = 0; y < side; y++)
        for (int x = lane; x < side; x += lanes) {
            int row = transposed ? x : y, column = transposed ? y : x;
            if (flip_rows) row = side - 1 - row;
            if (flip_columns) column = side - 1 - column;
            int detail = map.contrast ? shrunk[domain + row * pitch + column] - mean : 0;
            int sample = map.mean + ((map.contrast * detail + 32) >> 6);
            plane[(long long)(map.y + y) * width + map.x + x] = min(max(sample, 0), peak);
        }
}
