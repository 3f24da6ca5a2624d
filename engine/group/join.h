/* Hash joins. The right input is held in memory, and the left streams past it. */
#pragma once

#include "engine/group/keys.h"
#include "engine/scan/key_filter.h"

typedef struct {
    rfl_join_kind kind;
    /* Pairs of slots of one type that must be equal and not NULL. With none, all rows meet. */
    const rfl_slot *left_keys, *right_keys;
    rfl_key_filter *const *filters; /* by key, each may be absent */
    size_t key_count;
    const rfl_expr *residual; /* the rest of the condition, or absent; a MARK join has none */
    rfl_slots left, right;    /* what the residual and the operators downstream read */
    rfl_slot mark;
    uint64_t estimate;
} rfl_join;

rfl_status rfl_join_operator(rfl_operator *left, rfl_operator *right, const rfl_join *spec,
                             rfl_operator **out);
