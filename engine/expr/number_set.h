/* A set of integers that lie close together, as a bit for each. */
#pragma once

#include "kernels/worker.h"

/* The numbers low + i, for each bit i. */
typedef struct {
    int64_t low;
    uint64_t span; /* the bit there is clear */
    uint64_t *bits;
} rfl_number_set;

/* An empty set, for numbers within the bounds. */
static inline rfl_status rfl_number_set_create(rfl_worker *w, rfl_arena *arena, rfl_bounds bounds,
                                               rfl_number_set *out) {
    *out = (rfl_number_set){bounds.min, (uint64_t)bounds.max - (uint64_t)bounds.min + 1};
    RFL_NEW(w, arena, out->bits, rfl_words_for(out->span + 1));
    return RFL_OK;
}

static inline void rfl_number_set_add(rfl_number_set *set, int64_t number) {
    rfl_bit_set(set->bits, (uint64_t)number - (uint64_t)set->low);
}

/* found[i] becomes 1 if the set has numbers[i], and else 0. */
static inline void rfl_number_set_test(rfl_number_set set, const int64_t *numbers, size_t count,
                                       int64_t *restrict found) {
    for (size_t i = 0; i < count; i++)
        found[i] =
            rfl_bit_get(set.bits, RFL_MIN((uint64_t)numbers[i] - (uint64_t)set.low, set.span));
}
