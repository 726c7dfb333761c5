// The exhaustive search. The launch code defines SIDE, the RANGES that a block takes, and perhaps
// TENSOR. Either screen only bounds each gain; what passes is worked out in whole numbers.
#include "search/bound.cuh"
#if defined(TENSOR)
#include "search/tensor.cuh"
#else
#include "search/integer.cuh"
#endif

// Some of the pool: `count` domains from grid position (top, left), in rows of `columns`.
struct Slab {
    int top, left, columns, count;
};

// Shrink, fold and measure a slab. A thread takes a domain.
KERNEL(fold_pool, const uint8_t *plane, int width, int step, int scale, Slab slab, int denominator,
       int16_t *pool, Measures *measures, int64_t *variances) {
    const int number = thread_number(block);
    if (number >= slab.count) return;
    const int64_t row = slab.top + number / slab.columns,
                  column = slab.left + number % slab.columns;
    Domain domain = {plane + (row * width + column) * step, width, scale};
#pragma unroll 1
    for (int i = 0; i < QUARTER; i++) {
        int4 parts = domain.folded(SIDE, i);
        parts.x -= DOMAIN_CENTRE;
        store_domain(pool, slab.count, number, i, parts);
    }
    const int sum = domain.sum - DOMAIN_CENTRE * QUARTER;
    const float curve = (variances[number] = domain.variance(SIDE)) / (2.0f * denominator * AREA);
    measures[number] = {sum, (float)sum / QUARTER, curve, curve > 0 ? 0.5f / curve : 0};
}

struct Window {
    int top, left, bottom, right;
    bool holds(int y, int x) const { return top <= y && y < bottom && left <= x && x < right; }
};

// The k best of each range, best first.
struct Lists {
    int k, *domains, *isometries, *contrasts;
    int64_t *gains;

    int64_t worst(int64_t range) const { return gains[range * k + k - 1]; }
    void insert(int64_t range, int domain, Fit fit) const {
        if (fit.gain <= worst(range)) return;
        int64_t at = range * k + k - 1;
        for (; at > range * k && fit.gain > gains[at - 1]; at--) {
            domains[at] = domains[at - 1], isometries[at] = isometries[at - 1];
            contrasts[at] = contrasts[at - 1], gains[at] = gains[at - 1];
        }
        domains[at] = domain, isometries[at] = fit.isometry;
        contrasts[at] = fit.contrast, gains[at] = fit.gain;
    }
};

// A block that has fewer than RANGES repeats its last. The targets' sums must start at zero.
inline void fold_ranges(const uint8_t *plane, int64_t width, const int *corners, int count,
                        Ranges &ranges, Targets &targets, int *uncentred_sums) {
    auto folded = [&](int r, int i) {
        const int *corner = corners + 2 * min(r, count - 1);
        return fold(SIDE, i,
                    [&](int y, int x) { return plane[(corner[0] + y) * width + corner[1] + x]; });
    };
    for (int n = threadIdx.x; n < RANGES * QUARTER; n += THREADS)
        atomicAdd(&uncentred_sums[n / QUARTER], folded(n / QUARTER, n % QUARTER).x);
    __syncthreads();
    for (int n = threadIdx.x; n < RANGES * QUARTER; n += THREADS) {
        const int r = n / QUARTER;
        int4 p = folded(r, n % QUARTER);
        p.x -= (uncentred_sums[r] + QUARTER / 2) / QUARTER;
        ranges.store(r, n % QUARTER, p);
        atomicAdd(&targets.sums[r], p.x);
        atomicAdd(&targets.magnitudes[r], abs(p.x) + abs(p.y) + abs(p.z) + abs(p.w));
    }
    __syncthreads();
}

// Try ranges `first` to `last` against a folded slab, and merge the winners into their lists. Slabs
// must come in the grid's order, as the domains within one do: later ones lose ties.
//
// The block's ranges stay in shared memory, and in each round every thread brings one domain.
KERNEL(search, const uint8_t *plane, int width, const int *corners, const Window *windows,
       const int *limits, int first, int last, Slab slab, const int16_t *pool,
       const Measures *measures, const int64_t *variances, const int *ranks, int grid_columns,
       int denominator, int limit, int k, int *domains, int *isometries, int *contrasts,
       int64_t *gains) {
    __shared__ Ranges ranges;
    __shared__ Targets targets;
    __shared__ Window views[RANGES]; // the windows, cut to the slab and relative to it
    __shared__ int uncentred_sums[RANGES], rank_limits[RANGES];
    __shared__ int64_t to_beat[RANGES];
    __shared__ Fit candidates[RANGES][THREADS];
    __shared__ unsigned candidate_lanes[RANGES][WARPS];

    // Thread r also keeps the list of range r.
    const Lists lists = {k, domains, isometries, contrasts, gains};
    const int thread = threadIdx.x, start = first + block * RANGES,
              size = min(RANGES, last - start);
    auto raise_threshold = [&] {
        to_beat[thread] = lists.worst(start + thread);
        // The slack is far more than the bound's rounding error, so no winner is turned away.
        targets.thresholds[thread] = to_beat[thread] * (0.99999f / (2 * denominator * AREA));
    };
    if (thread < RANGES) {
        uncentred_sums[thread] = targets.sums[thread] = targets.magnitudes[thread] = 0;
        targets.thresholds[thread] = 1e30f;
        for (unsigned &lanes : candidate_lanes[thread]) lanes = 0;
    }
    if (thread < size) {
        const Window w = windows[start + thread];
        views[thread] = {max(w.top - slab.top, 0), max(w.left - slab.left, 0),
                         min(w.bottom - slab.top, slab.count / slab.columns),
                         min(w.right - slab.left, slab.columns)};
        rank_limits[thread] = limits[start + thread];
        raise_threshold();
    }
    __syncthreads();

    Window box = {slab.count, slab.count, 0, 0};
    int rank_limit = rank_limits[0];
    for (int r = 0; r < size; r++) {
        const Window view = views[r];
        rank_limit = max(rank_limit, rank_limits[r]);
        if (view.top < view.bottom && view.left < view.right)
            box = {min(box.top, view.top), min(box.left, view.left), max(box.bottom, view.bottom),
                   max(box.right, view.right)};
    }
    if (box.top >= box.bottom) return; // the whole block leaves together
    const int box_width = box.right - box.left, box_size = box_width * (box.bottom - box.top);
    fold_ranges(plane, width, corners + 2LL * start, size, ranges, targets, uncentred_sums);

    for (int round = 0; round < box_size; round += THREADS) {
        auto row_of = [&](int t) { return box.top + min(round + t, box_size - 1) / box_width; };
        auto column_of = [&](int t) { return box.left + min(round + t, box_size - 1) % box_width; };
        auto number_of = [&](int t) {
            return (slab.top + row_of(t)) * grid_columns + slab.left + column_of(t);
        };
        const int row = row_of(thread), column = column_of(thread),
                  domain = row * slab.columns + column;
        const int rank = ranks ? ranks[number_of(thread)] : 0;
        const bool is_wanted = round + thread < box_size && rank < rank_limit;
        unsigned passed = 0;
        if (__any_sync(ALL_LANES, is_wanted))
            passed = screen(ranges, targets, pool, measures, slab.count, domain, limit);

        bool has_candidate = false;
        for (; is_wanted && passed; passed &= passed - 1) {
            const int r = __ffs(passed) - 1;
            if (!views[r].holds(row, column) || rank >= rank_limits[r]) continue;
            int4 upright = {}, transposed = {};
#pragma unroll 1
            for (int i = 0; i < QUARTER; i++) {
                const int4 parts = load_domain(pool, slab.count, domain, i);
                add_products(upright, ranges.load(r, i), parts);
                add_products(transposed, swap_odd_parts(ranges.load(r, mirrored_place(SIDE, i))),
                             parts);
            }
            const Fit best = fit(SIDE, upright, transposed, targets.sums[r] * measures[domain].sum,
                                 variances[domain], denominator, limit);
            if (best.gain <= to_beat[r]) continue;
            candidates[r][thread] = best, has_candidate = true;
            atomicOr(&candidate_lanes[r][warp()], 1u << lane());
        }
        if (!__syncthreads_or(has_candidate)) continue;

        if (thread < size) {
            for (int w = 0; w < WARPS; w++)
                for (unsigned &lanes = candidate_lanes[thread][w]; lanes; lanes &= lanes - 1) {
                    const int t = WARP * w + __ffs(lanes) - 1;
                    lists.insert(start + thread, number_of(t), candidates[thread][t]);
                }
            raise_threshold();
        }
        __syncthreads(); // the candidates are in the lists
    }
}
