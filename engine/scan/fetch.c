/* Reading a column at rows in any order: they are sorted, and each piece's are gathered together.
 */
#include <stdlib.h>

#include "engine/exec/slots.h"
#include "engine/scan/scan.h"

typedef struct {
    const rfl_table *table;
    size_t field;
} target;

typedef struct {
    uint64_t row;
    size_t place; /* in the batch */
} request;

static int by_row(const void *a, const void *b) {
    uint64_t x = ((const request *)a)->row, y = ((const request *)b)->row;
    return (x > y) - (x < y);
}

/* Serves the requests at the front that fall in one piece, and says how many they were. */
static rfl_status fetch_piece(rfl_worker *w, const target *from, const request *requests,
                              size_t *count, rfl_vector *out) {
    const rfl_piece *piece = &from->table->pieces[rfl_table_locate(from->table, requests[0].row)];
    uint64_t end = piece->first_row + (piece->range.end - piece->range.begin);
    uint32_t *rows;
    size_t served = 0, distinct = 0;
    RFL_SCRATCH(w, rows, *count);
    for (; served < *count && requests[served].row < end; served++)
        if (served == 0 || requests[served].row != requests[served - 1].row)
            rows[distinct++] =
                piece->range.begin + (uint32_t)(requests[served].row - piece->first_row);
    const rfl_column *column;
    rfl_vector values;
    RFL_TRY(rfl_table_column(w, from->table, piece->segment, from->field, &column));
    if (column) RFL_TRY(rfl_column_gather(w, &w->scratch, column, rows, distinct, &values));
    RFL_TRY(rfl_stored_values(w, column, out->type, distinct, &values));
    for (size_t i = 0, at = 0; i < served; i++) {
        at += i && requests[i].row != requests[i - 1].row;
        rfl_vector_set(out, requests[i].place, rfl_vector_get(&values, at));
    }
    *count = served;
    return RFL_OK;
}

static rfl_status fetch(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                        rfl_vector *out) {
    rfl_vector rows;
    request *requests;
    size_t count = 0;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &rows));
    RFL_TRY(rfl_vector_of_nulls(w, &w->scratch, expr->type, batch->rows, out));
    RFL_SCRATCH(w, requests, batch->rows);
    for (size_t i = 0; i < batch->rows; i++)
        if (!rfl_vector_is_null(&rows, i)) requests[count++] = (request){(uint64_t)rows.ints[i], i};
    qsort(requests, count, sizeof *requests, by_row);
    for (size_t done = 0, served; done < count; done += served) {
        served = count - done;
        RFL_TRY(fetch_piece(w, expr->data, requests + done, &served, out));
    }
    return RFL_OK;
}

rfl_status rfl_expr_fetch(rfl_builder *b, const rfl_table *table, size_t field, const rfl_expr *row,
                          const rfl_expr **out) {
    struct {
        rfl_function function;
        target from;
    } * call;
    RFL_NEW(b->w, b->arena, call, 1);
    call->function = (rfl_function){NULL, RFL_OP_OTHER, fetch};
    call->from = (target){table, field};
    RFL_TRY_ALLOC(call->function.name,
                  rfl_arena_printf(b->w, b->arena, "fetch_%s", table->fields[field].name.data));
    return rfl_expr_apply(b, &call->function, table->fields[field].type, row, &call->from, out);
}
