/* The contexts of levels.h for a whole diagonal at once. The trellis picks levels one by one, but
 * a level's neighbours all lie on earlier diagonals, so the syntax can find them in vectors. */
#pragma once
#include "entropy/levels.h"

/* Loops take AT_ONCE rows at a time, and may run beyond the diagonal's last. */
enum { DIAGONAL_ROOM = MAX_SIDE + 16 };

/* A diagonal of LevelGrid, with row y at [y + 2]. */
typedef struct {
    int16_t near[DIAGONAL_ROOM], wide[DIAGONAL_ROOM];
} Diagonal;

/* For each row: two values to be graded, and three offsets into the Scan's families of rows. */
typedef struct {
    uint16_t near[DIAGONAL_ROOM], wide[DIAGONAL_ROOM];
    uint16_t pair[DIAGONAL_ROOM], place[DIAGONAL_ROOM], hint[DIAGONAL_ROOM];
} DiagonalContexts;

INLINE int16_t at_most(int16_t value, int16_t most) { return MIN(value, most); }

/* grade(value, 7), without its table. */
INLINE int16_t low_grade(int16_t value) {
    return at_most(value, 4) + (value > 5) + (value > 7) + (value > 11);
}

/* Row `i`, which is also given in 16 bits as `y`. It leaves out the hint of `Scan.first`. */
INLINE void find_context(int16_t diagonal, ptrdiff_t i, int16_t y, const Diagonal *earlier,
                         const Diagonal *last, Diagonal *own, DiagonalContexts *out) {
    int16_t x = diagonal - y, twice_y = 2 * y, twice_x = 2 * x;
    int16_t left = last->near[i + 2], up = last->near[i + 1];
    int16_t further = earlier->near[i + 2] + earlier->near[i + 1] + earlier->near[i];
    int16_t wide = 3 * (last->wide[i + 2] + last->wide[i + 1]) + 32 * (left + up);
    int16_t edge = 2 - at_most(y, 1) - (int16_t)((y > 0) & (x == 0));
    own->wide[i + 2] = wide >> 3;
    out->near[i] = at_most(2 * (left + up) + further, 192);
    out->wide[i] = at_most(wide >> 4, 192);
    out->pair[i] = ROW * (16 * edge + 4 * at_most(left, 3) + at_most(up, 3));
    out->place[i] = ROW * (8 * low_grade(y) + low_grade(x));
    out->hint[i] = ROW * ((y > 0) + (twice_y >= x) + (y > twice_x) + !x);
}

INLINE void find_contexts(const Scan *s, const Diagonal *restrict earlier,
                          const Diagonal *restrict last, Diagonal *restrict own,
                          DiagonalContexts *restrict out) {
    int16_t diagonal = s->diagonal;
    for (ptrdiff_t top = s->top, bottom = s->bottom; top <= bottom; top += AT_ONCE)
        for (int16_t j = 0; j < AT_ONCE; j++)
            find_context(diagonal, top + j, (int16_t)top + j, earlier, last, own, out);
    for (int y = s->top; s->first && y <= s->bottom; y++)
        out->hint[y] = ROW * class_by_first(s, y, diagonal - y);
}

/* What level_context gives. */
INLINE Context context_in(const Scan *s, const DiagonalContexts *found, ptrdiff_t y,
                          ptrdiff_t odd) {
    return CONTEXT((int32_t *)s->by_near + ROW * (ptrdiff_t)GRADES[found->near[y]] + odd * ODD_NEAR,
                   (int32_t *)s->by_wide + ROW * (ptrdiff_t)GRADES[found->wide[y]] + odd * ODD_WIDE,
                   (int32_t *)s->by_pair + found->pair[y], (int32_t *)s->by_place + found->place[y],
                   (int32_t *)s->by_hint + found->hint[y]);
}

/* Beyond each end, its last entry stands in for the missing neighbour, and then come zeros. */
INLINE void pad_diagonal(const Scan *s, Diagonal *own) {
    int16_t *near = own->near + 2, *wide = own->wide + 2;
    ptrdiff_t top = s->top, bottom = s->bottom;
    near[top - 2] = near[bottom + 2] = 0;
    near[top - 1] = near[top], near[bottom + 1] = near[bottom];
    wide[top - 1] = wide[top], wide[bottom + 1] = wide[bottom];
}
