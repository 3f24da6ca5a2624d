/* Job: a riffle_job, and the running of its tasks. A job keeps its handle, and has it to itself. */
#include "tools/python/native/native.h"

typedef struct {
    PyObject base;
    py_handle *handle;
    riffle_job *job;
} job;

static void destroy(job *self) {
    riffle_job_free(self->job);
    Py_XDECREF(self->handle);
    Py_TYPE(self)->tp_free(self);
}

/* As py_cursor is to a result. */
static PyObject *wrap(py_handle *handle, bool succeeded, riffle_job *started) {
    if (succeeded && !started) Py_RETURN_NONE;
    job *self = succeeded ? (job *)PyType_GenericAlloc(&py_job_type, 0) : NULL;
    if (!self) {
        riffle_job_free(started);
        return NULL;
    }
    self->handle = (py_handle *)Py_NewRef(handle);
    self->job = started;
    return &self->base;
}

static int to_handle(PyObject *object, void *out) {
    return PyArg_Parse(object, "O!", &py_handle_type, out);
}

/* Makes a PyMem block that borrows from a list of bytes, and ends with NULL data. */
static int to_texts(PyObject *list, void *out) {
    riffle_text *texts = *(riffle_text **)out = py_items_for(list, sizeof *texts);
    for (Py_ssize_t i = 0, size; texts && i < PyList_GET_SIZE(list); i++) {
        if (!PyArg_Parse(PyList_GET_ITEM(list, i), "y#", &texts[i].data, &size)) return false;
        texts[i].size = (size_t)size;
    }
    return texts != NULL;
}

static size_t count_texts(const riffle_text *texts) {
    size_t count = 0;
    while (texts[count].data) count++;
    return count;
}

static PyObject *load(PyObject *unused, PyObject *args) {
    (void)unused;
    py_handle *handle;
    const char *table;
    PY_FREED const char **paths = NULL;
    PY_FREED riffle_option *options = NULL;
    Py_ssize_t width;
    if (!PyArg_ParseTuple(args, "O&yO&O&n", to_handle, &handle, &table, py_to_strings, &paths,
                          py_to_options, &options, &width))
        return NULL;
    size_t count = 0;
    while (paths[count]) count++;
    riffle_job *started = NULL;
    bool succeeded = PY_CALL(
        handle, riffle_job_load(handle->db, table, paths, count, options, (size_t)width, &started));
    return wrap(handle, succeeded, started);
}

static PyObject *compact(PyObject *unused, PyObject *args) {
    (void)unused;
    py_handle *handle;
    const char *table;
    PY_FREED riffle_option *options = NULL;
    Py_ssize_t width;
    if (!PyArg_ParseTuple(args, "O&yO&n", to_handle, &handle, &table, py_to_options, &options,
                          &width))
        return NULL;
    riffle_job *started = NULL;
    bool succeeded =
        PY_CALL(handle, riffle_job_compact(handle->db, table, options, (size_t)width, &started));
    return wrap(handle, succeeded, started);
}

/* An offset of -1 stands for none. Gives the job, and the offset of the next statement. */
static PyObject *query(PyObject *unused, PyObject *args) {
    (void)unused;
    py_handle *handle;
    const char *sql;
    Py_ssize_t start, width;
    PyObject *list;
    PY_FREED riffle_parameter *parameters = NULL;
    if (!PyArg_ParseTuple(args, "O&ynOn", to_handle, &handle, &sql, &start, &list, &width) ||
        !py_to_parameters(list, &parameters))
        return NULL;
    size_t count = (size_t)PyList_GET_SIZE(list), offset = (size_t)start;
    riffle_job *started = NULL;
    bool succeeded =
        PY_CALL(handle, riffle_job_query(handle->db, sql, start < 0 ? NULL : &offset, parameters,
                                         count, NULL, (size_t)width, &started));
    return Py_BuildValue("Nn", wrap(handle, succeeded, started), (Py_ssize_t)offset);
}

/* `files` has a stream's capsule, or None, for each of the task's paths. */
static PyObject *run(PyObject *unused, PyObject *args) {
    (void)unused;
    py_writer writer;
    riffle_text order;
    Py_ssize_t size;
    PY_FREED riffle_text *inputs = NULL;
    PyObject *files;
    if (!PyArg_ParseTuple(args, "O&y#O&OO", to_handle, &writer.handle, &order.data, &size, to_texts,
                          &inputs, &files, &writer.write))
        return NULL;
    order.size = (size_t)size;
    PY_FREED struct ArrowArrayStream **streams = py_items_for(files, sizeof(void *));
    if (!streams) return NULL;
    size_t count = (size_t)PyList_GET_SIZE(files);
    for (size_t i = 0; i < count; i++) {
        PyObject *file = PyList_GET_ITEM(files, i);
        if (file != Py_None && !(streams[i] = PyCapsule_GetPointer(file, "arrow_array_stream")))
            return NULL;
    }
    if (!PY_CALL(writer.handle,
                 riffle_task_run(writer.handle->db, order, inputs, count_texts(inputs), streams,
                                 count, py_write, &writer)))
        return NULL;
    Py_RETURN_NONE;
}

static bool is_open(const job *self) {
    if (!self->job) py_fail(RIFFLE_INVALID, "the job is closed");
    return self->job;
}

static PyObject *describe(const riffle_task *task) {
    PY_OWNED PyObject *inputs = PyList_New(0);
    for (size_t i = 0; inputs && i < task->input_count; i++) {
        PY_OWNED PyObject *number = PyLong_FromSize_t(task->inputs[i]);
        if (!number || PyList_Append(inputs, number) < 0) return NULL;
    }
    return Py_BuildValue("y#OnnO", task->order.data, (Py_ssize_t)task->order.size, inputs,
                         (Py_ssize_t)task->first_path, (Py_ssize_t)task->path_count,
                         task->is_final ? Py_True : Py_False);
}

static PyObject *tasks(job *self, PyObject *unused) {
    (void)unused;
    const riffle_task *all;
    PY_OWNED PyObject *list = is_open(self) ? PyList_New(0) : NULL;
    for (size_t i = 0; list && i < riffle_job_tasks(self->job, &all); i++) {
        PY_OWNED PyObject *task = describe(&all[i]);
        if (!task || PyList_Append(list, task) < 0) return NULL;
    }
    return Py_XNewRef(list);
}

static PyObject *report(job *self, PyObject *list) {
    PY_FREED riffle_text *outputs = NULL;
    if (!is_open(self) || !to_texts(list, &outputs) ||
        !PY_CALL(self->handle, riffle_job_report(self->job, outputs, count_texts(outputs))))
        return NULL;
    Py_RETURN_NONE;
}

static PyObject *finish(job *self, PyObject *unused) {
    (void)unused;
    riffle_result *result = NULL;
    bool succeeded = is_open(self) && PY_CALL(self->handle, riffle_job_finish(self->job, &result));
    return py_cursor(self->handle, succeeded, result);
}

static PyObject *close_job(job *self, PyObject *unused) {
    (void)unused;
    riffle_job_free(self->job);
    self->job = NULL;
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"load", load, METH_VARARGS | METH_STATIC},
    {"compact", compact, METH_VARARGS | METH_STATIC},
    {"query", query, METH_VARARGS | METH_STATIC},
    {"run", run, METH_VARARGS | METH_STATIC},
    {"tasks", (PyCFunction)tasks, METH_NOARGS},
    {"report", (PyCFunction)report, METH_O},
    {"finish", (PyCFunction)finish, METH_NOARGS},
    {"close", (PyCFunction)close_job, METH_NOARGS},
    {NULL},
};

PyTypeObject py_job_type = {PY_TYPE("Job", job, destroy), .tp_methods = methods};
