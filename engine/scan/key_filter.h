/* The keys of a join's small side, pushed into the scan of its big side as one more condition, so
 * that rows without a partner are dropped before their other columns are read. */
#pragma once

#include "engine/scan/selection.h"

typedef struct rfl_key_filter rfl_key_filter;

/* How many keys for a field would still rule out enough rows; 0 if none would. */
rfl_status rfl_key_filter_room(const rfl_selection *selection, size_t field, rfl_type type,
                               uint64_t *out);
/* `keys` is a slot of the small side. With more than `most` of them the filter does nothing. */
rfl_status rfl_key_filter_create(rfl_selection *selection, size_t field, rfl_slot keys,
                                 uint64_t most, rfl_key_filter **out);
/* Takes in a batch of the small side, on any thread. */
rfl_status rfl_key_filter_add(rfl_worker *w, rfl_key_filter *filter, const rfl_batch *batch);
/* After the last batch, and before the scan is prepared. */
rfl_status rfl_key_filter_apply(rfl_worker *w, rfl_key_filter *filter);
