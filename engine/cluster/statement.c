#include "engine/cluster/statement.h"

#include "engine/api/catalog.h"
#include "engine/api/parameters.h"

static rfl_status own(rfl_worker *w, rfl_arena *arena, const char **text, size_t size) {
    if (*text) RFL_TRY_ALLOC(*text, rfl_arena_copy(w, arena, (rfl_string){*text, size}));
    return RFL_OK;
}

rfl_status rfl_shared_statement_open(rfl_worker *w, rfl_arena *arena, const char *sql,
                                     const size_t *offset, const riffle_parameter *parameters,
                                     size_t count, rfl_shared_statement *out) {
    *out = (rfl_shared_statement){arena, sql, offset ? RFL_MIN(*offset, strlen(sql)) : 0,
                                  .is_alone = !offset, .parameter_count = count};
    RFL_TRY(own(w, arena, &out->sql, strlen(sql)));
    RFL_NEW(w, arena, out->parameters, count);
    for (size_t i = 0; i < count; i++) {
        riffle_parameter *copy = &out->parameters[i];
        *copy = parameters[i];
        RFL_TRY(own(w, arena, &copy->name, copy->name ? strlen(copy->name) : 0));
        RFL_TRY(own(w, arena, &copy->text.data, copy->text.size));
    }
    return RFL_OK;
}

void rfl_shared_statement_close(rfl_shared_statement *shared) {
    while (shared->pin_count) rfl_table_close(shared->pins[--shared->pin_count].table);
}

/* ---- From a job to its tasks ---- */

void rfl_shared_statement_put(riffle_job *job, const rfl_shared_statement *shared) {
    rfl_outbox *out = &job->order;
    rfl_put_bytes(out, shared->sql, strlen(shared->sql));
    rfl_put_number(out, shared->begin);
    rfl_put_number(out, shared->parameter_count);
    for (size_t i = 0; i < shared->parameter_count; i++) {
        const riffle_parameter *parameter = &shared->parameters[i];
        rfl_put_text(out, parameter->name);
        rfl_put_number(out, parameter->type);
        rfl_put_number(out, (uint64_t)parameter->integer);
        rfl_put_bytes(out, &parameter->real, sizeof parameter->real);
        rfl_put_number(out, parameter->text.data != NULL);
        if (parameter->text.data) rfl_put_bytes(out, parameter->text.data, parameter->text.size);
    }
    rfl_put_number(out, shared->pin_count);
    for (size_t i = 0; i < shared->pin_count; i++) {
        rfl_put_bytes(out, shared->pins[i].name.data, shared->pins[i].name.size);
        rfl_job_put_table(job, shared->pins[i].table);
    }
}

rfl_status rfl_shared_statement_get(rfl_task *task, rfl_shared_statement *out) {
    rfl_worker *w = task->db->w;
    rfl_inbox *in = &task->order;
    rfl_string sql = rfl_get_bytes(in);
    uint64_t begin = rfl_get_number(in);
    *out =
        (rfl_shared_statement){&task->arena, sql.data, RFL_MIN(begin, sql.size), .is_pinned = true};
    out->parameter_count = rfl_get_count(in);
    RFL_NEW(w, out->arena, out->parameters, out->parameter_count);
    for (size_t i = 0; i < out->parameter_count; i++) {
        riffle_parameter *parameter = &out->parameters[i];
        parameter->name = rfl_get_text(in);
        parameter->type = (riffle_type)rfl_get_number(in);
        parameter->integer = (int64_t)rfl_get_number(in);
        rfl_get_copy(in, &parameter->real, sizeof parameter->real);
        rfl_string text = rfl_get_number(in) ? rfl_get_bytes(in) : (rfl_string){NULL};
        parameter->text = (riffle_text){text.data, text.size};
    }
    size_t count = rfl_get_count(in);
    RFL_NEW(w, out->arena, out->pins, count);
    while (out->pin_count < count) {
        rfl_pin *pin = &out->pins[out->pin_count++];
        pin->name = rfl_get_bytes(in);
        RFL_TRY(rfl_task_get_table(task, &pin->table));
    }
    return RFL_OK;
}

/* ---- Compiling ---- */

typedef struct {
    rfl_folder_catalog folder;
    rfl_shared_statement *shared;
} pinning_catalog;

static rfl_status open_table(rfl_worker *w, rfl_catalog *catalog, rfl_string name,
                             const rfl_table **out) {
    riffle_result *result = ((pinning_catalog *)catalog)->folder.result;
    rfl_shared_statement *shared = ((pinning_catalog *)catalog)->shared;
    *out = NULL;
    for (size_t i = 0; i < shared->pin_count && !*out; i++)
        if (rfl_string_equal(shared->pins[i].name, name)) *out = shared->pins[i].table;
    if (*out) return rfl_result_keep_table(result, rfl_table_hold((rfl_table *)*out));
    if (shared->is_pinned) return RFL_OK;

    RFL_TRY(rfl_folder_catalog_of(result).base.open(w, catalog, name, out));
    if (!*out) return RFL_OK;
    rfl_pin *pins = shared->pins;
    RFL_TRY(own(w, shared->arena, &name.data, name.size));
    RFL_GROW(w, shared->arena, pins, shared->pin_count);
    pins[shared->pin_count++] = (rfl_pin){name, rfl_table_hold((rfl_table *)*out)};
    shared->pins = pins;
    return RFL_OK;
}

/* Stops the binder, which would load the file. */
static rfl_status note_file(rfl_worker *w, rfl_catalog *catalog, const char *path,
                            const rfl_table **out) {
    (void)out;
    ((pinning_catalog *)catalog)->shared->reads_files = true;
    return rfl_fail(w, RFL_UNSUPPORTED, "%s is not a table", path);
}

static rfl_status compile(rfl_shared_statement *shared, riffle_result *result, rfl_statement *out) {
    rfl_builder *b = &result->builder;
    pinning_catalog catalog = {rfl_folder_catalog_of(result), shared};
    rfl_catalog *base = &catalog.folder.base;
    base->open = open_table;
    base->open_file = note_file;
    RFL_TRY(rfl_parameters_read(b, shared->parameters, shared->parameter_count, &base->parameters));
    rfl_string sql = rfl_string_of(shared->sql);
    rfl_statement next;
    shared->end = shared->begin;
    RFL_TRY(own(b->w, b->arena, &sql.data, sql.size));
    RFL_TRY(rfl_sql_compile(b, base, sql, &shared->end, out));
    if (!shared->is_alone) return RFL_OK;
    if (out->kind == RFL_STATEMENT_NONE) return rfl_fail(b->w, RFL_INVALID, "the query is empty");
    RFL_TRY(rfl_sql_compile(b, base, sql, &shared->end, &next));
    if (next.kind == RFL_STATEMENT_NONE) return RFL_OK;
    return rfl_fail(b->w, RFL_INVALID, "several statements need an offset to run them by");
}

rfl_status rfl_shared_statement_split(rfl_shared_statement *shared, riffle_result *result,
                                      rfl_statement_kind *kind, rfl_split *out) {
    rfl_statement statement;
    *out = (rfl_split){NULL};
    *kind = RFL_STATEMENT_SELECT;
    rfl_status status = compile(shared, result, &statement);
    shared->is_pinned = true;
    if (shared->reads_files) return RFL_OK;
    RFL_TRY(status);
    *kind = statement.kind;
    if (*kind != RFL_STATEMENT_SELECT && *kind != RFL_STATEMENT_EXPLAIN) return RFL_OK;
    result->query = statement.query;
    return rfl_split_query(&result->exec, out);
}
