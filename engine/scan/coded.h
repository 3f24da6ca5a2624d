/* Expressions on codes, which the planner writes. A code is an integer like any other, and is NULL
 * where its string is. */
#pragma once

#include "engine/scan/domain.h"

/* The strings of some codes. */
rfl_status rfl_expr_decode(rfl_domain *domain, const rfl_expr *codes, const rfl_expr **out);
/* The domain of such an expression, whose codes are its one argument; NULL for any other. */
rfl_domain *rfl_expr_domain(const rfl_expr *expr);

/* The few values that a slot can hold: the strings of a domain, or else a span of numbers. */
typedef struct {
    rfl_slot slot;
    const rfl_domain *domain;
    int64_t low;
    uint32_t count;
    const rfl_expr *source; /* gives the slot's codes, or its numbers */
} rfl_choices;

/* `expr` reads nothing but that slot. This runs it once for each choice and for NULL, in parallel,
 * and gives an equal expression that looks the result up; text is decoded from a new domain. Gives
 * NULL if `expr` fails on some value, since it may be that no row has that value. */
rfl_status rfl_expr_tabulate(rfl_exec *exec, const rfl_expr *expr, const rfl_choices *choices,
                             const rfl_expr **out);
/* What is known of the results of such a look-up, given its codes; nothing for other expressions.
 */
rfl_slot_bounds rfl_expr_table_bounds(const rfl_expr *expr, rfl_slot_bounds codes);
/* Where such a look-up gives numbers that lie far apart, as the starts of months do, makes it give
 * their ranks. `undo` then gives the numbers, with the ranks as its one argument; else it is NULL.
 */
rfl_status rfl_expr_rank(rfl_builder *b, const rfl_expr **expr, const rfl_expr **undo);

/* Rewrites two decoding expressions to use one domain, by walking their sorted strings together. */
rfl_status rfl_expr_share_domain(const rfl_expr **a, const rfl_expr **b);
