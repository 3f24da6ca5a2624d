/* For ORDER BY ... LIMIT: a first pass over the leading key alone finds how good a row must be, so
 * that the other keys are read for few rows. */
#pragma once

#include "engine/scan/selection.h"

/* Gives the rows of `scan`, which reads the selection, but for those whose number in `key` is worse
 * than `top` others. NULL is the worst. */
rfl_status rfl_bound_operator(rfl_operator *scan, rfl_selection *selection, rfl_slot key,
                              bool descending, uint64_t top, rfl_operator **out);
