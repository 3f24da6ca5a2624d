/* Random columns as plain arrays of values, and their stored forms. */
#pragma once

#include "formats/column/build.h"
#include "tests/support/support.h"

typedef struct {
    rfl_type type;
    uint32_t rows;
    rfl_value *values;
} sample;

static inline bool sample_holds_numbers(rfl_encoding_id encoding) {
    return encoding != RFL_ENCODING_SYMBOLS && encoding != RFL_ENCODING_WORDS &&
           encoding != RFL_ENCODING_PREFIX_TRIE;
}

/* Often one of the type's extremes, or near one. Never NULL. */
rfl_value sample_value(rfl_type type);
/* With any amount of repetition, runs and NULLs. */
sample sample_random(rfl_type type, uint32_t rows);

/* Every bit the same, or both NaN. */
bool sample_same(rfl_type type, rfl_value a, rfl_value b);
/* Sorts values that are not NULL, drops repeats, and gives how many are left. */
size_t sample_sort(rfl_type type, rfl_value *values, size_t count);

rfl_column_input sample_input(const sample *s);
/* The caller frees it. */
rfl_column_image *sample_image(rfl_worker *w, const sample *s, rfl_column_options options);
/* The stored bytes, in the test's arena. */
rfl_region sample_store(rfl_worker *w, const sample *s, rfl_column_options options);
const rfl_column *sample_column(rfl_worker *w, const sample *s, rfl_column_options options);

/* Reads all of a column and, if that succeeds, asserts that it holds the sample. */
rfl_status sample_check(rfl_worker *w, const sample *s, const rfl_column *column);
