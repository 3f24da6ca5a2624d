#include "engine/exec/chunks.h"

#include <inttypes.h>

enum { SLICES_PER_UNIT = 8 };

/* At most a batch of rows of a chunk. */
typedef struct {
    const rfl_chunk *chunk;
    size_t first, rows;
} slice;

typedef struct {
    rfl_operator base;
    rfl_cursor source; /* of the chunks; for given rows, nothing but their slots */
    slice *slices;
    size_t slice_count;
    uint64_t limit, offset;
    const char *label;
} chunks;

static rfl_status add_rows(rfl_worker *w, chunks *self, const rfl_chunk *chunk, size_t begin,
                           size_t end) {
    for (; begin < end; begin += RFL_BATCH_ROWS) {
        RFL_GROW(w, self->base.exec->builder->arena, self->slices, self->slice_count);
        self->slices[self->slice_count++] =
            (slice){chunk, begin, RFL_MIN(end - begin, RFL_BATCH_ROWS)};
    }
    self->base.units = rfl_divide_up(self->slice_count, SLICES_PER_UNIT);
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const chunks *self = (const chunks *)op;
    const rfl_slots slots = self->source.slots;
    rfl_batch batch;
    rfl_vector *columns;
    RFL_SCRATCH(w, columns, slots.count);
    RFL_TRY(rfl_batch_create(w, op->exec, &batch));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t end = RFL_MIN(self->slice_count, (unit + 1) * SLICES_PER_UNIT);
    for (size_t i = unit * SLICES_PER_UNIT; i < end && sink->wanted; i++) {
        const slice *part = &self->slices[i];
        RFL_TRY(rfl_chunk_load(w, &self->source, part->chunk, &batch));
        batch.rows = part->rows;
        for (size_t c = 0; c < slots.count; c++)
            columns[c] = rfl_vector_from(&batch.columns[slots.slots[c]], part->first);
        for (size_t c = 0; c < slots.count; c++) batch.columns[slots.slots[c]] = columns[c];
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status values_prepare(rfl_worker *w, rfl_operator *op) {
    (void)w, (void)op;
    return RFL_OK;
}

static rfl_status values_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const char *label = ((const chunks *)op)->label;
    return rfl_buffer_printf(w, out, "%s", label ? label : "constants");
}

void rfl_values_label(rfl_operator *values, const char *label) {
    ((chunks *)values)->label = label;
}

rfl_status rfl_values_operator(rfl_exec *exec, rfl_slots slots, const rfl_vector *columns,
                               size_t rows, rfl_operator **out) {
    static const rfl_operator_class class = {values_prepare, run, values_describe};
    chunks *self;
    RFL_NEW_OPERATOR(exec, self, &class, NULL);
    self->base.estimate = rows;
    self->source.slots = slots;
    *out = &self->base;
    rfl_chunk *all;
    RFL_NEW(exec->builder->w, exec->builder->arena, all, 1);
    *all = (rfl_chunk){rows, (rfl_vector *)columns};
    return add_rows(exec->builder->w, self, all, 0, rows);
}

static rfl_status limit_prepare(rfl_worker *w, rfl_operator *op) {
    chunks *self = (chunks *)op;
    if (self->limit == 0) return RFL_OK;
    rfl_cursor *cursor = &self->source;
    RFL_TRY(rfl_cursor_open(w, op->input, cursor->slots, true, cursor));
    uint64_t end = self->offset + RFL_MIN(self->limit, RFL_NO_LIMIT - self->offset), seen = 0;
    while (seen < end && !rfl_cursor_is_done(cursor)) {
        rfl_chunk *chunk;
        RFL_TRY(rfl_cursor_chunks(w, cursor, end - seen, &chunk));
        for (; chunk && seen < end; seen += chunk->rows, chunk = chunk->next) {
            uint64_t skipped = self->offset > seen ? self->offset - seen : 0;
            RFL_TRY(add_rows(w, self, chunk, skipped, RFL_MIN(chunk->rows, end - seen)));
        }
    }
    return RFL_OK;
}

static rfl_status limit_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const chunks *self = (const chunks *)op;
    RFL_TRY(rfl_buffer_printf(w, out, "limit"));
    if (self->limit != RFL_NO_LIMIT) RFL_TRY(rfl_buffer_printf(w, out, " %" PRIu64, self->limit));
    return self->offset ? rfl_buffer_printf(w, out, " offset %" PRIu64, self->offset) : RFL_OK;
}

rfl_status rfl_limit_operator(rfl_operator *input, rfl_slots kept, uint64_t limit, uint64_t offset,
                              rfl_operator **out) {
    static const rfl_operator_class class = {limit_prepare, run, limit_describe};
    chunks *self;
    RFL_NEW_OPERATOR(input->exec, self, &class, input);
    self->base.estimate = RFL_MIN(input->estimate, limit);
    self->source.slots = kept;
    self->limit = limit;
    self->offset = offset;
    *out = &self->base;
    return RFL_OK;
}
