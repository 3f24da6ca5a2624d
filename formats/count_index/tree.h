/* The count index that can change: a B+ tree over runs, in memory (Mohapatra and Genesereth, with
 * their extensions to wide nodes and to bitmaps). It holds a sequence of 64-bit entries.
 *
 * No run continues the one before it: such neighbours are joined, so the runs are the fewest that
 * spell the sequence. A run-length bitmap is a summed tree of zeros and ones, where the sum before
 * a position is a rank, and finding by the sum is a select.
 *
 * With n runs a look-up costs O(log n), and so does any change of one run. Putting in k runs costs
 * O(k + log n). Taking out a range costs O(log n), and a step for each node that it sets aside for
 * reuse. */
#pragma once

#include "formats/count_index/count_index.h"

enum {
    RFL_TREE_FEWEST = RFL_COUNT_NODE / 4, /* items in a node other than the root */
    RFL_TREE_MOST_LEVELS = 22,            /* enough for 2^63 runs */
};

typedef struct {
    int64_t value, length;
} rfl_run;

typedef struct rfl_count_node rfl_count_node;

/* A leaf's items are runs, and any other node's are its children. */
typedef union {
    int64_t value;
    rfl_count_node *child;
} rfl_count_payload;

struct rfl_count_node {
    rfl_count_payload items[RFL_COUNT_NODE];
    size_t count;
    rfl_count_node *link; /* to the next node of a list: the spare ones, or those of a change */
    /* For each measure, the node's running total through each item, and then INT64_MAX. */
    _Alignas(RFL_CACHE_LINE) int64_t ends[][RFL_COUNT_NODE];
};

/* Nodes are cut from slabs, which grow large enough for huge pages: in a large tree, translating a
 * leaf's address costs more than searching it. Slabs last as long as their tree. */
typedef struct rfl_count_slab rfl_count_slab;

/* Any number of threads may read a tree while none changes it. */
typedef struct {
    rfl_run_kind kind;
    unsigned height; /* 1 if the root is a leaf */
    rfl_count_node *root;
    size_t runs;
    int64_t total[RFL_MEASURE_COUNT];
    rfl_count_slab *slab; /* the newest */
    rfl_count_node *spare;
} rfl_count_tree;

/* An empty one. */
rfl_status rfl_count_tree_create(rfl_worker *w, rfl_run_kind kind, rfl_count_tree *out);
/* Accepts a zeroed tree. */
void rfl_count_tree_free(rfl_count_tree *tree);

/* Replaces the `length` entries from `position` on with some runs, any of which may be empty. After
 * a failure the tree is as it was. RFL_INVALID for a range outside the tree, a negative length, a
 * negative value to be summed, or runs that would take the present totals past INT64_MAX. */
rfl_status rfl_count_tree_replace(rfl_worker *w, rfl_count_tree *tree, int64_t position,
                                  int64_t length, const rfl_run *runs, size_t count);

typedef struct {
    rfl_run run;
    int64_t start[RFL_MEASURE_COUNT]; /* the totals before it */
} rfl_run_place;

/* The run that covers a position, which is below the measure's total. */
rfl_run_place rfl_count_tree_find(const rfl_kernels *k, const rfl_count_tree *tree,
                                  rfl_measure measure, int64_t position);
/* Up to `room` runs of the entries from a position on, so the first may be the rest of one. Returns
 * how many. */
size_t rfl_count_tree_read(const rfl_kernels *k, const rfl_count_tree *tree, int64_t position,
                           rfl_run *out, size_t room);

/* Appends the stored form to an empty buffer. */
rfl_status rfl_count_tree_freeze(rfl_worker *w, const rfl_count_tree *tree, rfl_buffer *out);
/* A new tree with the entries of a stored index. On failure there is nothing to free. */
rfl_status rfl_count_tree_thaw(rfl_worker *w, const rfl_count_index *index, rfl_count_tree *out);

/* Entry number `offset` of a run that starts with `value`. Consecutive values wrap around. */
static inline int64_t rfl_run_entry(rfl_run_kind kind, int64_t value, int64_t offset) {
    return kind == RFL_RUNS_CONSECUTIVE ? (int64_t)((uint64_t)value + (uint64_t)offset) : value;
}
