#include "engine/api/result.h"

#include <math.h>

#include "formats/value/cast.h"

_Static_assert((int)RFL_HUGEINT == (int)RIFFLE_HUGEINT, "kinds pass through as they are");

static rfl_status start(riffle_result *result, rfl_result_maker *make, void *state) {
    rfl_operator *root = NULL;
    RFL_TRY(rfl_check_cancelled(result->db->w));
    RFL_TRY(rfl_exec_open(&result->builder, &result->query, &result->exec));
    RFL_TRY(make(result, state, &root));
    if (!root) return RFL_OK;
    rfl_slots outputs = {result->query.outputs, result->query.output_count};
    return rfl_cursor_open(result->db->w, root, outputs, false, &result->cursor);
}

rfl_status rfl_result_create(riffle_db *db, rfl_result_maker *make, void *state,
                             riffle_result **out) {
    riffle_result *result;
    *out = NULL;
    RFL_TRY_ALLOC(result, rfl_allocate(db->w, 1, sizeof *result));
    *result = (riffle_result){db, .builder = {db->w, &result->arena}};
    db->holders++;
    rfl_status status = start(result, make, state);
    if (status == RFL_OK && result->cursor.op)
        *out = result;
    else
        riffle_result_free(result);
    return status;
}

rfl_status rfl_result_add_column(riffle_result *result, rfl_slot slot, rfl_string name) {
    rfl_worker *w = result->db->w;
    rfl_query *query = &result->query;
    RFL_GROW(w, &result->arena, query->outputs, query->output_count);
    RFL_GROW(w, &result->arena, query->output_names, query->output_count);
    query->outputs[query->output_count] = slot;
    query->output_names[query->output_count++] = name;
    return RFL_OK;
}

rfl_status rfl_result_keep_table(riffle_result *result, rfl_table *table) {
    rfl_table **tables = rfl_arena_grow(result->db->w, &result->arena, result->tables,
                                        result->table_count, sizeof *tables);
    if (!tables) {
        rfl_table_close(table);
        return RFL_NOMEM;
    }
    tables[result->table_count++] = table;
    result->tables = tables;
    return RFL_OK;
}

void riffle_result_free(riffle_result *result) {
    if (!result) return;
    rfl_exec_close(&result->exec);
    rfl_builder_close(&result->builder);
    for (size_t i = 0; i < result->table_count; i++) rfl_table_close(result->tables[i]);
    rfl_arena_free(&result->arena);
    riffle_db *db = result->db;
    rfl_free(result);
    riffle_close(db);
}

rfl_status rfl_result_check_ends(const riffle_result *result) {
    for (size_t i = 0; i < result->table_count; i++)
        RFL_TRY(rfl_table_check_ends(result->db->w, result->tables[i]));
    return RFL_OK;
}

riffle_status rfl_result_finish(riffle_result *result, rfl_status status) {
    if (status == RFL_OK && !result->waiting && rfl_cursor_is_done(&result->cursor))
        status = rfl_result_check_ends(result);
    if (status != RFL_OK) result->failure = result->db->w->error;
    return rfl_db_finish(result->db, status);
}

rfl_status rfl_result_check(riffle_result *result) {
    if (result->failure.status == RFL_OK) return rfl_check_cancelled(result->db->w);
    result->db->w->error = result->failure;
    return result->failure.status;
}

size_t riffle_result_columns(const riffle_result *result) {
    return result->query.output_count;
}

const char *riffle_result_name(const riffle_result *result, size_t column) {
    return result->query.output_names[column].data;
}

static rfl_type type_of(const riffle_result *result, size_t column) {
    return result->query.slot_types[result->query.outputs[column]];
}

riffle_type riffle_result_type(const riffle_result *result, size_t column) {
    return (riffle_type)type_of(result, column).kind;
}

static rfl_status advance(riffle_result *result) {
    result->current = NULL;
    RFL_TRY(rfl_result_check(result));
    while (!result->waiting && !rfl_cursor_is_done(&result->cursor)) {
        rfl_chunk *chunks;
        RFL_TRY(rfl_cursor_chunks(result->db->w, &result->cursor, RFL_NO_LIMIT, &chunks));
        result->waiting = chunks;
    }
    result->current = result->waiting;
    if (result->current) result->waiting = result->current->next;
    return RFL_OK;
}

riffle_status riffle_result_next(riffle_result *result, size_t *rows) {
    rfl_status status = advance(result);
    *rows = result->current ? result->current->rows : 0;
    return rfl_result_finish(result, status);
}

static rfl_value value_of(const riffle_result *result, size_t column, size_t row) {
    return rfl_vector_get(&result->current->columns[column], row);
}

bool riffle_result_is_null(const riffle_result *result, size_t column, size_t row) {
    return value_of(result, column, row).is_null;
}

int64_t riffle_result_integer(const riffle_result *result, size_t column, size_t row) {
    rfl_value value = value_of(result, column, row);
    rfl_type type = type_of(result, column);
    if (value.is_null || type.kind == RFL_TEXT) return 0;
    if (type.kind == RFL_FLOAT) {
        if (isnan(value.real)) return 0;
        return value.real >= 0x1p63   ? INT64_MAX
               : value.real < -0x1p63 ? INT64_MIN
                                      : (int64_t)value.real;
    }
    rfl_wide whole = rfl_exact_number(type, value);
    if (type.scale) whole /= rfl_power_of_ten(type.scale);
    return (int64_t)RFL_MAX(RFL_MIN(whole, INT64_MAX), INT64_MIN);
}

double riffle_result_float(const riffle_result *result, size_t column, size_t row) {
    rfl_value value = value_of(result, column, row);
    rfl_type type = type_of(result, column);
    if (value.is_null || type.kind == RFL_TEXT) return 0;
    if (type.kind == RFL_FLOAT) return value.real;
    return rfl_decimal_to_float(rfl_exact_number(type, value), type.scale);
}

riffle_text riffle_result_text(riffle_result *result, size_t column, size_t row) {
    rfl_value value = value_of(result, column, row);
    rfl_type type = type_of(result, column);
    if (value.is_null) return (riffle_text){"", 0};
    if (type.kind == RFL_TEXT) return (riffle_text){value.string.data, value.string.size};
    return (riffle_text){result->cell, rfl_value_format(type, value, result->cell)};
}
