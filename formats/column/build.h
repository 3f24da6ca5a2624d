/* From a column's values to its stored bytes, in the encoding that suits them. */
#pragma once

#include "formats/column/column.h"

/* Text comes as codes into its sorted distinct values, with `distinct` for NULL. Any other type
 * comes as keys (floats through rfl_float_to_key) and a bit for each NULL. */
typedef struct {
    rfl_type type;
    uint32_t rows;
    const rfl_string *values; /* every one occurs */
    uint32_t distinct;
    const uint32_t *codes;
    int64_t *keys;         /* the builder may overwrite them */
    const uint64_t *nulls; /* may be absent */
} rfl_column_input;

typedef struct {
    rfl_encoding_id encoding; /* RFL_INVALID if it cannot hold the type */
    bool favor_size;
    bool suffix_index;
} rfl_column_options;

/* A built column, in memory, ready to go into a segment. */
typedef struct rfl_column_image rfl_column_image;

/* Runs in parallel. Beside its input it needs at most 16 bytes a row and 48 a distinct value. */
rfl_status rfl_column_build(rfl_worker *w, const rfl_column_input *in,
                            const rfl_column_options *options, rfl_column_image **out);
void rfl_column_image_free(rfl_column_image *image);
