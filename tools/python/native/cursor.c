/* Cursor, Schema and Batch: a result, as the Arrow batches that the engine makes of it. */
#include "tools/python/native/native.h"

#include <structmember.h>

/* ---- Schema ---- */

static void destroy_schema(py_schema *self) {
    py_shared_drop(self->shared);
    PyMem_Free(self->kinds);
    Py_XDECREF(self->names);
    Py_XDECREF(self->types);
    Py_TYPE(self)->tp_free(self);
}

/* All but the Arrow schema, which tells less: HUGEINT looks like a decimal there. */
static bool describe(py_schema *schema, const riffle_result *result) {
    size_t count = riffle_result_columns(result);
    if (!(schema->shared = py_shared_create()) ||
        !(schema->kinds = py_allocate(count, sizeof *schema->kinds)) ||
        !(schema->names = PyTuple_New(count)) || !(schema->types = PyTuple_New(count)))
        return false;
    for (size_t i = 0; i < count && !PyErr_Occurred(); i++) {
        const char *name = riffle_result_name(result, i);
        schema->kinds[i] = riffle_result_type(result, i);
        PyTuple_SET_ITEM(schema->types, i, PyLong_FromLong(schema->kinds[i]));
        PyTuple_SET_ITEM(schema->names, i, py_from_text((riffle_text){name, strlen(name)}));
    }
    return !PyErr_Occurred();
}

static PyObject *export_schema(py_schema *self, PyObject *unused) {
    (void)unused;
    return py_schema_capsule(self);
}

static PyMethodDef schema_methods[] = {
    {"__arrow_c_schema__", (PyCFunction)export_schema, METH_NOARGS},
    {"stream", (PyCFunction)py_stream_capsule, METH_O},
    {NULL},
};

static PyMemberDef schema_members[] = {
    {"names", T_OBJECT_EX, offsetof(py_schema, names), READONLY},
    {"types", T_OBJECT_EX, offsetof(py_schema, types), READONLY},
    {NULL},
};

PyTypeObject py_schema_type = {
    PY_TYPE("Schema", py_schema, destroy_schema),
    .tp_methods = schema_methods,
    .tp_members = schema_members,
};

/* ---- Batch ---- */

static void destroy_batch(py_batch *self) {
    py_shared_drop(self->shared);
    Py_XDECREF(self->schema);
    Py_TYPE(self)->tp_free(self);
}

static Py_ssize_t count_rows(py_batch *self) {
    return self->shared->array.length;
}

static PyObject *count_bytes(py_batch *self, PyObject *unused) {
    (void)unused;
    return PyLong_FromLongLong(py_batch_bytes(&self->schema->shared->schema, &self->shared->array));
}

static PyObject *list_rows(py_batch *self, PyObject *args) {
    Py_ssize_t begin, end;
    if (!PyArg_ParseTuple(args, "nn", &begin, &end)) return NULL;
    PySlice_AdjustIndices(count_rows(self), &begin, &end, 1);
    return py_rows(&self->schema->shared->schema, self->schema->kinds, &self->shared->array,
                   (riffle_range){begin, Py_MAX(begin, end)});
}

/* A consumer's wish for another schema may be ignored, and is. */
static PyObject *export_batch(py_batch *self, PyObject *args) {
    (void)args;
    PY_OWNED PyObject *schema = py_schema_capsule(self->schema);
    return schema ? Py_BuildValue("ON", schema, py_array_capsule(self)) : NULL;
}

static PyMethodDef batch_methods[] = {
    {"__arrow_c_array__", (PyCFunction)export_batch, METH_VARARGS},
    {"count_bytes", (PyCFunction)count_bytes, METH_NOARGS},
    {"rows", (PyCFunction)list_rows, METH_VARARGS},
    {NULL},
};

PyTypeObject py_batch_type = {
    PY_TYPE("Batch", py_batch, destroy_batch),
    .tp_methods = batch_methods,
    .tp_as_sequence = &(PySequenceMethods){.sq_length = (lenfunc)count_rows},
};

/* ---- Cursor ---- */

typedef struct {
    PyObject base;
    py_handle *handle;
    py_schema *schema;
    struct ArrowArrayStream stream; /* released after its last batch */
} cursor;

static void destroy_cursor(cursor *self) {
    if (self->stream.release) self->stream.release(&self->stream);
    Py_XDECREF(self->schema);
    Py_XDECREF(self->handle);
    Py_TYPE(self)->tp_free(self);
}

/* The status that a stream's callback has told as an errno value. */
static riffle_status status_of(int failure) {
    static const int failures[] = {0, EINVAL, EBADMSG, ENOTSUP, EIO, ENOMEM, ECANCELED, EBUSY};
    for (size_t status = 0; status < Py_ARRAY_LENGTH(failures); status++)
        if (failures[status] == failure) return (riffle_status)status;
    return RIFFLE_IO;
}

static riffle_status open_stream(cursor *self, riffle_result *result) {
    riffle_status status = riffle_result_arrow(result, NULL, &self->stream);
    if (status != RIFFLE_OK) return status;
    return status_of(self->stream.get_schema(&self->stream, &self->schema->shared->schema));
}

PyObject *py_cursor(py_handle *handle, bool succeeded, riffle_result *result) {
    if (succeeded && !result) Py_RETURN_NONE;
    PY_OWNED PyObject *object = succeeded ? PyType_GenericAlloc(&py_cursor_type, 0) : NULL;
    cursor *self = (cursor *)object;
    if (self) self->schema = (py_schema *)PyType_GenericAlloc(&py_schema_type, 0);
    if (!self || !self->schema || !describe(self->schema, result)) {
        riffle_result_free(result);
        return NULL;
    }
    self->handle = (py_handle *)Py_NewRef(handle);
    return PY_CALL(handle, open_stream(self, result)) ? Py_NewRef(object) : NULL;
}

static riffle_status read_array(struct ArrowArrayStream *stream, struct ArrowArray *out) {
    if (!stream->release) return RIFFLE_OK;
    riffle_status status = status_of(stream->get_next(stream, out));
    if (status == RIFFLE_OK && !out->release) stream->release(stream);
    return status;
}

static PyObject *read_batch(cursor *self, PyObject *unused) {
    (void)unused;
    PY_OWNED PyObject *object = PyType_GenericAlloc(&py_batch_type, 0);
    py_batch *batch = (py_batch *)object;
    if (!batch || !(batch->shared = py_shared_create())) return NULL;
    batch->schema = (py_schema *)Py_NewRef(self->schema);
    if (!PY_CALL(self->handle, read_array(&self->stream, &batch->shared->array))) return NULL;
    return Py_NewRef(batch->shared->array.release ? object : Py_None);
}

static PyMethodDef cursor_methods[] = {{"read", (PyCFunction)read_batch, METH_NOARGS}, {NULL}};

static PyMemberDef cursor_members[] = {
    {"handle", T_OBJECT_EX, offsetof(cursor, handle), READONLY},
    {"schema", T_OBJECT_EX, offsetof(cursor, schema), READONLY},
    {NULL},
};

PyTypeObject py_cursor_type = {
    PY_TYPE("Cursor", cursor, destroy_cursor),
    .tp_methods = cursor_methods,
    .tp_members = cursor_members,
};
