#include "simd/block.h"

enum { SPILL = 4 };

/* The three low bytes of each lane, and up to SPILL more. */
INLINE void store_triples(uint8_t *out, Ints pixels) {
#if defined(OPERATIONS) /* these processors shuffle bytes */
    typedef uint8_t Bytes VECTOR(16);
    FOR_UNROLLED(int i = 0; i < LANES; i += 4) {
        Bytes four = (Bytes)(Four){pixels[i], pixels[i + 1], pixels[i + 2], pixels[i + 3]};
        four = SHUFFLE(four, four, 0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0);
        memcpy(out + 3 * i, &four, sizeof four);
    }
#else
    FOR_UNROLLED(int i = 0; i < LANES; i++) memcpy(out + 3 * i, (char *)&pixels + 4 * i, 3);
#endif
}

/* It reads `count` pixels, and writes LANES. */
INLINE void mix_pixels(int count, const int16_t *planes, ptrdiff_t size, const int32_t *matrix,
                       uint8_t *out) {
    Ints samples[3], pixels = {0};
    FOR_UNROLLED(int plane = 0; plane < 3; plane++) {
        int16_t run[LANES] = {0};
        memcpy(run, planes + plane * size, count * sizeof *run);
        samples[plane] = widen(run) - (plane ? MIDDLE : 0);
    }
    FOR_UNROLLED(int channel = 0; channel < 3; channel++) {
        const int32_t *row = matrix + 3 * channel;
        Ints mixed = row[0] * samples[0] + row[1] * samples[1] + row[2] * samples[2];
        mixed = clamp_samples((mixed + (1 << (MATRIX_BITS - 1))) >> MATRIX_BITS);
        pixels |= (mixed + 8) >> FRACTION_BITS << 8 * channel;
    }
    store_triples(out, pixels);
}

void KERNEL(to_pixels)(const int16_t *restrict planes, int count, ptrdiff_t size,
                       const int32_t *restrict matrix, uint8_t *restrict out) {
    for (ptrdiff_t i = 0; count == 1 && i < size; i++) out[i] = (planes[i] + 8) >> FRACTION_BITS;
    if (count == 1) return;
    int32_t own[9]; /* or it would be read again after every store */
    memcpy(own, matrix, sizeof own);
    ptrdiff_t i = 0;
    for (; 3 * (size - i - LANES) >= SPILL; i += LANES)
        mix_pixels(LANES, planes + i, size, own, out + 3 * i);
    for (uint8_t last[3 * LANES + SPILL]; i < size; i += LANES) {
        if (size - i >= LANES)
            mix_pixels(LANES, planes + i, size, own, last);
        else
            mix_pixels(size - i, planes + i, size, own, last);
        memcpy(out + 3 * i, last, 3 * MIN(size - i, LANES));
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
