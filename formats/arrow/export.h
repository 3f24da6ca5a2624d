/* Rows out as Arrow record batches.
 *
 *   boolean, integer, float    bool, int64, float64
 *   decimal, hugeint           decimal128; a hugeint has 38 digits
 *   date, timestamp            date32; microseconds, without a zone
 *   text                       utf8, or int32 indices into a dictionary of that. Arrow allows only
 *                              UTF-8, so any stray byte becomes U+FFFD
 *
 * Each schema and array owns its memory, and may be moved and released as the interface allows. */
#pragma once

#include "formats/arrow/abi.h"
#include "formats/value/value.h"

/* One column under way. All but `type` and `dictionary` start as 0. */
typedef struct {
    rfl_type type;
    const struct ArrowArray *dictionary; /* finished here; if present, the column takes its codes */
    size_t rows, nulls;
    rfl_buffer validity, values, text;
} rfl_arrow_column;

rfl_status rfl_arrow_append(rfl_worker *w, rfl_arrow_column *column, const rfl_vector *values,
                            size_t count);
/* Makes room for `rows` rows in all, if they are like those that it has. */
rfl_status rfl_arrow_reserve(rfl_worker *w, rfl_arrow_column *column, size_t rows);
/* Leaves it empty. */
void rfl_arrow_clear(rfl_arrow_column *column);

/* These move the rows into an array, and leave the columns empty. On failure there is no array. */
rfl_status rfl_arrow_finish(rfl_worker *w, rfl_arrow_column *column, struct ArrowArray *out);
rfl_status rfl_arrow_finish_batch(rfl_worker *w, rfl_arrow_column *columns, size_t count,
                                  struct ArrowArray *out);
/* Takes a finished array out of the budget, so that it can outlive the context. */
void rfl_arrow_disown(const struct ArrowArray *array);

/* The schema of such batches, which is outside the budget from the start. */
rfl_status rfl_arrow_describe(rfl_worker *w, const rfl_arrow_column *columns,
                              const rfl_string *names, size_t count, struct ArrowSchema *out);
