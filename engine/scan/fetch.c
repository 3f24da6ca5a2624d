#include "engine/scan/fetch.h"

#include <stdlib.h>

#include "engine/exec/slots.h"

typedef struct {
    uint32_t segment, row;
    size_t place; /* in the batch */
} request;

static int by_position(const void *a, const void *b) {
    const request *x = a, *y = b;
    if (x->segment != y->segment) return x->segment < y->segment ? -1 : 1;
    return (x->row > y->row) - (x->row < y->row);
}

enum { WINDOW = RFL_BATCH_ROWS };

/* Some live rows of a use, with their numbers: far cheaper to have together than one by one. */
typedef struct {
    uint32_t segment, *rows;
    int64_t *numbers;
    size_t at, count;
} window;

static rfl_status fill_window(rfl_worker *w, const rfl_use *use, uint32_t first, window *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t length = RFL_MIN(use->range.end - first, WINDOW);
    rfl_rows live;
    RFL_TRY(rfl_use_live(w, use, (rfl_range){first, first + length}, &live));
    RFL_TRY(rfl_use_number(w, use, live, out->numbers));
    if (live.mask) w->kernels->bits.positions(live.mask, rfl_words_for(length), first, out->rows);
    for (uint32_t i = 0; !live.mask && i < length; i++) out->rows[i] = first + i;
    *out = (window){use->segment, out->rows, out->numbers, 0, live.count};
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Finds the first of some numbers. The others tell whether a new window is likely to pay. */
static rfl_status find(rfl_worker *w, const rfl_table *table, const int64_t *numbers, size_t count,
                       window *near, request *out) {
    enum { ENOUGH = 32 };
    while (near->at < near->count && near->numbers[near->at] < *numbers) near->at++;
    if (near->at < near->count && near->numbers[near->at] == *numbers) {
        *out = (request){near->segment, near->rows[near->at]};
        return RFL_OK;
    }
    const rfl_use *use;
    RFL_TRY(rfl_table_find_row(w, table, (uint64_t)*numbers, &use, &out->row));
    out->segment = use->segment;
    bool dense = count > ENOUGH && (uint64_t)numbers[ENOUGH] - (uint64_t)*numbers < WINDOW;
    bool sparse_use = use->rows < (use->end_row - use->first_row) / 2;
    return dense && !sparse_use && near->at == near->count ? fill_window(w, use, out->row, near)
                                                           : RFL_OK;
}

/* In the order of their positions. */
static rfl_status list_requests(rfl_worker *w, const rfl_table *table, const rfl_vector *numbers,
                                size_t count, request *out, size_t *listed) {
    window near = {0};
    bool ascend = true;
    RFL_SCRATCH(w, near.rows, WINDOW);
    RFL_SCRATCH(w, near.numbers, WINDOW);
    *listed = 0;
    for (size_t i = 0; i < count; i++) {
        if (rfl_vector_is_null(numbers, i)) continue;
        request *next = &out[(*listed)++];
        RFL_TRY(find(w, table, numbers->ints + i, numbers->nulls ? 1 : count - i, &near, next));
        next->place = i;
        ascend &= next == out || by_position(next - 1, next) <= 0;
    }
    if (!ascend) qsort(out, *listed, sizeof *out, by_position);
    return RFL_OK;
}

/* What a scan mostly gives: ascending numbers of one use, whose rows are just those less a
 * constant.
 * `*use` is NULL for any others. */
static rfl_status find_plain_rows(rfl_worker *w, const rfl_table *table, const rfl_vector *numbers,
                                  size_t count, const rfl_use **use, uint32_t *rows) {
    const int64_t *ints = numbers->ints;
    bool plain = count && !numbers->nulls;
    for (size_t i = 1; i < count; i++) plain &= ints[i - 1] < ints[i];
    if (plain) RFL_TRY(rfl_table_find_row(w, table, (uint64_t)ints[0], use, rows));
    if (!plain || !rfl_use_is_plain(*use) || (uint64_t)ints[count - 1] >= (*use)->end_row) {
        *use = NULL;
        return RFL_OK;
    }
    uint32_t shift = rows[0] - (uint32_t)ints[0];
    for (size_t i = 0; i < count; i++) rows[i] = (uint32_t)ints[i] + shift;
    return RFL_OK;
}

rfl_status rfl_fetch(rfl_worker *w, const rfl_table *table, const rfl_vector *numbers, size_t count,
                     rfl_row_server *serve, const void *state, rfl_type type, rfl_vector *out) {
    const rfl_use *use;
    uint32_t *rows;
    RFL_SCRATCH(w, rows, count);
    RFL_TRY(find_plain_rows(w, table, numbers, count, &use, rows));
    if (use) return serve(w, state, use->segment, rows, count, out);

    request *requests;
    RFL_TRY(rfl_vector_of_nulls(w, &w->scratch, type, count, out));
    RFL_SCRATCH(w, requests, count);
    RFL_TRY(list_requests(w, table, numbers, count, requests, &count));
    for (const request *first = requests, *end; first < requests + count; first = end) {
        size_t distinct = 0;
        for (end = first; end < requests + count && end->segment == first->segment; end++)
            if (end == first || end->row != rows[distinct - 1]) rows[distinct++] = end->row;
        rfl_vector values;
        RFL_TRY(serve(w, state, first->segment, rows, distinct, &values));
        for (size_t at = 0; first < end; first++) {
            at += first->row != rows[at];
            rfl_vector_set(out, first->place, rfl_vector_get(&values, at));
        }
    }
    return RFL_OK;
}

rfl_status rfl_field_gather(rfl_worker *w, const rfl_table *table, size_t segment, size_t field,
                            const uint32_t *rows, size_t count, rfl_vector *out) {
    const rfl_column *column;
    RFL_TRY(rfl_table_column(w, table, segment, field, &column));
    if (column) RFL_TRY(rfl_column_gather(w, &w->scratch, column, rows, count, out));
    return rfl_stored_values(w, column, table->fields[field].type, count, out);
}

typedef struct {
    rfl_function function;
    const rfl_table *table;
    size_t field;
} late_field;

static rfl_status serve_field(rfl_worker *w, const void *state, size_t segment,
                              const uint32_t *rows, size_t count, rfl_vector *out) {
    const late_field *from = state;
    return rfl_field_gather(w, from->table, segment, from->field, rows, count, out);
}

static rfl_status fetch_field(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                              rfl_vector *out) {
    const late_field *from = expr->data;
    rfl_vector numbers;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &numbers));
    return rfl_fetch(w, from->table, &numbers, batch->rows, serve_field, from, expr->type, out);
}

rfl_status rfl_expr_fetch(rfl_builder *b, const rfl_table *table, size_t field, const rfl_expr *row,
                          const rfl_expr **out) {
    late_field *from;
    RFL_NEW(b->w, b->arena, from, 1);
    *from = (late_field){{NULL, RFL_OP_OTHER, fetch_field}, table, field};
    RFL_TRY_ALLOC(from->function.name,
                  rfl_arena_printf(b->w, b->arena, "fetch_%s", table->fields[field].name.data));
    return rfl_expr_apply(b, &from->function, table->fields[field].type, row, from, out);
}
