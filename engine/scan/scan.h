/* The operators that read tables. Each gives only rows that pass its selection. */
#pragma once

#include "engine/scan/selection.h"

/* The rows, use by use. `row_size` is about how many bytes one takes when decoded. */
rfl_status rfl_scan_operator(const rfl_selection *selection, const rfl_read *reads, size_t count,
                             uint64_t row_size, rfl_operator **out);

/* Whether use by use is not the table's order, as after an update. */
bool rfl_selection_interleaves(const rfl_selection *selection);
/* The rows in the table's order even so. The last of the reads is `_row`. */
rfl_status rfl_weave_operator(const rfl_selection *selection, const rfl_read *reads, size_t count,
                              uint64_t row_size, rfl_operator **out);

/* What EXPLAIN says of either. */
rfl_status rfl_scan_describe(rfl_worker *w, const rfl_selection *selection, const rfl_read *reads,
                             size_t count, rfl_buffer *out);

/* Rows whose weights add up to the number of rows. */
rfl_status rfl_count_operator(const rfl_selection *selection, rfl_slot weight, rfl_operator **out);

/* For each segment, each value of a field that is coded in all of them, weighted by its rows.
 * Unless `top` is RFL_NO_LIMIT, it may leave out values that cannot be among that many most
 * frequent. */
rfl_status rfl_histogram_operator(const rfl_selection *selection, const rfl_read *read,
                                  rfl_slot weight, uint64_t top, rfl_operator **out);
