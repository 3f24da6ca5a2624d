/* riffle_merge: the sources' segments get names in the table, and their lineups join its own. */
#include "engine/change/settings.h"
#include "engine/table/editor.h"
#include "engine/table/schema.h"
#include "engine/table/snapshot.h"

typedef struct {
    riffle_db *db;
    rfl_change_settings settings;
    rfl_change *change;
    rfl_arena arena;
    rfl_editor added;
    const rfl_field *fields; /* the table's, and those of the sources so far */
    size_t field_count;
    rfl_table **sources;
    size_t source_count;
    int64_t records; /* of XML */
} merge;

static void tell_drift(const merge *job, const rfl_table *source, const rfl_field *fields,
                       size_t count) {
    for (size_t i = 0; job->field_count && i < count; i++) {
        rfl_type now = fields[i].type, before = i < job->field_count ? job->fields[i].type : now;
        if (i >= job->field_count)
            rfl_db_notice(job->db, "%s: new column \"%s\", NULL in other rows", source->path,
                          fields[i].name.data);
        else if (before.kind != RFL_NULL && (before.kind != now.kind || before.scale != now.scale))
            rfl_db_notice(job->db, "%s: column \"%s\" widens from %s to %s", source->path,
                          fields[i].name.data, rfl_type_name(before).text, rfl_type_name(now).text);
    }
    if (count > source->field_count)
        rfl_db_notice(job->db, "%s lacks %zu of the columns, which are NULL in its rows",
                      source->path, count - source->field_count);
}

/* The table whose format the outcome has. */
static const rfl_table *model_of(const merge *job) {
    const rfl_table *base = rfl_change_base(job->change);
    return base->commit ? base : job->sources[0];
}

static rfl_status add_source(rfl_worker *w, merge *job, const rfl_table *source) {
    rfl_field *fields;
    size_t count;
    const rfl_table *model = model_of(job);
    RFL_TRY(rfl_table_check_kind(w, model, rfl_table_is_xml(source)));
    job->records += (int64_t)rfl_table_manifest(source)->records;
    if (rfl_table_is_text(source) != rfl_table_is_text(model))
        return rfl_fail(w, RFL_INVALID,
                        "only one of %s and %s holds plain text, so they cannot be merged; "
                        "INSERT INTO ... SELECT can copy the rows",
                        model->path, source->path);
    RFL_TRY(rfl_schema_merge(w, &job->arena, job->fields, job->field_count, source->fields,
                             source->field_count, NULL, &fields, &count));
    tell_drift(job, source, fields, count);
    job->fields = fields;
    job->field_count = count;

    rfl_lineup rows = rfl_table_manifest(source)->lineup;
    rfl_segment_record *segments;
    RFL_NEW(w, &job->arena, segments, rows.segment_count);
    for (size_t i = 0; i < rows.segment_count; i++) {
        segments[i] = rows.segments[i];
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_change_link_segment(w, job->change, source->path, &segments[i]));
    }
    rows.segments = segments;
    return rfl_editor_splice(w, &job->added, rfl_editor_rows(&job->added), 0, &rows);
}

static rfl_status run(rfl_worker *w, merge *job, const char *table, const char *const *sources,
                      size_t count) {
    if (count == 0) return rfl_fail(w, RFL_INVALID, "no table to merge in");
    bool repeated;
    RFL_TRY(rfl_addition_begin(job->db, table, &job->settings, &job->change, &repeated));
    if (repeated) return RFL_OK;
    const rfl_table *base = rfl_change_base(job->change);
    job->fields = base->fields;
    job->field_count = base->field_count;
    RFL_NEW(w, &job->arena, job->sources, count);
    job->source_count = count;
    for (size_t i = 0; i < count; i++) {
        const char *path;
        RFL_TRY(rfl_db_path(job->db, &job->arena, sources[i], &path));
        RFL_TRY(rfl_table_open(w, path, &job->sources[i]));
        RFL_TRY(add_source(w, job, job->sources[i]));
        rfl_table_unlock(job->sources[i]);
    }
    rfl_lineup rows;
    rfl_commit_summary done;
    RFL_TRY(rfl_editor_lineup(w, &job->added, &rows));
    rfl_commit commit = {job->fields,
                         job->field_count,
                         "merge",
                         .format = model_of(job)->format,
                         .rows = &rows,
                         .records = job->records,
                         .containers = rfl_table_manifest(model_of(job))->containers};
    return rfl_addition_commit(job->db, job->change, &job->settings, commit, &done);
}

riffle_status riffle_merge(riffle_db *db, const char *table, const char *const *sources,
                           size_t count, const riffle_option *options) {
    merge job = {db, rfl_change_defaults};
    rfl_status status = rfl_options_apply(db->w, rfl_merge_options, options, &job.settings);
    if (status == RFL_OK) status = run(db->w, &job, table, sources, count);
    for (size_t i = 0; i < job.source_count; i++) rfl_table_close(job.sources[i]);
    rfl_editor_free(&job.added);
    rfl_arena_free(&job.arena);
    rfl_change_close(db->w, job.change);
    return rfl_db_finish(db, status);
}
