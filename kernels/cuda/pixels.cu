// Between the planes and an image whose values have `bytes` bytes. A thread takes a pixel.
#include "colour.cuh"

inline int value_at(const void *values, int bytes, int i) {
    return bytes == 1 ? ((const uint8_t *)values)[i] : ((const uint16_t *)values)[i];
}

// The planes are a canvas, which repeats the pixels' bottom and right edges.
KERNEL(to_planes, const void *pixels, int bytes, int rows, int columns, Colours colours, int height,
       int width, int16_t *planes) {
    const int i = thread_number(block), size = height * width;
    if (i >= size) return;
    const int at = min(i / width, rows - 1) * columns + min(i % width, columns - 1);
    Triple pixel = {};
    FOR_UNROLLED(int c = 0; c < 3; c++)
        if (c < colours.count) pixel.of[c] = value_at(pixels, bytes, at * colours.count + c);
    store_triple(colours, samples_of(colours, pixel), planes + i, size);
}

// Where the caller's array has a part's pixels, in bytes. It may have any strides.
struct Place {
    int64_t first, row, column, channel, bytes;

    void store(void *image, int y, int x, int c, uint32_t value) const {
        char *at = (char *)image + first + y * row + x * column + c * channel;
        if (bytes == 1) *(uint8_t *)at = value;
        if (bytes == 2) *(uint16_t *)at = value;
        if (bytes == 4) *(uint32_t *)at = value;
    }
};

// Planes to pixels, with their alpha if they have any, and made smaller as `reduction.reduce` does.
KERNEL(to_pixels, const int16_t *planes, const void *alpha, int rows, int columns, Colours colours,
       int reduction, void *image, Place place) {
    const int shift = log2_of(reduction), area = reduction * reduction;
    const int i = thread_number(block), across = (columns + reduction - 1) >> shift;
    const int y = i / across, x = i - y * across;
    if (y * reduction >= rows) return;
    int sums[3] = {}, weight = 0;
    int64_t shown[3] = {};
    for (int j = 0; j < area; j++) {
        const int at = min(y * reduction + (j >> shift), rows - 1) * columns +
                       min(x * reduction + (j & (reduction - 1)), columns - 1);
        const Triple pixel = pixel_of(colours, load_triple(colours, planes + at, rows * columns));
        const int opacity = alpha ? value_at(alpha, place.bytes, at) : 0;
        weight += opacity;
        FOR_UNROLLED(int c = 0; c < 3; c++)
            sums[c] += pixel.of[c], shown[c] += (int64_t)pixel.of[c] * opacity;
    }
    FOR_UNROLLED(int c = 0; c < 3; c++)
        if (c < colours.count)
            place.store(
                image, y, x, c,
                weight ? (shown[c] + weight / 2) / weight : (sums[c] + area / 2) >> 2 * shift);
    if (alpha) place.store(image, y, x, colours.count, (weight + area / 2) >> 2 * shift);
}

// Pixels that were finished on the CPU.
KERNEL(copy_pixels, const void *pixels, int64_t count, int columns, int channels, void *image,
       Place place) {
    const int64_t i = thread_number(block);
    if (i >= count) return;
    for (int c = 0; c < channels; c++) {
        const char *at = (const char *)pixels + (i * channels + c) * place.bytes;
        place.store(image, i / columns, i % columns, c,
                    place.bytes == 4 ? *(const uint32_t *)at : value_at(at, place.bytes, 0));
    }
}
