/* Finding the value of a rank among values in memory, which are reordered. */
#pragma once

#include "engine/group/states.h"

typedef struct {
    rfl_stored_value value;
    uint64_t weight;
} rfl_weighted;

/* The value that has `rank` rows below it. */
rfl_value rfl_select_weighted(rfl_type type, rfl_weighted *items, size_t count, uint64_t rank);
/* The key that has `rank` keys below it, and the next one, or INT64_MAX if there is none. */
void rfl_select_keys(int64_t *keys, size_t count, size_t rank, int64_t out[static 2]);
