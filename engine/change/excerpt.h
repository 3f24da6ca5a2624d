/* Rows of a table that are to make one segment, read a column at a time and in parallel.
 *
 * Text stays in codes: the segments' dictionaries are united, each code is mapped to its place in
 * the union, and only values that still occur are decoded, once each. Strings are read row by row
 * only from a segment that has no dictionary, or gives few of its rows. */
#pragma once

#include "engine/table/use.h"

/* Rows [begin, end) of a table. */
typedef struct {
    uint64_t begin, end;
} rfl_span;

typedef struct rfl_slice rfl_slice;

typedef struct {
    const rfl_table *table;
    uint32_t rows;
    rfl_slice *slices;
    size_t slice_count;
} rfl_excerpt;

/* The rows of the spans, one span after the other. In the scratch. */
rfl_status rfl_excerpt_open(rfl_worker *w, const rfl_table *table, const rfl_span *spans,
                            size_t count, rfl_excerpt *out);

typedef rfl_status rfl_column_taker(rfl_worker *w, void *state, size_t field,
                                    const rfl_column_input *column);
/* Lends a field to `take`, under the table's type. Its row i is the excerpt's row order[i], or row
 * i if there is no order. */
rfl_status rfl_excerpt_read(rfl_worker *w, const rfl_excerpt *excerpt, size_t field,
                            const uint32_t *order, rfl_column_taker *take, void *state);

/* The most rows that an excerpt of the table can have with the memory that is left; at least 1. */
rfl_status rfl_excerpt_capacity(rfl_worker *w, const rfl_table *table, uint32_t *out);
