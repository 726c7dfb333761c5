#pragma once
#include "format/base.h"

// Where sample (y, x) comes from under an isometry, in rows of `stride`.
inline int64_t source_of(Isometry iso, int side, int y, int x, int64_t stride) {
    int row = iso.transposed ? x : y, column = iso.transposed ? y : x;
    return (iso.flip_rows ? side - 1 - row : row) * stride +
           (iso.flip_columns ? side - 1 - column : column);
}
