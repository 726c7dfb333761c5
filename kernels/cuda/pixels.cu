// Between the planes and an image whose values are of the type PIXEL. A thread takes a pixel.
#include "colour.cuh"

// The planes are a canvas, which repeats the pixels' bottom and right edges.
KERNEL to_planes(const PIXEL *pixels, int rows, int columns, Colours colours, int height, int width,
                 int16_t *planes) {
    const int i = thread_number(), size = height * width;
    if (i >= size) return;
    const int at = min(i / width, rows - 1) * columns + min(i % width, columns - 1);
    const Triple pixel = load_triple(colours, pixels + at * colours.count, 1);
    store_triple(colours, samples_of(colours, pixel), planes + i, size);
}

KERNEL to_pixels(const int16_t *planes, int size, Colours colours, PIXEL *pixels) {
    const int i = thread_number();
    if (i >= size) return;
    const Triple samples = load_triple(colours, planes + i, size);
    store_triple(colours, pixel_of(colours, samples), pixels + i * colours.count, 1);
}

// Put a part at (top, left) of an image, with its alpha if it has any, and made smaller as
// `decoder.scale.reduce` does it.
KERNEL place(const PIXEL *pixels, const PIXEL *alpha, int rows, int columns, int colours,
             int reduction, int top, int left, int width, PIXEL *image) {
    const int i = thread_number(), across = (columns + reduction - 1) / reduction;
    const int y = i / across, x = i % across, area = reduction * reduction;
    if (y * reduction >= rows) return;
    const int channels = colours + (alpha != nullptr);
    PIXEL *out = image + ((int64_t)(top + y) * width + left + x) * channels;
    for (int channel = 0; channel < colours; channel++) {
        int64_t sum = 0, shown = 0, weight = 0;
        for (int j = 0; j < area; j++) {
            int at = min(y * reduction + j / reduction, rows - 1) * columns +
                     min(x * reduction + j % reduction, columns - 1);
            int64_t value = pixels[at * colours + channel], opacity = alpha ? alpha[at] : 0;
            sum += value, shown += value * opacity, weight += opacity;
        }
        out[channel] = weight ? (shown + weight / 2) / weight : (sum + area / 2) / area;
        if (alpha) out[colours] = (weight + area / 2) / area;
    }
}
