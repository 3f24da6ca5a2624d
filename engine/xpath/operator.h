/* What the planner knows of the nodes of an XPath, which matches.h makes into rows. */
#pragma once

#include "engine/exec/operator.h"

uint64_t rfl_matches_rows(const rfl_matches *matches);
size_t rfl_matches_width(const rfl_matches *matches);

/* Column i is slot first_slot + i, and is computed if that is among the `slots`. */
rfl_status rfl_matches_operator(rfl_exec *exec, const rfl_matches *matches, rfl_slot first_slot,
                                rfl_slots slots, bool any_order, rfl_operator **out);
