/* What evaluating any function needs: operands, subsets of rows, and room for strings. */
#include <assert.h>

#include "engine/expr/scalar.h"

enum { WRITER_CHUNK = 16 << 10 };

rfl_status rfl_operand_of(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                          rfl_operand *out) {
    if (rfl_expr_is_constant(expr) && !expr->value.is_null) {
        *out = (rfl_operand){{expr->type, {(void *)&expr->value}}, 0};
        return RFL_OK;
    }
    out->mask = SIZE_MAX;
    return rfl_expr_evaluate(w, expr, batch, &out->vector);
}

rfl_status rfl_row_list_all(rfl_worker *w, size_t count, rfl_row_list *out) {
    uint32_t *rows;
    RFL_SCRATCH(w, rows, count);
    for (uint32_t i = 0; i < (uint32_t)count; i++) rows[i] = i;
    *out = (rfl_row_list){rows, count};
    return RFL_OK;
}

static size_t slot_bound(const rfl_expr *expr) {
    size_t bound = expr->function->op == RFL_OP_SLOT ? (size_t)expr->slot + 1 : 0;
    for (size_t i = 0; i < expr->arg_count; i++) {
        size_t below = slot_bound(expr->args[i]);
        bound = RFL_MAX(bound, below);
    }
    return bound;
}

static rfl_status pick_slots(rfl_worker *w, const rfl_expr *expr, const rfl_batch *from,
                             const uint32_t *rows, rfl_batch *to) {
    if (expr->function->op == RFL_OP_SLOT && !to->columns[expr->slot].data)
        return rfl_vector_pick(w, &w->scratch, &from->columns[expr->slot], rows, to->rows,
                               &to->columns[expr->slot]);
    for (size_t i = 0; i < expr->arg_count; i++)
        RFL_TRY(pick_slots(w, expr->args[i], from, rows, to));
    return RFL_OK;
}

rfl_status rfl_operand_at(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                          rfl_row_list list, rfl_operand *out) {
    if (list.count == batch->rows) return rfl_operand_of(w, expr, batch, out);
    rfl_batch part = {list.count};
    RFL_NEW(w, &w->scratch, part.columns, slot_bound(expr));
    RFL_TRY(pick_slots(w, expr, batch, list.rows, &part));
    return rfl_operand_of(w, expr, &part, out);
}

/* Borrows the marks of a lone nullable argument. */
static rfl_status merge_nulls(rfl_call *call, uint8_t *nulls) {
    const uint8_t *known = call->out.nulls;
    const size_t rows = call->rows;
    if (!nulls) return RFL_OK;
    if (known) {
        uint8_t *merged;
        RFL_SCRATCH(call->w, merged, rows);
        for (size_t i = 0; i < rows; i++) merged[i] = known[i] | nulls[i];
        nulls = merged;
    }
    call->out.nulls = nulls;
    return RFL_OK;
}

rfl_status rfl_evaluate_strict(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                               rfl_vector *out) {
    assert(expr->arg_count <= RFL_MOST_OPERANDS);
    rfl_call call = {w, expr, batch->rows};
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, call.rows, false, &call.out));
    size_t varies = 0;
    for (size_t i = 0; i < expr->arg_count; i++) {
        RFL_TRY(rfl_operand_of(w, expr->args[i], batch, &call.args[i]));
        RFL_TRY(merge_nulls(&call, call.args[i].vector.nulls));
        varies |= call.args[i].mask;
    }
    if (!varies) {
        call.args[0].mask = SIZE_MAX;
        RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &call.args[0].vector));
    }
    if (call.out.nulls && expr->type.kind == RFL_TEXT)
        for (size_t i = 0; i < call.rows; i++) call.out.strings[i] = RFL_STRING("");
    RFL_TRY(((const rfl_scalar *)expr->function)->kernel(&call));
    *out = call.out;
    return RFL_OK;
}

rfl_status rfl_writer_grow(rfl_writer *writer, size_t extra) {
    size_t used = (size_t)(writer->end - writer->start), room = 2 * used + extra + WRITER_CHUNK;
    char *chunk;
    RFL_TRY_ALLOC(chunk, rfl_arena_bytes(writer->w, &writer->w->scratch, room));
    if (used) memcpy(chunk, writer->start, used);
    *writer = (rfl_writer){writer->w, chunk, chunk + used, chunk + room};
    return RFL_OK;
}
