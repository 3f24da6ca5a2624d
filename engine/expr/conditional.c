/* Functions that choose among their arguments. CASE and COALESCE evaluate each argument only on the
 * rows that reach it. */
#include "engine/expr/scalar.h"

/* Gives the listed rows their values from `expr`. */
static rfl_status fill(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                       rfl_row_list list, rfl_vector out) {
    if (!list.count) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_operand operand;
    RFL_TRY(rfl_operand_at(w, expr, batch, list, &operand));
    const rfl_vector in = operand.vector;
    const size_t mask = operand.mask;
    if (rfl_type_size(out.type) == 8)
        for (size_t i = 0; i < list.count; i++)
            memcpy(&out.ints[list.rows[i]], &in.ints[i & mask], 8);
    else
        for (size_t i = 0; i < list.count; i++)
            memcpy(&out.wides[list.rows[i]], &in.wides[i & mask], 16);
    if (in.nulls)
        for (size_t i = 0; i < list.count; i++) out.nulls[list.rows[i]] = in.nulls[i];
    if (out.type.kind != RFL_TEXT) rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Moves the rows for which the condition is true from `open` to `taken`. */
static rfl_status split(rfl_worker *w, const rfl_expr *condition, const rfl_batch *batch,
                        rfl_row_list *open, rfl_row_list *taken) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_operand verdicts;
    RFL_TRY(rfl_operand_at(w, condition, batch, *open, &verdicts));
    size_t moved = 0;
    for (size_t i = 0, count = open->count; i < count; i++) {
        taken->rows[moved] = open->rows[i - moved] = open->rows[i];
        moved += rfl_true_at(&verdicts, i);
    }
    taken->count = moved;
    open->count -= moved;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status evaluate_case(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                rfl_vector *out) {
    rfl_row_list open, taken;
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, true, out));
    RFL_TRY(rfl_row_list_all(w, batch->rows, &open));
    RFL_SCRATCH(w, taken.rows, batch->rows);
    for (size_t i = 0; i + 1 < expr->arg_count && open.count; i += 2) {
        RFL_TRY(split(w, expr->args[i], batch, &open, &taken));
        RFL_TRY(fill(w, expr->args[i + 1], batch, taken, *out));
    }
    RFL_TRY(fill(w, expr->args[expr->arg_count - 1], batch, open, *out));
    if (!memchr(out->nulls, 1, batch->rows)) out->nulls = NULL;
    return RFL_OK;
}

static rfl_status evaluate_coalesce(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                    rfl_vector *out) {
    rfl_row_list open;
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, true, out));
    RFL_TRY(rfl_row_list_all(w, batch->rows, &open));
    for (size_t arg = 0; arg < expr->arg_count && open.count; arg++) {
        for (size_t i = 0; i < open.count; i++) out->nulls[open.rows[i]] = 0;
        RFL_TRY(fill(w, expr->args[arg], batch, open, *out));
        RFL_KEEP_ROWS(&open, out->nulls[row]);
    }
    if (!open.count) out->nulls = NULL;
    return RFL_OK;
}

/* Keeps in `best` the greater of each pair if `sign` is 1, and the lesser if it is -1. NULLs lose.
 */
static void keep_extremes(rfl_operand rival, size_t rows, int sign, rfl_vector best) {
    if (rfl_type_layout(best.type) == RFL_AS_INT && !rival.vector.nulls) {
        for (size_t i = 0; i < rows; i++) {
            int64_t x = rfl_int_at(&rival, i), y = best.nulls[i] ? x : best.ints[i];
            best.ints[i] = sign > 0 ? RFL_MAX(x, y) : RFL_MIN(x, y);
        }
        memset(best.nulls, 0, rows);
        return;
    }
    for (size_t i = 0; i < rows; i++) {
        rfl_value value = rfl_value_at(&rival, i);
        if (best.nulls[i] ||
            (!value.is_null &&
             sign * rfl_value_compare(best.type, value, rfl_vector_get(&best, i)) > 0))
            rfl_vector_set(&best, i, value);
    }
}

static rfl_status choose_extreme(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                 int sign, rfl_vector *out) {
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, true, out));
    memset(out->nulls, 1, batch->rows);
    for (size_t i = 0; i < expr->arg_count; i++) {
        rfl_operand rival;
        RFL_TRY(rfl_operand_of(w, expr->args[i], batch, &rival));
        keep_extremes(rival, batch->rows, sign, *out);
    }
    return RFL_OK;
}

static rfl_status evaluate_greatest(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                    rfl_vector *out) {
    return choose_extreme(w, expr, batch, 1, out);
}

static rfl_status evaluate_least(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                 rfl_vector *out) {
    return choose_extreme(w, expr, batch, -1, out);
}

static rfl_status bind_alike(rfl_builder *b, rfl_expr *node) {
    RFL_TRY(rfl_expr_unify(b, node->function->name, node->args, node->arg_count));
    node->type = node->args[0]->type;
    return RFL_OK;
}

static rfl_status bind_case(rfl_builder *b, rfl_expr *node) {
    size_t last = node->arg_count - 1, count = last / 2 + 1;
    if (last % 2) return rfl_fail(b->w, RFL_INVALID, "\"case\" takes pairs, and then one value");
    const rfl_expr **results;
    RFL_NEW(b->w, b->arena, results, count);
    for (size_t i = 0; i < count; i++) results[i] = node->args[RFL_MIN(2 * i + 1, last)];
    RFL_TRY(rfl_expr_unify(b, "case", results, count));
    for (size_t i = 0; i < count; i++) node->args[RFL_MIN(2 * i + 1, last)] = results[i];
    for (size_t i = 0; i < last; i += 2)
        RFL_TRY(rfl_expr_convert(b, &node->args[i], rfl_type_of(RFL_BOOLEAN)));
    node->type = results[0]->type;
    return RFL_OK;
}

static rfl_status bind_nullif(rfl_builder *b, rfl_expr *node) {
    const rfl_expr *args[3] = {[2] = node->args[0]};
    RFL_TRY(rfl_expr_call(b, "=", node->args, 2, &args[0]));
    RFL_TRY(rfl_expr_null(b, rfl_type_of(RFL_NULL), &args[1]));
    return rfl_expr_become(b, node, "case", args, 3);
}

const rfl_scalar rfl_conditional_functions[] = {
    {{"case", RFL_OP_OTHER, evaluate_case}, "aaa*", .bind = bind_case},
    {{"if", RFL_OP_OTHER, evaluate_case}, "aaa", .bind = bind_case},
    {{"coalesce", RFL_OP_OTHER, evaluate_coalesce}, "a*", .bind = bind_alike},
    {{"ifnull", RFL_OP_OTHER, evaluate_coalesce}, "aa", .bind = bind_alike},
    {{"nullif"}, "aa", .bind = bind_nullif},
    {{"greatest", RFL_OP_OTHER, evaluate_greatest}, "a*", .bind = bind_alike},
    {{"least", RFL_OP_OTHER, evaluate_least}, "a*", .bind = bind_alike},
    {{NULL}},
};
