/* The nodes that no table lists (slots, constants and casts), and what building any node ends with.
 */
#include "engine/expr/scalar.h"

enum { MOST_DEPTH = 1000, MOST_NODES = 1 << 20 };

struct rfl_cleanup {
    rfl_cleanup *next;
    void (*release)(void *);
    void *object;
};

rfl_status rfl_builder_defer(rfl_builder *b, void (*release)(void *), void *object) {
    rfl_cleanup *cleanup = rfl_arena_new(b->w, b->arena, 1, sizeof *cleanup);
    if (!cleanup) {
        release(object);
        return RFL_NOMEM;
    }
    *cleanup = (rfl_cleanup){b->cleanups, release, object};
    b->cleanups = cleanup;
    return RFL_OK;
}

void rfl_builder_close(rfl_builder *builder) {
    for (; builder->cleanups; builder->cleanups = builder->cleanups->next)
        builder->cleanups->release(builder->cleanups->object);
}

static rfl_status evaluate_slot(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                rfl_vector *out) {
    (void)w;
    *out = batch->columns[expr->slot];
    return RFL_OK;
}

static rfl_status evaluate_constant(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                    rfl_vector *out) {
    const size_t rows = batch->rows;
    const rfl_value value = expr->value;
    rfl_vector all;
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, rows, value.is_null, &all));
    if (value.is_null) memset(all.nulls, 1, rows);
    if (rfl_type_size(expr->type) == 8)
        for (size_t i = 0; i < rows; i++) memcpy(&all.ints[i], &value, 8);
    else
        for (size_t i = 0; i < rows; i++) memcpy(&all.wides[i], &value, 16);
    *out = all;
    return RFL_OK;
}

static rfl_status evaluate_cast(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                rfl_vector *out) {
    bool lenient = expr->function->op != RFL_OP_CAST;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, out));
    return rfl_vector_cast(w, &w->scratch, out, batch->rows, expr->type, lenient, out);
}

static const rfl_function slot_function = {"slot", RFL_OP_SLOT, evaluate_slot},
                          constant_function = {"constant", RFL_OP_CONSTANT, evaluate_constant},
                          cast_function = {"cast", RFL_OP_CAST, evaluate_cast},
                          try_cast_function = {"try_cast", RFL_OP_OTHER, evaluate_cast};

static rfl_status add_leaf(rfl_builder *b, rfl_expr leaf, const rfl_expr **out) {
    rfl_expr *node;
    RFL_NEW(b->w, b->arena, node, 1);
    *node = leaf;
    *out = node;
    return RFL_OK;
}

rfl_status rfl_expr_slot(rfl_builder *b, rfl_slot slot, rfl_type type, const rfl_expr **out) {
    return add_leaf(b, (rfl_expr){&slot_function, type, .slot = slot}, out);
}

rfl_status rfl_expr_constant(rfl_builder *b, rfl_type type, rfl_value value, const rfl_expr **out) {
    if (value.is_null || type.kind == RFL_NULL)
        value = (rfl_value){.string = {type.kind == RFL_TEXT ? "" : NULL}, .is_null = true};
    else if (type.kind == RFL_TEXT)
        RFL_TRY_ALLOC(value.string.data, rfl_arena_copy(b->w, b->arena, value.string));
    return add_leaf(b, (rfl_expr){&constant_function, type, .value = value}, out);
}

rfl_status rfl_expr_null(rfl_builder *b, rfl_type type, const rfl_expr **out) {
    return rfl_expr_constant(b, type, (rfl_value){.is_null = true}, out);
}

static rfl_status fold(rfl_builder *b, const rfl_expr *node, const rfl_expr **out) {
    rfl_mark mark = rfl_arena_mark(&b->w->scratch);
    rfl_vector result;
    rfl_status status = rfl_expr_evaluate(b->w, node, &(rfl_batch){.rows = 1}, &result);
    if (status == RFL_OK)
        status = rfl_expr_constant(b, node->type, rfl_vector_get(&result, 0), out);
    rfl_arena_rewind(&b->w->scratch, mark);
    return status;
}

rfl_status rfl_expr_finish(rfl_builder *b, rfl_expr *node, const rfl_expr **out) {
    bool constant = node->arg_count > 0;
    uint64_t size = 0;
    for (size_t i = 0; i < node->arg_count; i++) {
        constant &= rfl_expr_is_constant(node->args[i]);
        node->depth = RFL_MAX(node->depth, node->args[i]->depth + 1);
        size += node->args[i]->size + 1;
    }
    if (node->depth > MOST_DEPTH || size > MOST_NODES)
        return rfl_fail(b->w, RFL_UNSUPPORTED,
                        "the expression is too large: the limits are %d levels and %d terms",
                        MOST_DEPTH, MOST_NODES);
    node->size = (uint32_t)size;
    *out = node;
    /* What fails to fold stays as it is: it is an error only if a row reaches it. */
    rfl_status status = constant ? fold(b, node, out) : RFL_OK;
    return status == RFL_INVALID ? RFL_OK : status;
}

rfl_status rfl_expr_cast(rfl_builder *b, const rfl_expr *in, rfl_type to, bool lenient,
                         const rfl_expr **out) {
    if (rfl_type_equal(in->type, to)) {
        *out = in;
        return RFL_OK;
    }
    if (rfl_expr_is_null(in)) return rfl_expr_null(b, to, out);
    if (!rfl_cast_exists(in->type, to))
        return lenient ? rfl_expr_null(b, to, out)
                       : rfl_fail(b->w, RFL_INVALID, "cannot cast %s to %s",
                                  rfl_type_name(in->type).text, rfl_type_name(to).text);
    rfl_expr *node;
    RFL_NEW(b->w, b->arena, node, 1);
    *node = (rfl_expr){lenient ? &try_cast_function : &cast_function, to, .arg_count = 1};
    RFL_NEW(b->w, b->arena, node->args, 1);
    node->args[0] = in;
    /* A misspelt literal is reported at once, while its place in the query is known. */
    return rfl_expr_is_quoted(in) ? fold(b, node, out) : rfl_expr_finish(b, node, out);
}
