/* Running a statement: compile, plan, and hand the operators to a result. */
#include "engine/api/catalog.h"
#include "engine/exec/chunks.h"
#include "engine/plan/plan.h"

typedef struct {
    rfl_string script;
    size_t offset;
} request;

/* Replaces the result's columns with one that has a row for each line of `text`. */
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
    rfl_query *query = &result->query;
    rfl_slot slot;
    *query = (rfl_query){0};
    RFL_TRY(rfl_query_add_slot(&result->builder, query, name, lines->type, &slot));
    RFL_TRY(rfl_result_add_column(result, slot, rfl_string_of(name)));
    return rfl_values_operator(&result->exec, (rfl_slots){query->outputs, 1}, lines, count, out);
}

static rfl_status explain(riffle_result *result, rfl_operator **root) {
    rfl_buffer text = {0};
    rfl_status status = rfl_plan_explain(result->db->w, *root, &text);
    if (status == RFL_OK)
        status = show_lines(result, "plan", (rfl_string){(char *)text.data, text.size}, root);
    rfl_buffer_free(&text);
    return status;
}

static rfl_status make(riffle_result *result, void *state, rfl_operator **out) {
    request *from = state;
    rfl_folder_catalog catalog = rfl_folder_catalog_of(result);
    rfl_statement statement;
    RFL_TRY(
        rfl_sql_compile(&result->builder, &catalog.base, from->script, &from->offset, &statement));
    if (statement.kind == RFL_STATEMENT_NONE) return RFL_OK;
    result->query = statement.query;
    RFL_TRY(rfl_plan_build(&result->exec, out));
    return statement.kind == RFL_STATEMENT_EXPLAIN ? explain(result, out) : RFL_OK;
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

riffle_status riffle_query(riffle_db *db, const char *sql, size_t *offset, riffle_result **out) {
    request job = {rfl_string_of(sql), offset ? *offset : 0};
    job.offset = RFL_MIN(job.offset, job.script.size);
    rfl_status status = rfl_result_create(db, offset ? make : make_only, &job, out);
    if (offset) *offset = job.offset;
    return rfl_db_finish(db, status);
}
