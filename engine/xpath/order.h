/* Document order. On one path it is the order of the numbers. Nodes of several paths are lifted to
 * where their paths meet and merged there, and only that asks for the order of siblings. */
#pragma once

#include "engine/xpath/nodes.h"

/* The places of a list's pairs, in the document order of their nodes. */
rfl_status rfl_pairs_order(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                           uint32_t **out);
/* The same, but only the pairs of each one of the `rows` are in order, which is often free. */
rfl_status rfl_pairs_order_by_row(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                                  size_t rows, uint32_t **out);

/* A set cut into slices that follow each other in document order, so that it can be listed in
 * little memory and on many threads. */
typedef struct {
    rfl_nodes nodes;
    uint32_t *paths; /* that have nodes */
    size_t path_count;
    /* For each slice, and then for the end: the nodes before it, and where it starts on each path.
     */
    uint64_t *firsts, **starts;
    size_t count;
} rfl_slices;

/* No slice is empty, or has more than `size` nodes unless one unit of a segment does. Borrows the
 * set. `arena` may be the worker's scratch. */
rfl_status rfl_slices_create(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                             rfl_nodes nodes, size_t size, rfl_slices *out);
rfl_status rfl_slices_list(rfl_worker *w, const rfl_slices *slices, size_t slice, rfl_pairs *out);
