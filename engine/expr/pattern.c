/* LIKE, and the functions that are a LIKE in disguise. With a constant pattern each becomes an
 * RFL_OP_LIKE node, which the planner can run on a dictionary. */
#include "engine/expr/pattern.h"

#include "engine/expr/scalar.h"

enum { LIKE, ILIKE, STARTS_WITH, ENDS_WITH, CONTAINS }; /* the rows of the table */

static rfl_status match_constant(rfl_call *call) {
    const rfl_pattern *pattern = call->expr->data;
    RFL_EACH_ROW(call, i) {
        call->out.ints[i] =
            rfl_like_match(call->w->kernels, &pattern->like, call->args[0].vector.strings[i]);
    }
    return RFL_OK;
}

static const rfl_scalar constant_like = {
    {"like", RFL_OP_LIKE, rfl_evaluate_strict}, "t", RFL_BOOLEAN, match_constant};

/* Makes what the function matches from its second and third arguments. */
static rfl_status compile(rfl_worker *w, rfl_arena *arena, const rfl_function *function,
                          rfl_string text, rfl_string escape, rfl_like *out) {
    ptrdiff_t row = (const rfl_scalar *)function - rfl_pattern_functions;
    switch (row) {
    case STARTS_WITH: *out = rfl_like_of(RFL_LIKE_PREFIX, text); return RFL_OK;
    case ENDS_WITH: *out = rfl_like_of(RFL_LIKE_SUFFIX, text); return RFL_OK;
    case CONTAINS: *out = rfl_like_of(RFL_LIKE_CONTAINS, text); return RFL_OK;
    default: return rfl_like_compile(w, arena, text, escape, row == ILIKE, out);
    }
}

static rfl_status match_varying(rfl_call *call) {
    rfl_worker *w = call->w;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_EACH_ROW(call, i) {
        rfl_string escape =
            call->expr->arg_count > 2 ? rfl_text_at(&call->args[2], i) : RFL_STRING("");
        rfl_like like;
        RFL_TRY(compile(w, &w->scratch, call->expr->function, rfl_text_at(&call->args[1], i),
                        escape, &like));
        call->out.ints[i] = rfl_like_match(w->kernels, &like, rfl_text_at(&call->args[0], i));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status bind_pattern(rfl_builder *b, rfl_expr *node) {
    for (size_t i = 1; i < node->arg_count; i++)
        if (!rfl_expr_is_constant(node->args[i])) return RFL_OK;
    rfl_pattern *pattern;
    RFL_NEW(b->w, b->arena, pattern, 1);
    rfl_string escape = node->arg_count > 2 ? node->args[2]->value.string : RFL_STRING("");
    RFL_TRY(compile(b->w, b->arena, node->function, node->args[1]->value.string, escape,
                    &pattern->like));
    pattern->written = *node;
    node->function = &constant_like.function;
    node->arg_count = 1;
    node->data = pattern;
    return RFL_OK;
}

const rfl_scalar rfl_pattern_functions[] = {
    [LIKE] = {RFL_STRICT("like"), "tt|t", RFL_BOOLEAN, match_varying, bind_pattern},
    [ILIKE] = {RFL_STRICT("ilike"), "tt|t", RFL_BOOLEAN, match_varying, bind_pattern},
    [STARTS_WITH] = {RFL_STRICT("starts_with"), "tt", RFL_BOOLEAN, match_varying, bind_pattern},
    [ENDS_WITH] = {RFL_STRICT("ends_with"), "tt", RFL_BOOLEAN, match_varying, bind_pattern},
    [CONTAINS] = {RFL_STRICT("contains"), "tt", RFL_BOOLEAN, match_varying, bind_pattern},
    {{NULL}},
};
