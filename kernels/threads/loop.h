/* The one work loop. All parallel work in riffle is a call of rfl_parallel_for. */
#pragma once

#include "kernels/worker.h"

typedef rfl_status rfl_task(rfl_worker *w, void *job, size_t item);

/* Runs task(worker, job, item) once for each item below `count`, and returns when all are done.
 *
 * Items are dealt to the NUMA nodes in equal consecutive ranges, so the same item of the same count
 * has the same home every time. A thread takes the items of its own node, lowest first, and only
 * then steals from other nodes. Each worker's scratch is rewound after each item.
 *
 * After a failure, items above the failed one may be skipped. The error of the lowest failed item
 * lands in `w`, whatever the number of threads. One item, or a loop inside a task, runs on `w`
 * alone and wakes no thread. */
rfl_status rfl_parallel_for(rfl_worker *w, size_t count, rfl_task *task, void *job);

/* How many threads a loop started by `w` can use. */
static inline unsigned rfl_parallelism(const rfl_worker *w) {
    return w->in_loop ? 1 : w->context->threads;
}

rfl_team *rfl_team_create(const rfl_settings *settings, unsigned threads);
void rfl_team_destroy(rfl_team *team);

/* What the affinity mask, the machine and the cgroup allow. */
unsigned rfl_usable_threads(void);
size_t rfl_usable_memory(void);
