/* Reading a column at rows in any order: they are sorted, and each segment's are gathered together.
 */
#include <stdlib.h>

#include "engine/exec/slots.h"
#include "engine/scan/scan.h"

typedef struct {
    const rfl_table *table;
    size_t field;
} target;

typedef struct {
    uint32_t segment, row;
    size_t place; /* in the batch */
} request;

static int by_position(const void *a, const void *b) {
    const request *x = a, *y = b;
    if (x->segment != y->segment) return x->segment < y->segment ? -1 : 1;
    return (x->row > y->row) - (x->row < y->row);
}

/* Serves the requests at the front that are for one segment, and says how many they were. */
static rfl_status fetch_segment(rfl_worker *w, const target *from, const request *requests,
                                size_t *count, rfl_vector *out) {
    uint32_t *rows;
    size_t served = 0, distinct = 0;
    RFL_SCRATCH(w, rows, *count);
    for (; served < *count && requests[served].segment == requests->segment; served++)
        if (served == 0 || requests[served].row != rows[distinct - 1])
            rows[distinct++] = requests[served].row;
    const rfl_column *column;
    rfl_vector values;
    RFL_TRY(rfl_table_column(w, from->table, requests->segment, from->field, &column));
    if (column) RFL_TRY(rfl_column_gather(w, &w->scratch, column, rows, distinct, &values));
    RFL_TRY(rfl_stored_values(w, column, out->type, distinct, &values));
    for (size_t i = 0, at = 0; i < served; i++) {
        at += requests[i].row != rows[at];
        rfl_vector_set(out, requests[i].place, rfl_vector_get(&values, at));
    }
    *count = served;
    return RFL_OK;
}

static rfl_status fetch(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                        rfl_vector *out) {
    const target *from = expr->data;
    rfl_vector rows;
    request *requests;
    size_t count = 0;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &rows));
    RFL_TRY(rfl_vector_of_nulls(w, &w->scratch, expr->type, batch->rows, out));
    RFL_SCRATCH(w, requests, batch->rows);
    for (size_t i = 0; i < batch->rows; i++) {
        if (rfl_vector_is_null(&rows, i)) continue;
        const rfl_use *use;
        uint32_t row;
        RFL_TRY(rfl_table_find_row(w, from->table, (uint64_t)rows.ints[i], &use, &row));
        requests[count++] = (request){use->segment, row, i};
    }
    qsort(requests, count, sizeof *requests, by_position);
    for (size_t done = 0, served; done < count; done += served) {
        served = count - done;
        RFL_TRY(fetch_segment(w, from, requests + done, &served, out));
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
