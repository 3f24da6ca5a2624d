/* What those who change a table know of a snapshot, beyond table.h. */
#pragma once

#include "engine/table/manifest.h"
#include "engine/table/use.h"
#include "engine/xml/forest.h"

/* As rfl_table_open, but a folder that a first change may use gives a table with commit 0. */
rfl_status rfl_table_open_or_empty(rfl_worker *w, const char *path, rfl_table **out);
/* The table as of any commit; NULL if that is not kept. */
rfl_status rfl_table_open_commit(rfl_worker *w, const char *path, uint64_t commit, rfl_table **out);
/* A table that no commit has. It maps all its segments at once, so their files may then go. */
rfl_status rfl_table_open_draft(rfl_worker *w, const char *path, const rfl_manifest *manifest,
                                rfl_table **out);
const rfl_manifest *rfl_table_manifest(const rfl_table *table);
/* Visits each commit that is kept, oldest first, and any that lands meanwhile. `newest` was so when
 * it was opened. */
typedef rfl_status rfl_commit_visitor(rfl_worker *w, void *state, const rfl_table *table);
rfl_status rfl_table_each_commit(rfl_worker *w, const rfl_table *newest, rfl_commit_visitor *visit,
                                 void *state);
/* False if the snapshot's folder has been removed, or has become that of another table. */
rfl_status rfl_table_is_in_place(rfl_worker *w, const rfl_table *table, bool *out);

/* Works out what rfl_table_uses gives. */
rfl_status rfl_uses_list(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                         const rfl_lineup *lineup, const rfl_use **out, size_t *count);

/* The rows that users see: of XML, its records. */
uint64_t rfl_table_visible_rows(const rfl_table *table);
/* RFL_INVALID unless both the table and what is to be added to it are XML, or neither is. */
rfl_status rfl_table_check_kind(rfl_worker *w, const rfl_table *table, bool adds_xml);
/* Works out what rfl_table_forest gives, from the tree of each segment. */
rfl_status rfl_forest_build(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                            rfl_tree *const *trees, const rfl_forest **out);
/* Opens the tree of a segment of XML. The caller closes it. */
rfl_status rfl_table_find_tree(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                               rfl_tree **out);

/* Maps a segment in a table's folder. The caller closes it. */
rfl_status rfl_table_map_segment(rfl_worker *w, rfl_arena *arena, const char *folder,
                                 const rfl_segment_record *record, rfl_segment **out);
/* Opens the column of that name; NULL if the segment has none. */
rfl_status rfl_table_find_column(rfl_worker *w, rfl_arena *arena, const rfl_segment *segment,
                                 rfl_string name, const rfl_column **out);
/* RFL_CORRUPT unless the column has the segment's rows, under a type that widens to the field's. */
rfl_status rfl_table_check_column(rfl_worker *w, const rfl_segment *segment, const rfl_field *field,
                                  const rfl_column *column);
/* One tree of an XML table, which lasts as long as the snapshot. */
rfl_status rfl_table_tree(rfl_worker *w, const rfl_table *table, size_t segment, rfl_tree **out);

/* Gives up the descriptor and its lock, once nothing but the manifest will be read. */
void rfl_table_unlock(rfl_table *table);
