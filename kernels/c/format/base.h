/* What every stage uses: the generated constants and scalar arithmetic. */
#pragma once
#include "platform.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

INLINE int clamp(int value, int least, int most) { return MIN(MAX(value, least), most); }
INLINE int64_t clamp64(int64_t value, int64_t least, int64_t most) {
    return MIN(MAX(value, least), most);
}
INLINE int sign_of(int value) { return (value > 0) - (value < 0); }

/* Rounds down, as Python does; the divisor is positive. */
INLINE int64_t floor_divide(int64_t a, int64_t b) { return a / b - (a % b < 0); }

typedef struct {
    int16_t *samples;
    ptrdiff_t height, width;
} Plane;

/* An isometry, as flips and then a transposition. */
typedef struct {
    bool flip_rows, flip_columns, transposed;
} Isometry;

INLINE Isometry isometry_of(int isometry) {
    return MAKE(Isometry, 0x6c >> isometry & 1, 0xc6 >> isometry & 1, 0x5a >> isometry & 1);
}
