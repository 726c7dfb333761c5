// The screen on tensor cores: a warp multiplies its 32 domains by the block's 8 ranges. Centred
// parts are exact as halves, and so are their products; only the sums are rounded.
#include "search/bound.cuh"
#include "search/mma.cuh"

constexpr int STEPS = QUARTER / 8;
static_assert(RANGES == 8 && STEPS, "the shape of one mma");

// What a sum can lose for each unit of a range's magnitudes. It has fewer than QUARTER + 16 terms,
// each addition may drop its last bit, and with the mean's term it stays below 2 * DOMAIN_CENTRE.
constexpr float SLACK = (QUARTER + 16) * 2.0f * DOMAIN_CENTRE / (1 << 22);

// A lane's share of a block for one step: four parts, each at two neighbouring places.
union alignas(16) Fragment {
    int pairs[4];
    uint16_t halves[4][2];

    void store(int i, int4 p) {
        halves[0][i % 2] = to_half(p.x), halves[1][i % 2] = to_half(p.y);
        halves[2][i % 2] = to_half(p.z), halves[3][i % 2] = to_half(p.w);
    }
    int4 load(int i) const {
        return {from_half(halves[0][i % 2]), from_half(halves[1][i % 2]),
                from_half(halves[2][i % 2]), from_half(halves[3][i % 2])};
    }
};

// Fragments are (STEPS, count, 4), so that a warp's access coalesces.
inline int fragment_at(int count, int block, int i) {
    return (i / 8 * count + block) * 4 + i % 8 / 2;
}

inline void store_domain(int16_t *pool, int count, int domain, int i, int4 p) {
    ((Fragment *)pool)[fragment_at(count, domain, i)].store(i, p);
}

inline int4 load_domain(const int16_t *pool, int count, int domain, int i) {
    return ((const Fragment *)pool)[fragment_at(count, domain, i)].load(i);
}

struct Ranges {
    Fragment upright[STEPS * WARP], transposed[STEPS * WARP];
    void store(int r, int i, int4 p) {
        const int mirrored = mirrored_place(SIDE, i);
        upright[fragment_at(RANGES, r, i)].store(i, p);
        transposed[fragment_at(RANGES, r, mirrored)].store(mirrored, swap_odd_parts(p));
    }
    int4 load(int r, int i) const { return upright[fragment_at(RANGES, r, i)].load(i); }
};

// A bit for each range that the thread's domain may be good enough for. Lane 4g + t works out the
// bounds of the domains of lanes g, g + 8, g + 16 and g + 24, for ranges 2t and 2t + 1.
inline unsigned screen(const Ranges &ranges, const Targets &targets, const int16_t *pool,
                       const Measures *measures, int count, int domain, float limit) {
    const int g = lane() / 4, t = lane() % 4;
    int domains[4];
    Measures measured[4];
    float dots[2][2][4][4] = {}; // [pair of domains][upright, transposed][part][domain, range]
    FOR_UNROLLED(int j = 0; j < 4; j++) {
        domains[j] = __shfl_sync(ALL_LANES, domain, g + 8 * j), measured[j] = measures[domains[j]];
        FOR_UNROLLED(int c = 0; c < 2; c++)
            dots[j / 2][0][0][j % 2 * 2 + c] = dots[j / 2][1][0][j % 2 * 2 + c] =
                -targets.sums[2 * t + c] * measured[j].mean;
    }
#pragma unroll 2
    for (int step = 0; step < STEPS; step++) {
        const Fragment turns[2] = {ranges.upright[step * WARP + lane()],
                                   ranges.transposed[step * WARP + lane()]};
        FOR_UNROLLED(int pair = 0; pair < 2; pair++) {
            const Fragment *own = (const Fragment *)pool + step * count * 4 + t;
            const Fragment upper = own[4 * domains[2 * pair]],
                           lower = own[4 * domains[2 * pair + 1]];
            FOR_UNROLLED(int i = 0; i < 8; i++)
                mma(dots[pair][i / 4][i % 4], upper.pairs[i % 4], lower.pairs[i % 4],
                    turns[i / 4].pairs[i % 4]);
        }
    }
    unsigned passed = 0; // a byte for each of the four domains
    FOR_UNROLLED(int j = 0; j < 4; j++)
        FOR_UNROLLED(int c = 0; c < 2; c++) {
            auto largest = [&](int transposed) {
                auto &parts = dots[j / 2][transposed];
                const int at = j % 2 * 2 + c;
                return largest_mirror(parts[0][at], parts[1][at], parts[2][at], parts[3][at]);
            };
            const float covariance =
                max(largest(0), largest(1)) + SLACK * targets.magnitudes[2 * t + c];
            passed |= (bound(covariance, measured[j], limit) > targets.thresholds[2 * t + c])
                      << (8 * j + c);
        }
    passed <<= 2 * t;
    passed |= __shfl_xor_sync(ALL_LANES, passed, 1);
    passed |= __shfl_xor_sync(ALL_LANES, passed, 2);
    return __shfl_sync(ALL_LANES, passed, lane() % 8 * 4) >> lane() / 8 * 8 & 255;
}
