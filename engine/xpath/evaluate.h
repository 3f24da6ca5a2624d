/* Evaluating a bound expression, always for many contexts at once, in one of two ways.
 *
 * Paths and conditions run on sets (select.c). A path in a predicate goes forward from all the
 * contexts, is tested at its end, and comes back to those that it holds for, as in the linear
 * algorithm of Gottlob, Koch and Pichler. What needs a value or a position for each context runs on
 * lists (reach.c, values.c, compare.c), as in Pathfinder's loop lifting. Each way calls the other.
 *
 * Results are in the worker's scratch, which the caller rewinds. */
#pragma once

#include "engine/xpath/content.h"

/* ---- On sets ---- */

/* The nodes that an expression gives for one context node, or for RFL_EVERY_DOCUMENT. */
rfl_status rfl_xpath_select(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *expr,
                            rfl_node_id context, rfl_nodes *out);
/* Stands for all the documents together: the context of an expression that has no other. */
#define RFL_EVERY_DOCUMENT UINT64_MAX

/* The contexts for which a condition that is not positional holds. */
rfl_status rfl_xpath_holds(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *condition,
                           rfl_nodes contexts, rfl_nodes *out);

/* For a comparison with a constant, or contains() or starts-with(), whose first argument is a node
 * set: drops the contexts for which it fails, but only if none of them has two nodes there. */
rfl_status rfl_xpath_prefilter(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *test,
                               rfl_nodes *contexts);

/* ---- On lists ---- */

typedef struct {
    const rfl_outline *outline;
    rfl_pairs contexts;        /* sorted by node, which may repeat; their rows mean nothing */
    double *positions, *sizes; /* NULL for ones */
} rfl_frame;

/* The nodes of each context of a frame. Contexts that have gone up to the same node have the same
 * from there on, so they share a group, and the rows of the pairs are groups. */
typedef struct {
    rfl_pairs pairs;
    uint32_t *group_of; /* NULL if each context is the group of its own number */
    size_t groups;
} rfl_reach;

static inline uint32_t rfl_reach_group(const rfl_reach *reach, size_t context) {
    return reach->group_of ? reach->group_of[context] : (uint32_t)context;
}

rfl_status rfl_xpath_reach(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                           rfl_reach *out);
/* Replaces each row's nodes with those that a step leads to. */
rfl_status rfl_xpath_step(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *step,
                          rfl_pairs *pairs);
/* Keeps the contexts for which a condition holds, in the array where they were. */
rfl_status rfl_frame_keep(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *condition,
                          rfl_pairs *out);

/* For an expression that is not a node set: its value for each context. */
rfl_status rfl_xpath_values(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                            rfl_answers *out);
/* The same, converted by string(). */
rfl_status rfl_xpath_strings(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                             rfl_answers *out);
/* rfl_xpath_values for a comparison. */
rfl_status rfl_xpath_comparison(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                                rfl_answers *out);
