/* docs/architecture.md explains the fold, the screen and the bounds.
 *
 * Domains are folded one batch at a time and tried against every range that can see them, so no
 * pool is ever stored. */
#include "search/evaluate.h"
#include "search/screen.h"

enum {
    SET_SIZE = 64,
    PAUSE = 7, /* the batches that go unscreened after one for which most ranges passed */
};

/* Ranges are chosen from a set by bits, which leaves the processor no branch to guess. */
typedef struct {
    int32_t index[SET_SIZE], left[SET_SIZE], right[SET_SIZE], limit[SET_SIZE];
} RangeSet;

/* The ranges that can see a row of the grid, and the rows after it up to `bottom`. */
typedef struct {
    int count, left, right, bottom;
} Band;

typedef struct {
    Batch *batch;
    FoldedRange *ranges;
    int32_t (*parts)[PARTS][2];
    RangeSet *sets; /* the band's ranges */
    Screen *screen; /* or none */
} Workspace;

APART Band gather_band(const Search *s, int row, RangeSet *sets) {
    Band band = {.left = INT32_MAX, .bottom = INT32_MAX};
    for (int i = 0; i < s->count; i++) {
        Window window = s->windows[i];
        if (row >= window.bottom || window.left >= window.right) continue;
        band.bottom = MIN(band.bottom, row < window.top ? window.top : window.bottom);
        if (row < window.top) continue;
        RangeSet *set = &sets[band.count / SET_SIZE];
        int at = band.count++ % SET_SIZE;
        set->index[at] = i, set->limit[at] = s->limits[i];
        set->left[at] = window.left, set->right[at] = window.right;
        band.left = MIN(band.left, window.left), band.right = MAX(band.right, window.right);
    }
    return band;
}

INLINE uint64_t who_sees(const RangeSet *set, int count, const Batch *batch) {
    uint64_t seeing = 0;
    for (int i = 0; i < count; i += LANES) {
        Ints sees = (AT(set->left + i) < batch->column + BATCH) &
                    (AT(set->right + i) > batch->column) &
                    (AT(set->limit + i) > batch->lowest_rank);
        seeing |= (uint64_t)true_lanes(sees) << i;
    }
    return seeing & UINT64_MAX >> (SET_SIZE - count);
}

/* As one loop, each range's chain of instructions would be too long to overlap the next's. */
INLINE uint64_t who_passes(const Search *s, int side, Workspace w, const RangeSet *set,
                           uint64_t seeing) {
    Words products[SET_SIZE];
    FOR_BITS(i, seeing) products[i] = bound_products(side, w.screen, set->index[i]);
    uint64_t passing = 0;
    FOR_BITS(i, seeing) {
        Floats covariance[2];
        to_covariances(side, w.screen, set->index[i], products[i], covariance);
        passing |= (uint64_t)might_improve(s, &w.ranges[set->index[i]], w.batch, covariance) << i;
    }
    return passing;
}

/* Tries the batch against the band's ranges. True if the screen turned most of them away. */
INLINE bool try_band(const Search *s, int side, Workspace w, int count, bool screened) {
    if (screened) round_batch(side, w.batch, w.screen);
    int seen = 0, tried = 0;
    for (const RangeSet *set = w.sets; count > 0; set++, count -= SET_SIZE) {
        uint64_t chosen = who_sees(set, MIN(count, SET_SIZE), w.batch);
        if (screened) {
            seen += __builtin_popcountll(chosen);
            chosen = who_passes(s, side, w, set, chosen);
            tried += __builtin_popcountll(chosen);
        }
        FOR_BITS(i, chosen) try_batch(s, side, set->index[i], &w.ranges[set->index[i]], w.batch);
    }
    return 2 * tried < seen;
}

INLINE void search_side(const Search *s, int side, Workspace w) {
    bool has_screen = screens_side(side) && w.screen;
    for (int i = 0; i < s->count; i++) {
        w.ranges[i] = fold_range(s, side, i, w.parts + (ptrdiff_t)i * pairs_in_part(side));
        if (has_screen) round_range(side, &w.ranges[i], w.screen, i);
    }
    int pause = 1; /* the first batch has nothing to beat */
    for (int row = 0; row < INT32_MAX;) {
        Band band = gather_band(s, row, w.sets);
        for (; band.count && row < band.bottom; row++)
            for (int column = band.left; column < band.right; column += BATCH) {
                fold_batch(s, side, row, column, w.batch);
                bool paid = try_band(s, side, w, band.count, has_screen && !pause);
                pause = pause ? pause - 1 : paid ? 0 : PAUSE;
            }
        row = band.bottom;
    }
}

bool KERNEL(search)(const Search *s) {
    bool has_screen = is_worth_screening(s);
    Workspace w = {allocate(sizeof *w.batch), allocate(s->count * sizeof *w.ranges),
                   allocate(sizeof *w.parts * s->count * pairs_in_part(s->side)),
                   allocate((s->count / SET_SIZE + 1) * sizeof *w.sets),
                   has_screen ? allocate(screen_bytes(s)) : NULL};
    bool allocated = w.batch && w.ranges && w.parts && w.sets && (w.screen || !has_screen);
    if (allocated) switch (s->side) {
        case 2: search_side(s, 2, w); break;
        case 4: search_side(s, 4, w); break;
        case 8: search_side(s, 8, w); break;
        case 16: search_side(s, 16, w); break;
        case 32: search_side(s, 32, w); break;
        }
    release(w.batch), release(w.ranges), release(w.parts), release(w.sets), release(w.screen);
    return allocated;
}
