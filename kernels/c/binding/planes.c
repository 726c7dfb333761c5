/* The kernels that take whole planes. */
#include "binding/arguments.h"
#include "binding/checks.h"

CALL(search) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Array plane = INPUT(&args, uint8_t, ANY, ANY), corners = INPUT(&args, int32_t, ANY, 2);
    Search s = {plane.data, plane.shape[1], corners.shape[0], .corners = corners.data};
    s.windows = INPUT(&args, int32_t, s.count, 4).data;
    s.limits = INPUT(&args, int32_t, s.count).data;
    Array shrunk = INPUT(&args, int16_t, ANY, ANY), ranks = INPUT(&args, int32_t, ANY, ANY);
    s.shrunk = (Plane){shrunk.data, shrunk.shape[0], shrunk.shape[1]};
    s.ranks = ranks.data, s.columns = ranks.shape[1];
    s.side = take_side(&args, 2), s.stride = take_int(&args, 1, INT32_MAX);
    s.denominator = take_int(&args, 1, 64), s.contrast_limit = take_int(&args, 0, 127);
    Array domain = OUTPUT(&args, int32_t, s.count, ANY);
    s.domain = domain.data, s.k = domain.shape[1];
    s.isometry = OUTPUT(&args, int32_t, s.count, s.k).data;
    s.contrast = OUTPUT(&args, int32_t, s.count, s.k).data;
    s.gain = OUTPUT(&args, int64_t, s.count, s.k).data;

    int64_t rows = ranks.shape[0], stride = s.stride;
    bool valid =
        require(s.k > 0 && rows * s.columns <= INT32_MAX &&
                    block_fits((rows - 1) * stride, (s.columns - 1) * stride, s.side, shrunk.shape),
                "the pool does not fit its plane");
    for (int i = 0; valid && i < s.count; i++) {
        Window w = s.windows[i];
        valid = require(block_fits(s.corners[i].y, s.corners[i].x, s.side, plane.shape) &&
                            MIN(w.top, w.left) >= 0 && within(w.bottom, 0, rows) &&
                            within(w.right, 0, s.columns),
                        "a range or its window is out of bounds");
    }
    bool had_memory = true;
    WITHOUT_GIL(had_memory = dsp->search(&s));
    return finish(&args, had_memory, 0);
}

CALL(sweep) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Array array = OUTPUT(&args, int16_t, ANY, ANY), maps = INPUT(&args, int32_t, ANY, FIELDS(Map));
    int sweeps = take_int(&args, 0, INT32_MAX);
    bool valid = true;
    for (ptrdiff_t i = 0; valid && i < maps.shape[0]; i++)
        valid = is_valid_map(((const Map *)maps.data)[i], array.shape);
    require(valid, "a map is out of bounds");
    Plane plane = {array.data, array.shape[0], array.shape[1]};
    bool had_memory = true;
    WITHOUT_GIL(had_memory = dsp->sweep(plane, maps.data, maps.shape[0], sweeps));
    return finish(&args, had_memory, 0);
}

CALL(filter) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Array planes = INPUT(&args, int16_t, ANY, ANY, ANY);
    Filter f = {planes.data, planes.shape[0], .height = planes.shape[1], .width = planes.shape[2]};
    require(f.planes <= 3 && f.height % 2 == 0 && f.width % 2 == 0 &&
                MIN(f.height, f.width) > 2 * FILTER_MARGIN && MAX(f.height, f.width) <= MAX_TILE,
            "the planes have the wrong shape");
    f.side_info = INPUT(&args, int8_t, SIDE_INFO_CHANNELS, f.height / 2, f.width / 2).data;
    const Trained *trained = KNOWN_CODINGS[take_int(&args, 0, KNOWN_CODING_COUNT - 1)].trained;
    if (require(trained, "the coding has no post-filter"))
        memcpy(f.layers, trained->layers, sizeof f.layers);
    f.qstep = take_int(&args, MIN_QSTEP, MAX_QSTEP);
    for (int i = 0; i < 2; i++) f.strengths[i] = take_int(&args, 0, 15);
    f.out =
        OUTPUT(&args, int16_t, f.planes, f.height - 2 * FILTER_MARGIN, f.width - 2 * FILTER_MARGIN)
            .data;
    bool had_memory = true;
    WITHOUT_GIL(had_memory = dsp->filter(&f));
    return finish(&args, had_memory, 0);
}

CALL(to_pixels) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Array planes = INPUT(&args, int16_t, ANY, ANY, ANY);
    const ptrdiff_t *shape = planes.shape;
    require(shape[0] == 1 || shape[0] == 3, "there must be one plane or three");
    const int32_t *matrix = INPUT(&args, int32_t, 3, 3).data;
    uint8_t *out = OUTPUT(&args, uint8_t, shape[1], shape[2], shape[0]).data;
    WITHOUT_GIL(dsp->to_pixels(planes.data, shape[0], shape[1] * shape[2], matrix, out));
    return finish(&args, true, 0);
}

CALL(to_planes) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Array pixels = INPUT(&args, uint8_t, ANY, ANY, 3);
    const ptrdiff_t *shape = pixels.shape;
    const int32_t *matrix = INPUT(&args, int32_t, 3, 3).data;
    int16_t *out = OUTPUT(&args, int16_t, 3, shape[0], shape[1]).data;
    WITHOUT_GIL(dsp->to_planes(pixels.data, shape[0] * shape[1], matrix, out));
    return finish(&args, true, 0);
}
