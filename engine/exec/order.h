/* The order of rows that are held as records, whose header is their position in the input. A row's
 * prefix is the leading bits of its keys, which settle most comparisons without a look at it. */
#pragma once

#include "engine/exec/entries.h"
#include "engine/exec/records.h"

typedef struct {
    rfl_slot slot;
    bool descending, nulls_first;
    rfl_slot_bounds bounds;
} rfl_order;

typedef struct {
    const rfl_order *keys;
    const rfl_cell **cells;
    size_t count;
    size_t settled; /* equal prefixes mean that this many keys are equal */
} rfl_ordering;

rfl_status rfl_ordering_create(rfl_builder *b, const rfl_record_layout *layout,
                               const rfl_order *keys, size_t count, rfl_ordering *out);

/* One for each row, in the scratch. */
rfl_status rfl_order_prefixes(rfl_worker *w, const rfl_ordering *self, const rfl_batch *batch,
                              uint64_t **out);
/* No row of the batch has a lower prefix than this, which vectors find at little cost. */
uint64_t rfl_order_least_prefix(const rfl_worker *w, const rfl_ordering *self,
                                const rfl_batch *batch);

/* The rfl_tie_order of an rfl_ordering. */
bool rfl_order_tie(const void *state, const uint8_t *a, const uint8_t *b);
/* The same for a row that is no record yet. */
bool rfl_order_row_precedes(const rfl_ordering *self, const rfl_batch *batch, size_t row,
                            uint64_t position, const uint8_t *record);

/* Puts at least the first `wanted` entries in order. */
rfl_status rfl_order_sort(rfl_worker *w, const rfl_ordering *self, rfl_sort_entry *entries,
                          size_t count, uint64_t wanted);
