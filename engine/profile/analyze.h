/* EXPLAIN ANALYZE. A meter is put above each operator of a plan, so a plan without them pays
 * nothing. Each thread's time is always charged to some operator, an idle thread's to the one that
 * it waits for. So the operators' times, which are averages over the threads, add up to the run's.
 */
#pragma once

#include "engine/exec/operator.h"

/* Runs a plan that has not been prepared, drops its rows, and gives the text of EXPLAIN with what
 * each operator did. `planning` is in nanoseconds. */
rfl_status rfl_plan_analyze(rfl_worker *w, rfl_operator *root, uint64_t planning, rfl_buffer *out);
