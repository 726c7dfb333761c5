/* fraccodec._kernels: each function checks its arguments, then runs a kernel without the GIL. */
#include "binding/arguments.h"

static void unload(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, DSP_NAME)); }

/* The name and the kernels of each instruction set that this processor runs, slowest first. */
static PyObject *call_paths(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(tuple)) {
    Dsp usable[MAX_PATHS];
    int count = usable_paths(usable);
    PyObject *paths = PyTuple_New(count);
    for (int i = 0; paths && i < count; i++) {
        Dsp *dsp = malloc(sizeof *dsp);
        PyObject *capsule = dsp ? PyCapsule_New(dsp, DSP_NAME, unload) : PyErr_NoMemory();
        if (capsule)
            *dsp = usable[i];
        else
            free(dsp);
        PyObject *path = Py_BuildValue("sN", usable[i].name, capsule);
        if (!path || PyTuple_SetItem(paths, i, path)) Py_CLEAR(paths);
    }
    return paths;
}

#define DECLARE(name) CALL(name);
CALLS(DECLARE)

PyMODINIT_FUNC PyInit__kernels(void) {
#define METHOD(name) {#name, call_##name, METH_VARARGS, NULL},
    static PyMethodDef methods[] = {METHOD(paths) CALLS(METHOD){0}};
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
