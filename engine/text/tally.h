/* How often each word occurs in a column of text. An index counts them by their numbers, in
 * parallel, so that each distinct word of a segment is spelled once. Other columns are read. */
#pragma once

#include "engine/table/table.h"

typedef struct {
    rfl_string word;
    uint64_t count;
} rfl_word_count;

/* In no order. `wanted` has a bit for each `_row`, or is NULL for all. `arena` is not the scratch.
 */
rfl_status rfl_words_of_field(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                              const uint64_t *wanted, rfl_word_count **out, size_t *count);
