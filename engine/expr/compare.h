/* What comparisons, lists and filters share. */
#pragma once

#include "engine/expr/scalar.h"

/* Every comparison is `x == y` or `x < y`, perhaps with the operands swapped and the answer
 * flipped. */
typedef struct {
    bool equality, swapped, flipped;
} rfl_comparison;

static inline rfl_comparison rfl_comparison_of(rfl_op op) {
    return (rfl_comparison){op == RFL_OP_EQ || op == RFL_OP_NE, op == RFL_OP_GT || op == RFL_OP_LE,
                            op == RFL_OP_NE || op == RFL_OP_LE || op == RFL_OP_GE};
}

/* Converts the operands of a test for equality to one type. Unlike rfl_expr_unify, it reads any
 * text as the type of the others. */
rfl_status rfl_unify_for_equality(rfl_builder *b, const char *name, const rfl_expr **args,
                                  size_t count);

/* Whether one type is held in 64 bits, and is cast to another in a way that keeps its order. */
bool rfl_type_is_narrower(rfl_type narrow, rfl_type wide);
/* The values of such a narrow type that equal a constant once they are widened. If there is none,
 * `most` is the last below it and `least` the first above, and either may be out of range. */
rfl_number_range rfl_values_equal_to(rfl_type narrow, const rfl_expr *constant);
