/* fraccodec._kernels: each function checks its arguments, then runs a kernel without the GIL. */
#include "binding/arguments.h"
#include "binding/checks.h"

static PyObject *call_paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(tuple)) {
    Dsp usable[MAX_PATHS];
    int count = usable_paths(usable);
    PyObject *names = PyTuple_New(count);
    for (int i = 0; names && i < count; i++) {
        PyObject *name = PyUnicode_FromString(usable[i].name);
        if (!name || PyTuple_SetItem(names, i, name)) Py_CLEAR(names);
    }
    return names;
}

static void unload(PyObject *capsule) { release(PyCapsule_GetPointer(capsule, LOADED_NAME)); }

/* From the number of one of `paths`, and the tables. */
static CALL(load) {
    Arguments args = {.tuple = tuple};
    Dsp usable[MAX_PATHS];
    int count = usable_paths(usable), path = take_int(&args, 0, count - 1);
    const Tables *tables = INPUT(&args, int32_t, FIELDS(Tables)).data;
    Loaded *loaded = allocate(sizeof *loaded);
    if (loaded && tables) {
        loaded->tables = *tables, loaded->dsp = usable[path];
        require(are_valid_tables(&loaded->tables), "a table is out of range");
    }
    PyObject *done = finish(&args, loaded, 0);
    PyObject *capsule = done ? PyCapsule_New(loaded, LOADED_NAME, unload) : NULL;
    Py_XDECREF(done);
    if (!capsule) release(loaded);
    return capsule;
}

#define DECLARE(name) CALL(name);
CALLS(DECLARE)

PyMODINIT_FUNC PyInit__kernels(void) {
#define METHOD(name) {#name, call_##name, METH_VARARGS, NULL},
    static PyMethodDef methods[] = {METHOD(paths) METHOD(load) CALLS(METHOD){0}};
    static PyModuleDef_Slot slots[] = {
#if defined(Py_GIL_DISABLED) /* the module has no state */
        {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
        {0},
    };
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "fraccodec._kernels",
                                     .m_methods = methods, .m_slots = slots};
    return PyModuleDef_Init(&definition);
}
