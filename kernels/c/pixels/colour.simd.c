#include "simd/block.h"

void KERNEL(to_bytes)(const int16_t *restrict planes, int count, ptrdiff_t size,
                      const int32_t *restrict matrix, uint8_t *restrict out) {
    for (ptrdiff_t i = 0; count == 1 && i < size; i++) out[i] = (planes[i] + 8) >> 4;
    for (ptrdiff_t i = 0; count == 3 && i < size; i++) {
        int luma = planes[i], first = planes[size + i] - MIDDLE,
            second = planes[2 * size + i] - MIDDLE;
        UNROLL for (int channel = 0; channel < 3; channel++) {
            const int32_t *row = matrix + 3 * channel;
            int mixed =
                (row[0] * luma + row[1] * first + row[2] * second + (1 << (MATRIX_BITS - 1))) >>
                MATRIX_BITS;
            out[3 * i + channel] = (clamp(mixed, 0, PEAK) + 8) >> 4;
        }
    }
}
