/* Sorting entries, which stand for records. Each sort takes as much scratch again as they do. */
#pragma once

#include "kernels/worker.h"

typedef struct {
    uint64_t prefix;
    const uint8_t *record;
} rfl_sort_entry;

/* A strict total order on records with equal prefixes. */
typedef bool rfl_tie_order(const void *state, const uint8_t *a, const uint8_t *b);

/* By prefix alone, in parallel. Equals keep their order. */
rfl_status rfl_radix_sort(rfl_worker *w, rfl_sort_entry *entries, size_t count);
/* By prefix and then by `tie`, on one thread. */
rfl_status rfl_merge_sort(rfl_worker *w, rfl_sort_entry *entries, size_t count, rfl_tie_order *tie,
                          const void *state);
