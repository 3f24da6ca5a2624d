/* Sets of slots, as ascending lists, and the slots that expressions read. */
#pragma once

#include "engine/exec/operator.h"

/* Adding may move the list, so a set that is shared is copied first, by adding it to {0}. */
rfl_status rfl_slots_add(rfl_builder *b, rfl_slots *set, rfl_slot slot);
rfl_status rfl_slots_add_all(rfl_builder *b, rfl_slots *set, rfl_slots more);
/* Accepts NULL. */
rfl_status rfl_slots_add_expr(rfl_builder *b, rfl_slots *set, const rfl_expr *expr);

bool rfl_slots_has(rfl_slots set, rfl_slot slot);
/* Whether the expression reads no slot outside the set. */
bool rfl_slots_cover(rfl_slots set, const rfl_expr *expr);

static inline bool rfl_expr_is(const rfl_expr *expr, rfl_op op) {
    return expr->function->op == op;
}

/* Replaces nodes from the top down: `rule` leaves `*out` NULL to go on into the arguments. */
typedef rfl_status rfl_rewrite_rule(void *state, const rfl_expr *expr, const rfl_expr **out);
rfl_status rfl_expr_rewrite(rfl_builder *b, const rfl_expr *expr, rfl_rewrite_rule *rule,
                            void *state, const rfl_expr **out);

/* A call, with one argument, of a function of the planner's own. */
rfl_status rfl_expr_apply(rfl_builder *b, const rfl_function *function, rfl_type type,
                          const rfl_expr *arg, const void *data, const rfl_expr **out);
/* Adds a condition to `*all`, which starts as NULL. */
rfl_status rfl_expr_and(rfl_builder *b, const rfl_expr **all, const rfl_expr *more);
