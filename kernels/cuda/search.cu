// The exhaustive search, compiled once for each SIDE. A block of THREADS threads takes RANGES
// ranges; the launch code defines all three. docs/architecture.md explains the fold and the bound.

constexpr int HALF = SIDE / 2, AREA = SIDE * SIDE, QUARTER = AREA / 4;
constexpr int WORDS = THREADS / 32;  // in a mask with a bit for each thread

// The parts that are even, odd in x, odd in y and odd in both, at one place in a quarter.
__device__ inline int4 fold(int upper_left, int upper_right, int lower_left, int lower_right) {
    int even_up = upper_left + upper_right, odd_up = upper_left - upper_right;
    int even_down = lower_left + lower_right, odd_down = lower_left - lower_right;
    return {even_up + even_down, odd_up + odd_down, even_up - even_down, odd_up - odd_down};
}

// Shrink, fold and measure a slab of the pool: `count` domains from grid position (top, left), in
// rows of `columns`. A thread takes a domain, and `parts` is (QUARTER, count), so access coalesces.
extern "C" __global__ void __launch_bounds__(THREADS)
    fold_pool(const unsigned char *plane, int width, int step, int scale, int top, int left,
              int columns, int count, short4 *parts, int *sums, long long *variances) {
    int domain = blockIdx.x * THREADS + threadIdx.x;
    if (domain >= count) return;
    long long row = top + domain / columns, column = left + domain % columns;
    const unsigned char *corner = plane + (row * width + column) * step;
    int sum = 0, squares = 0;  // fits int32: 1024 * 1020^2 < 2^31
    auto shrunk = [&](long long y, int x) {
        const unsigned char *at = corner + (y * width + x) * scale;
        int sample = scale == 1 ? 4 * at[0] : at[0] + at[1] + at[width] + at[width + 1];
        sum += sample, squares += sample * sample;
        return sample;
    };
#pragma unroll 1
    for (int i = 0; i < QUARTER; i++) {
        int y = i / HALF, x = i % HALF, far_y = SIDE - 1 - y, far_x = SIDE - 1 - x;
        int4 p = fold(shrunk(y, x), shrunk(y, far_x), shrunk(far_y, x), shrunk(far_y, far_x));
        parts[i * count + domain] = {(short)p.x, (short)p.y, (short)p.z, (short)p.w};
    }
    sums[domain] = sum;
    variances[domain] = (long long)AREA * squares - (long long)sum * sum;
}

struct Window {
    int top, left, bottom, right;
};

struct Map {
    long long gain;
    int isometry, contrast;
};

// The largest magnitude of the four mirror images, x +- y +- z +- w, with `mean` taken from x.
__device__ inline int largest_mirror(int4 dots, int mean) {
    return max(abs(dots.x - mean + dots.w) + abs(dots.y + dots.z),
               abs(dots.x - mean - dots.w) + abs(dots.y - dots.z));
}

// The exact best map of one range and one domain, as `Found` defines it.
__device__ inline Map fit(int4 upright, int4 transposed, long long mean_term, long long variance,
                          int denominator, int limit) {
    int4 u = upright, t = transposed;
    const int dots[8] = {u.x + u.y + u.z + u.w, t.x - t.y + t.z - t.w, u.x - u.y - u.z + u.w,
                         t.x + t.y - t.z - t.w, t.x + t.y + t.z + t.w, u.x + u.y - u.z - u.w,
                         t.x - t.y - t.z + t.w, u.x - u.y + u.z - u.w};
    long long first = (long long)dots[0] * QUARTER - mean_term, best = first;
    int isometry = 0;
#pragma unroll
    for (int i = 1; i < 8; i++) {
        long long covariance = (long long)dots[i] * QUARTER - mean_term;
        if (llabs(covariance) > llabs(best)) best = covariance, isometry = i;
    }
    long long scaled = 8 * denominator * llabs(best);
    if (scaled <= variance || !limit)  // nothing is gained, so all isometries tie
        best = first, isometry = 0, scaled = 8 * denominator * llabs(first);
    long long q = variance ? min((scaled + variance) / (2 * variance), (long long)limit) : 0;
    return {q * (scaled - q * variance), isometry, (int)(best < 0 ? -q : q)};
}

// Try ranges `first` to `last` against a folded slab, and merge the winners into their lists of
// k. Slabs must come in the grid's order, as the domains within one do: later ones lose ties.
//
// The block's ranges stay in shared memory. In each round a thread takes one domain, and holds its
// dot products with all those ranges in registers. Only maps that enter a list are ever stored.
// Asking for only two blocks a multiprocessor keeps the compiler from spilling to fit more.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
    search(const unsigned char *plane, int width, const int *corners, const int *windows,
           const int *limits, int first, int last, const short4 *parts, const int *sums,
           const long long *variances, const int *ranks, int grid_columns, int top, int left,
           int columns, int count, int denominator, int limit, int k, int *domains,
           int *isometries, int *contrasts, long long *gains) {
    __shared__ int4 ranges[QUARTER][RANGES];
    __shared__ Window views[RANGES];  // the windows, cut to the slab and relative to it
    __shared__ int range_sums[RANGES], range_limits[RANGES];
    __shared__ long long to_beat[RANGES];
    __shared__ float thresholds[RANGES];  // `to_beat` in the bound's units
    __shared__ Map offers[RANGES][THREADS];
    __shared__ unsigned offered[RANGES][WORDS];

    // Thread r also keeps the list of range r.
    const int thread = threadIdx.x, tile = first + blockIdx.x * RANGES;
    const int tile_size = min(RANGES, last - tile);
    const long long own = tile + thread, head = own * k, tail = head + k - 1;
    auto raise_threshold = [&] {
        to_beat[thread] = gains[tail];
        // The slack is far more than the bound's rounding error, so no winner is turned away.
        thresholds[thread] = gains[tail] * (0.99999f / (2 * denominator * AREA));
    };
    if (thread < RANGES) {
        views[thread] = {}, range_sums[thread] = range_limits[thread] = 0;
        for (int word = 0; word < WORDS; word++) offered[thread][word] = 0;
    }
    if (thread < tile_size) {
        const int *window = windows + 4 * own;
        views[thread] = {max(window[0] - top, 0), max(window[1] - left, 0),
                         min(window[2] - top, count / columns), min(window[3] - left, columns)};
        range_limits[thread] = limits[own];
        raise_threshold();
    }
    __syncthreads();

    Window box = {count, count, 0, 0};
    for (int r = 0; r < tile_size; r++) {
        Window view = views[r];
        if (view.top < view.bottom && view.left < view.right)
            box = {min(box.top, view.top), min(box.left, view.left), max(box.bottom, view.bottom),
                   max(box.right, view.right)};
    }
    if (box.top >= box.bottom) return;  // the whole block leaves together
    const int box_width = box.right - box.left, box_size = box_width * (box.bottom - box.top);

    for (int n = thread; n < RANGES * QUARTER; n += THREADS) {
        int r = n / QUARTER, i = n % QUARTER, y = i / HALF, x = i % HALF;
        const int *corner = corners + 2LL * min(tile + r, last - 1);
        const unsigned char *upper = plane + (long long)(corner[0] + y) * width + corner[1];
        const unsigned char *lower = upper + (long long)(SIDE - 1 - 2 * y) * width;
        ranges[i][r] = fold(upper[x], upper[SIDE - 1 - x], lower[x], lower[SIDE - 1 - x]);
        atomicAdd(&range_sums[r], ranges[i][r].x);
    }
    __syncthreads();  // the ranges are folded

    for (int round = 0; round < box_size; round += THREADS) {
        auto row_of = [&](int lane) { return box.top + (round + lane) / box_width; };
        auto column_of = [&](int lane) { return box.left + (round + lane) % box_width; };
        auto number_of = [&](int lane) {
            return (top + row_of(lane)) * grid_columns + left + column_of(lane);
        };
        const int row = row_of(thread), column = column_of(thread);
        unsigned allowed = 0;
        if (row < box.bottom) {
            int rank = ranks ? ranks[number_of(thread)] : 0;
#pragma unroll
            for (int r = 0; r < RANGES; r++)
                allowed |= (views[r].top <= row && row < views[r].bottom &&
                            views[r].left <= column && column < views[r].right &&
                            rank < range_limits[r]) << r;
        }

        bool offering = false;
        if (allowed) {
            // Uncentred, any mirror image's sum still fits int32: 4 * 1024 * 255 * 1020 < 2^31.
            const int domain = row * columns + column;
            int4 upright[RANGES] = {}, transposed[RANGES] = {};
#pragma unroll 2
            for (int i = 0; i < QUARTER; i++) {
                short4 d = parts[i * count + domain];
                short4 t = parts[(i % HALF * HALF + i / HALF) * count + domain];
#pragma unroll
                for (int r = 0; r < RANGES; r++) {
                    int4 p = ranges[i][r], &u = upright[r], &v = transposed[r];
                    u.x += p.x * d.x, u.y += p.y * d.y, u.z += p.z * d.z, u.w += p.w * d.w;
                    // Transposing swaps the parts that are odd in x and in y.
                    v.x += p.x * t.x, v.y += p.z * t.y, v.z += p.y * t.z, v.w += p.w * t.w;
                }
            }

            // No contrast gains more than q * (covariance - q * curve) does at its clamped peak.
            const int sum = sums[domain];
            const long long variance = variances[domain];
            const float curve = variance / (2.0f * denominator * AREA);
            const float slope = 0.5f / (curve + 1e-20f);
#pragma unroll
            for (int r = 0; r < RANGES; r++) {
                unsigned long long mean_term = (unsigned long long)range_sums[r] * sum;
                int mean = mean_term / QUARTER, rounding = mean_term % QUARTER != 0;
                float covariance = rounding + max(largest_mirror(upright[r], mean),
                                                  largest_mirror(transposed[r], mean));
                float q = fminf(covariance * slope, limit);
                if (!(allowed >> r & 1) || q * (covariance - q * curve) <= thresholds[r]) continue;
                Map map = fit(upright[r], transposed[r], mean_term, variance, denominator, limit);
                if (map.gain <= to_beat[r]) continue;
                offers[r][thread] = map, offering = true;
                atomicOr(&offered[r][thread / 32], 1u << thread % 32);
            }
        }
        if (!__syncthreads_or(offering)) continue;

        if (thread < tile_size) {
            for (int word = 0; word < WORDS; word++)
                for (unsigned &lanes = offered[thread][word]; lanes; lanes &= lanes - 1) {
                    int lane = 32 * word + __ffs(lanes) - 1;
                    Map map = offers[thread][lane];
                    if (map.gain <= gains[tail]) continue;
                    long long at = tail;
                    for (; at > head && map.gain > gains[at - 1]; at--) {
                        domains[at] = domains[at - 1], isometries[at] = isometries[at - 1];
                        contrasts[at] = contrasts[at - 1], gains[at] = gains[at - 1];
                    }
                    domains[at] = number_of(lane), isometries[at] = map.isometry;
                    contrasts[at] = map.contrast, gains[at] = map.gain;
                }
            raise_threshold();
        }
        __syncthreads();  // the offers are taken
    }
}
