#include "engine/scan/scan.h"

#include "formats/column/index.h"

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

static rfl_status scan_prepare(rfl_worker *w, rfl_operator *op) {
    scan *self = (scan *)op;
    uint64_t length = rfl_morsel_length(w, self->selection, self->row_size);
    RFL_TRY(rfl_selection_readers(self->selection, self->reads, self->read_count, &self->readers));
    return rfl_selection_cut(self->selection, length, false, &self->morsels, &op->units);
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
    const rfl_stretch *stretch = &self->selection->stretches[morsel.stretch];
    const rfl_use *use = stretch->place.use;
    const rfl_reader *readers = self->readers + morsel.stretch * self->read_count;
    const rfl_step *step = stretch->step;
    if (step->kind == RFL_STEP_FILTER && rfl_filter_lists(step->filter, step->share) &&
        rfl_use_is_plain(use)) {
        uint32_t *list;
        size_t count;
        RFL_TRY(rfl_filter_list(w, step->filter, morsel.range, &list, &count));
        return rfl_use_gather(w, op->exec, use, readers, self->read_count, list, count, sink);
    }
    rfl_rows rows;
    RFL_TRY(rfl_selection_rows(w, self->selection, morsel, &rows));
    shorten(w->kernels, &rows, sink->wanted);
    if (rows.count == 0) return RFL_OK;
    return rfl_use_read(w, op->exec, use, readers, self->read_count, rows, sink);
}

rfl_status rfl_scan_describe(rfl_worker *w, const rfl_selection *selection, const rfl_read *reads,
                             size_t count, rfl_buffer *out) {
    const char *const *names = selection->exec->query->slot_names;
    RFL_TRY(rfl_buffer_printf(w, out, "scan"));
    for (size_t r = 0; r < count; r++)
        RFL_TRY(rfl_buffer_printf(w, out, "%s%s%s", r ? ", " : " ", names[reads[r].slot],
                                  reads[r].coding ? " as codes" : ""));
    RFL_TRY(rfl_buffer_printf(w, out, " of "));
    return rfl_selection_describe(w, selection, out);
}

static rfl_status scan_describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const scan *self = (const scan *)op;
    return rfl_scan_describe(w, self->selection, self->reads, self->read_count, out);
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
    return rfl_selection_cut(self->selection, rfl_morsel_length(w, self->selection, 0), true,
                             &self->morsels, &op->units);
}

static rfl_status count_run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const scan *self = (const scan *)op;
    const rfl_stretch *stretch = &self->selection->stretches[self->morsels[unit].stretch];
    uint32_t count = stretch->place.use->rows;
    if (!rfl_stretch_is_all(stretch)) {
        rfl_rows rows;
        RFL_TRY(rfl_use_live(w, stretch->place.use, self->morsels[unit].range, &rows));
        RFL_TRY(rfl_step_count(w, &stretch->place, stretch->step, rows, &count));
    }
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
