/* From a column's values to its stored bytes, in the encoding that suits them:
 *
 *   text that repeats    a dictionary, and its codes as a trie, or as runs if those are long
 *   near-unique text     symbols, or words if it is prose; unless a suffix index is asked for
 *   any other type       keys, packed or as runs; or, where that is clearly smaller, a dictionary
 * of numbers and its codes
 *
 * A forced encoding gives way in two cases: for a column that is not text and has no value, and for
 * floats among which are both 0 and -0, which must not have two codes. */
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
    int64_t *keys;         /* the builder may overwrite them; RFL_NULL needs none */
    const uint64_t *nulls; /* may be absent */
    /* In place of `codes`, for text whose codes are in the options' encoding already: those bytes,
     * and the rows of each of the distinct + 1 codes. */
    const rfl_buffer *encoded;
    uint32_t *counts;
    /* In place of `values` and `codes`, where rfl_column_keeps_order holds: the value of each row,
     * which is empty if `nulls` marks it. `distinct` is then an estimate. */
    const rfl_string *strings;
} rfl_column_input;

typedef struct {
    rfl_encoding_id encoding; /* RFL_INVALID if it cannot hold the type */
    bool favor_size;
    bool suffix_index;
    rfl_word_options words;
} rfl_column_options;

/* How many values a text column has, and of how many bytes: in all, and with repeats left out. */
typedef struct {
    uint64_t count, size, distinct, distinct_size;
} rfl_text_totals;

/* Whether such text is stored in row order, and so need not be sorted. */
bool rfl_column_keeps_order(const rfl_column_options *options, rfl_text_totals totals);

/* A built column, in memory, ready to go into a segment. */
typedef struct rfl_column_image rfl_column_image;

/* Runs in parallel. Beside its input it needs at most 16 bytes a row and 48 a distinct value. */
rfl_status rfl_column_build(rfl_worker *w, const rfl_column_input *in,
                            const rfl_column_options *options, rfl_column_image **out);
/* The stored bytes, in `count` spans that the image owns. */
const rfl_string *rfl_column_image_spans(const rfl_column_image *image, size_t *count);
/* Accepts NULL. */
void rfl_column_image_free(rfl_column_image *image);
