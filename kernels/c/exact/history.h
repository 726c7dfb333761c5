/* The last few rows of each plane, which are all that a prediction looks at. */
#pragma once
#include "simd/vectors.h"

/* Rows lie PITCH apart whatever the group's width, so that every neighbour is at a constant offset.
 * The margins hold the border, and keep each stretch on a cache line's edge. */
enum { MARGIN = STRETCH, PITCH = GROUP_SIDE + 2 * MARGIN, ERROR_ROWS = 2 };
_Static_assert(GROUP_SIDE % STRETCH == 0, "a row must hold whole stretches");

/* Where the current row's first pixel is in each array of a history. */
enum { VALUES = BORDER * PITCH + MARGIN, ERRORS = ERROR_ROWS * PITCH + MARGIN, COLUMNS = MARGIN };

typedef struct {
    int32_t values[(BORDER + 1) * PITCH];     /* the later planes less the first */
    int32_t errors[(ERROR_ROWS + 1) * PITCH]; /* in 16ths */
    int32_t columns[PITCH];                   /* a fading mean of each column's errors */
} History;

/* Of each row, only so much is ever read. */
INLINE size_t bytes_in_use(int width) {
    return ((width + STRETCH - 1) / STRETCH * STRETCH + 2 * MARGIN) * sizeof(int32_t);
}

INLINE void clear_history(History *history, int width) {
    size_t bytes = bytes_in_use(width);
    for (int y = 0; y <= BORDER; y++) memset(history->values + y * PITCH, 0, bytes);
    for (int y = 0; y <= ERROR_ROWS; y++) memset(history->errors + y * PITCH, 0, bytes);
    memset(history->columns, 0, bytes);
}

/* Moves on by a row. The first row also fills the border above it. */
INLINE void scroll_history(History *history, int width, bool was_first_row) {
    size_t bytes = bytes_in_use(width);
    int32_t *values = history->values, *errors = history->errors;
    for (int y = 0; y < BORDER; y++)
        memcpy(values + y * PITCH, values + (was_first_row ? BORDER : y + 1) * PITCH, bytes);
    for (int y = 0; y < ERROR_ROWS; y++)
        memcpy(errors + y * PITCH, errors + (y + 1) * PITCH, bytes);
    memset(errors + ERROR_ROWS * PITCH, 0, bytes);
}
