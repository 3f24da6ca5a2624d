/* Runs of equal values. Stores codes and keys, and its bytes are a count index with one measure.
 * An operation finds its first run in O(log n), and then works a run at a time. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_runs_encoding;

rfl_status rfl_runs_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes);
rfl_status rfl_runs_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out);
