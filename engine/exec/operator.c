#include "engine/exec/operator.h"

#include "kernels/threads/loop.h"

/* A position is a unit's number above this many bits for the rows of that unit. */
enum { UNIT_ROW_BITS = 40 };

rfl_status rfl_exec_open(rfl_builder *builder, rfl_query *query, rfl_exec *out) {
    *out = (rfl_exec){.builder = builder, .query = query, .spill = RFL_SPILL_EMPTY};
    return rfl_exec_pools(builder->w, out, builder->w->context->threads, &out->by_worker);
}

void rfl_exec_close(rfl_exec *exec) {
    for (rfl_pool *pool = exec->pools; pool; pool = pool->next) rfl_arena_free(&pool->arena);
    exec->pools = NULL;
    rfl_spill_close(&exec->spill);
}

size_t rfl_exec_room(const rfl_exec *exec) {
    size_t share = rfl_memory_available(exec->builder->w) / 4;
    return share - RFL_MIN(share, exec->promised);
}

rfl_status rfl_exec_pools(rfl_worker *w, rfl_exec *exec, size_t count, rfl_pool **out) {
    rfl_pool *pools;
    RFL_NEW(w, exec->builder->arena, pools, count);
    for (size_t i = 0; i < count; i++) {
        pools[i].next = exec->pools;
        exec->pools = &pools[i];
    }
    *out = pools;
    return RFL_OK;
}

size_t rfl_batch_length(const rfl_worker *w, size_t row_size) {
    size_t fitting = w->context->budget.limit / 32 / w->context->threads / (row_size + 1);
    return RFL_MAX(RFL_MIN(fitting, RFL_BATCH_ROWS), 1);
}

rfl_status rfl_batch_pick(rfl_worker *w, rfl_batch *batch, rfl_slots slots, const uint32_t *rows,
                          size_t count) {
    for (size_t i = 0; i < slots.count; i++) {
        rfl_vector *column = &batch->columns[slots.slots[i]];
        RFL_TRY(rfl_vector_pick(w, &w->scratch, column, rows, count, column));
    }
    batch->rows = count;
    return RFL_OK;
}

void rfl_operator_init(rfl_operator *op, const rfl_operator_class *class, rfl_exec *exec,
                       rfl_operator *input) {
    *op = (rfl_operator){class,
                         exec,
                         input,
                         NULL,
                         input ? input->estimate : 1,
                         input ? input->most_rows : RFL_NO_LIMIT};
}

rfl_status rfl_operator_prepare(rfl_worker *w, rfl_operator *op) {
    if (op->class->prepare) return op->class->prepare(w, op);
    RFL_TRY(rfl_operator_prepare(w, op->input));
    op->units = op->input->units;
    return RFL_OK;
}

typedef struct {
    rfl_sink base;
    rfl_operator *op;
    rfl_consumer *consume;
    void *state;
    uint64_t position;
} drain;

static rfl_status drain_push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    drain *self = (drain *)sink;
    uint64_t position = self->position;
    self->position += batch->rows;
    RFL_TRY(rfl_check_cancelled(w));
    return self->consume(w, self->state, batch, position);
}

static rfl_status drain_unit(rfl_worker *w, void *job, size_t unit) {
    drain self = *(const drain *)job;
    self.position = (uint64_t)unit << UNIT_ROW_BITS;
    return rfl_operator_run(w, self.op, unit, &self.base);
}

rfl_status rfl_operator_drain(rfl_worker *w, rfl_operator *op, rfl_consumer *consume, void *state) {
    RFL_TRY(rfl_operator_prepare(w, op));
    drain job = {{drain_push, RFL_NO_LIMIT}, op, consume, state};
    return rfl_parallel_for(w, op->units, drain_unit, &job);
}

rfl_status rfl_describe_expr(rfl_worker *w, const rfl_exec *exec, const char *before,
                             const rfl_expr *expr, rfl_buffer *out) {
    RFL_TRY(rfl_buffer_printf(w, out, "%s", before));
    return rfl_expr_print(w, expr, exec->query->slot_names, out);
}

rfl_status rfl_describe_slots(rfl_worker *w, const rfl_exec *exec, const char *before,
                              rfl_slots slots, rfl_buffer *out) {
    for (size_t i = 0; i < slots.count; i++)
        RFL_TRY(rfl_buffer_printf(w, out, "%s%s", i ? ", " : before,
                                  exec->query->slot_names[slots.slots[i]]));
    return RFL_OK;
}
