/* The inside of a riffle_column, and the reading of what its calls are given. */
#pragma once

#include "engine/api/db.h"
#include "engine/exec/operator.h"
#include "engine/sequence/series.h"

struct riffle_column {
    riffle_db *db;
    rfl_table *table;
    size_t field;
    rfl_series series;
    bool has_lexicon;
    rfl_lexicon lexicon;
    rfl_pool *values;        /* by worker: the bytes of the last answers */
    rfl_buffer suffix_codes; /* int64_t[] */
};

/* The rows of a range that the table has. */
rfl_status rfl_handle_rows(rfl_worker *w, const riffle_column *column, const riffle_range *rows,
                           rfl_extent *out);
/* The values that match. Its strings are copies, in the scratch. */
rfl_status rfl_handle_match(rfl_worker *w, const riffle_column *column, const riffle_match *match,
                            rfl_interval *out);
/* RFL_INVALID unless the column may hold text, as one with `what`, "a prefix", must. */
rfl_status rfl_handle_need_text(rfl_worker *w, const riffle_column *column, const char *what);
/* RFL_INVALID unless both are of one database. */
rfl_status rfl_handle_pair(const riffle_column *column, const riffle_column *other);
