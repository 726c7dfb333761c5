#include "simd/block.h"

void KERNEL(to_pixels)(const int16_t *restrict planes, int count, ptrdiff_t size,
                       const int32_t *restrict matrix, uint8_t *restrict out) {
    for (ptrdiff_t i = 0; count == 1 && i < size; i++) out[i] = (planes[i] + 8) >> 4;
    for (ptrdiff_t i = 0; count == 3 && i < size; i++) {
        int luma = planes[i], first = planes[size + i] - MIDDLE,
            second = planes[2 * size + i] - MIDDLE;
        FOR_UNROLLED(int channel = 0; channel < 3; channel++) {
            const int32_t *row = matrix + 3 * channel;
            int mixed =
                (row[0] * luma + row[1] * first + row[2] * second + (1 << (MATRIX_BITS - 1))) >>
                MATRIX_BITS;
            out[3 * i + channel] = (clamp(mixed, 0, PEAK) + 8) >> 4;
        }
    }
}

void KERNEL(to_planes)(const uint8_t *restrict pixels, ptrdiff_t size,
                       const int32_t *restrict matrix, int16_t *restrict planes) {
    const int shift = MATRIX_BITS - FRACTION_BITS;
    for (int plane = 0; plane < 3; plane++) {
        const int16_t red = matrix[3 * plane], green = matrix[3 * plane + 1],
                      blue = matrix[3 * plane + 2];
        int16_t *restrict out = planes + plane * size, centre = plane ? MIDDLE : 0;
        for (ptrdiff_t i = 0; i < size; i++) {
            const uint8_t *pixel = pixels + 3 * i;
            out[i] = centre +
                     ((red * pixel[0] + green * pixel[1] + blue * pixel[2] + (1 << shift >> 1)) >>
                      shift);
        }
    }
}
