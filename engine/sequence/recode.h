/* Recoding: rows of series, in any encoding and of any type, become a new column. A
 * coded part gives each of its values once, and its rows as codes. */
#pragma once

#include "engine/sequence/series.h"
#include "engine/table/change.h"

/* The range of a part's use as a trie under the table's type. Dead rows are NULL in it. */
rfl_status rfl_recode_part(rfl_worker *w, const rfl_series *series, const rfl_series_part *part,
                           rfl_column_image **out);

typedef struct {
    const rfl_series *series;
    rfl_extent rows;
} rfl_slice;

/* A table of one column that is being written. */
typedef struct {
    rfl_change *change;
    rfl_field field;          /* to whose type those of the slices widen */
    const rfl_interval *kept; /* if present, rows without a value in it are left out */
} rfl_new_table;

/* Adds a segment, unless the column has no rows. */
rfl_status rfl_new_table_add(rfl_worker *w, const rfl_new_table *table, const rfl_column_input *in);
/* The same for the slices one after another, which have fewer than 2^32 rows. */
rfl_status rfl_recode_slices(rfl_worker *w, const rfl_slice *slices, size_t count,
                             const rfl_new_table *table);
