/* GROUP BY. It gives the keys under the slots that they came in, and a slot for each measure. */
#pragma once

#include "engine/group/keys.h"

/* An aggregate whose expressions have been computed into slots. */
typedef struct {
    rfl_aggregate_kind kind;
    rfl_slot slot;
    rfl_key arg;     /* RFL_NO_SLOT for count(*) */
    rfl_slot filter; /* or RFL_NO_SLOT */
    bool distinct;
    double fraction;
} rfl_measure;

typedef struct {
    const rfl_key *keys;
    size_t key_count;
    const rfl_measure *measures;
    size_t measure_count;
    rfl_slot weight; /* how many rows each input row stands for, or RFL_NO_SLOT */
} rfl_grouping;

rfl_status rfl_aggregate_operator(rfl_operator *input, const rfl_grouping *grouping,
                                  rfl_operator **out);
