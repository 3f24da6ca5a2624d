#include "engine/api/report.h"

#include "engine/api/result.h"
#include "engine/exec/chunks.h"

typedef struct {
    const rfl_report_column *columns;
    size_t column_count;
    const rfl_value *cells;
    size_t rows;
} report;

static rfl_status make(riffle_result *result, void *state, rfl_operator **out) {
    const report *from = state;
    rfl_worker *w = result->db->w;
    rfl_vector *vectors;
    RFL_NEW(w, &result->arena, vectors, from->column_count);
    for (size_t c = 0; c < from->column_count; c++) {
        rfl_type type = from->columns[c].type;
        const char *name;
        rfl_slot slot;
        RFL_TRY_ALLOC(name,
                      rfl_arena_copy(w, &result->arena, rfl_string_of(from->columns[c].name)));
        RFL_TRY(rfl_query_add_slot(&result->builder, &result->query, name, type, &slot));
        RFL_TRY(rfl_result_add_column(result, slot, rfl_string_of(name)));
        RFL_TRY(rfl_vector_create(w, &result->arena, type, from->rows, true, &vectors[c]));
        for (size_t i = 0; i < from->rows; i++)
            rfl_vector_set(&vectors[c], i, from->cells[i * from->column_count + c]);
        if (type.kind == RFL_TEXT)
            RFL_TRY(rfl_strings_own(w, &result->arena, vectors[c].strings, from->rows));
    }
    rfl_slots slots = {result->query.outputs, from->column_count};
    return rfl_values_operator(&result->exec, slots, vectors, from->rows, out);
}

rfl_status rfl_report_create(riffle_db *db, const rfl_report_column *columns, size_t column_count,
                             const rfl_value *cells, size_t rows, riffle_result **out) {
    return rfl_result_create(db, make, &(report){columns, column_count, cells, rows}, out);
}
