/* Recoding: rows of series, in any encoding and of any type, become a new column in memory. A
 * coded part gives each of its values once, and its rows as codes. */
#pragma once

#include "engine/sequence/series.h"
#include "formats/column/build.h"

/* A part as a trie under the table's type, in which rows keep their numbers. Dead ones are NULL. */
rfl_status rfl_recode_part(rfl_worker *w, const rfl_series *series, const rfl_series_part *part,
                           rfl_column_image **out);

typedef struct {
    const rfl_series *series;
    rfl_extent rows;
} rfl_slice;

typedef struct {
    rfl_type type; /* to which those of the series widen */
    rfl_encoding_id encoding;
    const rfl_interval *kept; /* if present, rows without a value in it are left out */
} rfl_recoding;

/* The slices one after another, which have fewer than 2^32 rows. `*out` is NULL if none is left. */
rfl_status rfl_recode_slices(rfl_worker *w, const rfl_slice *slices, size_t count,
                             const rfl_recoding *target, rfl_column_image **out, uint32_t *rows);
