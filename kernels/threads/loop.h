/* The one work loop. All parallel work in riffle is a call of rfl_parallel_for, which is one
 * OpenMP region. An item costs an atomic addition. A loop costs a few microseconds while the
 * threads still spin from the last one, and a wake-up once they have gone to sleep.
 *
 * A process may fork between loops, and both sides carry on with all their threads. */
#pragma once

#include "kernels/worker.h"

typedef rfl_status rfl_task(rfl_worker *w, void *job, size_t item);

/* Runs task(worker, job, item) once for each item below `count`, and returns when all are done.
 *
 * Items are dealt to the NUMA nodes in equal consecutive ranges, so the same item of the same count
 * has the same home every time. A thread takes the items of its own node, lowest first, and only
 * then steals from other nodes. Each worker's scratch is rewound after each item. OpenMP may grant
 * fewer threads than the context has, so an item must never wait for another one to start.
 *
 * After a failure, items above the failed one may be skipped. The error of the lowest failed item
 * lands in `w`, whatever the number of threads. Once the context is cancelled, items fail with
 * RFL_CANCELLED instead of starting.
 *
 * A loop inside a task runs on its worker alone. A loop of one item is a plain call: it wakes no
 * thread, and so leaves them all to the loops inside it. */
#define rfl_parallel_for(w, count, task, ...) rfl_parallel_named(w, count, task, #task, __VA_ARGS__)
/* The name is what profiles show. */
rfl_status rfl_parallel_named(rfl_worker *w, size_t count, rfl_task *task, const char *name,
                              void *job);

/* How many threads a loop started by `w` can use. */
static inline unsigned rfl_parallelism(const rfl_worker *w) {
    return w->in_loop ? 1 : w->context->threads;
}

/* NULL without memory. Threads start, and the topology is read, when a loop first needs them. */
rfl_team *rfl_team_create(const rfl_settings *settings, unsigned threads);
void rfl_team_destroy(rfl_team *team);

/* From now on a thread that joins a loop for the first time is bound as placement.h says, and then
 * calls `on_placed`, unless that is NULL. Unbound threads serve the node that they happen to be on.
 */
void rfl_team_pin(rfl_team *team, void (*on_placed)(unsigned node));
/* Lets the threads that have been bound run wherever the process could when the team started. */
void rfl_team_unpin(rfl_team *team);

/* Where and when an item ran. */
typedef struct {
    const char *name;
    uint64_t loop; /* counts the team's parallel loops from 1; 0 in a loop run by one worker */
    size_t item, count;
    unsigned worker;
    unsigned node, home;     /* the worker's and the item's: they differ if it was stolen */
    uint64_t started, ended; /* nanoseconds of the monotonic clock */
} rfl_item_record;

/* Called after each item on the thread that ran it, and so on several threads at once. */
typedef void rfl_item_observer(void *user, const rfl_item_record *record);
/* Not during a loop. NULL ends the observation. */
void rfl_team_observe(rfl_team *team, rfl_item_observer *observer, void *user);

/* The monotonic clock. */
uint64_t rfl_nanoseconds(void);

/* What the affinity mask, the machine and the cgroup allow. */
unsigned rfl_usable_threads(void);
size_t rfl_usable_memory(void);
