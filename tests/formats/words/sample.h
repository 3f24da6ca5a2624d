/* Random text with the skew of a language, as a column of words. */
#pragma once

#include "formats/column/build.h"
#include "tests/support/support.h"

typedef struct {
    rfl_string *rows;
    uint32_t count;
} text_sample;

/* `flatness` is the share of words, in percent, that are drawn evenly from the vocabulary. */
text_sample text_sample_random(uint32_t rows, uint32_t vocabulary, unsigned flatness);
rfl_region text_sample_store(rfl_worker *w, const text_sample *sample, rfl_column_options options);
/* A part of some row, which often starts and ends with a word. */
rfl_string text_sample_part(const text_sample *sample);
