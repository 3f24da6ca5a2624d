/* Grouping by one coded column without decoding a row: the encoding counts the rows of each code.
 */
#include <inttypes.h>

#include "engine/scan/frequent.h"
#include "engine/scan/scan.h"
#include "kernels/threads/loop.h"

enum { SHORTEST_MORSEL = 1 << 16, UNIT_CODES = 1 << 16, MOST_THINNED = 1 << 16 };

/* Some codes of one tally, or some entries of its list. */
typedef struct {
    size_t tally;
    uint32_t begin, end;
} unit;

typedef struct {
    rfl_operator base;
    const rfl_selection *selection;
    const rfl_read *read;
    rfl_slot weight;
    uint64_t top;
    rfl_reader *readers; /* by stretch, as are the tallies */
    rfl_tally *tallies;
    rfl_morsel *morsels;
    size_t morsel_count;
    uint32_t **counts; /* by morsel */
    unit *units;
} histogram;

static rfl_status count_morsel(rfl_worker *w, void *job, size_t item) {
    const histogram *self = job;
    const rfl_column *column = self->readers[self->morsels[item].stretch].column;
    rfl_rows rows;
    RFL_TRY(rfl_selection_rows(w, self->selection, self->morsels[item], &rows));
    RFL_NEW(w, rfl_exec_arena(self->base.exec, w), self->counts[item],
            (size_t)column->distinct + 1);
    return rows.count ? rfl_column_histogram(w, column, rows, self->counts[item]) : RFL_OK;
}

/* Adds one range of codes from each later morsel of a stretch into its first. */
static rfl_status add_up(rfl_worker *w, void *job, size_t part) {
    const histogram *self = job;
    size_t parts = w->context->threads;
    for (size_t m = 0; m < self->morsel_count; m++) {
        const rfl_tally *tally = &self->tallies[self->morsels[m].stretch];
        uint32_t *restrict into = tally->counts;
        const uint32_t *from = self->counts[m];
        size_t codes = (size_t)tally->column->distinct + 1, end = codes * (part + 1) / parts;
        if (from == into) continue;
        for (size_t code = codes * part / parts; code < end; code++) into[code] += from[code];
    }
    return RFL_OK;
}

/* Each morsel needs counts of its own, so there are no more than keep the threads busy. */
static rfl_status fill_tallies(rfl_worker *w, histogram *self) {
    const rfl_selection *selection = self->selection;
    size_t threads = w->context->threads;
    bool whole =
        selection->example->kind == RFL_STEP_EVERY && selection->rows == selection->table->rows;
    uint64_t length =
        whole ? UINT32_MAX : RFL_MAX(rfl_divide_up(selection->rows, threads), SHORTEST_MORSEL);
    RFL_TRY(rfl_selection_cut(selection, length, false, &self->morsels, &self->morsel_count));
    RFL_NEW(w, self->base.exec->builder->arena, self->counts, self->morsel_count);
    RFL_TRY(rfl_parallel_for(w, self->morsel_count, count_morsel, self));
    for (size_t m = self->morsel_count; m--;) {
        size_t stretch = self->morsels[m].stretch;
        self->tallies[stretch] = (rfl_tally){self->readers[stretch].column, self->counts[m]};
    }
    return self->morsel_count > selection->count ? rfl_parallel_for(w, threads, add_up, self)
                                                 : RFL_OK;
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    histogram *self = (histogram *)op;
    const rfl_selection *selection = self->selection;
    rfl_arena *arena = op->exec->builder->arena;

    RFL_NEW(w, arena, self->tallies, selection->count);
    RFL_TRY(rfl_selection_readers(selection, self->read, 1, &self->readers));
    RFL_TRY(fill_tallies(w, self));
    if (self->top != RFL_NO_LIMIT)
        RFL_TRY(rfl_tallies_thin(w, arena, self->tallies, selection->count, (uint32_t)self->top));
    for (size_t t = 0; t < selection->count; t++) {
        const rfl_tally *tally = &self->tallies[t];
        uint64_t count = tally->codes ? tally->code_count : (uint64_t)tally->column->distinct + 1;
        for (uint64_t begin = 0; begin < count; begin += UNIT_CODES) {
            RFL_GROW(w, arena, self->units, op->units);
            self->units[op->units++] =
                (unit){t, (uint32_t)begin, (uint32_t)RFL_MIN(begin + UNIT_CODES, count)};
        }
    }
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t number, rfl_sink *sink) {
    const histogram *self = (const histogram *)op;
    unit part = self->units[number];
    const rfl_tally *tally = &self->tallies[part.tally];
    rfl_batch batch;
    rfl_vector weights;
    uint32_t *codes;
    RFL_TRY(rfl_batch_create(w, op->exec, &batch));
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(RFL_INTEGER), RFL_BATCH_ROWS, false,
                              &weights));
    RFL_SCRATCH(w, codes, RFL_BATCH_ROWS);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    while (part.begin < part.end) {
        size_t rows = 0;
        for (; part.begin < part.end && rows < RFL_BATCH_ROWS; part.begin++) {
            codes[rows] = tally->codes ? tally->codes[part.begin] : part.begin;
            weights.ints[rows] = tally->counts[codes[rows]];
            rows += weights.ints[rows] != 0;
        }
        if (rows == 0) break;
        batch.rows = rows;
        batch.columns[self->weight] = weights;
        RFL_TRY(rfl_reader_decode(w, &self->readers[part.tally], codes, rows,
                                  &batch.columns[self->read->slot]));
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const histogram *self = (const histogram *)op;
    RFL_TRY(rfl_buffer_printf(w, out, "histogram of %s",
                              op->exec->query->slot_names[self->read->slot]));
    if (self->top != RFL_NO_LIMIT)
        RFL_TRY(rfl_buffer_printf(w, out, ", thinned to the top %" PRIu64 ",", self->top));
    RFL_TRY(rfl_buffer_printf(w, out, " in "));
    return rfl_selection_describe(w, self->selection, out);
}

rfl_status rfl_histogram_operator(const rfl_selection *selection, const rfl_read *read,
                                  rfl_slot weight, uint64_t top, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    histogram *self;
    RFL_NEW_OPERATOR(selection->exec, self, &class, NULL);
    rfl_field_facts facts;
    RFL_TRY(rfl_field_facts_of(selection->exec->builder->w, selection->table, selection,
                               read->field, &facts));
    bool is_text = selection->table->fields[read->field].type.kind == RFL_TEXT;
    bool thins = top && top <= MOST_THINNED && (is_text || selection->count == 1);
    self->top = thins ? top : RFL_NO_LIMIT;
    self->base.estimate = RFL_MIN(RFL_MIN(facts.distinct, selection->estimate),
                                  thins ? top * selection->count : RFL_NO_LIMIT);
    self->base.most_rows = selection->rows;
    self->selection = selection;
    self->read = read;
    self->weight = weight;
    *out = &self->base;
    return RFL_OK;
}
