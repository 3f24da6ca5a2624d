/* Aggregate functions, as states inside the records of groups. A state of zeros has seen no row,
 * and two states merge into the one that would have seen the rows of both. */
#pragma once

#include "engine/exec/operator.h"

typedef struct rfl_state_class rfl_state_class;

/* One aggregate of a query. */
typedef struct rfl_state rfl_state;
struct rfl_state {
    const rfl_state_class *class;
    rfl_aggregate_kind kind;
    rfl_type input, output;
    double fraction;
    size_t offset;   /* of its state in a record, in words */
    rfl_pool *pools; /* by thread: for what states point to */
    rfl_spill *spill;
    const rfl_state *counter; /* of a bare sum */
};

/* Values that are not NULL, each standing for weights[i] rows if there are weights. */
typedef struct {
    rfl_vector values;
    const int64_t *weights;
    size_t count;
} rfl_state_input;

struct rfl_state_class {
    size_t size; /* in bytes, a multiple of 8 */
    rfl_status (*update)(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                         const rfl_state_input *in);
    /* Optional: the same, when all rows belong to one record and have no weights. */
    void (*update_one)(rfl_worker *w, const rfl_state *state, uint64_t *record,
                       const rfl_state_input *in);
    rfl_status (*merge)(rfl_worker *w, const rfl_state *state, uint64_t *const *into,
                        uint64_t *const *from, size_t count);
    /* Fills a vector that has zeroed `nulls`. */
    rfl_status (*finish)(rfl_worker *w, const rfl_state *state, uint64_t *const *records,
                         size_t count, rfl_vector *out);
    /* For a state that points to memory: appends that, in a multiple of 8 bytes; and points a copy
     * of the state to the bytes at `*saved`, which it moves past them. */
    rfl_status (*save)(rfl_worker *w, const rfl_state *state, uint64_t *record, rfl_buffer *out);
    void (*restore)(const rfl_state *state, uint64_t *record, uint8_t **saved);
    bool counts; /* its first word is the number of rows that it has seen */
};

/* A 128-bit integer in a record, where it is aligned to 8 bytes only. */
typedef rfl_wide rfl_stored_wide __attribute__((aligned(8)));

/* The bytes of an rfl_value that is not NULL, at the alignment of a record. */
typedef union {
    uint64_t words[2];
    rfl_string string;
} rfl_stored_value;

static inline rfl_stored_value rfl_value_store(rfl_value value) {
    rfl_stored_value stored;
    memcpy(&stored, &value, sizeof stored);
    return stored;
}

static inline rfl_value rfl_value_load(rfl_stored_value stored) {
    rfl_value value = {.is_null = false};
    memcpy(&value, &stored, sizeof stored);
    return value;
}

static inline void *rfl_state_in(const rfl_state *state, uint64_t *record) {
    return record + state->offset;
}

static inline int64_t rfl_state_weight(const rfl_state_input *in, size_t i) {
    return in->weights ? in->weights[i] : 1;
}

/* The class for each family of kinds. `fits` says that a sum of all rows stays inside 64 bits. */
const rfl_state_class *rfl_count_class(void);
const rfl_state_class *rfl_sum_class(rfl_type input, bool fits);
/* For a sum that fits, and whose rows another state counts. */
const rfl_state_class *rfl_bare_sum_class(void);
const rfl_state_class *rfl_variance_class(void);
const rfl_state_class *rfl_extreme_class(rfl_type input);
const rfl_state_class *rfl_quantile_class(void);
