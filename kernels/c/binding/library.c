/* libfrac's own functions. A failure that it reports comes back as (status, message). */
#include "binding/arguments.h"
#include "decoder/decoder.h"

#include <time.h>

#define OPENED_NAME "fraccodec._kernels.Opened"

/* A file, and what it reads from: a buffer, or a Python function of (offset, count). */
typedef struct {
    FracFile *file;
    Py_buffer buffer;
    PyObject *read;
} Opened;

/* libfrac calls this and `was_interrupted` on our own thread, so an exception stays set for us. */
static bool read_through_python(void *opened, uint64_t offset, void *out, size_t count) {
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *bytes = PyErr_Occurred()
                          ? NULL
                          : PyObject_CallFunction(((Opened *)opened)->read, "Kn",
                                                  (unsigned long long)offset, (Py_ssize_t)count);
    bool is_whole = bytes && require(PyBytes_Size(bytes) == (Py_ssize_t)count, "a read was short");
    if (is_whole) memcpy(out, PyBytes_AsString(bytes), count);
    Py_XDECREF(bytes);
    PyGILState_Release(state);
    return is_whole;
}

/* Seldom, because another thread may keep the GIL for milliseconds. */
static bool was_interrupted(void *last_look) {
    clock_t now = clock(), *last = last_look;
    if (now >= *last && now - *last < CLOCKS_PER_SEC / 10) return false;
    *last = now;
    PyGILState_STATE state = PyGILState_Ensure();
    bool has_raised = PyErr_Occurred() || PyErr_CheckSignals();
    PyGILState_Release(state);
    return has_raised;
}

static void close_opened(Opened *opened) {
    frac_close(opened->file);
    if (opened->buffer.obj) PyBuffer_Release(&opened->buffer);
    Py_XDECREF(opened->read);
    *opened = (Opened){0};
}

static void free_opened(PyObject *capsule) {
    Opened *opened = PyCapsule_GetPointer(capsule, OPENED_NAME);
    close_opened(opened);
    free(opened);
}

static const FracFile *file_in(PyObject *capsule) {
    Opened *opened = PyCapsule_GetPointer(capsule, OPENED_NAME);
    return opened && require(opened->file, "the file is closed") ? opened->file : NULL;
}

/* (buffer or function, size) gives (status, message, file, width, height, channels,
 * has_channel_axis, type), or only the first two. */
CALL(open_file) {
    PyObject *dsp, *from;
    unsigned long long size;
    if (!PyArg_ParseTuple(tuple, "OOK", &dsp, &from, &size)) return NULL;
    Opened *opened = calloc(1, sizeof *opened);
    PyObject *capsule = opened ? PyCapsule_New(opened, OPENED_NAME, free_opened) : PyErr_NoMemory();
    if (!capsule) return free(opened), NULL;
    FracSource source = {.size = size, .read = read_through_python, .context = opened};
    if (PyCallable_Check(from))
        opened->read = Py_NewRef(from);
    else if (!PyObject_GetBuffer(from, &opened->buffer, PyBUF_SIMPLE))
        source = (FracSource){opened->buffer.buf, .size = opened->buffer.len};
    FracError error = {0};
    WITHOUT_GIL(frac_open(source, &opened->file, &error));
    const FracInfo *info = opened->file ? frac_info(opened->file) : NULL;
    PyObject *result =
        PyErr_Occurred() ? NULL
        : info ? Py_BuildValue("isOIIiii", FRAC_OK, "", capsule, info->width, info->height,
                               info->channels, info->has_channel_axis, info->type)
               : Py_BuildValue("is", error.status, error.message);
    Py_DECREF(capsule);
    return result;
}

/* At once, because an mmap cannot be closed while its buffer is borrowed. */
CALL(close_file) {
    PyObject *dsp, *capsule;
    if (!PyArg_ParseTuple(tuple, "OO", &dsp, &capsule) || !file_in(capsule)) return NULL;
    close_opened(PyCapsule_GetPointer(capsule, OPENED_NAME));
    return Py_NewRef(Py_None);
}

/* From (file, region, reduction, max_pixels, partial, iterations or −1). */
static bool take_request(PyObject *tuple, FracJob *job) {
    PyObject *capsule;
    FracRequest *r = &job->request;
    unsigned long long max_pixels;
    int partial;
    if (!require(PyTuple_Check(tuple), "a request is not a tuple") ||
        !PyArg_ParseTuple(tuple, "O(IIII)iKpi", &capsule, &r->region.left, &r->region.top,
                          &r->region.right, &r->region.bottom, &r->reduction, &max_pixels, &partial,
                          &r->iterations))
        return false;
    r->max_pixels = max_pixels, r->partial = partial, r->has_iterations = r->iterations >= 0;
    return (job->file = file_in(capsule));
}

/* (request) gives (status, message). */
CALL(prepare) {
    PyObject *dsp, *request;
    FracJob job = {0};
    if (!PyArg_ParseTuple(tuple, "OO", &dsp, &request) || !take_request(request, &job)) return NULL;
    frac_prepare(job.file, &job.request, &job.image, &job.error);
    return Py_BuildValue("is", job.error.status, job.error.message);
}

/* An array of (height, width, channels), whose rows may lie apart. */
static bool take_image(PyObject *array, FracJob *job, Py_buffer *b) {
    if (PyObject_GetBuffer(array, b, PyBUF_STRIDES | PyBUF_WRITABLE)) return false;
    const FracInfo *info = frac_info(job->file);
    Py_ssize_t size = info->sample_size, pixel = size * info->channels;
    if (!require(b->ndim == 3 && b->itemsize == size && b->shape[2] == info->channels &&
                     MAX(b->shape[0], b->shape[1]) <= INT32_MAX &&
                     (b->shape[2] == 1 || b->strides[2] == size) &&
                     (b->shape[1] == 1 || b->strides[1] == pixel) &&
                     (b->shape[0] == 1 || b->strides[0] > 0),
                 "an array has the wrong type, shape or strides"))
        return false;
    size_t stride = b->shape[0] == 1 ? b->shape[1] * pixel : b->strides[0];
    job->image = (FracImage){b->shape[1], b->shape[0], stride, .pixels = b->buf};
    return true;
}

static PyObject *outcomes_of(const FracJob *jobs, Py_ssize_t count) {
    PyObject *outcomes = PyErr_Occurred() ? NULL : PyTuple_New(count);
    for (Py_ssize_t i = 0; outcomes && i < count; i++) {
        const FracImage *image = &jobs[i].image;
        PyObject *each =
            Py_BuildValue("isIIK", jobs[i].error.status, jobs[i].error.message, image->lost_tiles,
                          image->tiles, (unsigned long long)image->stray_bytes);
        if (!each || PyTuple_SetItem(outcomes, i, each)) Py_CLEAR(outcomes);
    }
    return outcomes;
}

/* (requests, arrays, threads) gives (status, message, lost tiles, tiles, stray bytes) for each. */
CALL(decode) {
    PyObject *capsule, *requests, *arrays;
    clock_t last_look = clock();
    FracSettings settings = {.should_stop = was_interrupted, .context = &last_look};
    if (!PyArg_ParseTuple(tuple, "OO!O!i", &capsule, &PyTuple_Type, &requests, &PyTuple_Type,
                          &arrays, &settings.threads))
        return NULL;
    const Dsp *dsp = PyCapsule_GetPointer(capsule, DSP_NAME);
    Py_ssize_t count = PyTuple_Size(requests);
    FracJob *jobs = calloc(count + 1, sizeof *jobs);
    Py_buffer *buffers = calloc(count + 1, sizeof *buffers);
    if (!jobs || !buffers) PyErr_NoMemory();
    bool is_valid = require(PyTuple_Size(arrays) == count, "each request needs one array");
    for (Py_ssize_t i = 0; is_valid && i < count; i++)
        is_valid = take_request(PyTuple_GetItem(requests, i), jobs + i) &&
                   take_image(PyTuple_GetItem(arrays, i), jobs + i, buffers + i);
    WITHOUT_GIL(decode_jobs(jobs, count, &settings, dsp));
    for (Py_ssize_t i = 0; buffers && i < count; i++)
        if (buffers[i].obj) PyBuffer_Release(buffers + i);
    PyObject *outcomes = outcomes_of(jobs, count);
    free(jobs), free(buffers);
    return outcomes;
}
