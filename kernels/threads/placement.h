/* Where a team's threads belong: the NUMA nodes that the affinity mask reaches, and a seat on one
 * of them for each worker.
 *
 * Workers are dealt to the nodes in turn, from the node that the caller is running on. A seat is
 * one processor only if the team fills the mask. Otherwise it is a whole node, inside which the
 * kernel keeps several small teams apart. The seat of worker 0, which also does all the serial
 * work, is always a whole node.
 *
 * Loading hwloc's topology takes milliseconds, so it is left out on a machine of one node. */
#pragma once

#include <sched.h>

#include "kernels/status.h"

/* Room for as many processors as Linux supports. */
typedef struct {
    cpu_set_t parts[8192 / CPU_SETSIZE];
} rfl_processors;

typedef struct {
    unsigned number; /* as the system calls it */
    rfl_processors processors;
} rfl_numa_node;

enum { RFL_WHOLE_NODE = -1 };

typedef struct {
    unsigned node; /* an index into the placement's nodes */
    int processor; /* or RFL_WHOLE_NODE */
} rfl_seat;

typedef struct {
    bool synthetic;       /* its processors are not this machine's */
    rfl_processors mask;  /* that the creating thread could run on */
    rfl_numa_node *nodes; /* those that have a seat */
    unsigned node_count;
    rfl_seat seats[]; /* by worker */
} rfl_placement;

/* `synthetic` describes a topology to hwloc, as in "node:2 core:4 pu:1"; NULL is this machine. */
rfl_status rfl_placement_create(rfl_worker *w, const char *synthetic, unsigned threads,
                                rfl_placement **out);
void rfl_placement_destroy(rfl_placement *placement);

/* Binds the calling thread to a worker's seat, as far as the system allows. */
void rfl_placement_bind(const rfl_placement *placement, unsigned worker);
/* Undoes that for a thread. */
void rfl_placement_release(const rfl_placement *placement, pid_t thread);
/* The index of the node that the calling thread is on; failing that, of the worker's own. */
unsigned rfl_placement_find(const rfl_placement *placement, unsigned worker);
