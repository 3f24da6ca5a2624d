/* riffle_compact: the same rows, in whole segments that are as full as they can be. */
#include "engine/change/compact.h"

#include "engine/change/settings.h"
#include "engine/table/snapshot.h"
#include "engine/xml/store.h"

typedef struct {
    rfl_arena *arena;
    rfl_compaction *plan;
    uint32_t segment_rows;
    size_t kept;
} planning;

/* All of a segment, with nothing between its rows. */
static bool is_clean(const rfl_use *use) {
    return use->rows == rfl_table_manifest(use->table)->lineup.segments[use->segment].rows &&
           rfl_use_is_unbroken(use);
}

static rfl_status add_step(rfl_worker *w, planning *job, rfl_span rows, const rfl_use *kept) {
    RFL_GROW(w, job->arena, job->plan->steps, job->plan->count);
    job->plan->steps[job->plan->count++] = (rfl_compaction_step){rows, kept};
    job->kept += kept != NULL;
    return RFL_OK;
}

/* The rows between two full segments. `last` is the use that starts last among them. */
static rfl_status plan_span(rfl_worker *w, planning *job, rfl_span span, const rfl_use *last) {
    if (last && last->first_row == span.begin && last->end_row == span.end && is_clean(last) &&
        last->rows <= job->segment_rows)
        return add_step(w, job, span, last);
    for (uint64_t row = span.begin; row < span.end; row += job->segment_rows)
        RFL_TRY(
            add_step(w, job, (rfl_span){row, RFL_MIN(row + job->segment_rows, span.end)}, NULL));
    return RFL_OK;
}

/* A segment counts as full from nine tenths on. */
rfl_status rfl_compaction_plan(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                               const rfl_table *sample, uint64_t most_rows, rfl_compaction *out) {
    planning job = {arena, out};
    const rfl_use *uses, *last = NULL;
    size_t count;
    *out = (rfl_compaction){NULL};
    RFL_TRY(rfl_table_uses(w, table, &uses, &count));
    RFL_TRY(rfl_excerpt_capacity(w, sample, &job.segment_rows));
    job.segment_rows = (uint32_t)RFL_MIN(job.segment_rows, most_rows);
    uint64_t done = 0;
    for (const rfl_use *use = uses; use < uses + count; use++) {
        if (!is_clean(use) || use->rows > most_rows ||
            use->rows < job.segment_rows - job.segment_rows / 10) {
            last = use;
            continue;
        }
        RFL_TRY(plan_span(w, &job, (rfl_span){done, use->first_row}, last));
        RFL_TRY(add_step(w, &job, (rfl_span){use->first_row, use->end_row}, use));
        done = use->end_row;
    }
    RFL_TRY(plan_span(w, &job, (rfl_span){done, table->rows}, last));
    out->is_needless = job.kept >= table->segment_count;
    return RFL_OK;
}

rfl_status rfl_compaction_commit(riffle_db *db, rfl_change *change, bool is_needless) {
    const rfl_table *table = rfl_change_base(change);
    if (is_needless) {
        rfl_db_notice(db, "%s is compact already, so nothing was changed", table->path);
        return RFL_OK;
    }
    rfl_commit commit = {
        .operation = "compact", .placement = RFL_PLACE_RANGE, .removed = table->rows};
    rfl_commit_summary done;
    return rfl_change_commit(db->w, change, &commit, &done);
}

typedef struct {
    rfl_change *change;
    const rfl_table *table;
} compaction;

static rfl_status run(riffle_db *db, compaction *job, const rfl_change_settings *settings) {
    rfl_worker *w = db->w;
    rfl_compaction plan = {NULL};
    bool changed = true;
    RFL_TRY(rfl_change_begin_on(w, job->table, &job->change));
    if (rfl_table_is_xml(job->table))
        RFL_TRY(rfl_xml_compact(w, job->change, settings, &changed));
    else if (settings->sort_by)
        RFL_TRY(rfl_rewrite_sorted(w, job->change, job->table, settings->sort_by,
                                   (uint32_t)settings->segment_rows));
    else
        RFL_TRY(rfl_compaction_plan(w, &w->scratch, job->table, job->table, settings->segment_rows,
                                    &plan));
    for (size_t i = 0; i < plan.count; i++)
        RFL_TRY(plan.steps[i].kept
                    ? rfl_change_keep_segment(w, job->change, plan.steps[i].kept->segment)
                    : rfl_rewrite_span(w, job->change, job->table, plan.steps[i].rows));
    return rfl_compaction_commit(db, job->change, !changed || plan.is_needless);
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
