/* The operators that read tables. Each gives only rows that pass its selection. */
#pragma once

#include "engine/scan/selection.h"

/* The rows, in order. `row_size` is about how many bytes one takes when decoded. */
rfl_status rfl_scan_operator(const rfl_selection *selection, const rfl_read *reads, size_t count,
                             uint64_t row_size, rfl_operator **out);

/* Rows whose weights add up to the number of rows. */
rfl_status rfl_count_operator(const rfl_selection *selection, rfl_slot weight, rfl_operator **out);

/* For each segment, each value of a field that is coded in all of them, weighted by its rows.
 * Unless `top` is RFL_NO_LIMIT, it may leave out values that cannot be among that many most
 * frequent. */
rfl_status rfl_histogram_operator(const rfl_selection *selection, const rfl_read *read,
                                  rfl_slot weight, uint64_t top, rfl_operator **out);

/* A field's values at the rows that `row` numbers: for reading a column late, once few rows are
 * left. */
rfl_status rfl_expr_fetch(rfl_builder *b, const rfl_table *table, size_t field, const rfl_expr *row,
                          const rfl_expr **out);
