/* Which part of the picture is wanted and at what size, and whether the limits allow it. */
#include "decoder/decoder.h"

#define RAISE_LIMIT "over the limit of %s; raise max_pixels (--max-pixels) to allow it"
#define BAD_REQUEST(error, ...) fail(error, FRAC_BAD_REQUEST, __VA_ARGS__)

static uint64_t pixels_in(Box box) { return (uint64_t)width_of(box) * height_of(box); }

static bool check_pixels(Box box, uint64_t most, FracError *error) {
    return pixels_in(box) <= most ||
           OVER_LIMIT(error, "%u×%u is %s pixels, " RAISE_LIMIT, (unsigned)width_of(box),
                      (unsigned)height_of(box), grouped(pixels_in(box)).text, grouped(most).text);
}

/* Padding is held against a picture only if it is mostly padding. */
static bool check_padding(Box canvas, uint64_t most, FracError *error) {
    return pixels_in(canvas) <= 2 * MIN(most, UINT64_MAX / 4) + FREE_PADDING ||
           OVER_LIMIT(error, "with its padding the picture is %u×%u, or %s pixels, " RAISE_LIMIT,
                      (unsigned)width_of(canvas), (unsigned)height_of(canvas),
                      grouped(pixels_in(canvas)).text, grouped(most).text);
}

static bool check_iterations(const FracFile *file, const FracRequest *request, FracError *error) {
    if (!request->has_iterations) return true;
    if (file->info.mode == FRAC_HYBRID)
        return BAD_REQUEST(
            error, "iterations does not apply to a hybrid file, which is decoded in one pass");
    if (file->info.mode == FRAC_EXACT)
        return BAD_REQUEST(error,
                           "iterations does not apply to an exact file, which has no sweeps");
    if (request->iterations < 0) return BAD_REQUEST(error, "iterations must be at least 0");
    return check_sweeps(request->iterations, error);
}

static bool place_view(View *view, FracError *error) {
    const FracRequest *r = &view->request;
    Box whole = box_of(view->file),
        box = {r->region.left, r->region.top, r->region.right, r->region.bottom};
    int by = r->reduction;
    if (by != 1 && by != 2 && by != 4 && by != 8)
        return BAD_REQUEST(error, "the reduction must be 1, 2, 4 or 8, not %d", by);
    if (!(box.left | box.top | box.right | box.bottom)) box = whole;
    if (width_of(box) < 1 || height_of(box) < 1 || box.right > whole.right ||
        box.bottom > whole.bottom)
        return BAD_REQUEST(error,
                           "region (%u, %u, %u, %u) must hold at least one pixel and lie within "
                           "the image, which is %u×%u",
                           (unsigned)box.left, (unsigned)box.top, (unsigned)box.right,
                           (unsigned)box.bottom, (unsigned)whole.right, (unsigned)whole.bottom);
    int64_t left = box.left / by, top = box.top / by;
    Box out = view->output = (Box){left, top, left + round_up(width_of(box), by) / by,
                                   top + round_up(height_of(box), by) / by};
    view->source = overlap((Box){by * left, by * top, by * out.right, by * out.bottom}, whole);
    /* Means of 4×4 pixels hide nearly all that the post-filter does. It works on whole quads. */
    view->reach = is_quadtree(view->file) && by < 4 ? FILTER_MARGIN + 1 : 0;
    view->tiles = tiles_over(view->file, grown(view->source, view->reach));
    return true;
}

bool plan_view(View *view, const FracFile *file, const FracRequest *request, FracError *error) {
    *view = (View){.file = file};
    if (request) view->request = *request;
    FracRequest *r = &view->request;
    if (!r->reduction) r->reduction = 1;
    if (!r->max_pixels) r->max_pixels = MAX_PIXELS;
    if (!place_view(view, error) || !check_iterations(file, r, error)) return false;

    /* All that must be decoded counts, which can be much more than the view shows. */
    Box area = area_of(file, view->tiles);
    Box canvas = file->info.mode == FRAC_CLASSIC ? classic_canvas(file, 0) : canvas_of(area);
    FracImage *image = &view->image;
    if (!check_pixels(view->output, r->max_pixels, error) ||
        !check_pixels(area, r->max_pixels, error) || !check_padding(canvas, r->max_pixels, error) ||
        !check_outline(file, r->partial, &image->stray_bytes, error))
        return false;
    size_t pixel_size = file->info.channels * file->info.sample_size;
    if (pixels_in(view->output) > PTRDIFF_MAX / pixel_size) return no_memory(error);
    image->width = width_of(view->output), image->height = height_of(view->output);
    image->stride = image->width * pixel_size;
    image->tiles = pixels_in(view->tiles);
    return true;
}

FracStatus frac_prepare(const FracFile *file, const FracRequest *request, FracImage *image,
                        FracError *error) {
    FracError ignored;
    if (!error) error = &ignored;
    *error = (FracError){0};
    View view;
    *image = plan_view(&view, file, request, error) ? view.image : (FracImage){0};
    return error->status;
}
