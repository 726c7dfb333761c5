/* The contexts of a residual's levels, which go diagonal by diagonal from the lowest frequency,
 * each in the light of those before it. The syntax and the trellis share them. */
#pragma once
#include "entropy/neighbours.h"

enum { END_LANE = BRACKETS - 1 };

/* The magnitudes so far, and their smoothed spread, at [y + 2][x + 2]. Index 0 is always zero;
 * index 1 holds the neighbour that stands in for a missing one. */
enum { GRID_STRIDE = MAX_SIDE + 4 };
typedef struct {
    int16_t near, wide;
} GridEntry;
typedef GridEntry LevelGrid[GRID_STRIDE][GRID_STRIDE];

INLINE GridEntry *entry_at(LevelGrid grid, int y, int x) {
    return (GridEntry *)grid + (y + 2) * GRID_STRIDE + x + 2;
}

/* What the contexts know of a block. */
typedef struct {
    Model *model;
    int plane, side, size, direction, transform, neighbours;
    int32_t *common[COMMON_ROWS]; /* the rows that hold for a whole diagonal */
    const int16_t *first;         /* the first chroma plane's levels, when this is the second */
    int first_stride;
    int diagonal, top, bottom, sum, recent, agreement;
    Row *by_near, *by_wide, *by_pair, *by_place, *by_hint;
} Scan;

INLINE void find_families(Scan *s) {
    Model *m = s->model;
    s->by_wide = m->level_by_wide[s->plane][0][s->size];
    s->by_pair = (Row *)m->level_by_pair[s->plane][s->transform == IDENTITY];
    s->by_place = (Row *)m->level_by_place[s->plane][s->size];
    s->by_hint = s->first ? (Row *)m->level_by_first
                          : m->level_by_direction[s->plane > 0][s->direction][s->size];
}

INLINE void begin_scan(Scan *s, LevelGrid grid) {
    find_families(s);
    memset(grid[0], 0, sizeof grid[0]);
    memset(grid[1], 0, 4 * sizeof **grid), memset(grid[2], 0, 4 * sizeof **grid);
}

/* Move to the next diagonal; false after the last. */
INLINE bool next_diagonal(Scan *s) {
    int d = ++s->diagonal, far = grade(d, 11);
    s->recent = s->recent / 2 + 2 * s->sum, s->sum = 0;
    s->top = MAX(0, d - s->side + 1), s->bottom = MIN(d, s->side - 1);
    s->by_near = s->model->level_by_near[s->plane][0][(d > 0) + (d > 2) + (d > 7)];
    s->common[1] = s->model->level_by_activity[s->plane][s->size][far][s->neighbours];
    s->common[2] = s->model->level_by_recent[s->plane][s->size][far / 2][grade(s->recent, 15)];
    s->common[3] = s->model->level_by_transform[s->plane][s->transform][s->size > 1][far];
    return s->top <= s->bottom;
}

INLINE void sum_common_rows(const Scan *s, int32_t *restrict sum) {
    FOR_IN_FOURS(int i = 0; i < ROW; i++)
        sum[i] = s->common[0][i] + s->common[1][i] + s->common[2][i] + s->common[3][i];
}

/* The second chroma plane's hint: the first's magnitude at the same place, and those around it. */
INLINE int class_by_first(const Scan *s, int y, int x) {
    const int16_t *first = s->first + y * s->first_stride + x;
    int around = (x + 1 < s->side ? abs(first[1]) : 0) +
                 (y + 1 < s->side ? abs(first[s->first_stride]) : 0) + (x ? abs(first[-1]) : 0) +
                 (y ? abs(first[-s->first_stride]) : 0);
    return 12 * MIN(abs(*first), 3) + grade(around, 11);
}

/* The context of the level in row y. The first two rows depend on the quantiser: for the odd
 * one, they lie ODD_NEAR and ODD_WIDE further on. The common rows are left out. */
enum { ODD_NEAR = 4 * 16 * ROW, ODD_WIDE = SIZES * 16 * ROW };

INLINE Context level_context(const Scan *s, LevelGrid grid, int y, int odd) {
    int x = s->diagonal - y;
    GridEntry *own = entry_at(grid, y, x);
    int left = own[-1].near, up = own[-GRID_STRIDE].near;
    int near =
        2 * (left + up) + own[-2].near + own[-GRID_STRIDE - 1].near + own[-2 * GRID_STRIDE].near;
    int wide = own->wide = (3 * (own[-1].wide + own[-GRID_STRIDE].wide) + 32 * (left + up)) >> 3;
    int hint = s->first ? class_by_first(s, y, x) : (y > 0) + (2 * y >= x) + (y > 2 * x) + !x;
    return CONTEXT((int32_t *)s->by_near + ROW * grade(near, 15) + odd * ODD_NEAR,
                   (int32_t *)s->by_wide + ROW * grade(wide >> 1, 15) + odd * ODD_WIDE,
                   s->by_pair[16 * (y ? x > 0 : 2) + 4 * MIN(left, 3) + MIN(up, 3)],
                   s->by_place[8 * MIN(GRADES[y], 7) + MIN(GRADES[x], 7)], s->by_hint[hint]);
}

INLINE void note_level(Scan *s, LevelGrid grid, int y, int magnitude) {
    int x = s->diagonal - y;
    GridEntry *own = entry_at(grid, y, x);
    s->sum += own->near = MIN(magnitude, 63);
    if (!y) own[1 - GRID_STRIDE] = *own;
    if (!x) own[GRID_STRIDE - 1] = *own, own[GRID_STRIDE - 2].near = 0;
}

/* How much residual a block has for its area, from 0 for none to 7, by its sum of magnitudes. */
INLINE int activity_of(int sum, int side) {
    return sum ? clamp(log2_of(sum) + 3 - 2 * size_class(side), 1, 7) : 0;
}
