/* The post-filter, which is the one stage that crosses the borders of tiles. */
#include "decoder/decoder.h"

static Box scaled_down(Box b, int shift) {
    return (Box){b.left >> shift, b.top >> shift, b.right >> shift, b.bottom >> shift};
}

/* Copies a window of the planes' samples or, at half their scale, of the side information. Beyond
 * the picture its edges repeat, and in place of a lost neighbour the tile's own do. */
INLINE void gather(bool is_side_info, Nearby nearby, int channels, Box window, void *out) {
    const DecodedTile *own = nearby[1][1];
    const size_t size = is_side_info ? sizeof(int8_t) : sizeof(int16_t);
    Box middle = scaled_down(canvas_of(own->box), is_side_info);
    Box whole = scaled_down(canvas_of(box_of(own->view->file)), is_side_info);
    const int64_t row_ends[] = {middle.top, middle.bottom, window.bottom};
    const int64_t column_ends[] = {middle.left, middle.right, window.right};
    for (int64_t y = window.top, rows = 0; y < window.bottom; y += rows)
        for (int64_t x = window.left, columns; x < window.right; x += columns) {
            /* This part of the window is within one tile, or beside it, on each axis. */
            int row = (y >= middle.top) + (y >= middle.bottom);
            int column = (x >= middle.left) + (x >= middle.right);
            rows = MIN(window.bottom, row_ends[row]) - y;
            columns = MIN(window.right, column_ends[column]) - x;
            const DecodedTile *tile = nearby[y < 0 || y >= whole.bottom ? 1 : row]
                                            [x < 0 || x >= whole.right ? 1 : column];
            if (tile->is_lost) tile = own;
            Box from = scaled_down(canvas_of(tile->box), is_side_info);
            int64_t width = width_of(from), height = height_of(from);
            bool repeats = x < from.left || x >= from.right;
            const char *first =
                is_side_info ? (char *)tile->side_info : (char *)tile->planes->samples;
            first += clamp64(x - from.left, 0, width - 1) * size;
            for (int channel = 0; channel < channels; channel++)
                for (int64_t i = y; i < y + rows; i++) {
                    int64_t line = channel * height + clamp64(i - from.top, 0, height - 1);
                    const char *in = first + line * width * size;
                    line = channel * height_of(window) + i - window.top;
                    char *to = (char *)out + (line * width_of(window) + x - window.left) * size;
                    if (!repeats) memcpy(to, in, columns * size);
                    for (int j = 0; repeats && j < columns; j++) memcpy(to + j * size, in, size);
                }
        }
}

/* Neighbours that are not filtered themselves have none, so copies of them are given some. */
static bool gather_side_info(Nearby nearby, Box window, int8_t *out, FracError *error) {
    DecodedTile copies[3][3];
    Nearby complete;
    bool had_memory = true;
    for (int i = 0; i < 9; i++) {
        const DecodedTile *tile = complete[i / 3][i % 3] = nearby[i / 3][i % 3];
        DecodedTile *copy = &copies[i / 3][i % 3];
        copy->side_info = NULL;
        if (!tile || tile->is_lost || tile->side_info) continue;
        *copy = (DecodedTile){.box = tile->box}, complete[i / 3][i % 3] = copy;
        int quads = tile->code.height * tile->code.width / 4;
        had_memory &= (copy->side_info = allocate_array(quads, SIDE_INFO_CHANNELS, error)) != NULL;
        if (copy->side_info) side_info_of(&tile->code, copy->side_info);
    }
    if (had_memory) gather(true, complete, SIDE_INFO_CHANNELS, scaled_down(window, 1), out);
    for (int i = 0; i < 9; i++) release(copies[i / 3][i % 3].side_info);
    return had_memory;
}

bool filter_box(Nearby nearby, Box box, Placed *filtered, FracError *error) {
    const DecodedTile *tile = nearby[1][1];
    Box quads = {box.left & ~1, box.top & ~1, round_up(box.right, 2), round_up(box.bottom, 2)};
    Box window = grown(quads, FILTER_MARGIN);
    int planes = tile->code.planes, area = width_of(window) * height_of(window);
    int inner_area = width_of(quads) * height_of(quads);
    int16_t *out = allocate_array(planes * inner_area, sizeof *out, error);
    int16_t *samples = allocate_array(planes * area, sizeof *samples, error);
    int8_t *side_info = allocate_array(area / 4, SIDE_INFO_CHANNELS, error);
    *filtered = (Placed){{{.samples = out}}, quads.top, quads.left};
    bool had_memory =
        out && samples && side_info && gather_side_info(nearby, window, side_info, error);
    if (had_memory) {
        for (int i = 0; i < planes; i++)
            filtered->planes[i] = (Plane){out + i * inner_area, height_of(quads), width_of(quads)};
        gather(false, nearby, planes, window, samples);
        Filter filter = {samples,
                         planes,
                         height_of(window),
                         width_of(window),
                         side_info,
                         .qstep = tile->code.qstep,
                         .strengths = {tile->strengths[0], tile->strengths[1]},
                         .out = out};
        memcpy(filter.layers, tile->view->file->header.trained->layers, sizeof filter.layers);
        had_memory = tile->view->dsp->filter(&filter);
    }
    release(samples), release(side_info);
    return had_memory || no_memory(error);
}
