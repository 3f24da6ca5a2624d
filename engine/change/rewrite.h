/* Writing a table's rows again, as the next segments of a change, within the memory budget. Every
 * column takes its field's type. */
#pragma once

#include "engine/change/excerpt.h"
#include "engine/table/change.h"

/* One segment, of rows that fit an excerpt. */
rfl_status rfl_rewrite_span(rfl_worker *w, rfl_change *change, const rfl_table *table,
                            rfl_span span);

/* All rows, ordered by the columns in `names`, which commas set apart: ascending, with NULLs last,
 * and with ties in the table's order. The change has no segment yet.
 *
 * Rows that fit an excerpt are sorted by their codes and keys, digit by digit. Any more are first
 * written as sorted runs. Each final segment then takes a range from the front of each run, and
 * sorts those in the same way; only finding the ranges compares values. */
rfl_status rfl_rewrite_sorted(rfl_worker *w, rfl_change *change, const rfl_table *table,
                              const char *names, uint32_t segment_rows);
