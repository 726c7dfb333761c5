/* A tile's planes and exact samples, as rows of the caller's image. */
#include "decoder/decoder.h"

/* So many pixels of a row are made at a time, whatever the tile's width. */
enum { RUN = 256, MAX_REDUCTION = 8, MAX_PIXEL = 4 };

typedef struct {
    const DecodedTile *tile;
    const FracFile *file;
    Placed colour;
} Finisher;

static const int32_t *matrix_of(const FracFile *file) {
    return *TO_RGB[(file->header.tools & VISUAL_TOOL) != 0];
}

/* The planes' runs, one after another. */
static void take_runs(const Finisher *f, int64_t y, int64_t x, int count, int16_t *runs) {
    for (int i = 0; i < colours_of(f->file); i++) {
        const Plane *plane = f->colour.planes + i;
        const int16_t *run =
            plane->samples + (y - f->colour.top) * plane->width + x - f->colour.left;
        memcpy(runs + i * count, run, count * sizeof *run);
    }
}

static void to_bytes(const Finisher *f, int64_t y, int64_t x, int count, uint8_t *out) {
    int16_t runs[3 * RUN];
    take_runs(f, y, x, count, runs);
    f->tile->view->dsp->to_pixels(runs, colours_of(f->file), count, matrix_of(f->file), out);
}

/* Interleaved colour, as the unsigned values that the lossy modes code. */
static void to_base_image(const Finisher *f, int64_t y, int64_t x, int count, int32_t *out) {
    int colours = colours_of(f->file);
    if (f->file->info.sample_size == 1) {
        uint8_t bytes[3 * RUN];
        to_bytes(f, y, x, count, bytes);
        for (int i = 0; i < colours * count; i++) out[i] = bytes[i];
        return;
    }
    int16_t runs[3 * RUN];
    take_runs(f, y, x, count, runs);
    for (int i = 0; colours == 1 && i < count; i++) out[i] = runs[i];
    for (int channel = 0; colours == 3 && channel < 3; channel++) {
        const int32_t *row = matrix_of(f->file) + 3 * channel;
        for (int i = 0; i < count; i++) {
            int mixed = row[0] * runs[i] + row[1] * (runs[count + i] - MIDDLE) +
                        row[2] * (runs[2 * count + i] - MIDDLE);
            out[3 * i + channel] = clamp((mixed + (1 << MATRIX_BITS >> 1)) >> MATRIX_BITS, 0, PEAK);
        }
    }
    uint32_t low = f->file->header.span[0], range = f->file->header.span[1] - low;
    for (int i = 0; i < colours * count; i++) out[i] = low + (out[i] * range + PEAK / 2) / PEAK;
}

/* An exact number keeps only the bits that its type has. */
INLINE int32_t typed(const FracInfo *info, const int32_t *numbers, ptrdiff_t i) {
    if (!numbers || info->type == FRAC_FLOAT32) return numbers ? numbers[i] : 0;
    uint32_t least = least_of(info->type), mask = most_of(info->type) - least;
    return ((numbers[i] - least) & mask) + least;
}

/* Whole pixels: ordinary colour, the exceptions over it, and alpha. */
static void make_pixels(const Finisher *f, int64_t y, int64_t x, int count, int32_t *out) {
    const FracFile *file = f->file;
    const ExactSamples *exact = &f->tile->exact;
    int colours = colours_of(file), size = colours * count;
    Box tile = f->tile->box;
    ptrdiff_t first = (y - tile.top) * width_of(tile) + x - tile.left;
    if (file->info.mode == FRAC_EXACT) {
        for (int i = 0; i < size; i++)
            out[i] = exact->indices ? exact->indices[colours * first + i] : 0;
        from_indices(file, out, size);
    } else {
        to_base_image(f, y, x, count, out);
        if (uses_exact_coder(file)) from_base_image(file, out, size);
    }
    for (int i = 0; exact->exceptions && i < size; i++)
        if (exact->exceptions[colours * first + i])
            out[i] = typed(&file->info, exact->colour, colours * first + i);
    /* In place, from the end. */
    for (int i = count - 1; has_alpha(file) && i >= 0; i--) {
        out[(colours + 1) * i + colours] = typed(&file->info, exact->alpha, first + i);
        for (int c = colours - 1; c >= 0; c--) out[(colours + 1) * i + c] = out[colours * i + c];
    }
}

static void make_lost_pixels(const FracFile *file, int count, int32_t *out) {
    const FracInfo *info = &file->info;
    int32_t colour = info->type != FRAC_FLOAT32 ? (int32_t)info->nodata
                     : info->has_nodata         ? bits_of(info->nodata)
                                                : bits_of(__builtin_nanf(""));
    for (int i = 0; i < count * info->channels; i++)
        out[i] = i % info->channels < colours_of(file) ? colour : 0;
}

static void store(const int32_t *restrict samples, int count, int sample_size, void *restrict out) {
    if (sample_size == 4) memcpy(out, samples, count * sizeof *samples);
    for (int i = 0; sample_size == 2 && i < count; i++) ((uint16_t *)out)[i] = samples[i];
    for (int i = 0; sample_size == 1 && i < count; i++) ((uint8_t *)out)[i] = samples[i];
}

/* A run of one row of the image, from the stored pixels in `box`. */
static void finish_run(const Finisher *f, Box box) {
    const View *view = f->tile->view;
    const FracInfo *info = &f->file->info;
    int by = view->request.reduction, count = width_of(box), made = (count - 1) / by + 1;
    uint8_t *out = (uint8_t *)view->image.pixels +
                   (box.top / by - view->output.top) * view->image.stride +
                   (box.left / by - view->output.left) * info->channels * info->sample_size;
    int32_t rows[MAX_REDUCTION * RUN * MAX_PIXEL], pixels[RUN * MAX_PIXEL];
    if (f->tile->is_lost) {
        make_lost_pixels(f->file, made, pixels);
    } else if (by > 1) {
        for (int y = 0; y < height_of(box); y++)
            make_pixels(f, box.top + y, box.left, count, rows + y * count * info->channels);
        reduce_rows(f->file, by, rows, height_of(box), count, pixels);
    } else if (info->sample_size == 1 && !has_exact_part(f->file)) {
        return to_bytes(f, box.top, box.left, count, out);
    } else {
        make_pixels(f, box.top, box.left, count, pixels);
    }
    store(pixels, made * info->channels, info->sample_size, out);
}

bool finish_box(Nearby nearby, Box box, FracError *error) {
    const DecodedTile *tile = nearby[1][1];
    Finisher f = {tile, tile->view->file, {.top = tile->box.top, .left = tile->box.left}};
    memcpy(f.colour.planes, tile->planes, sizeof tile->planes);
    bool had_memory = !is_filtered(tile) || filter_box(nearby, box, &f.colour, error);
    int by = tile->view->request.reduction;
    for (int64_t y = box.top; had_memory && y < box.bottom; y += by)
        for (int64_t x = box.left; x < box.right; x += RUN)
            finish_run(&f, overlap((Box){x, y, x + RUN, y + by}, box));
    if (is_filtered(tile)) release(f.colour.planes[0].samples);
    return had_memory;
}
