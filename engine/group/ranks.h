/* What a quantile is, apart from how the value of a rank is found. */
#pragma once

#include "engine/plan/logical.h"

/* It lies `share` of the way from the value with `rank` rows below it to the next. */
typedef struct {
    uint64_t rank;
    double share;
} rfl_quantile_place;

/* Among `rows` values, at least one. */
rfl_quantile_place rfl_quantile_place_of(rfl_aggregate_kind kind, double fraction, uint64_t rows);
rfl_value rfl_quantile_between(rfl_type input, rfl_type output, rfl_value low, rfl_value high,
                               double share);
