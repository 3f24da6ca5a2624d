/* Running a statement: compile, plan, and hand the operators to a result. A change takes all the
 * rows of that result itself, and gives another with their count. */
#include "engine/api/catalog.h"
#include "engine/api/options.h"
#include "engine/api/parameters.h"
#include "engine/change/statement.h"
#include "engine/exec/chunks.h"
#include "engine/plan/plan.h"
#include "engine/profile/analyze.h"
#include "kernels/threads/loop.h"

typedef struct {
    rfl_string script;
    size_t offset;
    const riffle_parameter *parameters;
    size_t parameter_count;
    bool dictionaries;
    rfl_statement statement;
} request;

static rfl_status set_dictionaries(rfl_worker *w, void *settings, const char *value) {
    (void)w, (void)value;
    ((request *)settings)->dictionaries = true;
    return RFL_OK;
}

const rfl_option_spec rfl_query_options[] = {
    {{"dictionaries", NULL, "in an Arrow stream, give text as indices into its dictionary"},
     set_dictionaries},
    {{NULL}},
};

/* Replaces the result's columns with one, which it borrows. */
static rfl_status show_column(riffle_result *result, const char *name, const rfl_vector *column,
                              size_t rows, rfl_operator **out) {
    rfl_query *query = &result->query;
    rfl_slot slot;
    *query = (rfl_query){0};
    RFL_TRY(rfl_query_add_slot(&result->builder, query, name, column->type, &slot));
    RFL_TRY(rfl_result_add_column(result, slot, rfl_string_of(name)));
    return rfl_values_operator(&result->exec, (rfl_slots){query->outputs, 1}, column, rows, out);
}

/* A row for each line of `text`. */
static rfl_status show_lines(riffle_result *result, const char *name, rfl_string text,
                             rfl_operator **out) {
    rfl_worker *w = result->db->w;
    rfl_vector *lines;
    size_t count = 0;
    RFL_TRY(rfl_strings_own(w, &result->arena, &text, 1));
    RFL_NEW(w, &result->arena, lines, 1);
    lines->type = rfl_type_of(RFL_TEXT);
    for (const char *end; text.size && (end = memchr(text.data, '\n', text.size)); count++) {
        size_t size = (size_t)(end - text.data);
        RFL_GROW(w, &result->arena, lines->strings, count);
        lines->strings[count] = (rfl_string){text.data, size};
        text = (rfl_string){end + 1, text.size - size - 1};
    }
    return show_column(result, name, lines, count, out);
}

static rfl_status explain(riffle_result *result, rfl_statement_kind kind, uint64_t started,
                          rfl_operator **root) {
    rfl_worker *w = result->db->w;
    rfl_buffer text = {0};
    rfl_status status = kind == RFL_STATEMENT_ANALYZE
                            ? rfl_plan_analyze(w, *root, rfl_nanoseconds() - started, &text)
                            : rfl_plan_explain(w, *root, &text);
    if (status == RFL_OK)
        status = show_lines(result, "plan", (rfl_string){(char *)text.data, text.size}, root);
    rfl_buffer_free(&text);
    return status;
}

static rfl_status make(riffle_result *result, void *state, rfl_operator **out) {
    request *from = state;
    rfl_folder_catalog catalog = rfl_folder_catalog_of(result);
    rfl_statement *statement = &from->statement;
    uint64_t started = rfl_nanoseconds();
    RFL_TRY(rfl_parameters_read(&result->builder, from->parameters, from->parameter_count,
                                &catalog.base.parameters));
    RFL_TRY(
        rfl_sql_compile(&result->builder, &catalog.base, from->script, &from->offset, statement));
    if (statement->kind == RFL_STATEMENT_NONE) return RFL_OK;
    result->query = statement->query;
    if (from->dictionaries && statement->kind == RFL_STATEMENT_SELECT)
        return rfl_plan_build_coded(&result->exec, out, &result->coded);
    RFL_TRY(rfl_plan_build(&result->exec, out));
    bool explains =
        statement->kind == RFL_STATEMENT_EXPLAIN || statement->kind == RFL_STATEMENT_ANALYZE;
    return explains ? explain(result, statement->kind, started, out) : RFL_OK;
}

static rfl_status make_only(riffle_result *result, void *state, rfl_operator **out) {
    request *from = state;
    RFL_TRY(make(result, state, out));
    if (!*out) return rfl_fail(result->db->w, RFL_INVALID, "the query is empty");
    rfl_folder_catalog catalog = rfl_folder_catalog_of(result);
    rfl_statement next;
    RFL_TRY(rfl_sql_compile(&result->builder, &catalog.base, from->script, &from->offset, &next));
    if (next.kind == RFL_STATEMENT_NONE) return RFL_OK;
    return rfl_fail(result->db->w, RFL_INVALID, "several statements need an offset to run them by");
}

/* Gives the place of the count, to be filled in later. */
static rfl_status make_count(riffle_result *result, void *state, rfl_operator **out) {
    rfl_worker *w = result->db->w;
    rfl_vector *count;
    RFL_NEW(w, &result->arena, count, 1);
    RFL_TRY(rfl_vector_create(w, &result->arena, rfl_type_of(RFL_INTEGER), 1, false, count));
    *(int64_t **)state = count->ints;
    return show_column(result, "count", count, 1, out);
}

/* The count's result is made first, so that nothing is left to fail after the commit. */
static rfl_status change(const rfl_statement *statement, riffle_result **result) {
    riffle_result *source = *result;
    int64_t *count;
    rfl_status status = rfl_result_create(source->db, make_count, &count, result);
    if (status == RFL_OK) status = rfl_statement_apply(source, statement, count);
    riffle_result_free(source);
    if (status == RFL_OK) return RFL_OK;
    riffle_result_free(*result);
    *result = NULL;
    return status;
}

riffle_status riffle_query_with(riffle_db *db, const char *sql, size_t *offset,
                                const riffle_parameter *parameters, size_t count,
                                const riffle_option *options, riffle_result **out) {
    request job = {rfl_string_of(sql), offset ? *offset : 0, parameters, count};
    job.offset = RFL_MIN(job.offset, job.script.size);
    *out = NULL;
    rfl_status status = rfl_options_apply(db->w, rfl_query_options, options, &job);
    if (status == RFL_OK) status = rfl_result_create(db, offset ? make : make_only, &job, out);
    if (*out && rfl_statement_is_change(&job.statement)) status = change(&job.statement, out);
    if (offset) *offset = job.offset;
    return rfl_db_finish(db, status);
}

riffle_status riffle_query(riffle_db *db, const char *sql, size_t *offset, riffle_result **out) {
    return riffle_query_with(db, sql, offset, NULL, 0, NULL, out);
}
