/* The values that pixels hold, and their means. The build must not fuse multiplications with
 * additions, because floats are to come out the same everywhere. */
#include "decoder/decoder.h"

/* No ordinary sample is the no-data value: it becomes the next one up, if there is one. */
INLINE int32_t whole_off_nodata(const FracInfo *info, int32_t value) {
    return value + (info->has_nodata && value == info->nodata && value < most_of(info->type));
}

INLINE int32_t float_off_nodata(const FracInfo *info, float value) {
    int32_t bits = bits_of(value);
    if (!info->has_nodata || value != info->nodata) return bits;
    return value == 0 ? 1 : bits < 0 ? bits - 1 : bits + 1;
}

INLINE int32_t ordinary_float(const FracFile *file, double value) {
    double low = file->header.low, high = file->header.high;
    return float_off_nodata(&file->info, value < low ? low : value > high ? high : value);
}

static void to_ordinary_wholes(const FracFile *file, int64_t step, int origin, int32_t *row,
                               size_t count) {
    int low = file->header.low, high = file->header.high;
    for (size_t i = 0; i < count; i++) row[i] = clamp64(row[i] * step + origin, low, high);
    for (size_t i = 0; file->info.has_nodata && i < count; i++)
        row[i] = whole_off_nodata(&file->info, row[i]);
}

void from_base_image(const FracFile *file, int32_t *row, size_t count) {
    if (file->info.type != FRAC_FLOAT32)
        return to_ordinary_wholes(file, 1, least_of(file->info.type), row, count);
    double low = file->header.low, range = file->header.high - low;
    double unit = (range ? range : 1) / UINT16_MAX;
    for (size_t i = 0; i < count; i++) row[i] = ordinary_float(file, low + row[i] * unit);
}

void from_indices(const FracFile *file, int32_t *row, size_t count) {
    if (file->info.type != FRAC_FLOAT32)
        return to_ordinary_wholes(file, file->header.grid, 0, row, count);
    for (size_t i = 0; i < count; i++) row[i] = ordinary_float(file, row[i] * file->header.grid);
}

enum { MAX_SQUARE = 8 * 8 };

/* One channel of the pixels that make one reduced pixel, row by row. */
typedef struct {
    const int32_t *first;
    const ptrdiff_t *offsets;
    int area;
} Square;

/* Colour counts as much as it shows. `to_alpha` leads from a sample to its alpha, or is 0. */
INLINE int32_t plain_mean(Square s, int to_alpha) {
    int64_t weighted = 0, weight = 0;
    for (int i = 0; to_alpha && i < s.area; i++) {
        const int32_t *sample = s.first + s.offsets[i];
        weight += sample[to_alpha], weighted += (int64_t)*sample * sample[to_alpha];
    }
    if (weight) return (weighted + weight / 2) / weight;
    int sum = s.area / 2;
    for (int i = 0; i < s.area; i++) sum += s.first[s.offsets[i]];
    return sum >> log2_of(s.area);
}

/* Of the valid samples. A square that is mostly void stays void. */
static int32_t measured_mean(const FracInfo *info, Square s, bool is_colour) {
    bool is_float = info->type == FRAC_FLOAT32;
    double sum = -0.0; /* adding to it changes nothing, not even the sign of a zero */
    int count = 0;
    int32_t first_void = 0;
    for (int i = 0; i < s.area; i++) {
        int32_t sample = s.first[s.offsets[i]];
        double value = is_float ? (double)float_of(sample) : sample;
        bool is_void =
            !__builtin_isfinite(value) || (is_colour && info->has_nodata && value == info->nodata);
        if (is_void && count == i) first_void = sample;
        sum += is_void ? 0 : value, count += !is_void;
    }
    if (2 * count < s.area) return first_void;
    if (is_float) return is_colour ? float_off_nodata(info, sum / count) : bits_of(sum / count);
    int32_t mean = floor_divide(2 * (int64_t)sum + count, 2 * count);
    return is_colour ? whole_off_nodata(info, mean) : mean;
}

void reduce_rows(const FracFile *file, int reduction, const int32_t *rows, int height, size_t width,
                 int32_t *means) {
    const FracInfo *info = &file->info;
    int channels = info->channels, colours = colours_of(file);
    bool is_measured = info->has_nodata || info->type > FRAC_UINT16;
    ptrdiff_t offsets[MAX_SQUARE];
    for (size_t x = 0; x < width; x += reduction) {
        Square square = {rows + x * channels, offsets, reduction * reduction};
        for (int i = 0; (!x || x + reduction > width) && i < square.area; i++)
            offsets[i] = (MIN(i / reduction, height - 1) * width +
                          MIN((size_t)i % reduction, width - 1 - x)) *
                         channels;
        for (int c = 0; c < channels; c++, square.first++)
            *means++ = is_measured ? measured_mean(info, square, c < colours)
                                   : plain_mean(square, channels > colours ? colours - c : 0);
    }
}
