/* Node sets in two forms, and the axes on each. A set is a span for each path: it is small and
 * moves quickly, but forgets where its nodes came from. A list pairs each node with a row, such as
 * the context that led to it. Results are in the worker's scratch, or borrow from the arguments. */
#pragma once

#include "engine/xpath/link.h"
#include "engine/xpath/syntax.h"

/* How many nodes are listed at a time: enough to repay a pass down a trie. */
enum { RFL_NODE_BATCH = 1 << 15 };

/* A walk along an axis, or back along one. */
typedef struct {
    bool rises, far;
    bool self;              /* it may stay where it is; unless it is `far`, it must */
    bool attributes;        /* it may pass between an attribute and its element */
    const uint64_t *wanted; /* a bit for each path where it may end */
} rfl_move;

static inline rfl_move rfl_move_along(rfl_axis axis, const uint64_t *wanted) {
    bool self = axis == RFL_AXIS_SELF || axis == RFL_AXIS_DESCENDANT_OR_SELF ||
                axis == RFL_AXIS_ANCESTOR_OR_SELF;
    bool far =
        axis == RFL_AXIS_DESCENDANT || axis == RFL_AXIS_ANCESTOR || (self && axis != RFL_AXIS_SELF);
    bool rises = rfl_axis_rises(axis);
    return (rfl_move){rises, far, self, rises || axis == RFL_AXIS_ATTRIBUTE, wanted};
}

/* To any path of some kinds, which has a bit for each. */
rfl_status rfl_move_to_kinds(rfl_worker *w, const rfl_outline *outline, rfl_axis axis,
                             unsigned kinds, rfl_move *out);

static inline rfl_status rfl_move_to_root(rfl_worker *w, const rfl_outline *outline,
                                          rfl_move *out) {
    return rfl_move_to_kinds(w, outline, RFL_AXIS_ANCESTOR_OR_SELF, 1 << RFL_PATH_DOCUMENT, out);
}

static inline rfl_status rfl_move_to_text(rfl_worker *w, const rfl_outline *outline,
                                          rfl_move *out) {
    return rfl_move_to_kinds(w, outline, RFL_AXIS_DESCENDANT,
                             1 << RFL_PATH_TEXT | 1 << RFL_PATH_LAST_TEXT, out);
}

/* For each path, whether the way between it and its parent can lead to a wanted one. */
rfl_status rfl_move_route(rfl_worker *w, const rfl_outline *outline, rfl_move move, bool **out);

/* ---- Sets ---- */

typedef struct {
    rfl_span *spans; /* by path */
} rfl_nodes;

rfl_status rfl_nodes_empty(rfl_worker *w, const rfl_outline *outline, rfl_nodes *out);
/* With zeroed bits wherever `like` has nodes. Once marked, it needs rfl_nodes_trim. */
rfl_status rfl_nodes_blank(rfl_worker *w, const rfl_outline *outline, rfl_nodes like,
                           rfl_nodes *out);
void rfl_nodes_trim(const rfl_outline *outline, rfl_nodes nodes);
rfl_status rfl_nodes_copy(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                          rfl_nodes nodes, rfl_nodes *out);
/* Rewinds the scratch to a mark, but for this set, which moves there. */
rfl_status rfl_nodes_rewind(rfl_worker *w, const rfl_outline *outline, rfl_mark mark,
                            rfl_nodes *nodes);
uint64_t rfl_nodes_count(const rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes);
rfl_status rfl_nodes_combine(rfl_worker *w, const rfl_outline *outline, rfl_nodes a, rfl_span_op op,
                             rfl_nodes b, rfl_nodes *out);
rfl_status rfl_nodes_move(rfl_worker *w, const rfl_outline *outline, rfl_nodes from, rfl_move move,
                          rfl_nodes *out);
/* Those of `from` that the move takes to some of `reached`. */
rfl_status rfl_nodes_move_back(rfl_worker *w, const rfl_outline *outline, rfl_nodes from,
                               rfl_move move, rfl_nodes reached, rfl_nodes *out);

/* ---- Lists ---- */

typedef struct {
    rfl_node_id node;
    uint32_t row;
    uint32_t tag; /* rides along in a sort */
} rfl_pair;

/* Unless said otherwise, distinct and sorted by node and then by row. Starts as {0}. */
typedef struct {
    rfl_pair *items;
    size_t count, capacity; /* a capacity of 0 borrows the items */
} rfl_pairs;

rfl_status rfl_pairs_grow(rfl_worker *w, rfl_pairs *pairs, size_t extra);
static inline rfl_status rfl_pairs_reserve(rfl_worker *w, rfl_pairs *pairs, size_t extra) {
    return pairs->count + extra <= pairs->capacity ? RFL_OK : rfl_pairs_grow(w, pairs, extra);
}
rfl_status rfl_pairs_append(rfl_worker *w, rfl_pairs *pairs, rfl_pairs more);
/* Stable, and quick on a few sorted runs. */
rfl_status rfl_pairs_sort(rfl_worker *w, rfl_pair *items, size_t count);
/* Sorts, and drops repeats. */
rfl_status rfl_pairs_settle(rfl_worker *w, rfl_pairs *pairs);
/* The pairs from number `first` on that have its path. */
rfl_pairs rfl_pairs_of_path(rfl_pairs pairs, size_t first);
rfl_status rfl_pairs_move(rfl_worker *w, const rfl_outline *outline, rfl_pairs from, rfl_move move,
                          rfl_pairs *out);

/* Appends the nodes of a span that are numbered from `begin` up to `end`. The row of each is its
 * place in the list. */
rfl_status rfl_pairs_add_span(rfl_worker *w, rfl_pairs *pairs, uint32_t path, rfl_span span,
                              uint64_t begin, uint64_t end);
/* The same for a set, from one node up to another. */
rfl_status rfl_nodes_list(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                          rfl_node_id begin, rfl_node_id end, rfl_pairs *out);
/* The set of a list's nodes. */
rfl_status rfl_nodes_of(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs, rfl_nodes *out);
/* Adds nodes to a blank set that has room for them. Threads may do so at once. */
void rfl_nodes_mark(rfl_nodes nodes, rfl_pairs pairs);
/* Keeps the pairs whose nodes are in a set. */
void rfl_pairs_keep(rfl_pairs *pairs, rfl_nodes nodes);

/* A set cut into ranges of nodes, to be listed one at a time. */
typedef struct {
    const rfl_outline *outline;
    rfl_nodes nodes;
    rfl_node_id *ends;
    size_t count;
} rfl_batches;

/* Of about `size` nodes each, or fewer where lists of their subtrees would strain memory. */
rfl_status rfl_batches_create(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                              size_t size, rfl_batches *out);
/* In parallel. No batch is empty. */
typedef rfl_status rfl_batch_visitor(rfl_worker *w, void *state, rfl_pairs batch, size_t number);
rfl_status rfl_batches_visit(rfl_worker *w, const rfl_batches *batches, rfl_batch_visitor *visit,
                             void *state);
/* Both of those. */
rfl_status rfl_nodes_visit(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes, size_t size,
                           rfl_batch_visitor *visit, void *state);

/* Where the first nodes of a list are stored: as many as have the same path and stretch. */
typedef struct {
    const rfl_tree *tree;
    uint32_t stretch, path; /* the tree's own path */
    uint32_t *instances;    /* of the distinct nodes' first fragments */
    size_t count;
    size_t pairs; /* that those nodes have */
} rfl_stored;

rfl_status rfl_pairs_locate(rfl_worker *w, const rfl_outline *outline, const rfl_pair *items,
                            size_t count, rfl_stored *out);
