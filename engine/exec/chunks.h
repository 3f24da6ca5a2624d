/* Operators whose rows lie ready, in memory or spilled. */
#pragma once

#include "engine/exec/cursor.h"

/* The given rows, of any number, under the given slots. Borrows the columns. */
rfl_status rfl_values_operator(rfl_exec *exec, rfl_slots slots, const rfl_vector *columns,
                               size_t rows, rfl_operator **out);
/* Says, for EXPLAIN, where such an operator's rows came from. */
void rfl_values_label(rfl_operator *values, const char *label);
/* LIMIT and OFFSET. Runs no more of its input than it needs. */
rfl_status rfl_limit_operator(rfl_operator *input, rfl_slots kept, uint64_t limit, uint64_t offset,
                              rfl_operator **out);
