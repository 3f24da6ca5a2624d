/* phrase_count and snippet on a column's index. They take the `_row` in place of the text, so they
 * may stand wherever the call did, and no row is decoded for them: a count comes from the places of
 * the phrase, and a snippet from the few tokens around the first. */
#pragma once

#include "engine/scan/fetch.h"

/* For a call of either with constants, on a field whose rows `row` numbers. Gives an equal
 * expression, or NULL if no segment has an index that helps. */
rfl_status rfl_expr_on_index(rfl_builder *b, const rfl_table *table, size_t field,
                             const rfl_expr *call, const rfl_expr *row, const rfl_expr **out);
