/* Handle: a riffle_db, with a method for each of its calls. Names and paths come as bytes. */
#include "tools/python/native/native.h"

#include <structmember.h>

static bool to_string(PyObject *bytes, const char **out) {
    return bytes == Py_None || PyArg_Parse(bytes, "y", out);
}

int py_to_options(PyObject *pairs, void *out) {
    riffle_option *options = *(riffle_option **)out = py_items_for(pairs, sizeof *options);
    for (Py_ssize_t i = 0; options && i < PyList_GET_SIZE(pairs); i++) {
        PyObject *value;
        if (!PyArg_ParseTuple(PyList_GET_ITEM(pairs, i), "sO", &options[i].name, &value) ||
            !to_string(value, &options[i].value))
            return false;
    }
    return options != NULL;
}

int py_to_strings(PyObject *list, void *out) {
    const char **strings = *(const char ***)out = py_items_for(list, sizeof *strings);
    for (Py_ssize_t i = 0; strings && i < PyList_GET_SIZE(list); i++)
        if (!PyArg_Parse(PyList_GET_ITEM(list, i), "y", &strings[i])) return false;
    return strings != NULL;
}

static PyObject *none_if(bool succeeded) {
    return succeeded ? Py_NewRef(Py_None) : NULL;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    (void)keywords;
    const char *folder;
    PY_FREED riffle_option *options = NULL;
    PyObject *on_notice;
    if (!PyArg_ParseTuple(args, "yO&O", &folder, py_to_options, &options, &on_notice)) return NULL;
    PY_OWNED PyObject *object = type->tp_alloc(type, 0);
    if (!object) return NULL;
    py_handle *self = (py_handle *)object;
    riffle_status status = riffle_open(&self->db, folder, options);
    if (status != RIFFLE_OK) return py_fail(status, riffle_message(self->db));
    self->on_notice = Py_NewRef(on_notice);
    riffle_on_notice(self->db, py_notice, self);
    riffle_on_progress(self->db, py_progress, self);
    return Py_NewRef(object);
}

static void destroy(py_handle *self) {
    if (self->weak_references) PyObject_ClearWeakRefs(&self->base);
    riffle_close(self->db);
    Py_XDECREF(self->on_notice);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *cancel(py_handle *self, PyObject *unused) {
    (void)unused;
    self->cancelled = true;
    if (self->thread) riffle_cancel(self->db);
    Py_RETURN_NONE;
}

static bool to_parameter(PyObject *triple, riffle_parameter *out) {
    int type;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(triple, "ziz#", &out->name, &type, &out->text.data, &size)) return false;
    out->type = (riffle_type)type;
    out->text.size = (size_t)size;
    return true;
}

int py_to_parameters(PyObject *list, void *out) {
    riffle_parameter *parameters = *(riffle_parameter **)out =
        py_items_for(list, sizeof *parameters);
    for (Py_ssize_t i = 0; parameters && i < PyList_GET_SIZE(list); i++)
        if (!to_parameter(PyList_GET_ITEM(list, i), &parameters[i])) return false;
    return parameters != NULL;
}

/* An offset of -1 stands for none. Gives the cursor, and the offset of the next statement. */
static PyObject *query(py_handle *self, PyObject *args) {
    const char *sql;
    Py_ssize_t start;
    PyObject *list;
    PY_FREED riffle_option *options = NULL;
    if (!PyArg_ParseTuple(args, "ynOO&", &sql, &start, &list, py_to_options, &options)) return NULL;
    PY_FREED riffle_parameter *parameters = NULL;
    if (!py_to_parameters(list, &parameters)) return NULL;
    size_t count = (size_t)PyList_GET_SIZE(list), offset = (size_t)start;
    riffle_result *result = NULL;
    bool succeeded = PY_CALL(self, riffle_query_with(self->db, sql, start < 0 ? NULL : &offset,
                                                     parameters, count, options, &result));
    return Py_BuildValue("Nn", py_cursor(self, succeeded, result), (Py_ssize_t)offset);
}

/* From (path, None) or (name, capsule). A stream stays in its capsule, and is released there. */
static bool to_input(PyObject *pair, riffle_input *out) {
    PyObject *capsule;
    if (!PyArg_ParseTuple(pair, "yO", &out->path, &capsule)) return false;
    if (capsule == Py_None) return true;
    out->stream = PyCapsule_GetPointer(capsule, "arrow_array_stream");
    if (out->stream && !out->stream->release)
        py_fail(RIFFLE_INVALID, "this Arrow stream has been read already");
    return !PyErr_Occurred();
}

static PyObject *load(py_handle *self, PyObject *args) {
    const char *table;
    PyObject *list, *on_progress;
    PY_FREED riffle_option *options = NULL;
    if (!PyArg_ParseTuple(args, "yOO&O", &table, &list, py_to_options, &options, &on_progress))
        return NULL;
    PY_FREED riffle_input *inputs = py_items_for(list, sizeof *inputs);
    if (!inputs) return NULL;
    size_t count = (size_t)PyList_GET_SIZE(list);
    for (size_t i = 0; i < count; i++)
        if (!to_input(PyList_GET_ITEM(list, i), &inputs[i])) return NULL;
    riffle_result *summary = NULL;
    self->on_progress = on_progress;
    bool succeeded =
        PY_CALL(self, riffle_load_inputs(self->db, table, inputs, count, options, &summary));
    self->on_progress = NULL;
    return py_cursor(self, succeeded, summary);
}

static PyObject *export(py_handle *self, PyObject *args) {
    const char *table;
    PY_FREED riffle_option *options = NULL;
    py_writer writer = {self};
    if (!PyArg_ParseTuple(args, "yO&O", &table, py_to_options, &options, &writer.write))
        return NULL;
    return none_if(PY_CALL(self, riffle_export(self->db, table, options, py_write, &writer)));
}

static PyObject *merge(py_handle *self, PyObject *args) {
    const char *table;
    PY_FREED const char **sources = NULL;
    PY_FREED riffle_option *options = NULL;
    if (!PyArg_ParseTuple(args, "yO&O&", &table, py_to_strings, &sources, py_to_options, &options))
        return NULL;
    size_t count = 0;
    while (sources[count]) count++;
    return none_if(PY_CALL(self, riffle_merge(self->db, table, sources, count, options)));
}

static PyObject *rollback(py_handle *self, PyObject *args) {
    const char *table;
    PyObject *number;
    if (!PyArg_ParseTuple(args, "yO", &table, &number)) return NULL;
    uint64_t commit = PyLong_AsUnsignedLongLong(number);
    return none_if(!PyErr_Occurred() && PY_CALL(self, riffle_rollback(self->db, table, commit)));
}

/* The other calls have one of a few shapes, and give a cursor or None. */
#define METHOD(name, call, format, ...)                                                            \
    static PyObject *name(py_handle *self, PyObject *args) {                                       \
        const char *table;                                                                         \
        __attribute__((unused)) const char *text;                                                  \
        PY_FREED riffle_option *options = NULL;                                                    \
        riffle_result *result = NULL;                                                              \
        if (!PyArg_ParseTuple(args, format, __VA_ARGS__)) return NULL;                             \
        bool succeeded = PY_CALL(self, call);                                                      \
        return py_cursor(self, succeeded, result);                                                 \
    }
#define ON_TABLE(name, call) METHOD(name, call, "y", &table)
#define WITH_OPTIONS(name, call) METHOD(name, call, "yO&", &table, py_to_options, &options)
#define WITH_TEXT(name, call) METHOD(name, call, "yyO&", &table, &text, py_to_options, &options)

ON_TABLE(info, riffle_info(self->db, table, &result))
ON_TABLE(history, riffle_history(self->db, table, &result))
ON_TABLE(verify, riffle_verify(self->db, table))
WITH_OPTIONS(compact, riffle_compact(self->db, table, options))
WITH_OPTIONS(vacuum, riffle_vacuum(self->db, table, options))
WITH_OPTIONS(words, riffle_words(self->db, table, options, &result))
WITH_TEXT(search, riffle_search(self->db, table, text, options, &result))
WITH_TEXT(xpath, riffle_xpath(self->db, table, text, options, &result))

static PyMethodDef methods[] = {
    {"cancel", (PyCFunction)cancel, METH_NOARGS},
    {"compact", (PyCFunction)compact, METH_VARARGS},
    {"export", (PyCFunction) export, METH_VARARGS},
    {"history", (PyCFunction)history, METH_VARARGS},
    {"info", (PyCFunction)info, METH_VARARGS},
    {"load", (PyCFunction)load, METH_VARARGS},
    {"merge", (PyCFunction)merge, METH_VARARGS},
    {"query", (PyCFunction)query, METH_VARARGS},
    {"rollback", (PyCFunction)rollback, METH_VARARGS},
    {"search", (PyCFunction)search, METH_VARARGS},
    {"vacuum", (PyCFunction)vacuum, METH_VARARGS},
    {"verify", (PyCFunction)verify, METH_VARARGS},
    {"words", (PyCFunction)words, METH_VARARGS},
    {"xpath", (PyCFunction)xpath, METH_VARARGS},
    {NULL},
};

static PyMemberDef members[] = {{"cancelled", T_BOOL, offsetof(py_handle, cancelled)}, {NULL}};

PyTypeObject py_handle_type = {
    PY_TYPE("Handle", py_handle, destroy),
    .tp_new = create,
    .tp_methods = methods,
    .tp_members = members,
    .tp_weaklistoffset = offsetof(py_handle, weak_references),
};
