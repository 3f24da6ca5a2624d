/* Filters that amount to a range of rows, as one on a sorted column does. A wavelet trie answers
 * questions about a range without visiting its rows, so it pays to find out. */
#pragma once

#include "engine/scan/selection.h"
#include "formats/trie/trie.h"

/* Where a filter keeps just one run of neighbours in a stretch, makes that run the stretch's range
 * and drops the filter. One that does not is given up at the first gap. */
rfl_status rfl_selection_tighten(rfl_selection *selection);

/* Whether the selection is exactly the rows whose `_row` lies in [begin, end). */
rfl_status rfl_selection_span(rfl_worker *w, const rfl_selection *selection, bool *is_span,
                              uint64_t *begin, uint64_t *end);

/* The trie of a field, if the selection is all rows of one range of it; else NULL. */
rfl_status rfl_selection_trie(const rfl_selection *selection, size_t field, const rfl_trie **out);
