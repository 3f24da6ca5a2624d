/* From the staged parts of a segment's column to its stored bytes, and back. Values are parsed or
 * ranked once for each spelling of each part, and rows only look theirs up. */
#pragma once

#include "engine/load/typing.h"

typedef struct {
    const rfl_spellings *parts; /* in row order */
    size_t count;
} rfl_column_parts;

/* About the most memory that building takes, beside the parts themselves. */
uint64_t rfl_parts_build_size(uint64_t rows, uint64_t spellings, uint64_t bytes);

/* Runs in parallel. `respelled`, which may be NULL, gets whether some value would not print as it
 * was spelled. */
rfl_status rfl_parts_build(rfl_worker *w, rfl_column_parts column, const rfl_reading *reading,
                           const rfl_column_options *options, bool *respelled,
                           rfl_column_image **out);

/* A chunk of one column: some rows of a stored one, as they print. */
rfl_status rfl_parts_print(rfl_worker *w, rfl_stage *stage, const rfl_column *column,
                           rfl_range range, rfl_chunk **out);
