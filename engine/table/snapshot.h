/* What the files of this folder know of a snapshot, beyond table.h. */
#pragma once

#include "engine/table/manifest.h"

/* As rfl_table_open, but a folder that a first change may use gives a table with commit 0. */
rfl_status rfl_table_open_or_empty(rfl_worker *w, const char *path, rfl_table **out);
const rfl_manifest *rfl_table_manifest(const rfl_table *table);

/* Maps a segment in a table's folder. The caller closes it. */
rfl_status rfl_table_map_segment(rfl_worker *w, rfl_arena *arena, const char *folder,
                                 const rfl_segment_record *record, rfl_segment **out);
/* Opens the column of that name; NULL if the segment has none. */
rfl_status rfl_table_find_column(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                                 rfl_string name, const rfl_column **out);
/* RFL_CORRUPT unless the column has the segment's rows, under a type that widens to the field's. */
rfl_status rfl_table_check_column(rfl_worker *w, const rfl_segment *segment, const rfl_field *field,
                                  const rfl_column *column);
