/* Results and whole tables as text. */
#include <errno.h>

#include "engine/api/options.h"
#include "engine/api/report.h"
#include "engine/api/result.h"
#include "engine/plan/plan.h"
#include "engine/table/verify.h"
#include "engine/text/folder.h"
#include "engine/text/sql.h"
#include "engine/xml/store.h"
#include "formats/words/form.h"

#define FORMAT_NAMES "csv|tsv|jsonl|json"

enum { JSON_PIECE = 1 << 16 };

static rfl_status set_format(rfl_worker *w, void *settings, const char *value) {
    unsigned format;
    RFL_TRY(rfl_option_choice(w, value, FORMAT_NAMES, &format));
    ((rfl_output *)settings)->format = format;
    return RFL_OK;
}

static rfl_status set_spreadsheet_safe(rfl_worker *w, void *settings, const char *value) {
    (void)w, (void)value;
    ((rfl_output *)settings)->spreadsheet_safe = true;
    return RFL_OK;
}

#define SPREADSHEET_SAFE                                                                           \
    {                                                                                              \
        {"spreadsheet-safe", NULL, "put ' before text that a spreadsheet would run as a formula"}, \
            set_spreadsheet_safe                                                                   \
    }

const rfl_option_spec rfl_write_options[] = {
    {{"format", FORMAT_NAMES, "how to write the rows"}, set_format},
    SPREADSHEET_SAFE,
    {{NULL}},
};

typedef struct {
    riffle_write_fn *write;
    void *user;
} destination;

static rfl_status deliver(rfl_worker *w, void *state, const rfl_buffer *text) {
    const destination *to = state;
    int failure = text->size ? to->write(to->user, text->data, text->size) : 0;
    if (!failure) return RFL_OK;
    errno = failure;
    return rfl_fail_errno(w, "cannot write the output");
}

/* Lines of JSON on their way to being the items of an array. */
typedef struct {
    destination to;
    const char *gap; /* what goes before the next byte */
    rfl_buffer text;
} json_array;

static rfl_status deliver_items(rfl_worker *w, void *state, const rfl_buffer *lines) {
    json_array *array = state;
    for (size_t at = 0; at < lines->size;) {
        const uint8_t *line = lines->data + at, *end = memchr(line, '\n', lines->size - at);
        size_t size = end ? (size_t)(end - line) : lines->size - at;
        RFL_TRY(rfl_buffer_append(w, &array->text, array->gap, strlen(array->gap)));
        RFL_TRY(rfl_buffer_append(w, &array->text, line, size));
        array->gap = end ? ",\n" : "";
        at += size + 1;
        if (at < lines->size && array->text.size < JSON_PIECE) continue;
        RFL_TRY(deliver(w, &array->to, &array->text));
        array->text.size = 0;
    }
    return RFL_OK;
}

static rfl_status write_array(riffle_result *result, const rfl_output *format,
                              const rfl_buffer *start, destination to) {
    rfl_worker *w = result->db->w;
    json_array array = {to, "[\n"};
    rfl_status status = rfl_cursor_write(w, &result->cursor, format, start, deliver_items, &array);
    if (status == RFL_OK)
        status = rfl_buffer_printf(w, &array.text, *array.gap == '[' ? "[]\n" : "\n]\n");
    if (status == RFL_OK) status = deliver(w, &to, &array.text);
    rfl_buffer_free(&array.text);
    return status;
}

/* The header, and the rows that the cursor has already made. */
static rfl_status format_start(riffle_result *result, const rfl_output *format, rfl_buffer *text) {
    rfl_worker *w = result->db->w;
    RFL_TRY(rfl_output_header(w, format, text));
    for (result->current = NULL; result->waiting; result->waiting = result->waiting->next)
        RFL_TRY(rfl_output_rows(w, format, result->waiting->columns, result->waiting->rows, text));
    return RFL_OK;
}

static rfl_status write_result(riffle_result *result, rfl_output format, destination to) {
    rfl_worker *w = result->db->w;
    format.column_count = result->query.output_count;
    format.names = result->query.output_names;
    RFL_TRY(rfl_result_check(result));
    rfl_buffer start = {0};
    rfl_status status = format_start(result, &format, &start);
    if (status == RFL_OK)
        status = format.format == RFL_OUTPUT_JSON
                     ? write_array(result, &format, &start, to)
                     : rfl_cursor_write(w, &result->cursor, &format, &start, deliver, &to);
    rfl_buffer_free(&start);
    return status;
}

riffle_status riffle_result_write(riffle_result *result, const riffle_option *options,
                                  riffle_write_fn *write, void *user) {
    rfl_output format = {RFL_OUTPUT_CSV};
    rfl_status status = rfl_options_apply(result->db->w, rfl_write_options, options, &format);
    if (status != RFL_OK) return rfl_db_finish(result->db, status);
    return rfl_result_finish(result, write_result(result, format, (destination){write, user}));
}

/* ---- Whole tables ---- */

typedef struct {
    rfl_output output; /* first, for the setters of rfl_write_options */
    bool as_xml, has_format, skips_damaged;
    const char *table, *folder;
    rfl_table *snapshot;
    rfl_damage damage;
} export;

static rfl_status set_export_format(rfl_worker *w, void *settings, const char *value) {
    export *job = settings;
    unsigned format;
    RFL_TRY(rfl_option_choice(w, value, FORMAT_NAMES "|text|xml", &format));
    job->as_xml = format > RFL_OUTPUT_LINES;
    if (!job->as_xml) job->output.format = format;
    job->has_format = true;
    return RFL_OK;
}

static rfl_status set_folder(rfl_worker *w, void *settings, const char *value) {
    (void)w;
    ((export *)settings)->folder = value;
    return RFL_OK;
}

static rfl_status set_skip_damaged(rfl_worker *w, void *settings, const char *value) {
    (void)w, (void)value;
    ((export *)settings)->skips_damaged = true;
    return RFL_OK;
}

const rfl_option_spec rfl_export_options[] = {
    {{"format", FORMAT_NAMES "|text|xml", "how to write the rows"}, set_export_format},
    SPREADSHEET_SAFE,
    {{"folder", "DIR", "write a table of text or XML as its files, under DIR"}, set_folder},
    {{"skip-damaged", NULL, "leave out the rows of damaged segments, and say which they are"},
     set_skip_damaged},
    {{NULL}},
};

/* The output format that is closest to an input format. */
static rfl_output_format format_like(const rfl_table *table) {
    if (rfl_table_is_text(table)) return RFL_OUTPUT_LINES;
    if (strcmp(table->format, "tsv") == 0) return RFL_OUTPUT_TSV;
    return strncmp(table->format, "json", 4) == 0 ? RFL_OUTPUT_JSONL : RFL_OUTPUT_CSV;
}

static rfl_status choose_lines(riffle_result *result, const export *job, const rfl_table *table) {
    static const rfl_report_column wanted[] = {{RFL_TEXT_COLUMN, {RFL_TEXT}},
                                               {RFL_FORM_COLUMN, {RFL_TEXT}},
                                               {RFL_FILE_COLUMN, {RFL_TEXT}},
                                               {RFL_LINE_COLUMN, {RFL_INTEGER}}};
    for (size_t i = 0; i < (job->folder ? RFL_LENGTH(wanted) : 2); i++) {
        size_t field = rfl_text_field(table, rfl_string_of(wanted[i].name));
        rfl_kind kind = field < table->field_count ? table->fields[field].type.kind : RFL_BOOLEAN;
        if (kind != wanted[i].type.kind && kind != RFL_NULL)
            return rfl_fail(result->db->w, RFL_INVALID,
                            "%s is not a table of plain text: it lacks the %s column \"%s\"; "
                            "export it with --format csv",
                            job->table, rfl_type_name(wanted[i].type).text, wanted[i].name);
        RFL_TRY(rfl_result_add_column(result, (rfl_slot)field, table->fields[field].name));
    }
    return RFL_OK;
}

static rfl_status scan_everything(riffle_result *result, void *state, rfl_operator **out) {
    export *job = state;
    rfl_table *table;
    if (job->damage.segments)
        RFL_TRY(rfl_damage_open_rest(result->db->w, &job->damage, &table));
    else
        table = rfl_table_hold(job->snapshot);
    RFL_TRY(rfl_result_keep_table(result, table));
    if (!job->has_format) job->output.format = job->folder ? RFL_OUTPUT_LINES : format_like(table);
    bool as_lines = job->output.format == RFL_OUTPUT_LINES;
    if (job->folder && !as_lines)
        return rfl_fail(result->db->w, RFL_INVALID, "--folder writes only --format text");
    rfl_query *query = &result->query;
    RFL_NEW(result->db->w, &result->arena, query->root, 1);
    *query->root = (rfl_node){RFL_NODE_SCAN, .table = table};
    rfl_slot slot;
    for (size_t i = 0; i < table->field_count; i++) {
        const rfl_field *field = &table->fields[i];
        RFL_TRY(rfl_query_add_slot(&result->builder, query, field->name.data, field->type, &slot));
        if (!as_lines && !rfl_field_is_hidden(table, i))
            RFL_TRY(rfl_result_add_column(result, slot, field->name));
    }
    RFL_TRY(rfl_query_add_slot(&result->builder, query, "_row", rfl_type_of(RFL_INTEGER), &slot));
    if (as_lines) RFL_TRY(choose_lines(result, job, table));
    return rfl_plan_build(&result->exec, out);
}

static rfl_status export_rows(riffle_db *db, export *job, destination to) {
    if (job->as_xml)
        return rfl_fail(db->w, RFL_INVALID, "%s holds rows, which cannot be written as XML",
                        job->table);
    riffle_result *result;
    RFL_TRY(rfl_result_create(db, scan_everything, job, &result));
    rfl_status status = job->folder ? rfl_text_write_folder(result, job->folder)
                                    : write_result(result, job->output, to);
    if (status == RFL_OK) status = rfl_result_check_ends(result);
    riffle_result_free(result);
    return status;
}

static rfl_status export_xml(riffle_db *db, export *job, destination to) {
    if (job->has_format && !job->as_xml)
        return rfl_fail(db->w, RFL_INVALID,
                        "%s holds XML, and is exported as that; for rows, select their columns "
                        "with riffle query",
                        job->table);
    const rfl_forest *forest = job->damage.forest;
    if (!forest) RFL_TRY(rfl_table_forest(db->w, job->snapshot, &forest));
    RFL_TRY(job->folder ? rfl_xml_export_folder(db, forest, job->folder)
                        : rfl_xml_export(db->w, forest, (rfl_xml_destination){NULL, deliver, &to}));
    return rfl_table_check_ends(db->w, job->snapshot);
}

static rfl_status run_export(riffle_db *db, export *job, destination to) {
    RFL_TRY(rfl_db_table(db, job->table, &job->snapshot));
    if (job->skips_damaged) {
        RFL_TRY(rfl_damage_find(db->w, job->snapshot, &job->damage));
        rfl_damage_announce(db, &job->damage, "leaving out");
    }
    return (rfl_table_is_xml(job->snapshot) ? export_xml : export_rows)(db, job, to);
}

riffle_status riffle_export(riffle_db *db, const char *table, const riffle_option *options,
                            riffle_write_fn *write, void *user) {
    export job = {.table = table};
    rfl_status status = rfl_options_apply(db->w, rfl_export_options, options, &job);
    if (status == RFL_OK) status = run_export(db, &job, (destination){write, user});
    rfl_damage_free(&job.damage);
    rfl_table_close(job.snapshot);
    return rfl_db_finish(db, status);
}
