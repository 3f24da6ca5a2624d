/* Checking all of a table. Segments are mapped afresh, so that no checksum is taken as known. */
#include "engine/api/db.h"
#include "engine/table/snapshot.h"
#include "kernels/threads/loop.h"

typedef struct {
    const rfl_table *table;
    const rfl_segment *segment;
} segment_job;

static rfl_status verify_section(rfl_worker *w, void *data, size_t index) {
    const segment_job *job = data;
    rfl_section section;
    const rfl_column *column;
    RFL_TRY(rfl_segment_section(w, &w->scratch, job->segment, (uint32_t)index, &section));
    RFL_TRY(rfl_column_open(w, &w->scratch, section.region, &column));
    return rfl_column_verify(w, column);
}

static rfl_status verify_tree(rfl_worker *w, const rfl_segment *segment) {
    rfl_arena arena = {0};
    rfl_tree *tree = NULL;
    rfl_status status = rfl_table_find_tree(w, &arena, segment, &tree);
    if (status == RFL_OK) status = rfl_tree_verify(w, tree);
    rfl_tree_close(tree);
    rfl_arena_free(&arena);
    return status;
}

static rfl_status verify_field(rfl_worker *w, void *data, size_t index) {
    const segment_job *job = data;
    const rfl_field *field = &job->table->fields[index];
    const rfl_column *column;
    RFL_TRY(rfl_table_find_column(w, &w->scratch, job->segment, field->name, &column));
    return column ? rfl_table_check_column(w, job->segment, field, column) : RFL_OK;
}

static rfl_status verify_segment(rfl_worker *w, void *data, size_t index) {
    const rfl_table *table = data;
    const rfl_segment_record *record = &rfl_table_manifest(table)->lineup.segments[index];
    rfl_segment *segment;
    RFL_TRY(rfl_table_map_segment(w, &w->scratch, table->path, record, &segment));
    segment_job job = {table, segment};
    rfl_status status = rfl_table_is_xml(table)
                            ? verify_tree(w, segment)
                            : rfl_parallel_for(w, segment->section_count, verify_section, &job);
    if (status == RFL_OK) status = rfl_segment_verify(w, segment);
    if (status == RFL_OK) status = rfl_parallel_for(w, table->field_count, verify_field, &job);
    rfl_segment_close(segment);
    return status;
}

rfl_status rfl_table_verify(rfl_worker *w, const rfl_table *table) {
    RFL_TRY(rfl_parallel_for(w, table->segment_count, verify_segment, (void *)table));
    RFL_TRY(rfl_lineup_verify(w, &rfl_table_manifest(table)->lineup));
    const rfl_forest *forest;
    if (rfl_table_is_xml(table)) RFL_TRY(rfl_table_forest(w, table, &forest));
    return rfl_folder_verify(w, table->path);
}

/* Does without the handle's snapshot, so that the manifest is read afresh too. */
riffle_status riffle_verify(riffle_db *db, const char *table) {
    const char *path;
    rfl_table *snapshot = NULL;
    rfl_status status = rfl_db_path(db, &db->w->scratch, table, &path);
    if (status == RFL_OK) status = rfl_table_open(db->w, path, &snapshot);
    if (status == RFL_OK) status = rfl_table_verify(db->w, snapshot);
    rfl_table_close(snapshot);
    return rfl_db_finish(db, status);
}
