/* A parallel merge sort of records by a 64-bit prefix, and by a comparison where prefixes tie. */
#pragma once

#include "kernels/worker.h"

typedef struct {
    uint64_t prefix;
    const uint8_t *record;
} rfl_sort_entry;

/* A strict total order on records with equal prefixes. */
typedef bool rfl_tie_order(const void *state, const uint8_t *a, const uint8_t *b);

/* Takes as much scratch again as the entries. */
rfl_status rfl_merge_sort(rfl_worker *w, rfl_sort_entry *entries, size_t count, rfl_tie_order *tie,
                          const void *state);
