/* The options of the calls that change a table. Those of a load are among them. */
#pragma once

#include "engine/api/db.h"
#include "engine/api/options.h"
#include "engine/table/change.h"

typedef struct {
    bool has_at;
    uint64_t at;
    const char *batch_id, *sort_by; /* NULL unless given */
    uint64_t segment_rows, keep;
} rfl_change_settings;

extern const rfl_change_settings rfl_change_defaults;
extern const rfl_option_spec rfl_merge_options[], rfl_compact_options[], rfl_vacuum_options[];

/* Setters for any settings that start with an rfl_change_settings. */
rfl_status rfl_set_at(rfl_worker *w, void *settings, const char *value);
rfl_status rfl_set_batch_id(rfl_worker *w, void *settings, const char *value);
rfl_status rfl_set_sort_by(rfl_worker *w, void *settings, const char *value);
rfl_status rfl_set_segment_rows(rfl_worker *w, void *settings, const char *value);

#define RFL_OPTION_AT                                                                              \
    { {"at", "ROW", "insert before this row, counted from 0"}, rfl_set_at }
#define RFL_OPTION_BATCH_ID                                                                        \
    { {"batch-id", "ID", "do nothing if the table has had a batch of this name"}, rfl_set_batch_id }
#define RFL_OPTION_SORT_BY                                                                         \
    { {"sort-by", "COL,...", "sort the rows by these columns"}, rfl_set_sort_by }
#define RFL_OPTION_SEGMENT_ROWS                                                                    \
    { {"segment-rows", "N", "the most rows in a segment"}, rfl_set_segment_rows }

/* Begins a change that adds rows, and checks `at`. If its batch has landed before, it says so and
 * sets `repeated`. The change must be closed even after a failure. */
rfl_status rfl_addition_begin(riffle_db *db, const char *table, const rfl_change_settings *settings,
                              rfl_change **out, bool *repeated);
/* Commits it under its batch id and at its row. */
rfl_status rfl_addition_commit(riffle_db *db, rfl_change *change,
                               const rfl_change_settings *settings, rfl_commit commit,
                               rfl_commit_summary *out);
