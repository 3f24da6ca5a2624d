/* What the planner knows of the nodes of an XPath, which matches.h makes into rows. */
#pragma once

#include "engine/exec/operator.h"

uint64_t rfl_matches_rows(const rfl_matches *matches);
size_t rfl_matches_width(const rfl_matches *matches);

typedef struct {
    rfl_slot first_slot;       /* column i is slot first_slot + i */
    rfl_slots slots;           /* to be filled */
    const rfl_expr *condition; /* may be absent */
    bool any_order;
} rfl_match_request;

/* Reads a column only for the rows that the condition, or its earlier parts, have left. */
rfl_status rfl_matches_operator(rfl_exec *exec, const rfl_matches *matches,
                                rfl_match_request request, rfl_operator **out);
