/* Joining text: `||` gives NULL if a part is NULL, and the two functions pass over such parts. */
#include "engine/expr/scalar.h"

static rfl_status join_pair(rfl_call *call) {
    rfl_writer writer = {call->w};
    RFL_EACH_ROW(call, i) {
        RFL_TRY(rfl_writer_append(&writer, rfl_text_at(&call->args[0], i)));
        RFL_TRY(rfl_writer_append(&writer, rfl_text_at(&call->args[1], i)));
        call->out.strings[i] = rfl_writer_finish(&writer);
    }
    return RFL_OK;
}

static rfl_status join_row(rfl_writer *writer, rfl_string separator, const rfl_operand *parts,
                           size_t count, size_t row) {
    bool first = true;
    for (size_t i = 0; i < count; i++) {
        if (rfl_vector_is_null(&parts[i].vector, row)) continue;
        if (!first) RFL_TRY(rfl_writer_append(writer, separator));
        RFL_TRY(rfl_writer_append(writer, rfl_text_at(&parts[i], row)));
        first = false;
    }
    return RFL_OK;
}

/* If `separated`, the first argument goes between the others. */
static rfl_status join_all(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                           bool separated, rfl_vector *out) {
    rfl_operand *args;
    RFL_SCRATCH(w, args, expr->arg_count);
    for (size_t i = 0; i < expr->arg_count; i++)
        RFL_TRY(rfl_operand_of(w, expr->args[i], batch, &args[i]));
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, false, out));
    if (separated) out->nulls = args[0].vector.nulls;
    rfl_writer writer = {w};
    for (size_t i = 0; i < batch->rows; i++) {
        rfl_string separator = separated ? rfl_text_at(&args[0], i) : RFL_STRING("");
        RFL_TRY(join_row(&writer, separator, args + separated, expr->arg_count - separated, i));
        out->strings[i] = rfl_writer_finish(&writer);
    }
    return RFL_OK;
}

static rfl_status evaluate_concat(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                  rfl_vector *out) {
    return join_all(w, expr, batch, false, out);
}

static rfl_status evaluate_separated(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                     rfl_vector *out) {
    return join_all(w, expr, batch, true, out);
}

const rfl_scalar rfl_concat_functions[] = {
    {RFL_STRICT("||"), "ss", RFL_TEXT, join_pair},
    {{"concat", RFL_OP_OTHER, evaluate_concat}, "s*", RFL_TEXT},
    {{"concat_ws", RFL_OP_OTHER, evaluate_separated}, "ts*", RFL_TEXT},
    {{NULL}},
};
