/* A context is what one user of the library owns: kernels, a memory budget and a team of threads.
 * A worker is one thread's share of it. Nearly every function takes the worker that runs it, and
 * finds there its kernels, its scratch memory and a place for its error. */
#pragma once

#include "kernels/kernels.h"
#include "kernels/memory.h"
#include "kernels/status.h"

typedef struct rfl_context rfl_context;
typedef struct rfl_team rfl_team;
typedef struct rfl_file_hook rfl_file_hook;

struct rfl_worker {
    _Alignas(RFL_CACHE_LINE) rfl_context *context;
    const rfl_kernels *kernels;
    /* A stack: a function that takes temporary memory here rewinds to its mark before it returns
     * RFL_OK. After an error it need not: the work loop and the API rewind too. */
    rfl_arena scratch;
    unsigned id;   /* below context->threads; the calling thread is 0 */
    unsigned node; /* the NUMA node that the work loop placed it on */
    bool in_loop;
    uint64_t claimed; /* stored bytes that it has asked to read, each as often as it asked */
    rfl_error error;
};

struct rfl_context {
    rfl_kernels kernels;
    rfl_budget budget;
    unsigned threads;
    rfl_worker *workers;
    rfl_team *team;
    rfl_file_hook *file_hook; /* NULL, but for tests that make file operations fail */
    atomic_bool cancelled;    /* makes the work loop stop with RFL_CANCELLED */
    char *temp_dir;           /* the folder for temporary files */
};

typedef struct {
    unsigned threads;     /* 0: as many as the affinity mask, the quota and the memory allow */
    size_t memory;        /* 0: a share of what the machine or the cgroup allows */
    rfl_isa isa;          /* one that rfl_isa_usable accepts */
    const char *topology; /* an hwloc synthetic description to place by, or NULL for the machine */
    const char *temp_dir; /* NULL: $TMPDIR, or else /tmp */
} rfl_settings;

/* NULL if there is no memory even for this. Starts no thread, and does not load the topology. */
rfl_context *rfl_context_create(const rfl_settings *settings);
void rfl_context_destroy(rfl_context *context);

/* For work that may go on for long between two items of a loop. */
static inline rfl_status rfl_check_cancelled(rfl_worker *w) {
    if (!atomic_load_explicit(&w->context->cancelled, memory_order_relaxed)) return RFL_OK;
    return rfl_fail(w, RFL_CANCELLED, "cancelled");
}
