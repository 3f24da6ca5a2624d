/* A load as a job of one round, or of two.
 *
 * A column's type depends on all its rows, so a piece can only guess it from its own. The job puts
 * together what the pieces found, in their order, and so decides, warns and refuses as riffle_load
 * does. A piece that has read a column another way is loaded again, with all that is known. */
#include "engine/load/state.h"

#include <stdio.h>
#include <sys/stat.h>

#include "engine/cluster/piece.h"
#include "engine/text/guess.h"
#include "formats/column/encoding.h"
#include "formats/words/lines.h"

/* About so much work is lost with a worker, at most, unless one file is larger. */
static const uint64_t MOST_PIECE_BYTES = UINT64_C(8) << 30;

typedef struct {
    rfl_finding *findings;
    size_t finding_count;
    uint64_t rows, input_bytes;
    rfl_inbox segments;
    bool is_due; /* it has a task in this round */
} piece;

typedef struct {
    riffle_job base;
    rfl_load load;
    const char **paths;
    size_t *firsts; /* each piece's first path */
    piece *pieces;
    size_t piece_count;
    FILE *bad_rows;
    bool is_reloading;
} load_job;

static rfl_status add_task(load_job *self, size_t number) {
    riffle_job *job = &self->base;
    const rfl_load_settings *settings = &self->load.settings;
    size_t first = self->firsts[number], count = self->firsts[number + 1] - first;
    self->pieces[number].is_due = true;
    RFL_TRY(rfl_job_begin_task(job, NULL, 0));
    job->tasks[job->task_count].first_path = first;
    job->tasks[job->task_count].path_count = count;
    rfl_job_put_change(job, self->load.change);
    rfl_put_options(&job->order, self->load.options);
    rfl_put_number(&job->order, settings->is_xml);
    rfl_put_number(&job->order, settings->format == &rfl_text_format);
    rfl_put_number(&job->order, count);
    for (size_t i = first; i < first + count; i++)
        rfl_put_bytes(&job->order, self->paths[i], strlen(self->paths[i]));
    rfl_findings_put(&job->order, self->is_reloading ? &self->load.schema : NULL);
    return rfl_job_end_task(job);
}

/* ---- Starting ---- */

static rfl_status weigh_file(rfl_worker *w, const char *path, uint64_t *size) {
    struct stat info;
    if (strcmp(path, "-") != 0) RFL_TRY(rfl_source_examine(w, path, size));
    if (strcmp(path, "-") != 0 && stat(path, &info) == 0 && S_ISREG(info.st_mode)) return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "workers can only load files, as they may read them twice");
}

static rfl_status deal_files(load_job *self, size_t count) {
    riffle_job *job = &self->base;
    rfl_worker *w = job->db->w;
    uint64_t *sizes, total = 0;
    RFL_SCRATCH(w, sizes, count);
    for (size_t i = 0; i < count; total += sizes[i++]) {
        rfl_status status = weigh_file(w, self->paths[i], &sizes[i]);
        if (status != RFL_OK) rfl_error_prefix(w, "%s", self->paths[i]);
        RFL_TRY(status);
    }
    size_t width = RFL_MAX(job->width, rfl_divide_up(total, MOST_PIECE_BYTES));
    RFL_TRY(rfl_job_deal(job, sizes, count, width, &self->firsts, &self->piece_count));
    RFL_NEW(w, &job->arena, self->pieces, self->piece_count);
    return RFL_OK;
}

static rfl_status open_bad_rows(load_job *self, size_t count) {
    rfl_worker *w = self->base.db->w;
    const char *path = self->load.settings.bad_rows;
    if (!path) return RFL_OK;
    for (size_t i = 0; i < count; i++)
        if (rfl_source_is_file(self->paths[i], path))
            return rfl_fail(w, RFL_INVALID, "--bad-rows would overwrite the input %s", path);
    self->bad_rows = fopen(path, "we");
    return self->bad_rows ? RFL_OK : rfl_fail_errno(w, "cannot write %s", path);
}

typedef struct {
    const char *table, *const *paths;
    size_t count;
    const riffle_option *options;
} request;

static rfl_status start(riffle_job *job, const void *state) {
    const request *asked = state;
    load_job *self = (load_job *)job;
    rfl_load *l = &self->load;
    rfl_worker *w = job->db->w;
    riffle_option *options;
    RFL_TRY(rfl_job_keep_options(job, asked->options, &options));
    RFL_TRY(rfl_job_keep_texts(job, asked->paths, asked->count, &self->paths));
    l->options = options;
    RFL_TRY(rfl_load_settings_read(w, options, &l->settings));
    if (!asked->count) return rfl_fail(w, RFL_INVALID, "no file to load");
    if (l->settings.dry_run) return rfl_fail(w, RFL_INVALID, "a job has no --dry-run");
    RFL_TRY(rfl_addition_begin(job->db, asked->table, &l->settings.change, &l->change,
                               &l->is_repeated));
    if (l->is_repeated) return RFL_OK;
    RFL_TRY(deal_files(self, asked->count));
    const rfl_table *base = rfl_load_base(&l->settings, rfl_change_base(l->change));
    l->settings.peeked = &l->peeked;
    RFL_TRY(rfl_xml_guess(w, base, self->paths, asked->count, &l->settings));
    if (!l->settings.is_xml)
        RFL_TRY(rfl_text_guess(w, base, self->paths, asked->count, &l->settings));
    RFL_TRY(rfl_load_schema_open(job->db, &l->settings, base, &l->schema));
    RFL_TRY(open_bad_rows(self, asked->count));
    for (size_t i = 0; i < self->piece_count; i++) RFL_TRY(add_task(self, i));
    return RFL_OK;
}

/* ---- Reports ---- */

static rfl_status replay_events(load_job *self, const piece *from, rfl_string frame) {
    rfl_load_schema *schema = &self->load.schema;
    rfl_worker *w = schema->db->w;
    rfl_inbox in;
    RFL_TRY(rfl_inbox_open(w, &frame, &in));
    while (in.rest.size && !in.overrun) {
        bool is_notice = rfl_get_number(&in) == RFL_EVENT_NOTICE;
        const char *text = rfl_get_bytes(&in).data;
        if (is_notice) {
            rfl_db_notice(schema->db, "%s", text);
            continue;
        }
        rfl_string had = rfl_get_bytes(&in);
        for (size_t i = 0; i < RFL_MIN(had.size, from->finding_count); i++) {
            const rfl_finding *found = &from->findings[i];
            if (had.data[i]) RFL_TRY(rfl_load_schema_meet(schema, found->name, &found->evidence));
        }
        rfl_status status = rfl_load_schema_end_input(schema, text);
        if (status != RFL_OK) rfl_error_prefix(w, "%s", text);
        RFL_TRY(status);
    }
    return rfl_inbox_check(w, &in);
}

static rfl_status set_aside(load_job *self, rfl_string rows) {
    FILE *file = self->bad_rows;
    if (!file || (fwrite(rows.data, 1, rows.size, file) == rows.size && !fflush(file)))
        return RFL_OK;
    return rfl_fail_errno(self->base.db->w, "cannot write %s", self->load.settings.bad_rows);
}

/* A reload knew all that the job does, so it can only find more if its files have changed. */
static rfl_status check_reload(const load_job *self, const piece *again, rfl_inbox in) {
    const rfl_load_schema *schema = &self->load.schema;
    bool same = rfl_get_number(&in) == again->rows && rfl_get_number(&in) == again->input_bytes &&
                again->finding_count == schema->names.count;
    for (uint32_t i = 0; same && i < schema->names.count; i++) {
        rfl_reading own = rfl_load_schema_reading_by(schema, i, &again->findings[i].evidence),
                    all = rfl_load_schema_reading(schema, i);
        same = rfl_reading_holds(&own, &all) && rfl_type_equal(own.field.type, all.field.type) &&
               own.field.whole_digits == all.field.whole_digits &&
               own.field.fits_float == all.field.fits_float;
    }
    if (same) return RFL_OK;
    return rfl_fail(
        schema->db->w, RFL_CONFLICT,
        "%s or a file after it changed during the load; nothing was loaded, so try again",
        self->paths[self->firsts[again - self->pieces]]);
}

static rfl_status take_output(load_job *self, piece *from, rfl_string output) {
    riffle_job *job = &self->base;
    rfl_load *l = &self->load;
    rfl_worker *w = job->db->w;
    rfl_inbox in;
    RFL_TRY(rfl_inbox_open(w, &output, &in));
    RFL_TRY(rfl_findings_get(w, &job->arena, &in, &from->findings, &from->finding_count));
    if (self->is_reloading) RFL_TRY(check_reload(self, from, in));
    from->rows = rfl_get_number(&in);
    from->input_bytes = rfl_get_number(&in);
    const char *format = rfl_get_text(&in);
    rfl_xml_loaded xml;
    rfl_get_copy(&in, &xml, sizeof xml);
    for (size_t i = 0; i < l->settings.rename_count; i++)
        l->schema.renamed[i] |= rfl_get_number(&in) != 0;
    for (size_t left = rfl_get_count(&in); left; left--)
        RFL_TRY(rfl_names_add(w, &l->schema.arena, &l->schema.order, rfl_get_bytes(&in),
                              &(uint32_t){0}));
    rfl_string bad_rows = rfl_get_bytes(&in), events = rfl_get_bytes(&in);
    from->segments = in;
    RFL_TRY_ALLOC(from->segments.rest.data, rfl_arena_copy(w, &job->arena, in.rest));
    if (self->is_reloading) return RFL_OK;

    l->fed.input_bytes += from->input_bytes;
    l->xml = (rfl_xml_loaded){l->xml.records + xml.records, .containers = xml.containers};
    if (format && !l->fed.format)
        RFL_TRY_ALLOC(l->fed.format, rfl_arena_copy(w, &job->arena, rfl_string_of(format)));
    RFL_TRY(set_aside(self, bad_rows));
    return replay_events(self, from, events);
}

/* A piece passes over an encoding that cannot hold its guess at a type. A reload refuses it. */
static bool is_stored_as_asked(const rfl_load_schema *schema, rfl_string name, rfl_type type) {
    const rfl_column_rule *rule = rfl_load_rule(schema->settings, name);
    return !rule->encoding || rfl_encoding_get(rule->encoding)->stores_codes ||
           (type.kind == RFL_TEXT && !rule->suffix_index);
}

static bool agrees(const rfl_load_schema *schema, const piece *with) {
    for (const rfl_finding *found = with->findings; found < with->findings + with->finding_count;
         found++) {
        uint32_t column = rfl_names_find(&schema->names, found->name);
        if (column == schema->names.count) return false;
        rfl_reading own = rfl_load_schema_reading_by(schema, column, &found->evidence),
                    all = rfl_load_schema_reading(schema, column);
        if (own.field.type.kind == RFL_NULL) continue;
        if (!rfl_reading_holds(&own, &all) ||
            !is_stored_as_asked(schema, found->name, own.field.type))
            return false;
    }
    return true;
}

/* The fields are settled before a reload, so that what is to be refused is refused early. */
static rfl_status report(riffle_job *job, rfl_string *outputs, size_t count) {
    (void)count;
    load_job *self = (load_job *)job;
    rfl_load *l = &self->load;
    for (piece *from = self->pieces; from < self->pieces + self->piece_count; from++) {
        if (from->is_due) RFL_TRY(take_output(self, from, *outputs++));
        from->is_due = false;
    }
    if (self->is_reloading || l->settings.is_xml) return RFL_OK;
    self->is_reloading = true;
    RFL_TRY(rfl_load_schema_finish(&l->schema, &l->fields));
    for (size_t i = 0; i < self->piece_count; i++)
        if (!agrees(&l->schema, &self->pieces[i])) RFL_TRY(add_task(self, i));
    return RFL_OK;
}

static rfl_status finish(riffle_job *job, riffle_result **out) {
    load_job *self = (load_job *)job;
    rfl_load *l = &self->load;
    for (size_t i = 0; i < self->piece_count; i++)
        RFL_TRY(rfl_job_adopt(job, l->change, &self->pieces[i].segments));
    return rfl_load_conclude(job->db, l, out);
}

static void close_job(riffle_job *job) {
    load_job *self = (load_job *)job;
    if (self->bad_rows) (void)fclose(self->bad_rows);
    rfl_handover_close(job->db->w, self->load.change);
    self->load.change = NULL;
    rfl_load_close(job->db->w, &self->load);
}

riffle_status riffle_job_load(riffle_db *db, const char *table, const char *const *paths,
                              size_t count, const riffle_option *options, size_t width,
                              riffle_job **out) {
    static const rfl_job_class class = {RFL_JOB_LOAD, sizeof(load_job), start,
                                        report,       finish,           close_job};
    return rfl_job_create(db, &class, width, &(request){table, paths, count, options}, out);
}
