/* Python arguments as checked C values. Whatever passes cannot lead a kernel outside an array. */
#pragma once
#include <Python.h>

#include "format/tables.h"
#include "simd/dsp.h"

enum { MAX_ARRAYS = 16, ANY = -1 };

/* `paths` gives a capsule of this name for each instruction set. Every other call takes one first.
 */
#define DSP_NAME "fraccodec._kernels.Dsp"

/* One call's arguments, taken in order. After the first fault, all that is taken is empty. */
typedef struct {
    PyObject *tuple;
    int taken, borrowed;
    Py_buffer buffers[MAX_ARRAYS];
    bool written[MAX_ARRAYS];
    int frontier[MAX_TILE / UNIT]; /* lent to a picture */
} Arguments;

typedef struct {
    void *data;
    ptrdiff_t shape[4];
} Array;

/* Raise a ValueError unless the condition holds. True while there is no fault at all. */
bool require(bool condition, const char *fault);

const Dsp *take_dsp(Arguments *args);
int take_int(Arguments *args, int least, int most);
int take_side(Arguments *args, int least);

/* A C-contiguous, aligned array of this item size and shape; ANY leaves a length open. */
Array take_array(Arguments *args, bool written, int item_size, int alignment, int axes,
                 const ptrdiff_t *shape);
#define TAKE_ARRAY(args, written, type, ...)                \
    take_array(args, written, sizeof(type), _Alignof(type), \
               sizeof((ptrdiff_t[]){__VA_ARGS__}) / sizeof(ptrdiff_t), (ptrdiff_t[]){__VA_ARGS__})
#define INPUT(args, type, ...) TAKE_ARRAY(args, false, type, __VA_ARGS__)
#define OUTPUT(args, type, ...) TAKE_ARRAY(args, true, type, __VA_ARGS__)
/* The columns of an int32 table whose rows are this struct. */
#define FIELDS(type) (sizeof(type) / sizeof(int32_t))

/* A tile's levels, coding, qstep, tools, spacing and ranges. Ranges to be read must be valid. */
typedef enum { TO_FILL, TO_READ, TO_READ_AND_WRITE } Use;
Tile take_tile(Arguments *args, Use use);
Picture take_picture(Arguments *args, const Dsp *dsp, const Tile *tile);
Model *take_model(Arguments *args);
Quantiser take_quantiser(Arguments *args);

/* Give the arrays back and end the call: with the pending exception if there is one. */
PyObject *finish(Arguments *args, bool had_memory, int64_t result);

#define WITHOUT_GIL(statement)                      \
    if (!PyErr_Occurred()) {                        \
        PyThreadState *state = PyEval_SaveThread(); \
        statement;                                  \
        PyEval_RestoreThread(state);                \
    }

/* The module's functions, by the file that has them. */
// clang-format off
#define CALLS(X) \
    /* planes.c */ X(search) X(sweep) X(filter) X(to_pixels) X(to_planes) \
    /* tiles.c */ X(choose_hybrid) X(revise) X(attract) X(reconstruct_hybrid) \
                  X(write_tile) X(read_tile) X(side_info) \
    /* exact.c */ X(write_group) X(read_group) \
    /* library.c */ X(open_file) X(close_file) X(prepare) X(decode) \
    /* blocks.c */ X(predict) X(forward) X(estimate) X(quantise) X(add_residual)
// clang-format on
#define CALL(name) PyObject *call_##name(PyObject *Py_UNUSED(module), PyObject *tuple)
