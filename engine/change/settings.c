#include "engine/change/settings.h"

#include <inttypes.h>

#include "engine/change/column.h"
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"

enum { LONGEST_BATCH_ID = 1024 };

const rfl_change_settings rfl_change_defaults = {.segment_rows = RFL_MOST_SEGMENT_ROWS, .keep = 1};

rfl_status rfl_set_at(rfl_worker *w, void *settings, const char *value) {
    rfl_change_settings *all = settings;
    all->has_at = true;
    return rfl_option_number(w, value, 0, INT64_MAX, &all->at);
}

rfl_status rfl_set_batch_id(rfl_worker *w, void *settings, const char *value) {
    ((rfl_change_settings *)settings)->batch_id = value;
    if (*value && strlen(value) <= LONGEST_BATCH_ID) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "an id has 1 to %d bytes", LONGEST_BATCH_ID);
}

rfl_status rfl_set_sort_by(rfl_worker *w, void *settings, const char *value) {
    ((rfl_change_settings *)settings)->sort_by = value;
    return *value ? RFL_OK : rfl_fail(w, RFL_INVALID, "name at least one column");
}

rfl_status rfl_set_segment_rows(rfl_worker *w, void *settings, const char *value) {
    return rfl_option_number(w, value, 1, RFL_MOST_SEGMENT_ROWS,
                             &((rfl_change_settings *)settings)->segment_rows);
}

static rfl_status set_keep(rfl_worker *w, void *settings, const char *value) {
    return rfl_option_number(w, value, 1, INT64_MAX, &((rfl_change_settings *)settings)->keep);
}

const rfl_option_spec rfl_merge_options[] = {RFL_OPTION_AT, RFL_OPTION_BATCH_ID, {{NULL}}};
const rfl_option_spec rfl_compact_options[] = {
    RFL_OPTION_SORT_BY, RFL_OPTION_SEGMENT_ROWS, {{NULL}}};
const rfl_option_spec rfl_vacuum_options[] = {
    {{"keep", "N", "how many of the newest commits to keep (default: 1)"}, set_keep},
    {{NULL}},
};

static void tell_repeat(riffle_db *db, const rfl_change *change, const char *batch_id) {
    rfl_db_notice(db, "%s has already had the batch \"%s\", so nothing was changed",
                  rfl_change_base(change)->path, batch_id);
}

rfl_status rfl_addition_begin(riffle_db *db, const char *table, const rfl_change_settings *settings,
                              rfl_change **out, bool *repeated) {
    rfl_worker *w = db->w;
    const char *path;
    RFL_TRY(rfl_db_path(db, &w->scratch, table, &path));
    RFL_TRY(rfl_change_begin(w, path, out));
    RFL_TRY(rfl_change_find_batch(w, *out, settings->batch_id, repeated));
    if (*repeated) tell_repeat(db, *out, settings->batch_id);
    uint64_t rows = rfl_table_visible_rows(rfl_change_base(*out));
    if (*repeated || settings->at <= rows) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "--at %" PRIu64 " is past the end of %s; give 0 to %" PRIu64,
                    settings->at, path, rows);
}

rfl_status rfl_addition_commit(riffle_db *db, rfl_change *change,
                               const rfl_change_settings *settings, rfl_commit commit,
                               rfl_commit_summary *out) {
    commit.batch_id = settings->batch_id;
    commit.at = settings->at;
    if (settings->has_at) commit.placement = RFL_PLACE_RANGE;
    if (settings->has_at && rfl_table_is_xml(rfl_change_base(change)))
        RFL_TRY(rfl_xml_insert(db->w, change, commit, out));
    else
        RFL_TRY(rfl_change_commit(db->w, change, &commit, out));
    if (out->repeated) tell_repeat(db, change, settings->batch_id);
    return RFL_OK;
}
