/* What the planner's files share.
 *
 * A slot of the logical plan need not be filled by any operator. Its `source` then says how to get
 * its values from slots that are: by decoding codes, by fetching a column at `_row`, or simply
 * under another name. Sources are written into expressions only where values are needed, which is
 * how strings come last. */
#pragma once

#include "engine/exec/slots.h"
#include "engine/expr/lookup.h"
#include "engine/group/keys.h"
#include "engine/scan/selection.h"

typedef struct {
    const rfl_expr *source;
    rfl_slot_bounds bounds;
    bool keyed; /* something groups, sorts or joins by it, so codes are worth some trouble */
    const rfl_node *scan;     /* that defines it, if one does */
    rfl_selection *selection; /* of that scan, on its first slot */
} rfl_slot_plan;

typedef struct rfl_known_coding rfl_known_coding;

typedef struct {
    rfl_exec *exec;
    rfl_builder *b;
    rfl_slot_plan *slots;
    rfl_known_coding *codings;
    bool is_blind; /* it estimates nothing, and so opens no segment */
} rfl_planner;

rfl_status rfl_planner_add_slot(rfl_planner *p, const char *name, rfl_type type, rfl_slot *out);
/* The expression that reads a slot. */
rfl_status rfl_planner_slot(rfl_planner *p, rfl_slot slot, const rfl_expr **out);

/* ---- Rewriting ---- */

/* Conditions that must all hold. */
typedef struct {
    const rfl_expr **items;
    size_t count;
} rfl_conjuncts;

/* Adds the parts of a condition, which may be absent. */
rfl_status rfl_conjuncts_add(rfl_builder *b, rfl_conjuncts *list, const rfl_expr *condition);
/* As one condition; absent if there are none. */
rfl_status rfl_conjuncts_join(rfl_builder *b, rfl_conjuncts list, const rfl_expr **out);

/* What a condition implies for some slots alone; absent if nothing. */
rfl_status rfl_implied_condition(rfl_builder *b, const rfl_expr *condition, rfl_slots slots,
                                 const rfl_expr **out);

/* The slots that a node offers, added to `out`. */
rfl_status rfl_node_slots(rfl_builder *b, const rfl_node *node, rfl_slots *out);
/* The scan that a node is, or that it filters; else NULL. */
const rfl_node *rfl_node_scan(const rfl_node *node);
/* Whether a condition equates an expression of the left slots with one of the right, and which. */
bool rfl_is_join_key(const rfl_expr *condition, rfl_slots left, rfl_slots right,
                     const rfl_expr *sides[2]);

/* Rewrites the calls, in and below a node, that a column's index can answer without its text. */
rfl_status rfl_use_indexes(rfl_planner *p, rfl_node *node);
/* Replaces the node with one that also applies the conditions, as far down as each can go. */
rfl_status rfl_push_down(rfl_planner *p, rfl_node **at, rfl_conjuncts conditions);
rfl_status rfl_wrap_in_filter(rfl_planner *p, rfl_node **node, rfl_conjuncts conditions);
/* The same as pushing down, for a tree of inner joins, which it reorders. */
rfl_status rfl_order_joins(rfl_planner *p, rfl_node **node, rfl_conjuncts conditions);
rfl_status rfl_estimate_rows(rfl_planner *p, const rfl_node *node, double *out);
/* A join keeps its estimate. This makes it anew, once more is known of its inputs. */
rfl_status rfl_estimate_join(rfl_planner *p, const rfl_node *join, double *out);

/* ---- Lowering ---- */

/* What is wanted of a node. */
typedef struct {
    rfl_slots slots;
    /* Only this many rows matter: the first, or if `by` is a slot, those where it is greatest or
     * least, and any that tie with them. NULL comes last. */
    uint64_t top;
    rfl_slot by;
    bool least;
    /* If `late`, few rows will be left in the end, and only the `early` slots are read before. */
    bool late;
    rfl_slots early;
    bool any_order;
} rfl_need;

static inline rfl_need rfl_need_all_rows(void) {
    return (rfl_need){.top = RFL_NO_LIMIT, .by = RFL_NO_SLOT};
}

rfl_status rfl_lower(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                     rfl_operator **out);
rfl_status rfl_lower_scan(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                          rfl_operator **out);
/* For an input whose order and repeats do not matter: may give each distinct row once, with its
 * number of rows in `*weight`, which is RFL_NO_SLOT otherwise. Here `top` is by that number. */
rfl_status rfl_lower_weighted(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                              rfl_slot *weight, rfl_operator **out);
rfl_status rfl_lower_aggregate(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                               rfl_operator **out);
/* For an aggregate of nothing but quantiles that need no scan. Gives NULL for any other. */
rfl_status rfl_lower_quantiles(rfl_planner *p, const rfl_node *node, rfl_operator **out);
/* One of a node's aggregates as a constant, if the segments' headers tell it; else NULL. */
rfl_status rfl_stored_answer(rfl_planner *p, const rfl_node *node, const rfl_aggregate *a,
                             const rfl_expr **out);
rfl_status rfl_lower_join(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                          rfl_operator **out);
rfl_status rfl_lower_set(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                         rfl_operator **out);

/* The selection of a node for which rfl_node_scan gives a scan. */
rfl_status rfl_selection_for(rfl_planner *p, const rfl_node *node, rfl_selection **out);

/* Adds an expression's slots to a need, as keys. Accepts NULL. */
rfl_status rfl_need_key(rfl_planner *p, rfl_need *need, const rfl_expr *expr);

/* An expression in terms of the slots that operators fill, to be run on about `rows` rows. */
rfl_status rfl_physical_expr(rfl_planner *p, const rfl_expr *expr, uint64_t rows,
                             const rfl_expr **out);
/* The filled slots that logical ones come from, added to `out`. */
rfl_status rfl_physical_slots(rfl_planner *p, rfl_slots logical, rfl_slots *out);

/* Slots to be computed on top of an operator. */
typedef struct {
    rfl_operator *input;
    rfl_definition *definitions;
    size_t count;
    rfl_lookup by_expr;
} rfl_projection;

rfl_status rfl_projection_define(rfl_planner *p, rfl_projection *projection, rfl_slot slot,
                                 const rfl_expr *physical);
/* A slot that holds a physical expression. */
rfl_status rfl_projection_hold(rfl_planner *p, rfl_projection *projection, const rfl_expr *physical,
                               rfl_key *out);
/* A slot that holds a logical expression, or its codes if that gives a domain. */
rfl_status rfl_projection_key(rfl_planner *p, rfl_projection *projection, const rfl_expr *expr,
                              rfl_key *out, rfl_domain **domain);
/* A slot to group by, in the narrowest form at hand. The definition's slot is derived from it. */
rfl_status rfl_projection_group(rfl_planner *p, rfl_projection *projection, rfl_definition key,
                                rfl_key *out);
rfl_status rfl_projection_finish(const rfl_projection *projection, rfl_operator **out);

/* Records that a logical slot's values are in `holder`, as codes if there is a domain. */
rfl_status rfl_planner_alias(rfl_planner *p, rfl_slot slot, rfl_slot holder, rfl_domain *domain);
/* Brings two physical expressions of text to codes of one domain, if that is cheaper than strings
 * for about `rows` rows. Gives the domain, or NULL. */
rfl_status rfl_planner_share_codes(const rfl_expr *sides[2], uint64_t rows, rfl_domain **out);
