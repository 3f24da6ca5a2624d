/* Finding the rows that have phrases or a pattern. The operations are those of rfl_encoding.
 *
 * Places where a chain may start come in one of three ways, whichever the counts make cheapest: by
 * select, upwards from the rarest term's leaves; by comparing neighbouring bytes of the root with
 * vectors; or, for a term of very many words, by decoding symbols. A place is then checked at the
 * root for every term, before any rank leads further down.
 *
 * Several chains are intersected, the rarest first. A later one is sought only in the rows that are
 * left, and skips those that lie before its next occurrence, which a rank and a select find. */
#pragma once

#include "formats/column/encoding.h"

rfl_status rfl_words_plan(rfl_worker *w, rfl_arena *arena, const void *view,
                          const rfl_text_query *query, rfl_text_plan *out);
rfl_status rfl_words_search(rfl_worker *w, const rfl_text_plan *plan, rfl_rows rows, uint64_t *out);
