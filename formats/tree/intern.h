/* Numbers byte strings in the order in which they first come. */
#pragma once

#include "kernels/worker.h"

/* Starts as {0}. */
typedef struct {
    rfl_buffer items; /* rfl_string */
    uint64_t *slots;  /* a hash << 32 | a number plus 1, or 0 */
    uint32_t count, mask;
} rfl_interner;

static inline const rfl_string *rfl_interned(const rfl_interner *set) {
    return (const rfl_string *)set->items.data;
}

/* The number of `text`, or set->count if it is not there. */
uint32_t rfl_interner_find(const rfl_interner *set, rfl_string text);
/* Gives the number of `text`. If it is new, it is copied into `arena`, or borrowed without one. */
rfl_status rfl_intern(rfl_worker *w, rfl_arena *arena, rfl_interner *set, rfl_string text,
                      uint32_t *out);
void rfl_interner_free(rfl_interner *set);
