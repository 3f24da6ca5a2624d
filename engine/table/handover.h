/* Segments that other processes write for a change. Each of those has a change of its own on the
 * same folder, and renames what it has finished to go under the first one's claim. So a vacuum
 * spares the files for as long as either lives, and no longer. */
#pragma once

#include "engine/table/change.h"

rfl_file_id rfl_change_claim(const rfl_change *change);

/* Begins a change that will hand over to another. RFL_IO if that one's claim is not in the folder.
 */
rfl_status rfl_handover_begin(rfl_worker *w, const char *path, rfl_file_id claim, rfl_change **out);
/* In place of a commit. The segments' records last as long as the change. */
rfl_status rfl_handover_finish(rfl_worker *w, rfl_change *change, rfl_file_id claim,
                               const rfl_segment_record **out, size_t *count);

/* Makes a segment that was handed over the change's next one. */
rfl_status rfl_handover_adopt(rfl_worker *w, rfl_change *change, rfl_segment_record record);
/* Closes a change, and removes what was handed over to it and has not been committed. */
void rfl_handover_close(rfl_worker *w, rfl_change *change);
