#include "engine/scan/scan.h"

enum {
    SHORTEST_MORSEL = 1 << 15,
    LONGEST_MORSEL = 1 << 21,
    MORSELS_PER_THREAD = 4,
};

typedef struct {
    rfl_operator base;
    const rfl_selection *selection;
    rfl_morsel *morsels;
    const rfl_read *reads;
    size_t read_count;
    uint64_t row_size;
    rfl_reader *readers; /* by stretch, then by read */
    rfl_slot weight;
} scan;

/* Long morsels suit tries, and short ones balance the load. Whoever takes the rows may hold a
 * morsel's worth for each thread, so that much must fit in memory several times over. */
static uint64_t morsel_length(const rfl_worker *w, const scan *self) {
    uint64_t threads = w->context->threads;
    uint64_t even = rfl_divide_up(self->selection->rows, threads * MORSELS_PER_THREAD);
    uint64_t fitting = w->context->budget.limit / 16 / threads / (self->row_size + 1);
    return RFL_MAX(RFL_MIN(RFL_MIN(RFL_MAX(even, SHORTEST_MORSEL), LONGEST_MORSEL), fitting),
                   RFL_BATCH_ROWS);
}

static rfl_status scan_prepare(rfl_worker *w, rfl_operator *op) {
    scan *self = (scan *)op;
    const rfl_selection *selection = self->selection;
    RFL_NEW(w, op->exec->builder->arena, self->readers, selection->count * self->read_count);
    rfl_reader *reader = self->readers;
    for (size_t i = 0; i < selection->count; i++)
        for (size_t r = 0; r < self->read_count; r++)
            RFL_TRY(rfl_reader_open(w, op->exec, selection->table,
                                    selection->stretches[i].place.piece->segment, &self->reads[r],
                                    reader++));
    return rfl_selection_cut(selection, morsel_length(w, self), false, &self->morsels, &op->units);
}

/* Drops rows from the end, but keeps at least `wanted`. */
static void shorten(const rfl_kernels *kernels, rfl_rows *rows, uint64_t wanted) {
    if (rows->count <= wanted) return;
    uint32_t length = (uint32_t)wanted, count = length;
    if (rows->mask)
        for (length = count = 0; count < wanted; length += 64)
            count += (uint32_t)kernels->bits.popcount(rows->mask + length / 64, 1);
    rows->range.end = rows->range.begin + RFL_MIN(length, rows->range.end - rows->range.begin);
    rows->count = count;
}

static rfl_status scan_run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const scan *self = (const scan *)op;
    rfl_morsel morsel = self->morsels[unit];
    rfl_rows rows;
    RFL_TRY(rfl_selection_rows(w, self->selection, morsel, &rows));
    shorten(w->kernels, &rows, sink->wanted);
    if (rows.count == 0) return RFL_OK;
    return rfl_piece_read(
        w, op->exec, self->selection->table, self->selection->stretches[morsel.stretch].place.piece,
        self->readers + morsel.stretch * self->read_count, self->read_count, rows, sink);
}

static rfl_status scan_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const scan *self = (const scan *)op;
    RFL_TRY(rfl_buffer_printf(w, out, "scan"));
    for (size_t r = 0; r < self->read_count; r++)
        RFL_TRY(rfl_buffer_printf(w, out, "%s%s%s", r ? ", " : " ",
                                  op->exec->query->slot_names[self->reads[r].slot],
                                  self->reads[r].coding ? " as codes" : ""));
    RFL_TRY(rfl_buffer_printf(w, out, " of "));
    return rfl_selection_describe(w, self->selection, out);
}

rfl_status rfl_scan_operator(const rfl_selection *selection, const rfl_read *reads, size_t count,
                             uint64_t row_size, rfl_operator **out) {
    static const rfl_operator_class class = {scan_prepare, scan_run, scan_describe};
    scan *self;
    RFL_NEW_OPERATOR(selection->exec, self, &class, NULL);
    self->base.estimate = selection->estimate;
    self->base.most_rows = selection->rows;
    self->selection = selection;
    self->reads = reads;
    self->read_count = count;
    self->row_size = row_size;
    *out = &self->base;
    return RFL_OK;
}

static rfl_status count_prepare(rfl_worker *w, rfl_operator *op) {
    scan *self = (scan *)op;
    return rfl_selection_cut(self->selection, morsel_length(w, self), true, &self->morsels,
                             &op->units);
}

static rfl_status count_run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const scan *self = (const scan *)op;
    const rfl_stretch *stretch = &self->selection->stretches[self->morsels[unit].stretch];
    uint32_t count;
    RFL_TRY(rfl_step_count(w, &stretch->place, stretch->step,
                           rfl_rows_all(self->morsels[unit].range), &count));
    if (count == 0) return RFL_OK;
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, op->exec, &batch));
    rfl_vector *weight = &batch.columns[self->weight];
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(RFL_INTEGER), 1, false, weight));
    weight->ints[0] = count;
    batch.rows = 1;
    return sink->push(w, sink, &batch);
}

static rfl_status count_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const rfl_selection *selection = ((const scan *)op)->selection;
    bool free = rfl_step_counts_at_once(selection->example);
    RFL_TRY(rfl_buffer_printf(w, out, "count %sin ", free ? "from stored counts " : ""));
    return rfl_selection_describe(w, selection, out);
}

rfl_status rfl_count_operator(const rfl_selection *selection, rfl_slot weight, rfl_operator **out) {
    static const rfl_operator_class class = {count_prepare, count_run, count_describe};
    scan *self;
    RFL_NEW_OPERATOR(selection->exec, self, &class, NULL);
    self->base.most_rows = selection->rows;
    self->selection = selection;
    self->weight = weight;
    *out = &self->base;
    return RFL_OK;
}
