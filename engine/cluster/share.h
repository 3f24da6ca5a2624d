/* A share of a table is a range of its rows that starts and ends with a segment's. */
#pragma once

#include "engine/api/result.h"
#include "engine/change/excerpt.h"
#include "engine/cluster/split.h"

/* About as many as the job is wide, in order. */
rfl_status rfl_shares_of(riffle_job *job, const rfl_table *table, rfl_span **out, size_t *count);
/* Makes a phase read only a share. */
rfl_status rfl_share_confine(riffle_result *result, const rfl_phase *phase, rfl_span share);
