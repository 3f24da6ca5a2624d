/* The extension module riffledb._native: engine/riffle.h as Python objects, and little more. What a
 * user sees is built on it in Python. A function that fails has set an exception. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdatomic.h>

#include "engine/riffle.h"

/* Variables that let go of their reference, or of their PyMem block, at the end of their scope. */
#define PY_OWNED __attribute__((cleanup(py_drop)))
#define PY_FREED __attribute__((cleanup(py_free), unused))

static inline void py_drop(PyObject **variable) {
    Py_XDECREF(*variable);
}

static inline void py_free(void *variable) {
    void *block;
    memcpy(&block, variable, sizeof block);
    PyMem_Free(block);
}

/* A zeroed PyMem block. */
static inline void *py_allocate(size_t count, size_t size) {
    void *block = PyMem_Calloc(count, size);
    if (!block) PyErr_NoMemory();
    return block;
}

/* A zeroed item for each of a list's, and one more. */
static inline void *py_items_for(PyObject *list, size_t size) {
    Py_ssize_t count = PyList_Size(list);
    return count < 0 ? NULL : py_allocate((size_t)count + 1, size);
}

/* What every PyTypeObject starts with. */
#define PY_TYPE(name, type, destroy)                                                               \
    .ob_base = PyVarObject_HEAD_INIT(NULL, 0).tp_name = "riffledb._native." name,                  \
    .tp_basicsize = sizeof(type), .tp_dealloc = (destructor)(destroy),                             \
    .tp_flags = Py_TPFLAGS_DEFAULT

/* ---- Calls ---- */

/* A riffle_db. It serves one call at a time, so a connection has as many as it needs. */
typedef struct py_handle {
    PyObject base;
    riffle_db *db;
    PyObject *weak_references;
    PyObject *on_notice, *on_progress;
    char cancelled; /* cancel() has been called since Python last cleared this */

    /* Of the running call: */
    PyThreadState *thread; /* NULL while there is none */
    PyObject *raised;      /* by a callback */
    bool hears_interrupts;
    atomic_bool interrupted;
    struct py_handle *outer; /* the call that this one is inside of, if both hear interrupts */
} py_handle;

/* Evaluates `call`, a riffle_status, without the GIL and so that Ctrl-C cancels it. It can fail
 * after the call has succeeded, so what the call has made must be freed either way. */
#define PY_CALL(handle, call) (py_enter(handle) && py_leave(handle, (call)))
bool py_enter(py_handle *handle);
bool py_leave(py_handle *handle, riffle_status status);

/* Callbacks for the engine, whose `user` is the handle. An exception in one cancels the call. */
riffle_notice_fn py_notice;
riffle_progress_fn py_progress;

typedef struct {
    py_handle *handle;
    PyObject *write; /* takes bytes */
} py_writer;
riffle_write_fn py_write;

/* Raises the exception of a status, and returns NULL. */
PyObject *py_fail(riffle_status status, const char *message);

/* ---- Values ---- */

/* Converters for "O&". Each makes a PyMem block that borrows the bytes from a list: of options as
 * (name, value or None), of strings, and of parameters as (name or None, type, text). It ends with
 * zeros. */
int py_to_options(PyObject *pairs, void *out);
int py_to_strings(PyObject *list, void *out);
int py_to_parameters(PyObject *list, void *out);

/* Bytes that are not UTF-8 become lone surrogates, as in file names. */
PyObject *py_from_text(riffle_text text);

/* A list with a tuple for each of some rows of a batch that the engine has made. */
PyObject *py_rows(const struct ArrowSchema *schema, const riffle_type *types,
                  const struct ArrowArray *batch, riffle_range rows);
/* About how much memory such a batch holds. */
int64_t py_batch_bytes(const struct ArrowSchema *schema, const struct ArrowArray *batch);
bool py_rows_prepare(void);

/* ---- Results ---- */

/* A Cursor that takes over `result`; None if that is NULL. Unless `succeeded`, as PY_CALL has said,
 * it only frees the result. */
PyObject *py_cursor(py_handle *handle, bool succeeded, riffle_result *result);

/* Arrow structs that any number of consumers hold views of. The last to go releases them. */
typedef struct {
    atomic_size_t holders;
    struct ArrowSchema schema;
    struct ArrowArray array;
} py_shared;

py_shared *py_shared_create(void);
/* Needs no GIL. Accepts NULL. */
void py_shared_drop(py_shared *shared);

typedef struct {
    PyObject base;
    py_shared *shared;
    riffle_type *kinds;
    PyObject *names, *types; /* tuples of str and of int */
} py_schema;

typedef struct {
    PyObject base;
    py_shared *shared;
    py_schema *schema;
} py_batch;

/* The capsules of Arrow's PyCapsule interface. A stream takes its batches from an iterator. */
PyObject *py_schema_capsule(const py_schema *schema);
PyObject *py_array_capsule(const py_batch *batch);
PyObject *py_stream_capsule(py_schema *schema, PyObject *batches);

extern PyTypeObject py_handle_type, py_cursor_type, py_schema_type, py_batch_type, py_column_type,
    py_job_type;
