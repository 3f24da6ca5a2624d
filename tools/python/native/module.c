/* The module itself: its types, and what the engine tells without a database. */
#include "tools/python/native/native.h"

static PyObject *describe_options(PyObject *module, PyObject *args) {
    (void)module;
    const char *call;
    if (!PyArg_ParseTuple(args, "s", &call)) return NULL;
    PY_OWNED PyObject *described = PyDict_New();
    const riffle_option_info *info;
    for (size_t i = 0; described && (info = riffle_option_describe(call, i)); i++) {
        PY_OWNED PyObject *value = Py_BuildValue("z", info->value);
        if (!value || PyDict_SetItemString(described, info->name, value) < 0) return NULL;
    }
    return Py_XNewRef(described);
}

static PyMethodDef functions[] = {{"describe_options", describe_options, METH_VARARGS}, {NULL}};

static PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "riffledb._native",
    .m_size = -1,
    .m_methods = functions,
};

PyMODINIT_FUNC PyInit__native(void);
PyMODINIT_FUNC PyInit__native(void) {
    PyTypeObject *types[] = {&py_handle_type, &py_cursor_type, &py_schema_type,
                             &py_batch_type,  &py_column_type, &py_job_type};
    PY_OWNED PyObject *module = py_rows_prepare() ? PyModule_Create(&definition) : NULL;
    if (!module || PyModule_AddStringConstant(module, "version", riffle_version()) < 0) return NULL;
    for (size_t i = 0; i < Py_ARRAY_LENGTH(types); i++)
        if (PyModule_AddType(module, types[i]) < 0) return NULL;
    return Py_NewRef(module);
}
