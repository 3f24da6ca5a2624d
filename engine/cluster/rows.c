#include "engine/cluster/rows.h"

#include "engine/exec/slots.h"

enum { BLOCKS_PER_UNIT = 8 };

/* ---- Sending ---- */

static void put_strings(rfl_outbox *out, const rfl_vector *column, size_t rows) {
    uint64_t sizes[RFL_BATCH_ROWS], total = 0, all_bits = 0;
    for (size_t i = 0; i < rows; i++) {
        sizes[i] = rfl_vector_is_null(column, i) ? 0 : column->strings[i].size;
        total += sizes[i];
        all_bits |= sizes[i];
    }
    size_t width = all_bits <= UINT8_MAX ? 1 : sizeof *sizes;
    uint8_t *room = rfl_put_room(out, rows * width);
    for (size_t i = 0; room && i < rows; i++) memcpy(room + i * width, &sizes[i], width);
    room = rfl_put_room(out, total);
    for (size_t i = 0; room && i < rows; room += sizes[i++])
        if (sizes[i]) memcpy(room, column->strings[i].data, sizes[i]);
}

static rfl_status send_block(rfl_task *task, const rfl_chunk *chunk, size_t columns) {
    rfl_outbox *out = &task->output;
    rfl_put_number(out, chunk->rows);
    for (const rfl_vector *column = chunk->columns; column < chunk->columns + columns; column++) {
        rfl_put_bytes(out, column->nulls, column->nulls ? chunk->rows : 0);
        if (column->type.kind == RFL_TEXT)
            put_strings(out, column, chunk->rows);
        else
            rfl_put_bytes(out, column->data, chunk->rows * rfl_type_size(column->type));
    }
    return rfl_task_send(task);
}

rfl_status rfl_rows_send(rfl_task *task, size_t phase, rfl_cursor *cursor) {
    uint64_t rows = 0;
    rfl_put_number(&task->output, phase);
    RFL_TRY(rfl_task_send(task));
    while (!rfl_cursor_is_done(cursor)) {
        rfl_chunk *chunk;
        RFL_TRY(rfl_cursor_chunks(task->db->w, cursor, RFL_NO_LIMIT, &chunk));
        for (; chunk; rows += chunk->rows, chunk = chunk->next)
            RFL_TRY(send_block(task, chunk, cursor->slots.count));
    }
    rfl_put_number(&task->output, rows);
    rfl_put_text(&task->output, "end");
    return rfl_task_send(task);
}

/* ---- Receiving ---- */

struct rfl_block_place {
    rfl_string frame;
    const rfl_slots *layout;
};

/* Copies give the bytes their alignment and their slack. */
static rfl_status get_strings(rfl_worker *w, rfl_inbox *in, size_t rows, rfl_string *out) {
    rfl_string sizes = rfl_get_bytes(in), text = rfl_get_bytes(in);
    size_t width = sizes.size == rows ? 1 : sizeof(uint64_t);
    if (sizes.size != rows * width) return rfl_message_fail(w);
    RFL_TRY_ALLOC(text.data, rfl_arena_copy(w, &w->scratch, text));
    for (size_t i = 0; i < rows; i++) {
        uint64_t size = width == 1 ? (uint8_t)sizes.data[i] : rfl_load64(sizes.data + i * width);
        if (size > text.size) return rfl_message_fail(w);
        out[i] = (rfl_string){text.data, size};
        text = (rfl_string){text.data + size, text.size - size};
    }
    return RFL_OK;
}

static rfl_status get_column(rfl_worker *w, rfl_inbox *in, rfl_type type, size_t rows,
                             rfl_vector *out) {
    rfl_string nulls = rfl_get_bytes(in);
    RFL_TRY(rfl_vector_create(w, &w->scratch, type, rows, nulls.size, out));
    if (nulls.size) memcpy(out->nulls, nulls.data, RFL_MIN(nulls.size, rows));
    if (type.kind == RFL_TEXT) return get_strings(w, in, rows, out->strings);
    rfl_get_copy(in, out->data, rows * rfl_type_size(type));
    return RFL_OK;
}

static rfl_status pad(rfl_worker *w, const rfl_inlet *self, rfl_slot slot, rfl_batch *batch) {
    rfl_type type = self->base.exec->query->slot_types[slot];
    rfl_vector *column = &batch->columns[slot];
    if (slot != self->weight) return rfl_vector_of_nulls(w, &w->scratch, type, batch->rows, column);
    RFL_TRY(rfl_vector_create(w, &w->scratch, type, batch->rows, false, column));
    for (size_t i = 0; i < batch->rows; i++) column->ints[i] = 1;
    return RFL_OK;
}

static rfl_status get_block(rfl_worker *w, const rfl_inlet *self, struct rfl_block_place place,
                            rfl_batch *batch) {
    const rfl_type *types = self->base.exec->query->slot_types;
    rfl_inbox in;
    RFL_TRY(rfl_inbox_open(w, &place.frame, &in));
    batch->rows = rfl_get_number(&in);
    if (batch->rows == 0 || batch->rows > RFL_BATCH_ROWS) return rfl_message_fail(w);
    for (size_t i = 0; i < self->slots.count; i++) batch->columns[self->slots.slots[i]].data = NULL;
    for (size_t i = 0; i < place.layout->count; i++) {
        rfl_slot slot = place.layout->slots[i];
        RFL_TRY(get_column(w, &in, types[slot], batch->rows, &batch->columns[slot]));
    }
    for (size_t i = 0; i < self->slots.count; i++)
        if (!batch->columns[self->slots.slots[i]].data)
            RFL_TRY(pad(w, self, self->slots.slots[i], batch));
    return rfl_inbox_check(w, &in);
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    (void)w;
    op->units = rfl_divide_up(((rfl_inlet *)op)->block_count, BLOCKS_PER_UNIT);
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const rfl_inlet *self = (const rfl_inlet *)op;
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, op->exec, &batch));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t end = RFL_MIN(self->block_count, (unit + 1) * BLOCKS_PER_UNIT);
    for (size_t i = unit * BLOCKS_PER_UNIT; i < end && sink->wanted; i++) {
        RFL_TRY(get_block(w, self, self->blocks[i], &batch));
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    return rfl_buffer_printf(w, out, "rows of phase %zu", ((const rfl_inlet *)op)->first_phase + 1);
}

static const rfl_operator_class inlet_class = {prepare, run, describe};

rfl_status rfl_inlet_node(rfl_exec *exec, size_t first_phase, const rfl_slots *layouts,
                          size_t count, rfl_slot weight, rfl_node **out) {
    rfl_builder *b = exec->builder;
    rfl_inlet *self;
    rfl_node *node;
    RFL_NEW_OPERATOR(exec, self, &inlet_class, NULL);
    *self = (rfl_inlet){self->base, first_phase, count, layouts, .weight = weight};
    self->base.estimate = 0;
    for (size_t i = 0; i < count; i++) RFL_TRY(rfl_slots_add_all(b, &self->slots, layouts[i]));
    RFL_NEW(b->w, b->arena, node, 1);
    *node = (rfl_node){RFL_NODE_READY, .definition_count = self->slots.count, .ready = &self->base};
    RFL_NEW(b->w, b->arena, node->definitions, self->slots.count);
    for (size_t i = 0; i < self->slots.count; i++) node->definitions[i].slot = self->slots.slots[i];
    *out = node;
    return RFL_OK;
}

rfl_inlet *rfl_inlet_of(const rfl_node *node) {
    bool is_inlet = node->kind == RFL_NODE_READY && node->ready->class == &inlet_class;
    return is_inlet ? (rfl_inlet *)node->ready : NULL;
}

static rfl_status take_output(rfl_worker *w, rfl_inlet *self, rfl_string output) {
    rfl_inbox in;
    rfl_string frame;
    RFL_TRY(rfl_inbox_open(w, &output, &in));
    uint64_t part = rfl_get_number(&in) - self->first_phase;
    if (part >= self->phase_count) return RFL_OK;
    for (;;) {
        RFL_TRY(rfl_frame_take(w, &output, &frame));
        if (output.size == 0) break;
        RFL_GROW(w, self->base.exec->builder->arena, self->blocks, self->block_count);
        self->blocks[self->block_count++] = (struct rfl_block_place){frame, &self->layouts[part]};
    }
    RFL_TRY(rfl_inbox_open(w, &frame, &in));
    self->base.estimate += rfl_get_number(&in);
    return strcmp(rfl_get_bytes(&in).data, "end") == 0 ? RFL_OK : rfl_message_fail(w);
}

rfl_status rfl_inlets_fill(rfl_worker *w, const rfl_node *plan, const rfl_string *outputs,
                           size_t count) {
    rfl_inlet *inlet = rfl_inlet_of(plan);
    for (size_t i = 0; inlet && i < count; i++) RFL_TRY(take_output(w, inlet, outputs[i]));
    if (plan->input) RFL_TRY(rfl_inlets_fill(w, plan->input, outputs, count));
    return plan->right ? rfl_inlets_fill(w, plan->right, outputs, count) : RFL_OK;
}
