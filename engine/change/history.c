/* riffle_history and riffle_rollback: a table's earlier commits. */
#include <inttypes.h>

#include "engine/api/report.h"
#include "engine/table/change.h"
#include "engine/table/snapshot.h"

enum { COMMIT, TIME, OPERATION, ROWS, SEGMENTS, BATCH_ID, CELL_COUNT };

static const rfl_report_column columns[CELL_COUNT] = {
    [COMMIT] = {"commit", {RFL_INTEGER}},     [TIME] = {"time", {RFL_TIMESTAMP}},
    [OPERATION] = {"operation", {RFL_TEXT}},  [ROWS] = {"rows", {RFL_INTEGER}},
    [SEGMENTS] = {"segments", {RFL_INTEGER}}, [BATCH_ID] = {"batch_id", {RFL_TEXT}},
};

typedef struct {
    rfl_arena arena;
    rfl_value (*rows)[CELL_COUNT];
    size_t count;
} listing;

static rfl_status add_row(rfl_worker *w, void *state, const rfl_table *table) {
    listing *list = state;
    const rfl_manifest *manifest = rfl_table_manifest(table);
    RFL_GROW(w, &list->arena, list->rows, list->count);
    rfl_value *cells = list->rows[list->count++];
    cells[COMMIT].integer = (int64_t)table->commit;
    cells[TIME].integer = manifest->time;
    cells[OPERATION].string = rfl_string_of(manifest->operation);
    cells[ROWS].integer = (int64_t)rfl_table_visible_rows(table);
    cells[SEGMENTS].integer = (int64_t)table->segment_count;
    cells[BATCH_ID].string = rfl_string_of(manifest->batch_id);
    cells[BATCH_ID].is_null = !*manifest->batch_id;
    RFL_TRY(rfl_strings_own(w, &list->arena, &cells[OPERATION].string, 1));
    return rfl_strings_own(w, &list->arena, &cells[BATCH_ID].string, 1);
}

riffle_status riffle_history(riffle_db *db, const char *table, riffle_result **out) {
    rfl_table *newest = NULL;
    listing list = {0};
    *out = NULL;
    rfl_status status = rfl_db_table(db, table, &newest);
    if (status == RFL_OK) status = rfl_table_each_commit(db->w, newest, add_row, &list);
    if (status == RFL_OK)
        status =
            rfl_report_create(db, columns, CELL_COUNT, (rfl_value *)list.rows, list.count, out);
    rfl_arena_free(&list.arena);
    rfl_table_close(newest);
    return rfl_db_finish(db, status);
}

typedef struct {
    rfl_table *newest, *wanted;
    rfl_change *change;
} rollback;

static rfl_status roll_back(riffle_db *db, rollback *job, const char *table, uint64_t number) {
    rfl_worker *w = db->w;
    RFL_TRY(rfl_db_table(db, table, &job->newest));
    const char *path = job->newest->path;
    RFL_TRY(rfl_table_open_commit(w, path, number, &job->wanted));
    if (!job->wanted)
        return rfl_fail(w, RFL_INVALID, "%s has no commit %" PRIu64 "%s; riffle history lists them",
                        path, number, number && number < job->newest->commit ? " any more" : "");
    const rfl_manifest *old = rfl_table_manifest(job->wanted);
    for (size_t i = 0; i < old->lineup.segment_count; i++) {
        rfl_segment *segment;
        RFL_TRY(rfl_table_map_segment(w, &w->scratch, path, &old->lineup.segments[i], &segment));
        rfl_segment_close(segment);
    }
    rfl_commit commit = {old->fields,
                         old->field_count,
                         "rollback",
                         .format = old->format,
                         .placement = RFL_PLACE_INSTEAD,
                         .rows = &old->lineup,
                         .batches = &old->batches,
                         .exclusive = true,
                         .records = (int64_t)old->records,
                         .containers = old->containers};
    rfl_commit_summary done;
    RFL_TRY(rfl_change_begin_on(w, job->newest, &job->change));
    return rfl_change_commit(w, job->change, &commit, &done);
}

riffle_status riffle_rollback(riffle_db *db, const char *table, uint64_t commit) {
    rollback job = {0};
    rfl_status status = roll_back(db, &job, table, commit);
    rfl_change_close(db->w, job.change);
    rfl_table_close(job.wanted);
    rfl_table_close(job.newest);
    return rfl_db_finish(db, status);
}
