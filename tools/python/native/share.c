/* Handing batches to other libraries, any number of times and without copying a buffer.
 *
 * Arrow's structs have one owner each, so a consumer gets a tree of its own that points into ours.
 * Every node of it holds the original, since the consumer may move a child out and drop the rest.
 */
#include "tools/python/native/native.h"

py_shared *py_shared_create(void) {
    py_shared *shared = calloc(1, sizeof *shared);
    if (shared)
        atomic_init(&shared->holders, 1);
    else
        PyErr_NoMemory();
    return shared;
}

void py_shared_drop(py_shared *shared) {
    if (!shared || atomic_fetch_sub(&shared->holders, 1) > 1) return;
    if (shared->schema.release) shared->schema.release(&shared->schema);
    if (shared->array.release) shared->array.release(&shared->array);
    free(shared);
}

/* Schemas and arrays branch alike. The nodes below a view are its children and then its dictionary,
 * and the pointers to the children follow them in the same block. */
#define DEFINE_VIEW(kind, Node)                                                                    \
    typedef struct {                                                                               \
        py_shared *owner;                                                                          \
        struct Node below[];                                                                       \
    } kind##_view;                                                                                 \
                                                                                                   \
    static void release_##kind(struct Node *node) {                                                \
        kind##_view *view = node->private_data;                                                    \
        for (int64_t i = 0; i <= node->n_children; i++)                                            \
            if (view->below[i].release) view->below[i].release(&view->below[i]);                   \
        py_shared_drop(view->owner);                                                               \
        free(view);                                                                                \
        node->release = NULL;                                                                      \
    }                                                                                              \
                                                                                                   \
    static bool view_##kind(py_shared *owner, const struct Node *from, struct Node *out) {         \
        size_t count = (size_t)from->n_children;                                                   \
        kind##_view *view = calloc(1, sizeof *view + (count + 1) * (sizeof *out + sizeof out));    \
        if (!view) return false;                                                                   \
        view->owner = owner;                                                                       \
        owner->holders++;                                                                          \
        *out = *from;                                                                              \
        out->children = (struct Node **)(view->below + count + 1);                                 \
        out->dictionary = from->dictionary ? view->below + count : NULL;                           \
        out->release = release_##kind;                                                             \
        out->private_data = view;                                                                  \
        bool whole = !from->dictionary || view_##kind(owner, from->dictionary, out->dictionary);   \
        for (size_t i = 0; whole && i < count; i++)                                                \
            whole = view_##kind(owner, from->children[i], out->children[i] = view->below + i);     \
        if (!whole) release_##kind(out);                                                           \
        return whole;                                                                              \
    }

DEFINE_VIEW(schema, ArrowSchema)
DEFINE_VIEW(array, ArrowArray)

/* ---- A stream of what a Python iterator yields. Any thread may call it, with the GIL or not. ----
 */

typedef struct {
    py_shared *schema;
    PyObject *batches;
    char message[1024];
} relay;

static int get_schema(struct ArrowArrayStream *stream, struct ArrowSchema *out) {
    relay *from = stream->private_data;
    return view_schema(from->schema, &from->schema->schema, out) ? 0 : ENOMEM;
}

/* Turns the exception into a message. Ctrl-C is passed on, for when the consumer has given up. */
static int report(relay *from) {
    bool interrupted = PyErr_ExceptionMatches(PyExc_KeyboardInterrupt);
    PY_OWNED PyObject *type = NULL;
    PY_OWNED PyObject *value = NULL;
    PY_OWNED PyObject *traceback = NULL;
    PyErr_Fetch(&type, &value, &traceback);
    PY_OWNED PyObject *text = interrupted || !value ? NULL : PyObject_Str(value);
    const char *message = text ? PyUnicode_AsUTF8(text) : "cancelled";
    (void)snprintf(from->message, sizeof from->message, "%s", message ? message : "out of memory");
    PyErr_Clear();
    if (interrupted) PyErr_SetInterrupt();
    return interrupted ? ECANCELED : EIO;
}

static int take_next(relay *from, struct ArrowArray *out) {
    PY_OWNED PyObject *item = PyIter_Next(from->batches);
    py_batch *batch;
    if (item && PyArg_Parse(item, "O!", &py_batch_type, &batch) &&
        !view_array(batch->shared, &batch->shared->array, out))
        PyErr_NoMemory();
    return PyErr_Occurred() ? report(from) : 0;
}

static int get_next(struct ArrowArrayStream *stream, struct ArrowArray *out) {
    relay *from = stream->private_data;
    out->release = NULL;
    if (*from->message) return EIO; /* a generator that has failed would seem to have ended */
    if (!Py_IsInitialized()) return ECANCELED;
    PyGILState_STATE state = PyGILState_Ensure();
    int failure = take_next(from, out);
    PyGILState_Release(state);
    return failure;
}

static const char *get_last_error(struct ArrowArrayStream *stream) {
    const relay *from = stream->private_data;
    return *from->message ? from->message : "out of memory, or Python has ended";
}

static void release_stream(struct ArrowArrayStream *stream) {
    relay *from = stream->private_data;
    if (Py_IsInitialized()) {
        PyGILState_STATE state = PyGILState_Ensure();
        Py_DECREF(from->batches);
        PyGILState_Release(state);
    }
    py_shared_drop(from->schema);
    free(from);
    stream->release = NULL;
}

/* ---- Capsules. Each takes over a struct, and releases it unless a consumer has moved it. ---- */

#define DEFINE_CAPSULE(kind, Struct, name)                                                         \
    static void destroy_##kind(PyObject *capsule) {                                                \
        struct Struct *held = PyCapsule_GetPointer(capsule, name);                                 \
        if (held->release) held->release(held);                                                    \
        PyMem_Free(held);                                                                          \
    }                                                                                              \
                                                                                                   \
    static PyObject *enclose_##kind(struct Struct *made) {                                         \
        struct Struct *held = py_allocate(1, sizeof *held);                                        \
        PyObject *capsule = held ? PyCapsule_New(held, name, destroy_##kind) : NULL;               \
        if (capsule) {                                                                             \
            *held = *made;                                                                         \
            return capsule;                                                                        \
        }                                                                                          \
        made->release(made);                                                                       \
        PyMem_Free(held);                                                                          \
        return NULL;                                                                               \
    }

DEFINE_CAPSULE(schema, ArrowSchema, "arrow_schema")
DEFINE_CAPSULE(array, ArrowArray, "arrow_array")
DEFINE_CAPSULE(stream, ArrowArrayStream, "arrow_array_stream")

PyObject *py_schema_capsule(const py_schema *schema) {
    struct ArrowSchema view;
    bool made = view_schema(schema->shared, &schema->shared->schema, &view);
    return made ? enclose_schema(&view) : PyErr_NoMemory();
}

PyObject *py_array_capsule(const py_batch *batch) {
    struct ArrowArray view;
    bool made = view_array(batch->shared, &batch->shared->array, &view);
    return made ? enclose_array(&view) : PyErr_NoMemory();
}

PyObject *py_stream_capsule(py_schema *schema, PyObject *batches) {
    PY_OWNED PyObject *iterator = PyObject_GetIter(batches);
    if (!iterator) return NULL;
    relay *from = calloc(1, sizeof *from);
    if (!from) return PyErr_NoMemory();
    schema->shared->holders++;
    from->schema = schema->shared;
    from->batches = Py_NewRef(iterator);
    return enclose_stream(
        &(struct ArrowArrayStream){get_schema, get_next, get_last_error, release_stream, from});
}
