#include "engine/exec/stream.h"

/* The sink that a streaming operator hands to its input. */
typedef struct {
    rfl_sink base;
    const rfl_operator *op;
    rfl_sink *next;
} relay;

typedef struct {
    rfl_operator base;
    const rfl_expr *condition;
    rfl_slots kept;
} filter;

static rfl_status filter_push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    const filter *self = (const filter *)((relay *)sink)->op;
    rfl_sink *next = ((relay *)sink)->next;
    uint32_t *rows;
    size_t count;
    RFL_SCRATCH(w, rows, RFL_BATCH_ROWS);
    RFL_TRY(rfl_expr_select(w, self->condition, batch, rows, &count));
    if (count == 0) return RFL_OK;
    if (count < batch->rows) RFL_TRY(rfl_batch_pick(w, batch, self->kept, rows, count));
    RFL_TRY(next->push(w, next, batch));
    if (next->wanted == 0) sink->wanted = 0;
    return RFL_OK;
}

static rfl_status filter_run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    relay between = {{filter_push, RFL_NO_LIMIT}, op, sink};
    return rfl_operator_run(w, op->input, unit, &between.base);
}

static rfl_status filter_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    return rfl_describe_expr(w, op->exec, "filter ", ((const filter *)op)->condition, out);
}

rfl_status rfl_filter_operator(rfl_operator *input, const rfl_expr *condition, rfl_slots kept,
                               rfl_operator **out) {
    static const rfl_operator_class class = {NULL, filter_run, filter_describe};
    filter *self;
    RFL_NEW_OPERATOR(input->exec, self, &class, input);
    self->base.estimate = input->estimate / 2 + 1;
    self->condition = condition;
    self->kept = kept;
    *out = &self->base;
    return RFL_OK;
}

typedef struct {
    rfl_operator base;
    const rfl_definition *definitions;
    size_t count;
} project;

static rfl_status project_push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    const project *self = (const project *)((relay *)sink)->op;
    rfl_sink *next = ((relay *)sink)->next;
    for (size_t i = 0; i < self->count; i++) {
        const rfl_definition *definition = &self->definitions[i];
        RFL_TRY(rfl_expr_evaluate(w, definition->expr, batch, &batch->columns[definition->slot]));
    }
    RFL_TRY(next->push(w, next, batch));
    sink->wanted = next->wanted;
    return RFL_OK;
}

static rfl_status project_run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    relay between = {{project_push, sink->wanted}, op, sink};
    return rfl_operator_run(w, op->input, unit, &between.base);
}

static rfl_status project_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const project *self = (const project *)op;
    for (size_t i = 0; i < self->count; i++)
        RFL_TRY(
            rfl_describe_expr(w, op->exec, i ? ", " : "compute ", self->definitions[i].expr, out));
    return RFL_OK;
}

rfl_status rfl_project_operator(rfl_operator *input, const rfl_definition *definitions,
                                size_t count, rfl_operator **out) {
    static const rfl_operator_class class = {NULL, project_run, project_describe};
    *out = input;
    if (count == 0) return RFL_OK;
    project *self;
    RFL_NEW_OPERATOR(input->exec, self, &class, input);
    self->definitions = definitions;
    self->count = count;
    *out = &self->base;
    return RFL_OK;
}

static rfl_status concat_prepare(rfl_worker *w, rfl_operator *op) {
    RFL_TRY(rfl_operator_prepare(w, op->input));
    RFL_TRY(rfl_operator_prepare(w, op->right));
    op->units = op->input->units + op->right->units;
    return RFL_OK;
}

static rfl_status concat_run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    if (unit < op->input->units) return rfl_operator_run(w, op->input, unit, sink);
    return rfl_operator_run(w, op->right, unit - op->input->units, sink);
}

static rfl_status concat_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    (void)op;
    return rfl_buffer_printf(w, out, "concatenate");
}

rfl_status rfl_concat_operator(rfl_operator *first, rfl_operator *second, rfl_operator **out) {
    static const rfl_operator_class class = {concat_prepare, concat_run, concat_describe};
    rfl_builder *b = first->exec->builder;
    RFL_NEW(b->w, b->arena, *out, 1);
    rfl_operator_init(*out, &class, first->exec, first);
    (*out)->right = second;
    (*out)->estimate += second->estimate;
    (*out)->most_rows = RFL_NO_LIMIT;
    return RFL_OK;
}
