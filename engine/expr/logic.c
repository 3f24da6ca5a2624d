/* Three-valued logic, and filters. Each operand of AND and OR sees only the rows that those before
 * it left undecided. */
#include "engine/expr/compare.h"

/* Writes an operand's verdicts, and keeps in the list the rows that are still open. */
static void settle(const rfl_operand *operand, int64_t decisive, rfl_row_list *open,
                   rfl_vector out) {
    size_t kept = 0;
    for (size_t i = 0, count = open->count; i < count; i++) {
        uint32_t row = open->rows[i];
        bool null = rfl_vector_is_null(&operand->vector, i);
        bool decided = (rfl_int_at(operand, i) == decisive) & !null;
        out.ints[row] = decisive ^ !decided;
        out.nulls[row] = (out.nulls[row] | null) & !decided;
        open->rows[kept] = row;
        kept += !decided;
    }
    open->count = kept;
}

static rfl_status evaluate_connective(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                      rfl_vector *out) {
    rfl_row_list open;
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, true, out));
    RFL_TRY(rfl_row_list_all(w, batch->rows, &open));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 0; i < expr->arg_count && open.count; i++) {
        rfl_operand operand;
        RFL_TRY(rfl_operand_at(w, expr->args[i], batch, open, &operand));
        settle(&operand, expr->function->op == RFL_OP_OR, &open, *out);
        rfl_arena_rewind(&w->scratch, mark);
    }
    if (!memchr(out->nulls, 1, batch->rows)) out->nulls = NULL;
    return RFL_OK;
}

/* Flattens nested uses of the same connective, and takes constants at their word. */
static rfl_status bind_connective(rfl_builder *b, rfl_expr *node) {
    const int64_t decisive = node->function->op == RFL_OP_OR;
    const rfl_expr **flat = NULL;
    size_t count = 0;
    for (size_t i = 0; i < node->arg_count; i++) {
        const rfl_expr *arg = node->args[i];
        if (rfl_expr_is_constant(arg) && !arg->value.is_null) {
            if (arg->value.integer != decisive) continue;
            *node = *arg;
            return RFL_OK;
        }
        bool nested = arg->function == node->function;
        for (size_t j = 0; j < (nested ? arg->arg_count : 1); j++) {
            RFL_GROW(b->w, b->arena, flat, count);
            flat[count++] = nested ? arg->args[j] : arg;
        }
    }
    if (count < 2) {
        *node = count ? *flat[0] : *node->args[0];
    } else {
        node->args = flat;
        node->arg_count = count;
    }
    return RFL_OK;
}

static rfl_status negate(rfl_call *call) {
    const int64_t *in = call->args[0].vector.ints;
    int64_t *out = call->out.ints;
    for (size_t i = 0, rows = call->rows; i < rows; i++) out[i] = in[i] ^ 1;
    return RFL_OK;
}

static rfl_status evaluate_is_null(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                   rfl_vector *out) {
    rfl_operand operand;
    RFL_TRY(rfl_operand_of(w, expr->args[0], batch, &operand));
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, false, out));
    const rfl_vector in = operand.vector;
    int64_t *is_null = out->ints;
    for (size_t i = 0, rows = batch->rows; i < rows; i++) is_null[i] = rfl_vector_is_null(&in, i);
    return RFL_OK;
}

const rfl_scalar rfl_logic_functions[] = {
    {{"and", RFL_OP_AND, evaluate_connective}, "b*", RFL_BOOLEAN, NULL, bind_connective},
    {{"or", RFL_OP_OR, evaluate_connective}, "b*", RFL_BOOLEAN, NULL, bind_connective},
    {{"not", RFL_OP_NOT, rfl_evaluate_strict}, "b", RFL_BOOLEAN, negate},
    {{"is null", RFL_OP_IS_NULL, evaluate_is_null}, "a", RFL_BOOLEAN},
    {{NULL}},
};

static bool is_leaf(const rfl_expr *expr) {
    return expr->function->op == RFL_OP_SLOT || rfl_expr_is_constant(expr);
}

static bool compares_plain_integers(const rfl_expr *expr) {
    return expr->function->op >= RFL_OP_EQ && expr->function->op <= RFL_OP_GE &&
           rfl_type_layout(expr->args[0]->type) == RFL_AS_INT && is_leaf(expr->args[0]) &&
           is_leaf(expr->args[1]);
}

/* The commonest filter reads its operands where they lie, and makes no vector of verdicts. */
static rfl_status narrow_by_integers(rfl_worker *w, const rfl_expr *comparison,
                                     const rfl_batch *batch, rfl_row_list *list) {
    const rfl_comparison how = rfl_comparison_of(comparison->function->op);
    rfl_operand x, y;
    RFL_TRY(rfl_operand_of(w, comparison->args[how.swapped], batch, &x));
    RFL_TRY(rfl_operand_of(w, comparison->args[!how.swapped], batch, &y));
    if (how.equality)
        RFL_KEEP_ROWS(list, (rfl_int_at(&x, row) == rfl_int_at(&y, row)) ^ how.flipped);
    else
        RFL_KEEP_ROWS(list, (rfl_int_at(&x, row) < rfl_int_at(&y, row)) ^ how.flipped);
    if (x.vector.nulls) RFL_KEEP_ROWS(list, !x.vector.nulls[row]);
    if (y.vector.nulls) RFL_KEEP_ROWS(list, !y.vector.nulls[row]);
    return RFL_OK;
}

static rfl_status narrow(rfl_worker *w, const rfl_expr *condition, const rfl_batch *batch,
                         rfl_row_list *list) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    if (condition->function->op == RFL_OP_AND) {
        for (size_t i = 0; i < condition->arg_count && list->count; i++)
            RFL_TRY(narrow(w, condition->args[i], batch, list));
    } else if (compares_plain_integers(condition)) {
        RFL_TRY(narrow_by_integers(w, condition, batch, list));
    } else {
        rfl_operand verdicts;
        RFL_TRY(rfl_operand_at(w, condition, batch, *list, &verdicts));
        RFL_KEEP_ROWS(list, rfl_true_at(&verdicts, i));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_expr_select(rfl_worker *w, const rfl_expr *condition, const rfl_batch *batch,
                           uint32_t *rows, size_t *count) {
    rfl_row_list list = {rows, batch->rows};
    for (uint32_t i = 0; i < (uint32_t)list.count; i++) rows[i] = i;
    RFL_TRY(narrow(w, condition, batch, &list));
    *count = list.count;
    return RFL_OK;
}
