/* A share of a table is a range of its rows that starts and ends with a segment's. */
#pragma once

#include "engine/api/result.h"
#include "engine/change/excerpt.h"
#include "engine/cluster/split.h"

/* The most that a share has, on average. A task maps all of its own, and Linux allows a process
 * 65,530 mappings. */
enum { RFL_SHARE_SEGMENTS = 1024 };

/* About as many as the job is wide, in order. */
rfl_status rfl_shares_of(riffle_job *job, const rfl_table *table, rfl_span **out, size_t *count);
/* A table of just those rows, which may be any range. With it, a planner opens no other segment and
 * unites no other dictionary. Takes time in proportion to the whole manifest. */
rfl_status rfl_share_open(rfl_worker *w, const rfl_table *table, rfl_span share, rfl_table **out);
/* Makes a phase read only a share. */
rfl_status rfl_share_confine(riffle_result *result, const rfl_phase *phase, rfl_span share);
