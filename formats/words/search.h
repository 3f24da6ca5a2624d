/* What is made of a chain's occurrences: rows, counts and excerpts, as in rfl_text_index. Several
 * chains are intersected, the rarest first: a later one is sought only in the rows that are left.
 */
#pragma once

#include "formats/column/index.h"

rfl_status rfl_words_search(rfl_worker *w, const rfl_text_plan *plan, rfl_rows rows, uint64_t *out);
rfl_status rfl_words_list(rfl_worker *w, const rfl_text_plan *plan, rfl_range range, uint32_t **out,
                          size_t *count);
rfl_status rfl_words_count(rfl_worker *w, const rfl_text_plan *plan, const uint32_t *rows,
                           size_t count, int64_t *out);
rfl_status rfl_words_excerpt(rfl_worker *w, const rfl_text_plan *plan, const uint32_t *rows,
                             size_t count, uint64_t words, rfl_string *out);
