/* fraccodec._kernels: checks the arguments, then runs a kernel without the GIL. */
#include "arguments.h"

/* The builds that this processor can run, slowest first. */
static int usable_paths(const Kernels *paths[3]) {
    int count = 0;
    paths[count++] = &portable_kernels;
#if defined(__x86_64__)
#define HAS __builtin_cpu_supports
    if (!(HAS("avx2") && HAS("fma") && HAS("bmi") && HAS("bmi2"))) return count;
    paths[count++] = &avx2_kernels;
    if (HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl") && HAS("avx512vnni"))
        paths[count++] = &avx512_kernels;
#endif
    return count;
}

static const Kernels *take_path(Arguments *args) {
    const Kernels *paths[3];
    int count = usable_paths(paths);
    return paths[take_int(args, 0, count - 1)];
}

static bool is_power_of_two(int value) { return value > 0 && !(value & (value - 1)); }

static bool block_fits(int64_t y, int64_t x, int64_t side, const ptrdiff_t shape[2]) {
    return y >= 0 && x >= 0 && y + side <= shape[0] && x + side <= shape[1];
}

static PyObject *paths(PyObject *module, PyObject *unused) {
    const Kernels *usable[3];
    int count = usable_paths(usable);
    PyObject *names = PyTuple_New(count);
    for (int i = 0; names && i < count; i++)
        PyTuple_SetItem(names, i, PyUnicode_FromString(usable[i]->name));
    return names;
}

static PyObject *search(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    Array plane = INPUT(&args, uint8_t, ANY, ANY), corners = INPUT(&args, int32_t, ANY, 2);
    Search s = {plane.data, plane.shape[1], corners.shape[0], .corners = corners.data};
    s.windows = INPUT(&args, int32_t, s.count, 4).data;
    s.limits = INPUT(&args, int32_t, s.count).data;
    Array shrunk = INPUT(&args, int16_t, ANY, ANY), ranks = INPUT(&args, int32_t, ANY, ANY);
    s.shrunk = (Plane){shrunk.data, shrunk.shape[0], shrunk.shape[1]};
    s.ranks = ranks.data, s.columns = ranks.shape[1];
    s.side = take_int(&args, 2, MAX_SIDE), s.stride = take_int(&args, 1, INT32_MAX);
    s.denominator = take_int(&args, 1, 64), s.contrast_limit = take_int(&args, 0, 127);
    Array domain = OUTPUT(&args, int32_t, s.count, ANY);
    s.domain = domain.data, s.k = domain.shape[1];
    s.isometry = OUTPUT(&args, int32_t, s.count, s.k).data;
    s.contrast = OUTPUT(&args, int32_t, s.count, s.k).data;
    s.gain = OUTPUT(&args, int64_t, s.count, s.k).data;

    int64_t rows = ranks.shape[0], stride = s.stride;
    bool valid =
        require(s.k > 0 && is_power_of_two(s.side) && rows * s.columns <= INT32_MAX &&
                    block_fits((rows - 1) * stride, (s.columns - 1) * stride, s.side, shrunk.shape),
                "the pool does not fit its plane");
    for (int i = 0; valid && i < s.count; i++) {
        Window w = s.windows[i];
        valid = require(block_fits(s.corners[i].y, s.corners[i].x, s.side, plane.shape) &&
                            w.top >= 0 && w.left >= 0 && w.bottom <= rows && w.right <= s.columns,
                        "a range or its window is out of bounds");
    }
    bool had_memory = true;
    WITHOUT_GIL(had_memory = kernels->search(&s));
    return finish(&args, had_memory, 0);
}

static PyObject *sweep(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    Array array = OUTPUT(&args, int16_t, ANY, ANY), maps = INPUT(&args, int32_t, ANY, FIELDS(Map));
    int sweeps = take_int(&args, 0, INT32_MAX);
    bool valid = true;
    for (ptrdiff_t i = 0; valid && i < maps.shape[0]; i++) {
        Map m = ((const Map *)maps.data)[i];
        valid = is_power_of_two(m.side) && m.side <= 512 &&
                block_fits(m.y, m.x, m.side, array.shape) && m.isometry >= 0 &&
                m.isometry < ISOMETRIES && m.mean >= 0 && m.mean <= PEAK && m.contrast >= -127 &&
                m.contrast <= 127 &&
                (!m.contrast || block_fits(m.domain_y, m.domain_x, 2 * m.side, array.shape));
    }
    require(valid, "a map is out of bounds");
    Plane plane = {array.data, array.shape[0], array.shape[1]};
    bool had_memory = true;
    WITHOUT_GIL(had_memory = kernels->sweep(plane, maps.data, maps.shape[0], sweeps));
    return finish(&args, had_memory, 0);
}

/* The ranges, levels, step and tools of a tile. */
static Tile take_tile(Arguments *args, int flags) {
    Array levels = TAKE_ARRAY(args, flags, int16_t, ANY, ANY, ANY);
    Tile tile = {levels.shape[1], levels.shape[2], levels.shape[0], .levels = levels.data};
    require((tile.planes == 1 || tile.planes == 3) && tile.height <= MAX_TILE &&
                tile.width <= MAX_TILE && tile.height % UNIT == 0 && tile.width % UNIT == 0,
            "a tile has the wrong shape");
    tile.step = take_int(args, 64, 1 << 17);
    tile.has_maps = take_int(args, 0, 1), tile.spacing = take_int(args, 0, 255);
    tile.ranges =
        TAKE_ARRAY(args, flags, Range, layers_of(&tile), tile.height / UNIT, tile.width / UNIT)
            .data;
    return tile;
}

static int16_t *take_samples(Arguments *args, const Tile *tile) {
    return OUTPUT(args, int16_t, tile->planes * tile->height * tile->width + PICTURE_SLACK).data;
}

static PyObject *choose(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    const Tables *tables = INPUT(&args, int32_t, FIELDS(Tables)).data;
    Tile tile = take_tile(&args, PyBUF_WRITABLE);
    Model *model = OUTPUT(&args, int32_t, FIELDS(Model)).data;
    int16_t *samples = take_samples(&args, &tile);
    Choice choice = {INPUT(&args, int16_t, tile.planes, tile.height, tile.width).data};
    for (int size = 0; size < SIDES; size++) {
        Array list =
            INPUT(&args, Shortlisted, tile.height / UNIT >> size, tile.width / UNIT >> size, ANY);
        choice.shortlists[size] = list.data, choice.lengths[size] = list.shape[2];
    }
    choice.weight = take_int(&args, 1, 255), choice.threshold = take_int(&args, 1, 255);
    choice.knee = take_int(&args, 1, 1 << 20), choice.estimate_weight = take_int(&args, 1, 255);
    choice.rate = take_int(&args, 0, 4096);
    choice.sieves = INPUT(&args, int32_t, 2, FIELDS(Sieves)).data;
    for (int i = 0; choice.sieves && i < 2; i++) {
        Sieves s = choice.sieves[i];
        require(MAX(s.predictions, s.finalists) <= MAX_KEPT, "a sieve keeps too many candidates");
    }
    bool had_memory = true;
    WITHOUT_GIL(had_memory = kernels->choose(&tile, tables, model, &choice, samples));
    return finish(&args, had_memory, 0);
}

static PyObject *rebuild(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    const Tables *tables = INPUT(&args, int32_t, FIELDS(Tables)).data;
    Tile tile = take_tile(&args, 0);
    int16_t *samples = take_samples(&args, &tile);
    bool sound = false;
    WITHOUT_GIL(sound = kernels->rebuild(&tile, tables, samples));
    return finish(&args, true, sound);
}

static PyObject *code_tile(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    const Tables *tables = INPUT(&args, int32_t, FIELDS(Tables)).data;
    bool reading = take_int(&args, 0, 1);
    Tile tile = take_tile(&args, PyBUF_WRITABLE);
    Model *model = OUTPUT(&args, int32_t, FIELDS(Model)).data;
    int rate = take_int(&args, 0, 4096);
    Array bytes = TAKE_ARRAY(&args, reading ? 0 : PyBUF_WRITABLE, uint8_t, ANY);
    int64_t *accounts = OUTPUT(&args, int64_t, ACCOUNTS).data;
    size_t size = 0;
    WITHOUT_GIL(size = kernels->code_tile(&tile, tables, model, rate, reading, bytes.data,
                                          bytes.shape[0], accounts));
    return finish(&args, true, size);
}

static PyObject *mark(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    Tile tile = take_tile(&args, 0);
    int8_t *marks = OUTPUT(&args, int8_t, MARKS, tile.height / 2, tile.width / 2).data;
    WITHOUT_GIL(kernels->mark(&tile, marks));
    return finish(&args, true, 0);
}

static PyObject *filter(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    Array planes = INPUT(&args, int16_t, ANY, ANY, ANY);
    Filter f = {planes.data, planes.shape[0], planes.shape[1], planes.shape[2]};
    require(f.planes <= 3 && f.height % 2 == 0 && f.width % 2 == 0 &&
                MIN(f.height, f.width) > 2 * FILTER_MARGIN && MAX(f.height, f.width) <= MAX_TILE,
            "the planes have the wrong shape");
    f.marks = INPUT(&args, int8_t, MARKS, f.height / 2, f.width / 2).data;
    for (int i = 0, inputs = FEATURES; i < LAYERS; inputs = f.layers[i++].outputs) {
        Array biases = INPUT(&args, int32_t, ANY);
        int outputs = biases.shape[0];
        require(outputs % 4 == 0 && outputs <= MAX_CHANNELS, "a layer has the wrong width");
        f.layers[i] =
            (Layer){inputs, outputs, INPUT(&args, int16_t, 3 * inputs / 2, 3, outputs, 2).data,
                    biases.data};
    }
    f.step = take_int(&args, 64, 1 << 17);
    for (int i = 0; i < 2; i++) f.strengths[i] = take_int(&args, 0, 15);
    f.out =
        OUTPUT(&args, int16_t, f.planes, f.height - 2 * FILTER_MARGIN, f.width - 2 * FILTER_MARGIN)
            .data;
    bool had_memory = true;
    WITHOUT_GIL(had_memory = kernels->filter(&f));
    return finish(&args, had_memory, 0);
}

static PyObject *to_bytes(PyObject *module, PyObject *tuple) {
    Arguments args = {tuple};
    const Kernels *kernels = take_path(&args);
    Array planes = INPUT(&args, int16_t, ANY, ANY, ANY);
    const ptrdiff_t *shape = planes.shape;
    require(shape[0] == 1 || shape[0] == 3, "there must be one plane or three");
    const int32_t *matrix = INPUT(&args, int32_t, 3, 3).data;
    uint8_t *out = OUTPUT(&args, uint8_t, shape[1], shape[2], shape[0]).data;
    WITHOUT_GIL(kernels->to_bytes(planes.data, shape[0], shape[1] * shape[2], matrix, out));
    return finish(&args, true, 0);
}

PyMODINIT_FUNC PyInit__kernels(void) {
    static PyMethodDef methods[] = {
        {"paths", paths, METH_NOARGS},        {"search", search, METH_VARARGS},
        {"sweep", sweep, METH_VARARGS},       {"choose", choose, METH_VARARGS},
        {"rebuild", rebuild, METH_VARARGS},   {"code_tile", code_tile, METH_VARARGS},
        {"mark", mark, METH_VARARGS},         {"filter", filter, METH_VARARGS},
        {"to_bytes", to_bytes, METH_VARARGS}, {NULL},
    };
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "fraccodec._kernels", NULL, 0, methods};
    return PyModuleDef_Init(&definition);
}
