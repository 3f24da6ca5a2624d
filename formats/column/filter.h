/* The inside of a filter. A row passes if its code or key is in one of the sets, or its string
 * meets the test; `inverted` turns that around. Last, a row that the NULL bitmap marks passes only
 * if `nulls_pass`. */
#pragma once

#include "formats/column/index.h"
#include "formats/column/stored.h"

struct rfl_filter {
    const rfl_column *column;
    const rfl_key_set *sets; /* ascending and apart; one with members is the only one */
    size_t set_count;
    const rfl_test *test; /* for text that is not coded; the sets are then empty */
    rfl_text_plan plan;   /* for the test, if the encoding is an index */
    bool inverted, nulls_pass;
    bool by_suffix_index; /* how the codes were found, for EXPLAIN */
};

/* The pattern that a test on strings amounts to, if there is one. */
bool rfl_test_as_pattern(const rfl_test *test, rfl_like *out);
