/* Order statistics of a field inside rows [begin, end), which the table has. They are for one
 * thread's use, and right for any field; one that is not quick is first copied into memory. */
#pragma once

#include "engine/table/table.h"

/* Whether tries answer both questions below as they are stored, with a few ranks each. */
rfl_status rfl_sequence_is_quick(rfl_worker *w, const rfl_table *table, size_t field, bool *out);
/* How many of the rows are not NULL. */
rfl_status rfl_sequence_count(rfl_worker *w, const rfl_table *table, size_t field, uint64_t begin,
                              uint64_t end, uint64_t *out);
/* Their value with `k` before it in sorted order, under the table's type; NULL if there are too
 * few. Its bytes go into `arena`, which may be the worker's scratch. */
rfl_status rfl_sequence_kth(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                            uint64_t begin, uint64_t end, uint64_t k, rfl_value *out);
