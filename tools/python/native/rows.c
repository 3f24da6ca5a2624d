/* The engine's Arrow batches as tuples of Python values, so that rows need no other library. */
#include "tools/python/native/native.h"

#include <datetime.h>

#define MICROSECONDS_A_DAY INT64_C(86400000000)
enum { FIRST_DAY = -719162, LAST_DAY = 2932896 }; /* of the years 1 and 9999, counted from 1970 */

static PyObject *decimal_type, *first_date, *first_moment;

bool py_rows_prepare(void) {
    PyDateTime_IMPORT;
    PY_OWNED PyObject *decimal = PyDateTimeAPI ? PyImport_ImportModule("decimal") : NULL;
    return decimal && (decimal_type = PyObject_GetAttrString(decimal, "Decimal")) &&
           (first_date = PyDate_FromDate(1, 1, 1)) &&
           (first_moment = PyDateTime_FromDateAndTime(1, 1, 1, 0, 0, 0, 0));
}

PyObject *py_from_text(riffle_text text) {
    return PyUnicode_DecodeUTF8(text.data, (Py_ssize_t)text.size, "surrogateescape");
}

static bool bit_at(const uint8_t *bits, int64_t at) {
    return bits[at / 8] >> at % 8 & 1;
}

/* The second buffer has offsets into the third, or indices into a dictionary. */
static PyObject *text_at(const struct ArrowArray *array, int64_t at) {
    const int32_t *place = (const int32_t *)array->buffers[1] + at;
    if (array->dictionary) return text_at(array->dictionary, array->dictionary->offset + *place);
    const char *bytes = place[0] < place[1] ? (const char *)array->buffers[2] + place[0] : "";
    return py_from_text((riffle_text){bytes, (size_t)(place[1] - place[0])});
}

static PyObject *wide_at(const void *values, int64_t at) {
    const int64_t *halves = (const int64_t *)values + 2 * at;
    if (halves[1] == halves[0] >> 63) return PyLong_FromLongLong(halves[0]);
    PY_OWNED PyObject *low = PyLong_FromUnsignedLongLong((uint64_t)halves[0]);
    PY_OWNED PyObject *high = low ? PyLong_FromLongLong(halves[1]) : NULL;
    PY_OWNED PyObject *shifted = high ? PyObject_CallMethod(high, "__lshift__", "i", 64) : NULL;
    return shifted ? PyNumber_Add(shifted, low) : NULL;
}

/* By way of text, as arithmetic would round to the precision of the thread's context. The format is
 * "d:DIGITS,SCALE". */
static PyObject *decimal_at(const char *format, const void *values, int64_t at) {
    PY_OWNED PyObject *units = wide_at(values, at);
    long scale = strtol(strchr(format, ',') + 1, NULL, 10);
    PY_OWNED PyObject *text = units ? PyUnicode_FromFormat("%Se-%ld", units, scale) : NULL;
    return text ? PyObject_CallOneArg(decimal_type, text) : NULL;
}

static PyObject *moment(PyObject *first, int64_t day, int64_t microseconds) {
    if (day < FIRST_DAY || day > LAST_DAY)
        return py_fail(RIFFLE_UNSUPPORTED, "Python has no dates before the year 1 or after 9999; "
                                           "cast the column to text, or use to_arrow()");
    PY_OWNED PyObject *since = PyDelta_FromDSU(
        (int)(day - FIRST_DAY), (int)(microseconds / 1000000), (int)(microseconds % 1000000));
    return since ? PyNumber_Add(first, since) : NULL;
}

static PyObject *timestamp(int64_t microseconds) {
    int64_t day = microseconds / MICROSECONDS_A_DAY, rest = microseconds % MICROSECONDS_A_DAY;
    return moment(first_moment, day - (rest < 0), rest < 0 ? rest + MICROSECONDS_A_DAY : rest);
}

static PyObject *value_at(riffle_type type, const struct ArrowSchema *schema,
                          const struct ArrowArray *array, int64_t row) {
    int64_t at = array->offset + row;
    if (type == RIFFLE_NULL || (array->buffers[0] && !bit_at(array->buffers[0], at)))
        Py_RETURN_NONE;
    const void *values = array->buffers[1];
    switch (type) {
    case RIFFLE_BOOLEAN: return PyBool_FromLong(bit_at(values, at));
    case RIFFLE_INTEGER: return PyLong_FromLongLong(((const int64_t *)values)[at]);
    case RIFFLE_HUGEINT: return wide_at(values, at);
    case RIFFLE_DECIMAL: return decimal_at(schema->format, values, at);
    case RIFFLE_FLOAT: return PyFloat_FromDouble(((const double *)values)[at]);
    case RIFFLE_DATE: return moment(first_date, ((const int32_t *)values)[at], 0);
    case RIFFLE_TIMESTAMP: return timestamp(((const int64_t *)values)[at]);
    default: return text_at(array, at);
    }
}

PyObject *py_rows(const struct ArrowSchema *schema, const riffle_type *types,
                  const struct ArrowArray *batch, riffle_range rows) {
    PY_OWNED PyObject *list = PyList_New(rows.end - rows.begin);
    for (int64_t row = rows.begin; list && row < rows.end; row++) {
        PyObject *tuple = PyTuple_New(batch->n_children);
        if (!tuple) return NULL;
        PyObject_GC_UnTrack(tuple); /* plain values make no cycles */
        PyList_SET_ITEM(list, row - rows.begin, tuple);
        for (int64_t i = 0; i < batch->n_children; i++) {
            PyObject *value =
                value_at(types[i], schema->children[i], batch->children[i], batch->offset + row);
            if (!value) return NULL;
            PyTuple_SET_ITEM(tuple, i, value);
        }
    }
    return Py_XNewRef(list);
}

/* A dictionary is left out, as batches share it. */
int64_t py_batch_bytes(const struct ArrowSchema *schema, const struct ArrowArray *batch) {
    int64_t bytes = 0;
    for (int64_t i = 0; i < batch->n_children; i++) {
        const struct ArrowArray *column = batch->children[i];
        bytes += column->length * (*schema->children[i]->format == 'd' ? 16 : 8);
        if (column->n_buffers == 3)
            bytes += ((const int32_t *)column->buffers[1])[column->offset + column->length];
    }
    return bytes;
}
