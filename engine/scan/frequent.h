/* Which values can be among the most frequent of several histograms, without merging them. */
#pragma once

#include "formats/column/column.h"

typedef struct {
    const rfl_column *column;
    uint32_t *counts; /* by code, NULL's included */
    uint32_t *codes;  /* ascending: if present, the only ones that matter */
    uint32_t code_count;
} rfl_tally;

/* Sets every tally's `codes`, in `arena`, or else none. Any value whose total is as great as the
 * `top`-th greatest is listed in every tally that has it. Several tallies must be of text. */
rfl_status rfl_tallies_thin(rfl_worker *w, rfl_arena *arena, rfl_tally *tallies, size_t count,
                            uint32_t top);
