#include "binding/arguments.h"

#include "binding/checks.h"

bool require(bool condition, const char *fault) {
    if (!condition && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, fault);
    return !PyErr_Occurred();
}

static PyObject *take_object(Arguments *args) {
    return PyErr_Occurred() ? NULL : PyTuple_GetItem(args->tuple, args->taken++);
}

const Dsp *take_dsp(Arguments *args) {
    PyObject *object = take_object(args);
    return object ? PyCapsule_GetPointer(object, DSP_NAME) : NULL;
}

int take_int(Arguments *args, int least, int most) {
    PyObject *object = take_object(args);
    long long value = object ? PyLong_AsLongLong(object) : least;
    return require(least <= value && value <= most, "a number is out of range") ? value : least;
}

int take_side(Arguments *args, int least) {
    int side = take_int(args, least, MAX_SIDE);
    return require(is_power_of_two(side), "a side is not a power of two") ? side : least;
}

/* A kernel that wrote into another argument could undo that one's checks. */
static bool is_apart(const Arguments *args, int last) {
    uintptr_t start = (uintptr_t)args->buffers[last].buf, end = start + args->buffers[last].len;
    for (int i = 0; i < last; i++) {
        uintptr_t other = (uintptr_t)args->buffers[i].buf;
        if ((args->written[i] || args->written[last]) &&
            MAX(start, other) < MIN(end, other + args->buffers[i].len))
            return false;
    }
    return true;
}

Array take_array(Arguments *args, bool written, int item_size, int alignment, int axes,
                 const ptrdiff_t *shape) {
    Array array = {0};
    PyObject *object = take_object(args);
    Py_buffer *buffer = &args->buffers[args->borrowed];
    int flags = PyBUF_C_CONTIGUOUS | (written ? PyBUF_WRITABLE : 0);
    if (!object || PyObject_GetBuffer(object, buffer, flags)) return array;
    args->written[args->borrowed++] = written;
    bool fits = buffer->itemsize == item_size && buffer->ndim == axes;
    for (int axis = 0; fits && axis < axes; axis++) {
        array.shape[axis] = buffer->shape[axis];
        fits =
            shape[axis] == ANY ? array.shape[axis] <= INT32_MAX : shape[axis] == array.shape[axis];
    }
    array.data = buffer->buf;
    require(fits, "an array has the wrong type or shape");
    require(!buffer->len || (uintptr_t)buffer->buf % alignment == 0, "an array is not aligned");
    return require(is_apart(args, args->borrowed - 1), "two arrays overlap") ? array : (Array){0};
}

Tile take_tile(Arguments *args, Use use) {
    Array levels = TAKE_ARRAY(args, use != TO_READ, int16_t, ANY, ANY, ANY);
    Tile tile = {levels.shape[1], levels.shape[2], levels.shape[0], .levels = levels.data};
    if (!require((tile.planes == 1 || tile.planes == 3) && is_canvas(tile.height) &&
                     is_canvas(tile.width),
                 "a tile has the wrong shape"))
        tile = (Tile){0};
    tile.coding = take_int(args, 0, CODINGS - 1);
    tile.qstep = take_int(args, MIN_QSTEP, MAX_QSTEP);
    tile.tools = take_int(args, 0, ALL_TOOLS), tile.spacing = take_int(args, 0, 255);
    require(is_maps_alone(&tile) ? tile.spacing && !is_visual(&tile) : !tile.spacing,
            "only a tile of maps alone has a spacing, and it is not tuned for the eye");
    tile.ranges = TAKE_ARRAY(args, use != TO_READ, Range, trees_of(&tile), tile.height / UNIT,
                             tile.width / UNIT)
                      .data;
    if (use != TO_FILL && tile.ranges)
        require(is_valid_tile(&tile), "the ranges are no quadtree, or a field is out of range");
    return tile;
}

Picture take_picture(Arguments *args, const Dsp *dsp, const Tile *tile) {
    require(is_hybrid(tile), "the tile is not of hybrid mode");
    int size = tile->planes * tile->height * tile->width + PICTURE_SLACK;
    int16_t *samples = OUTPUT(args, int16_t, size).data;
    return (Picture){tile, &TABLES, dsp, samples, args->frontier};
}

Model *take_model(Arguments *args) { return OUTPUT(args, int32_t, FIELDS(Model)).data; }

Quantiser take_quantiser(Arguments *args) {
    int weight = take_int(args, 1, 255);
    return (Quantiser){weight, take_int(args, 1, 255)};
}

PyObject *finish(Arguments *args, bool had_memory, int64_t result) {
    while (args->borrowed) PyBuffer_Release(&args->buffers[--args->borrowed]);
    if (PyErr_Occurred()) return NULL;
    return had_memory ? PyLong_FromLongLong(result) : PyErr_NoMemory();
}
