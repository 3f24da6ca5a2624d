/* The one door for allocation. Every byte is charged to the budget of the worker's context, and
 * running out is an error like any other. Arenas and buffers start as {0}, and are not thread-safe.
 */
#pragma once

#include <stdatomic.h>

#include "kernels/status.h"

typedef struct {
    size_t limit;
    atomic_size_t used, peak;
    atomic_size_t fail_in; /* if not 0, the allocation that brings it to 0 fails: for tests */
    size_t spill_above;    /* if not 0, a thread that holds more than this spills: for tests */
    bool piecemeal;        /* each request to an arena is an allocation of its own: for tests */
} rfl_budget;

/* Uninitialised, aligned to a cache line and followed by RFL_SLACK writable bytes. On failure the
 * result is NULL and the worker holds an RFL_NOMEM error. Any thread may free it. */
void *rfl_allocate(rfl_worker *w, size_t count, size_t size) __attribute__((malloc));
void rfl_free(void *memory);
/* Stops charging for an allocation, which may then outlive its context. Accepts NULL. */
void rfl_disown(void *memory);
/* What is left of the budget. */
size_t rfl_memory_available(const rfl_worker *w);

/* Memory that is freed as a whole, or back to a mark. */
typedef struct rfl_arena_chunk rfl_arena_chunk;
typedef struct rfl_keeper rfl_keeper;
typedef struct {
    rfl_arena_chunk *chunk; /* the one being filled, which links to older ones */
    rfl_arena_chunk *spare; /* emptied by rewinding, and kept so that their pages stay warm */
    size_t used;            /* of `chunk` */
    rfl_keeper *keepers;
} rfl_arena;

/* Room for one allocation that any thread may make later, and that is freed with an arena. */
struct rfl_keeper {
    _Atomic(void *) memory; /* NULL, or from rfl_allocate */
    rfl_keeper *next;
};

typedef struct {
    rfl_arena_chunk *chunk;
    size_t used;
} rfl_mark;

/* Each of these gives NULL on failure, as rfl_allocate does, and never for a size of 0. */
void *rfl_arena_new(rfl_worker *w, rfl_arena *arena, size_t count, size_t size);   /* zeroed */
void *rfl_arena_array(rfl_worker *w, rfl_arena *arena, size_t count, size_t size); /* as allocate */
char *rfl_arena_bytes(rfl_worker *w, rfl_arena *arena,
                      size_t size); /* packed; slack is read-only */
char *rfl_arena_copy(rfl_worker *w, rfl_arena *arena, rfl_string text); /* adds a terminator */
char *rfl_arena_printf(rfl_worker *w, rfl_arena *arena, const char *format, ...) RFL_PRINTF(3, 4);
rfl_keeper *rfl_arena_keeper(rfl_worker *w, rfl_arena *arena);

static inline rfl_mark rfl_arena_mark(const rfl_arena *arena) {
    return (rfl_mark){arena->chunk, arena->used};
}
/* What its chunks in use take of the budget. O(1). */
size_t rfl_arena_size(const rfl_arena *arena);
void rfl_arena_rewind(rfl_arena *arena, rfl_mark mark);
/* Gives back the chunks that rewinding has emptied. */
void rfl_arena_trim(rfl_arena *arena);
void rfl_arena_free(rfl_arena *arena);

/* Assigns an allocation to `pointer`, or returns RFL_NOMEM from the calling function. */
#define RFL_TRY_ALLOC(pointer, call)                                                               \
    do {                                                                                           \
        if (RFL_UNLIKELY(!((pointer) = (call)))) return RFL_NOMEM;                                 \
    } while (0)
#define RFL_NEW(w, arena, pointer, count)                                                          \
    RFL_TRY_ALLOC(pointer, rfl_arena_new(w, arena, count, sizeof *(pointer)))
#define RFL_ARRAY(w, arena, pointer, count)                                                        \
    RFL_TRY_ALLOC(pointer, rfl_arena_array(w, arena, count, sizeof *(pointer)))
#define RFL_SCRATCH(w, pointer, count) RFL_ARRAY(w, &(w)->scratch, pointer, count)

/* Makes room for item number `count` in an arena array that only ever grows through this macro,
 * starting from NULL. The new item is zeroed. A failure leaves the array as it was. */
void *rfl_arena_grow(rfl_worker *w, rfl_arena *arena, void *items, size_t count, size_t size);
#define RFL_GROW(w, arena, items, count)                                                           \
    do {                                                                                           \
        void *grown_;                                                                              \
        RFL_TRY_ALLOC(grown_, rfl_arena_grow(w, arena, items, count, sizeof *(items)));            \
        (items) = grown_;                                                                          \
    } while (0)

/* Bytes that grow at the end. `data` is as from rfl_allocate, and moves when it grows. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
} rfl_buffer;

rfl_status rfl_buffer_grow(rfl_worker *w, rfl_buffer *buffer, size_t extra);
/* Makes room for `extra` more bytes. */
static inline rfl_status rfl_buffer_reserve(rfl_worker *w, rfl_buffer *buffer, size_t extra) {
    bool fits = buffer->data && extra <= buffer->capacity - buffer->size;
    return RFL_LIKELY(fits) ? RFL_OK : rfl_buffer_grow(w, buffer, extra);
}
rfl_status rfl_buffer_append(rfl_worker *w, rfl_buffer *buffer, const void *data, size_t size);
rfl_status rfl_buffer_zeros(rfl_worker *w, rfl_buffer *buffer, size_t count);
/* Appends zeros up to a multiple of `unit`. */
rfl_status rfl_buffer_align(rfl_worker *w, rfl_buffer *buffer, size_t unit);
/* Appends text, and leaves a terminator just past the end. */
rfl_status rfl_buffer_printf(rfl_worker *w, rfl_buffer *buffer, const char *format, ...)
    RFL_PRINTF(3, 4);
void rfl_buffer_free(rfl_buffer *buffer);
