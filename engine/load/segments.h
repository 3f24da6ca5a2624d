/* From staged chunks, in row order, to the segments of a change.
 *
 * Chunks wait until they make a full segment or fill their share of memory. A segment that is
 * written before the input ends has the types that the rows so far suggest, and later rows may
 * prove those wrong. So where its values would not print as they were spelled, the spellings go to
 * a temporary file; at the end, any column that was read the wrong way is built again. */
#pragma once

#include "engine/load/schema.h"
#include "engine/table/change.h"

typedef struct rfl_segments rfl_segments;

/* `memory` is for the waiting chunks and for building. */
rfl_status rfl_segments_open(rfl_worker *w, const rfl_load_schema *schema, rfl_change *change,
                             size_t memory, rfl_segments **out);
/* Accepts NULL. */
void rfl_segments_close(rfl_segments *segments);

/* Takes over a chunk that the schema has admitted, even if it fails. */
rfl_status rfl_segments_add(rfl_worker *w, rfl_segments *segments, rfl_chunk *chunk);
/* Once the schema has admitted everything. */
rfl_status rfl_segments_finish(rfl_worker *w, rfl_segments *segments);
