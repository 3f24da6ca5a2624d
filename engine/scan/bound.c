#include "engine/scan/bound.h"

#include "engine/exec/chunks.h"
#include "engine/exec/slots.h"
#include "engine/exec/sort.h"
#include "engine/scan/scan.h"

/* Its right input has the bound as its one row, unless there are too few rows. */
typedef struct {
    rfl_operator base;
    rfl_selection *selection;
    rfl_read read;
    rfl_order order;
    rfl_value bound;
} bounder;

static rfl_status take_bound(rfl_worker *w, void *state, rfl_batch *batch, uint64_t position) {
    (void)w, (void)position;
    bounder *self = state;
    self->bound = rfl_vector_get(&batch->columns[self->order.slot], 0);
    return RFL_OK;
}

static rfl_status narrow(const bounder *self) {
    rfl_builder *b = self->base.exec->builder;
    rfl_type type = self->base.exec->query->slot_types[self->order.slot];
    const rfl_expr *sides[2], *condition;
    RFL_TRY(rfl_expr_slot(b, self->order.slot, type, &sides[0]));
    RFL_TRY(rfl_expr_constant(b, type, self->bound, &sides[1]));
    RFL_TRY(rfl_expr_call(b, self->order.descending ? ">=" : "<=", sides, 2, &condition));
    return rfl_selection_narrow(self->selection, condition);
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    bounder *self = (bounder *)op;
    RFL_TRY(rfl_operator_drain(w, op->right, take_bound, self));
    if (!self->bound.is_null) RFL_TRY(narrow(self));
    RFL_TRY(rfl_operator_prepare(w, op->input));
    op->units = op->input->units;
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    return rfl_operator_run(w, op->input, unit, sink);
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const char *name = op->exec->query->slot_names[((const bounder *)op)->order.slot];
    return rfl_buffer_printf(w, out, "bound %s by a first pass (pushed into the scan)", name);
}

rfl_status rfl_bound_operator(rfl_operator *scan, rfl_selection *selection, rfl_slot key,
                              bool descending, uint64_t top, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    bounder *self;
    RFL_NEW_OPERATOR(scan->exec, self, &class, scan);
    self->selection = selection;
    self->read = (rfl_read){key - selection->scan->first_slot, key};
    self->order = (rfl_order){key, descending};
    self->bound.is_null = true;
    *out = &self->base;

    rfl_slots kept = {0};
    rfl_operator *pass;
    RFL_TRY(rfl_slots_add(scan->exec->builder, &kept, key));
    RFL_TRY(rfl_scan_operator(selection, &self->read, 1, sizeof(int64_t), &pass));
    RFL_TRY(rfl_sort_operator(pass, &self->order, 1, kept, top, &pass));
    return rfl_limit_operator(pass, kept, 1, top - 1, &self->base.right);
}
