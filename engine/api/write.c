/* Results and whole tables as text. */
#include <errno.h>

#include "engine/api/options.h"
#include "engine/api/result.h"
#include "engine/plan/plan.h"

#define FORMAT_NAMES "csv|tsv|jsonl"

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

const rfl_option_spec rfl_write_options[] = {
    {{"format", FORMAT_NAMES, "how to write the rows"}, set_format},
    {{"spreadsheet-safe", NULL, "put ' before text that a spreadsheet would run as a formula"},
     set_spreadsheet_safe},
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
        status = rfl_cursor_write(w, &result->cursor, &format, &start, deliver, &to);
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

static rfl_status scan_everything(riffle_result *result, void *name, rfl_operator **out) {
    rfl_table *table;
    RFL_TRY(rfl_db_table(result->db, name, &table));
    RFL_TRY(rfl_result_keep_table(result, table));
    rfl_query *query = &result->query;
    RFL_NEW(result->db->w, &result->arena, query->root, 1);
    *query->root = (rfl_node){RFL_NODE_SCAN, .table = table};
    rfl_slot slot;
    for (const rfl_field *field = table->fields; field < table->fields + table->field_count;
         field++) {
        RFL_TRY(rfl_query_add_slot(&result->builder, query, field->name.data, field->type, &slot));
        RFL_TRY(rfl_result_add_column(result, slot, field->name));
    }
    RFL_TRY(rfl_query_add_slot(&result->builder, query, "_row", rfl_type_of(RFL_INTEGER), &slot));
    return rfl_plan_build(&result->exec, out);
}

/* The output format that is closest to an input format. */
static rfl_output_format format_like(const char *input) {
    if (strcmp(input, "tsv") == 0) return RFL_OUTPUT_TSV;
    return strncmp(input, "json", 4) == 0 ? RFL_OUTPUT_JSONL : RFL_OUTPUT_CSV;
}

riffle_status riffle_export(riffle_db *db, const char *table, const riffle_option *options,
                            riffle_write_fn *write, void *user) {
    riffle_result *result;
    rfl_status status = rfl_result_create(db, scan_everything, (void *)table, &result);
    if (status != RFL_OK) return rfl_db_finish(db, status);
    rfl_output format = {format_like(result->tables[0]->format)};
    status = rfl_options_apply(db->w, rfl_write_options, options, &format);
    if (status == RFL_OK) status = write_result(result, format, (destination){write, user});
    riffle_result_free(result);
    return rfl_db_finish(db, status);
}
