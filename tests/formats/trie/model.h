/* A sequence as a plain array, beside the trie that was built from it. */
#pragma once

#include "formats/trie/trie.h"
#include "tests/support/support.h"

typedef struct {
    rfl_sequence in;
    const rfl_encoding *encoding;
    rfl_region stored;
    const rfl_trie *trie;
} model;

/* A worker for each instruction set that the machine has, in turn. */
rfl_worker *model_worker(unsigned round);

/* Ascending, distinct values over a few bytes, so that they share prefixes. Fewer if some repeat.
 */
rfl_string *model_values(uint32_t *count);
/* The sequence of the given codes, which must all be below `code_count`. */
rfl_sequence model_sequence(const uint32_t *codes, uint32_t rows, const rfl_string *values,
                            uint32_t value_count, uint32_t code_count);
/* Up to `limit` rows: even or skewed, scattered or in runs, of few codes or many. */
rfl_sequence model_random_sequence(uint32_t limit);

/* Takes the bytes of `built`, and frees it. */
model model_open(rfl_worker *w, const rfl_encoding *encoding, rfl_sequence in, rfl_buffer *built);
model model_build(rfl_worker *w, const rfl_encoding *encoding, rfl_sequence in);
/* Of either shape. */
model model_random(rfl_worker *w, uint32_t limit);

rfl_range model_range(const model *m);
/* Of any density, or with no mask. */
rfl_rows model_rows(const model *m);
rfl_key_set model_codes(const model *m, bool scattered);

static inline bool model_holds(const rfl_key_set *set, uint32_t code) {
    return code >= set->low && code <= set->high &&
           (!set->members || rfl_bit_get(set->members, code));
}

/* Junk, so that an operation has to write all of its output. */
static inline void *model_output(size_t count, size_t size) {
    return memset(rfl_test_array(count, size), 0xa5, count * size);
}
