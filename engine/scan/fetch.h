/* Reading at rows that are given by their `_row`, in any order: they are sorted, and each segment's
 * are served together. */
#pragma once

#include "engine/scan/reader.h"

/* Gives a value for each of some ascending, distinct rows of a segment, in the scratch. */
typedef rfl_status rfl_row_server(rfl_worker *w, const void *state, size_t segment,
                                  const uint32_t *rows, size_t count, rfl_vector *out);

/* What `serve` gives for each of `count` numbers, and NULL for NULL. */
rfl_status rfl_fetch(rfl_worker *w, const rfl_table *table, const rfl_vector *numbers, size_t count,
                     rfl_row_server *serve, const void *state, rfl_type type, rfl_vector *out);

/* A field's values at some rows of a segment, under the table's type. */
rfl_status rfl_field_gather(rfl_worker *w, const rfl_table *table, size_t segment, size_t field,
                            const uint32_t *rows, size_t count, rfl_vector *out);

/* A field's values at the rows that `row` numbers: for reading a column late, once few rows are
 * left. */
rfl_status rfl_expr_fetch(rfl_builder *b, const rfl_table *table, size_t field, const rfl_expr *row,
                          const rfl_expr **out);
