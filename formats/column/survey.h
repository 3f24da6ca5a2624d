/* What the builder learns of a column before it chooses an encoding. Each of these reads the rows
 * once, and leaves its arrays in the worker's scratch. */
#pragma once

#include "kernels/worker.h"

typedef struct {
    int64_t min, max;
    uint32_t distinct; /* an estimate, within a few percent */
} rfl_key_survey;

/* Of at least one key. In parallel, by HyperLogLog (Flajolet, Fusy, Gandouet and Meunier). */
rfl_status rfl_survey_keys(rfl_worker *w, const int64_t *keys, uint32_t rows, rfl_key_survey *out);

/* The bits a key that a code for each value would need, going by a sample: a little too few. */
rfl_status rfl_survey_entropy(rfl_worker *w, const int64_t *keys, uint32_t rows, double *out);

/* The rows of each of `code_count` codes. In parallel. */
rfl_status rfl_survey_codes(rfl_worker *w, const uint32_t *codes, uint32_t rows,
                            uint32_t code_count, uint32_t **out);

typedef struct {
    int64_t *keys; /* ascending */
    uint32_t distinct;
    uint32_t *codes; /* of each row */
} rfl_key_coding;

/* Gives each key its rank among the distinct ones, of which there are about `expected`. */
rfl_status rfl_survey_ranks(rfl_worker *w, const int64_t *keys, uint32_t rows, uint32_t expected,
                            rfl_key_coding *out);
