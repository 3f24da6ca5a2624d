/* Operators that hold no rows. */
#pragma once

#include "engine/exec/operator.h"

/* Passes on the `kept` slots of the rows for which the condition is true. */
rfl_status rfl_filter_operator(rfl_operator *input, const rfl_expr *condition, rfl_slots kept,
                               rfl_operator **out);
/* Adds slots. With no definitions it gives the input itself. */
rfl_status rfl_project_operator(rfl_operator *input, const rfl_definition *definitions,
                                size_t count, rfl_operator **out);
/* The rows of one input and then of the other; both fill the same slots. */
rfl_status rfl_concat_operator(rfl_operator *first, rfl_operator *second, rfl_operator **out);
