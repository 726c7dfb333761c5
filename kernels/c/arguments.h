/* Python arguments as checked C values. */
#pragma once
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "kernels.h"

enum { MAX_ARRAYS = 16, ANY = -1 };

/* One call's arguments, taken in order. After the first fault, all that is taken is empty. */
typedef struct {
    PyObject *tuple;
    int taken, borrowed;
    Py_buffer buffers[MAX_ARRAYS];
} Arguments;

typedef struct {
    void *data;
    ptrdiff_t shape[4];
} Array;

static bool require(bool condition, const char *fault) {
    if (!condition && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, fault);
    return !PyErr_Occurred();
}

static PyObject *take_object(Arguments *args) {
    return PyErr_Occurred() ? NULL : PyTuple_GetItem(args->tuple, args->taken++);
}

static int take_int(Arguments *args, int least, int most) {
    PyObject *object = take_object(args);
    long value = object ? PyLong_AsLong(object) : least;
    return require(least <= value && value <= most, "a number is out of range") ? value : least;
}

/* A C-contiguous array of this item size and shape; ANY leaves a length open. */
static Array take_array(Arguments *args, int flags, int item_size, int axes,
                        const ptrdiff_t *shape) {
    Array array = {0};
    PyObject *object = take_object(args);
    Py_buffer *buffer = &args->buffers[args->borrowed];
    if (!object || PyObject_GetBuffer(object, buffer, PyBUF_C_CONTIGUOUS | flags)) return array;
    args->borrowed++;
    bool fits = buffer->itemsize == item_size && buffer->ndim == axes;
    for (int axis = 0; fits && axis < axes; axis++) {
        array.shape[axis] = buffer->shape[axis];
        fits =
            shape[axis] == ANY ? array.shape[axis] <= INT32_MAX : shape[axis] == array.shape[axis];
    }
    array.data = buffer->buf;
    return require(fits, "an array has the wrong type or shape") ? array : (Array){0};
}

#define TAKE_ARRAY(args, flags, type, ...)                                                        \
    take_array(args, flags, sizeof(type), sizeof((ptrdiff_t[]){__VA_ARGS__}) / sizeof(ptrdiff_t), \
               (ptrdiff_t[]){__VA_ARGS__})
#define INPUT(args, type, ...) TAKE_ARRAY(args, 0, type, __VA_ARGS__)
#define OUTPUT(args, type, ...) TAKE_ARRAY(args, PyBUF_WRITABLE, type, __VA_ARGS__)
/* The columns of an int32 table whose rows are this struct. */
#define FIELDS(type) (sizeof(type) / sizeof(int32_t))

/* Give the arrays back and end the call: with the pending exception if there is one. */
static PyObject *finish(Arguments *args, bool had_memory, long result) {
    while (args->borrowed) PyBuffer_Release(&args->buffers[--args->borrowed]);
    if (PyErr_Occurred()) return NULL;
    return had_memory ? PyLong_FromLong(result) : PyErr_NoMemory();
}

#define WITHOUT_GIL(statement)                      \
    if (!PyErr_Occurred()) {                        \
        PyThreadState *state = PyEval_SaveThread(); \
        statement;                                  \
        PyEval_RestoreThread(state);                \
    }
