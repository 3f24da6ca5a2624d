#include "engine/scan/phrase.h"

#include "engine/exec/slots.h"
#include "formats/column/index.h"

typedef struct {
    rfl_function function;
    rfl_row_server *serve;
    const rfl_table *table;
    size_t field;
    const rfl_phrase *phrase;
    uint64_t words;       /* on each side of an excerpt */
    rfl_text_plan *plans; /* by segment; without a state where the text must be read */
} indexed_call;

/* Text that gives the call the same result as the whole value does. */
static rfl_status serve_excerpts(rfl_worker *w, const void *state, size_t segment,
                                 const uint32_t *rows, size_t count, rfl_vector *out) {
    const indexed_call *call = state;
    const rfl_text_plan *plan = &call->plans[segment];
    if (!plan->state)
        return rfl_field_gather(w, call->table, segment, call->field, rows, count, out);
    const rfl_column *column;
    RFL_TRY(rfl_table_column(w, call->table, segment, call->field, &column));
    return rfl_column_excerpt(w, column, plan, rows, count, call->words, out);
}

static rfl_status serve_counts(rfl_worker *w, const void *state, size_t segment,
                               const uint32_t *rows, size_t count, rfl_vector *out) {
    const indexed_call *call = state;
    const rfl_text_plan *plan = &call->plans[segment];
    if (plan->state && plan->is_exact) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, call->table, segment, call->field, &column));
        return rfl_column_count_phrase(w, column, plan, rows, count, out);
    }
    rfl_vector texts;
    RFL_TRY(serve_excerpts(w, call, segment, rows, count, &texts));
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(RFL_INTEGER), count, false, out));
    out->nulls = texts.nulls;
    for (size_t i = 0; i < count; i++)
        out->ints[i] = rfl_vector_is_null(&texts, i)
                           ? 0
                           : (int64_t)rfl_phrase_count(w->kernels, call->phrase, texts.strings[i]);
    return RFL_OK;
}

static rfl_status evaluate(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                           rfl_vector *out) {
    const indexed_call *call = expr->data;
    rfl_vector numbers;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &numbers));
    return rfl_fetch(w, call->table, &numbers, batch->rows, call->serve, call, expr->type, out);
}

static rfl_status plan_segments(rfl_builder *b, indexed_call *call, bool *helps) {
    rfl_text_query query = {.phrases = call->phrase, .phrase_count = 1};
    RFL_NEW(b->w, b->arena, call->plans, call->table->segment_count);
    *helps = false;
    for (size_t s = 0; s < call->table->segment_count; s++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(b->w, call->table, s, call->field, &column));
        if (!column || !column->encoding->index) continue;
        RFL_TRY(
            column->encoding->index->plan(b->w, b->arena, column->view, &query, &call->plans[s]));
        *helps |= call->plans[s].state != NULL;
    }
    return RFL_OK;
}

rfl_status rfl_expr_on_index(rfl_builder *b, const rfl_table *table, size_t field,
                             const rfl_expr *call, const rfl_expr *row, const rfl_expr **out) {
    bool counts = rfl_expr_is(call, RFL_OP_PHRASE_COUNT), helps;
    indexed_call *indexed;
    RFL_NEW(b->w, b->arena, indexed, 1);
    *indexed = (indexed_call){{NULL, RFL_OP_OTHER, evaluate},
                              counts ? serve_counts : serve_excerpts,
                              table,
                              field,
                              call->data,
                              counts ? UINT64_MAX : (uint64_t)call->args[2]->value.integer};
    *out = NULL;
    RFL_TRY(plan_segments(b, indexed, &helps));
    if (!helps) return RFL_OK;
    RFL_TRY_ALLOC(indexed->function.name,
                  rfl_arena_printf(b->w, b->arena, "%s_from_index_of_%s",
                                   counts ? "count" : "excerpt", table->fields[field].name.data));
    RFL_TRY(rfl_expr_apply(b, &indexed->function, call->type, row, indexed, out));
    if (counts) return RFL_OK;
    const rfl_expr **args;
    RFL_NEW(b->w, b->arena, args, call->arg_count);
    for (size_t i = 0; i < call->arg_count; i++) args[i] = i ? call->args[i] : *out;
    return rfl_expr_call(b, call->function->name, args, call->arg_count, out);
}
