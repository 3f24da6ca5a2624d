/* Column: a riffle_column, for turning values into codes and back. Values come and go as text. */
#include "tools/python/native/native.h"

#include <structmember.h>

typedef struct {
    PyObject base;
    py_handle *handle;
    riffle_column *column;
    int type;
    long long codes;
} column;

/* The type is that of the distinct values in no rows. */
static riffle_status open_column(column *self, const char *table, const char *name) {
    riffle_result *nothing = NULL;
    riffle_range all = {0};
    riffle_status status = riffle_column_open(self->handle->db, table, name, &self->column);
    if (status == RIFFLE_OK)
        status = riffle_column_distinct(self->column, &(riffle_range){0, 0}, NULL, &nothing);
    if (status != RIFFLE_OK) return status;
    self->type = riffle_result_type(nothing, 0);
    riffle_result_free(nothing);
    status = riffle_column_encode(self->column, &(riffle_match){RIFFLE_MATCH_ANY}, 1, &all);
    self->codes = all.end;
    return status;
}

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    (void)keywords;
    PyObject *handle;
    const char *table, *name;
    if (!PyArg_ParseTuple(args, "O!yy", &py_handle_type, &handle, &table, &name)) return NULL;
    PY_OWNED PyObject *object = type->tp_alloc(type, 0);
    if (!object) return NULL;
    column *self = (column *)object;
    self->handle = (py_handle *)Py_NewRef(handle);
    return PY_CALL(self->handle, open_column(self, table, name)) ? Py_NewRef(object) : NULL;
}

static void destroy(column *self) {
    riffle_column_close(self->column);
    Py_XDECREF(self->handle);
    Py_TYPE(self)->tp_free(self);
}

/* Makes item `i` of a list from an array of answers. */
typedef PyObject *item_maker(const void *answers, size_t i);

static PyObject *list_of(item_maker *make, const void *answers, size_t count) {
    PY_OWNED PyObject *list = PyList_New((Py_ssize_t)count);
    for (size_t i = 0; list && i < count; i++) {
        PyObject *item = make(answers, i);
        if (!item) return NULL;
        PyList_SET_ITEM(list, i, item);
    }
    return Py_XNewRef(list);
}

static PyObject *make_number(const void *numbers, size_t i) {
    return PyLong_FromLongLong(((const int64_t *)numbers)[i]);
}

static PyObject *make_code(const void *ranges, size_t i) {
    riffle_range range = ((const riffle_range *)ranges)[i];
    return range.begin < range.end ? PyLong_FromLongLong(range.begin) : Py_NewRef(Py_None);
}

static PyObject *make_range(const void *ranges, size_t i) {
    riffle_range range = ((const riffle_range *)ranges)[i];
    return PyObject_CallFunction((PyObject *)&PyRange_Type, "LL", (long long)range.begin,
                                 (long long)range.end);
}

static PyObject *make_text(const void *texts, size_t i) {
    riffle_text text = ((const riffle_text *)texts)[i];
    return text.data ? py_from_text(text) : Py_NewRef(Py_None);
}

static bool to_text(PyObject *bytes, riffle_text *out) {
    *out = (riffle_text){PyBytes_AsString(bytes)};
    if (out->data) out->size = (size_t)PyBytes_GET_SIZE(bytes);
    return out->data != NULL;
}

static PyObject *encode_as(riffle_match_kind kind, item_maker *make, column *self, PyObject *list) {
    PY_FREED riffle_match *matches = py_items_for(list, sizeof *matches);
    PY_FREED riffle_range *ranges = matches ? py_items_for(list, sizeof *ranges) : NULL;
    if (!ranges) return NULL;
    Py_ssize_t count = PyList_GET_SIZE(list);
    for (Py_ssize_t i = 0; i < count; i++) {
        matches[i].kind = kind;
        if (!to_text(PyList_GET_ITEM(list, i), &matches[i].value)) return NULL;
    }
    if (!PY_CALL(self->handle, riffle_column_encode(self->column, matches, count, ranges)))
        return NULL;
    return list_of(make, ranges, count);
}

static PyObject *encode(column *self, PyObject *list) {
    return encode_as(RIFFLE_MATCH_EQUAL, make_code, self, list);
}

static PyObject *encode_prefixes(column *self, PyObject *list) {
    return encode_as(RIFFLE_MATCH_PREFIX, make_range, self, list);
}

typedef struct {
    const int64_t *codes;
    const riffle_range *places;
} code_lists;

static PyObject *make_code_list(const void *answers, size_t i) {
    const code_lists *lists = answers;
    size_t count = (size_t)(lists->places[i].end - lists->places[i].begin);
    return list_of(make_number, count ? lists->codes + lists->places[i].begin : NULL, count);
}

static PyObject *encode_suffixes(column *self, PyObject *list) {
    PY_FREED riffle_text *suffixes = py_items_for(list, sizeof *suffixes);
    PY_FREED riffle_range *places = suffixes ? py_items_for(list, sizeof *places) : NULL;
    if (!places) return NULL;
    Py_ssize_t count = PyList_GET_SIZE(list);
    for (Py_ssize_t i = 0; i < count; i++)
        if (!to_text(PyList_GET_ITEM(list, i), &suffixes[i])) return NULL;
    code_lists lists = {.places = places};
    if (!PY_CALL(self->handle,
                 riffle_column_encode_suffix(self->column, suffixes, count, &lists.codes, places)))
        return NULL;
    return list_of(make_code_list, &lists, count);
}

/* None, and a number beyond 64 bits, are looked up as -1, which is no code. */
static PyObject *decode(column *self, PyObject *list) {
    PY_FREED int64_t *codes = py_items_for(list, sizeof *codes);
    PY_FREED riffle_text *values = codes ? py_items_for(list, sizeof *values) : NULL;
    if (!values) return NULL;
    Py_ssize_t count = PyList_GET_SIZE(list);
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *code = PyList_GET_ITEM(list, i);
        codes[i] = code == Py_None ? -1 : PyLong_AsLongLongAndOverflow(code, &(int){0});
        if (codes[i] == -1 && PyErr_Occurred()) return NULL;
    }
    if (!PY_CALL(self->handle, riffle_column_decode(self->column, codes, count, values)))
        return NULL;
    return list_of(make_text, values, count);
}

static PyMethodDef methods[] = {
    {"decode", (PyCFunction)decode, METH_O},
    {"encode", (PyCFunction)encode, METH_O},
    {"encode_prefixes", (PyCFunction)encode_prefixes, METH_O},
    {"encode_suffixes", (PyCFunction)encode_suffixes, METH_O},
    {NULL},
};

static PyMemberDef members[] = {
    {"codes", T_LONGLONG, offsetof(column, codes), READONLY},
    {"type", T_INT, offsetof(column, type), READONLY},
    {NULL},
};

PyTypeObject py_column_type = {
    PY_TYPE("Column", column, destroy),
    .tp_new = create,
    .tp_methods = methods,
    .tp_members = members,
};
