/* Counting the distinct tokens of some text, in a hash table that borrows their bytes. */
#pragma once

#include "kernels/worker.h"

typedef struct {
    const char *data;
    uint64_t head; /* its first eight bytes, or all and then zeros */
    uint32_t size, count;
} rfl_counted;

/* Starts as {0}. A token's number is its place in the order in which they first came. */
typedef struct {
    rfl_buffer tokens; /* rfl_counted; number 0, which is empty, is the end of a row */
    rfl_buffer slots;
    uint64_t total;
} rfl_census;

static inline size_t rfl_census_size(const rfl_census *census) {
    return census->tokens.size / sizeof(rfl_counted);
}

static inline rfl_counted *rfl_census_tokens(const rfl_census *census) {
    return (rfl_counted *)census->tokens.data;
}

typedef rfl_status rfl_census_visitor(rfl_worker *w, void *state, const uint32_t *numbers,
                                      size_t count);

/* Counts the tokens of rows that are shorter than 4 GiB. Hands their numbers in order to `visit`,
 * unless that is NULL. */
rfl_status rfl_census_add(rfl_worker *w, rfl_census *census, const rfl_string *rows, size_t count,
                          rfl_census_visitor *visit, void *state);
void rfl_census_free(rfl_census *census);
