/* riffle_compact: the same rows, in whole segments that are as full as they can be. */
#include "engine/change/rewrite.h"
#include "engine/change/settings.h"
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"

typedef struct {
    rfl_change *change;
    const rfl_table *table;
    uint32_t segment_rows;
    size_t kept;
} compaction;

/* All of a segment, with nothing between its rows. */
static bool is_clean(const rfl_use *use) {
    return use->rows == rfl_table_manifest(use->table)->lineup.segments[use->segment].rows &&
           rfl_use_is_unbroken(use);
}

static rfl_status keep(rfl_worker *w, compaction *job, const rfl_use *use) {
    job->kept++;
    return rfl_change_keep_segment(w, job->change, use->segment);
}

/* The rows between two full segments. `last` is the use that starts last among them. */
static rfl_status compact_span(rfl_worker *w, compaction *job, rfl_span span, const rfl_use *last) {
    if (last && last->first_row == span.begin && last->end_row == span.end && is_clean(last) &&
        last->rows <= job->segment_rows)
        return keep(w, job, last);
    for (uint64_t row = span.begin; row < span.end; row += job->segment_rows)
        RFL_TRY(rfl_rewrite_span(w, job->change, job->table,
                                 (rfl_span){row, RFL_MIN(row + job->segment_rows, span.end)}));
    return RFL_OK;
}

/* A segment counts as full from nine tenths on. */
static rfl_status compact_in_order(rfl_worker *w, compaction *job, uint64_t most_rows,
                                   bool *changed) {
    const rfl_use *uses, *last = NULL;
    size_t count;
    RFL_TRY(rfl_table_uses(w, job->table, &uses, &count));
    RFL_TRY(rfl_excerpt_capacity(w, job->table, &job->segment_rows));
    job->segment_rows = (uint32_t)RFL_MIN(job->segment_rows, most_rows);
    uint64_t done = 0;
    for (const rfl_use *use = uses; use < uses + count; use++) {
        if (!is_clean(use) || use->rows > most_rows ||
            use->rows < job->segment_rows - job->segment_rows / 10) {
            last = use;
            continue;
        }
        RFL_TRY(compact_span(w, job, (rfl_span){done, use->first_row}, last));
        RFL_TRY(keep(w, job, use));
        done = use->end_row;
    }
    RFL_TRY(compact_span(w, job, (rfl_span){done, job->table->rows}, last));
    *changed = job->kept < job->table->segment_count;
    return RFL_OK;
}

static rfl_status run(riffle_db *db, compaction *job, const rfl_change_settings *settings) {
    rfl_worker *w = db->w;
    bool changed = true;
    RFL_TRY(rfl_change_begin_on(w, job->table, &job->change));
    if (rfl_table_is_xml(job->table))
        RFL_TRY(rfl_xml_compact(w, job->change, settings, &changed));
    else if (settings->sort_by)
        RFL_TRY(rfl_rewrite_sorted(w, job->change, job->table, settings->sort_by,
                                   (uint32_t)settings->segment_rows));
    else
        RFL_TRY(compact_in_order(w, job, settings->segment_rows, &changed));
    if (!changed) {
        rfl_db_notice(db, "%s is compact already, so nothing was changed", job->table->path);
        return RFL_OK;
    }
    rfl_commit commit = {
        .operation = "compact", .placement = RFL_PLACE_RANGE, .removed = job->table->rows};
    rfl_commit_summary done;
    return rfl_change_commit(w, job->change, &commit, &done);
}

riffle_status riffle_compact(riffle_db *db, const char *table, const riffle_option *options) {
    rfl_change_settings settings = rfl_change_defaults;
    rfl_table *snapshot = NULL;
    rfl_status status = rfl_options_apply(db->w, rfl_compact_options, options, &settings);
    if (status == RFL_OK) status = rfl_db_table(db, table, &snapshot);
    compaction job = {.table = snapshot};
    if (status == RFL_OK) status = run(db, &job, &settings);
    rfl_change_close(db->w, job.change);
    rfl_table_close(snapshot);
    return rfl_db_finish(db, status);
}
