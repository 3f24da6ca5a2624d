/* The last steps of any column that a change writes from typed values. */
#pragma once

#include "engine/table/change.h"

enum {
    RFL_MOST_SEGMENT_ROWS = 1 << 24,
    /* So that no column of a segment comes near the 4 GiB that its offsets can span. */
    RFL_MOST_COLUMN_BYTES = 1 << 30,
};

/* The memory for making one column of `rows` rows from so many strings, of so many bytes. */
static inline uint64_t rfl_column_cost(uint64_t rows, uint64_t strings, uint64_t bytes) {
    return 44 * rows + 100 * strings + 3 * bytes;
}

/* Takes over the vector's arrays, which include `nulls`. Anything more goes into the scratch. */
rfl_status rfl_column_input_of(rfl_worker *w, rfl_vector values, uint32_t rows,
                               rfl_column_input *out);

/* Adds a column to the change's open segment, unless it has no value. Keeps to the field's options
 * as far as they suit its type. */
rfl_status rfl_column_store(rfl_worker *w, rfl_change *change, const rfl_field *field,
                            const rfl_column_input *in);
