/* Scanning uses whose rows stand between each other's. A unit is a window of `_row`: each use puts
 * its rows of the window in their places, and then the places that were filled go out in order. */
#include "engine/scan/scan.h"

enum { LONGEST_WINDOW = 1 << 19 };

typedef struct {
    rfl_operator base;
    const rfl_selection *selection;
    const rfl_read *reads;
    size_t read_count;
    uint64_t row_size, window_rows;
    rfl_reader *readers;
} weave;

typedef struct {
    rfl_sink base;
    const weave *self;
    uint64_t first_row, end_row;
    rfl_arena arena;
    rfl_vector *columns; /* made when the first row comes */
    uint64_t *filled;
} window;

bool rfl_selection_interleaves(const rfl_selection *selection) {
    for (size_t i = 1; i < selection->count; i++)
        if (selection->stretches[i].place.use->first_row <
            selection->stretches[i - 1].place.use->end_row)
            return true;
    return false;
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    weave *self = (weave *)op;
    self->window_rows =
        RFL_MIN(rfl_morsel_length(w, self->selection, 2 * self->row_size), LONGEST_WINDOW);
    op->units = rfl_divide_up(self->selection->table->rows, self->window_rows);
    return rfl_selection_readers(self->selection, self->reads, self->read_count, &self->readers);
}

static rfl_status make_places(rfl_worker *w, window *into) {
    const weave *self = into->self;
    RFL_NEW(w, &into->arena, into->filled, rfl_words_for(self->window_rows));
    RFL_NEW(w, &into->arena, into->columns, self->read_count);
    for (size_t c = 0; c < self->read_count; c++)
        RFL_TRY(rfl_vector_create(w, &into->arena, self->readers[c].type, self->window_rows, true,
                                  &into->columns[c]));
    return RFL_OK;
}

static rfl_status place_rows(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    window *into = (window *)sink;
    const weave *self = into->self;
    const int64_t *numbers = batch->columns[self->reads[self->read_count - 1].slot].ints;
    if (!into->columns) RFL_TRY(make_places(w, into));
    for (size_t i = 0; i < batch->rows; i++)
        rfl_bit_set(into->filled, (uint64_t)numbers[i] - into->first_row);
    for (size_t c = 0; c < self->read_count; c++) {
        rfl_vector from = batch->columns[self->reads[c].slot];
        if (from.type.kind == RFL_TEXT)
            RFL_TRY(rfl_vector_copy(w, &into->arena, &from, batch->rows, &from));
        for (size_t i = 0; i < batch->rows; i++)
            rfl_vector_set(&into->columns[c], (uint64_t)numbers[i] - into->first_row,
                           rfl_vector_get(&from, i));
    }
    return RFL_OK;
}

static rfl_status fill(rfl_worker *w, window *into) {
    const weave *self = into->self;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 0; i < self->selection->count; i++) {
        const rfl_stretch *stretch = &self->selection->stretches[i];
        const rfl_use *use = stretch->place.use;
        if (use->end_row <= into->first_row || use->first_row >= into->end_row) continue;
        rfl_range part;
        rfl_rows rows;
        RFL_TRY(rfl_use_seek(w, use, into->first_row, &part.begin));
        RFL_TRY(rfl_use_seek(w, use, into->end_row, &part.end));
        part = (rfl_range){RFL_MAX(part.begin, stretch->range.begin),
                           RFL_MIN(part.end, stretch->range.end)};
        if (part.begin >= part.end) continue;
        RFL_TRY(rfl_selection_rows(w, self->selection, (rfl_morsel){i, part}, &rows));
        RFL_TRY(rfl_use_read(w, self->base.exec, use, self->readers + i * self->read_count,
                             self->read_count, rows, &into->base));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status drain(rfl_worker *w, const window *from, rfl_sink *sink) {
    const weave *self = from->self;
    uint32_t *places;
    rfl_batch batch;
    RFL_SCRATCH(w, places, self->window_rows);
    RFL_TRY(rfl_batch_create(w, self->base.exec, &batch));
    size_t count =
        w->kernels->bits.positions(from->filled, rfl_words_for(self->window_rows), 0, places);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t done = 0; done < count && sink->wanted; done += RFL_BATCH_ROWS) {
        batch.rows = RFL_MIN(count - done, RFL_BATCH_ROWS);
        for (size_t c = 0; c < self->read_count; c++) {
            rfl_vector *column = &batch.columns[self->reads[c].slot];
            RFL_TRY(rfl_vector_pick(w, &w->scratch, &from->columns[c], places + done, batch.rows,
                                    column));
            if (!memchr(column->nulls, 1, batch.rows)) column->nulls = NULL;
        }
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const weave *self = (const weave *)op;
    window rows = {
        {place_rows, RFL_NO_LIMIT}, self, unit * self->window_rows, (unit + 1) * self->window_rows};
    rfl_status status = fill(w, &rows);
    if (status == RFL_OK && rows.columns) status = drain(w, &rows, sink);
    rfl_arena_free(&rows.arena);
    return status;
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const weave *self = (const weave *)op;
    RFL_TRY(rfl_buffer_printf(w, out, "interleaved "));
    return rfl_scan_describe(w, self->selection, self->reads, self->read_count, out);
}

rfl_status rfl_weave_operator(const rfl_selection *selection, const rfl_read *reads, size_t count,
                              uint64_t row_size, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    weave *self;
    RFL_NEW_OPERATOR(selection->exec, self, &class, NULL);
    self->base.estimate = selection->estimate;
    self->base.most_rows = selection->rows;
    *self = (weave){self->base, selection, reads, count, row_size};
    *out = &self->base;
    return RFL_OK;
}
