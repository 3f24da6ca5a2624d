/* Going into the engine and coming back: the GIL, Ctrl-C, callbacks and exceptions.
 *
 * Python runs a signal's handler only once the main thread is back in the interpreter. So for as
 * long as that thread is in the engine, a handler of ours stands before Python's and cancels. */
#include "tools/python/native/native.h"

#include <signal.h>

static py_handle *_Atomic innermost; /* of the main thread's calls */
static struct sigaction displaced;

static void interrupt(int number, siginfo_t *info, void *context) {
    for (py_handle *handle = innermost; handle; handle = handle->outer) {
        handle->interrupted = true;
        riffle_cancel(handle->db);
    }
    if (displaced.sa_flags & SA_SIGINFO)
        displaced.sa_sigaction(number, info, context);
    else
        displaced.sa_handler(number);
}

/* False in other threads, and if SIGINT is ignored or ends the process. */
static bool listen_for_interrupts(py_handle *handle) {
    if (gettid() != getpid()) return false;
    if (!innermost) {
        sigaction(SIGINT, NULL, &displaced);
        if (displaced.sa_handler == SIG_IGN || displaced.sa_handler == SIG_DFL) return false;
    }
    handle->outer = innermost;
    innermost = handle;
    struct sigaction ours = {.sa_sigaction = interrupt, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    if (!handle->outer) sigaction(SIGINT, &ours, NULL);
    return true;
}

static void stop_listening(py_handle *handle) {
    if (!handle->outer) sigaction(SIGINT, &displaced, NULL);
    innermost = handle->outer;
}

static PyObject *call_errors(const char *function, PyObject *arguments) {
    PY_OWNED PyObject *owned = arguments;
    PY_OWNED PyObject *errors = owned ? PyImport_ImportModule("riffledb._errors") : NULL;
    return errors ? PyObject_CallMethod(errors, function, "O", owned) : NULL;
}

/* Takes over the reference. With NULL, it leaves the exception that is set. */
static void raise_exception(PyObject *exception) {
    if (!exception) return;
    PyErr_SetObject((PyObject *)Py_TYPE(exception), exception);
    Py_DECREF(exception);
}

PyObject *py_fail(riffle_status status, const char *message) {
    raise_exception(call_errors("for_status", Py_BuildValue("(iy)", status, message)));
    return NULL;
}

bool py_enter(py_handle *handle) {
    if (handle->thread) {
        PyErr_SetString(PyExc_RuntimeError, "this handle is in the middle of another call");
        return false;
    }
    handle->hears_interrupts = listen_for_interrupts(handle);
    handle->thread = PyThreadState_Get();
    (void)PyEval_SaveThread();
    return true;
}

/* A cancellation that came too late for its call would otherwise stop the next one. */
static void forget_cancellation(riffle_db *db) {
    riffle_result *none;
    (void)riffle_query(db, "", &(size_t){0}, &none);
}

bool py_leave(py_handle *handle, riffle_status status) {
    PyEval_RestoreThread(handle->thread);
    handle->thread = NULL;
    if (handle->hears_interrupts) stop_listening(handle);
    bool interrupted = atomic_exchange(&handle->interrupted, false);
    PyObject *raised = handle->raised;
    handle->raised = NULL;

    if (raised)
        raise_exception(raised);
    else if (PyErr_CheckSignals() == 0 && status != RIFFLE_OK && interrupted)
        raise_exception(call_errors("for_interrupt", PyTuple_New(0)));
    else if (!PyErr_Occurred() && status != RIFFLE_OK)
        py_fail(status, riffle_message(handle->db));
    if (raised || interrupted || handle->cancelled) forget_cancellation(handle->db);
    return !PyErr_Occurred();
}

/* Calls Python from inside the engine, and lets it handle the signals that have come. */
static bool call_back(py_handle *handle, PyObject *function, const char *format, ...) {
    if (handle->raised) return false;
    PyEval_RestoreThread(handle->thread);
    if (PyErr_CheckSignals() == 0 && function && function != Py_None) {
        va_list values;
        va_start(values, format);
        PY_OWNED PyObject *arguments = Py_VaBuildValue(format, values);
        va_end(values);
        if (arguments) Py_XDECREF(PyObject_CallObject(function, arguments));
    }
    if (PyErr_Occurred()) {
        PY_OWNED PyObject *type = NULL;
        PY_OWNED PyObject *traceback = NULL;
        PyErr_Fetch(&type, &handle->raised, &traceback);
        PyErr_NormalizeException(&type, &handle->raised, &traceback);
        if (traceback) PyException_SetTraceback(handle->raised, traceback);
        riffle_cancel(handle->db);
    }
    (void)PyEval_SaveThread();
    return !handle->raised;
}

void py_notice(void *user, const char *message) {
    py_handle *handle = user;
    call_back(handle, handle->on_notice, "(y)", message);
}

void py_progress(void *user, uint64_t done_bytes, uint64_t total_bytes) {
    py_handle *handle = user;
    call_back(handle, handle->on_progress, "(KK)", (unsigned long long)done_bytes,
              (unsigned long long)total_bytes);
}

int py_write(void *user, const void *data, size_t size) {
    py_writer *writer = user;
    return call_back(writer->handle, writer->write, "(y#)", data, (Py_ssize_t)size) ? 0 : ECANCELED;
}
