/* Grouping by one coded column without decoding a row: the encoding counts the rows of each code.
 */
#include <inttypes.h>

#include "engine/scan/frequent.h"
#include "engine/scan/scan.h"
#include "engine/scan/span.h"
#include "kernels/threads/loop.h"

enum {
    SHORTEST_MORSEL = 1 << 16,
    UNIT_CODES = 1 << 16,
    MOST_THINNED = 1 << 16,
    MOST_WALKED = 1 << 8
};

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
    const rfl_trie *trie; /* if all rows are one range of it, which it walks instead */
    rfl_code_count *walked;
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
        selection->estimate == selection->table->rows && selection->rows == selection->table->rows;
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

/* Asks for one value more than it needs, to learn whether others tie with the last. */
static rfl_status walk_top(rfl_worker *w, histogram *self, rfl_range range, uint32_t last_code,
                           uint32_t *found) {
    for (uint64_t limit = self->top + 1;; limit *= 8) {
        limit = RFL_MIN(limit, (uint64_t)last_code + 1);
        RFL_ARRAY(w, self->base.exec->builder->arena, self->walked, limit);
        RFL_TRY(
            rfl_trie_top(w, self->trie, range, 0, last_code, (uint32_t)limit, self->walked, found));
        if (*found < limit || limit > last_code ||
            self->walked[limit - 1].count < self->walked[self->top - 1].count)
            return RFL_OK;
    }
}

static rfl_status walk(rfl_worker *w, histogram *self, uint32_t *found) {
    const rfl_column *column = self->readers->column;
    rfl_range range = self->selection->stretches->range;
    uint32_t last_code = column->distinct - (column->nulls == 0);
    if (self->top <= MOST_WALKED) return walk_top(w, self, range, last_code, found);
    RFL_ARRAY(w, self->base.exec->builder->arena, self->walked,
              RFL_MIN(range.end - range.begin, (size_t)last_code + 1));
    return rfl_trie_distinct(w, self->trie, range, 0, last_code, self->walked, found);
}

static rfl_status add_units(rfl_worker *w, histogram *self, size_t tally, uint64_t count) {
    for (uint64_t begin = 0; begin < count; begin += UNIT_CODES) {
        RFL_GROW(w, self->base.exec->builder->arena, self->units, self->base.units);
        self->units[self->base.units++] =
            (unit){tally, (uint32_t)begin, (uint32_t)RFL_MIN(begin + UNIT_CODES, count)};
    }
    return RFL_OK;
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    histogram *self = (histogram *)op;
    const rfl_selection *selection = self->selection;
    rfl_arena *arena = op->exec->builder->arena;

    RFL_NEW(w, arena, self->tallies, selection->count);
    RFL_TRY(rfl_selection_readers(selection, self->read, 1, &self->readers));
    if (self->trie) {
        uint32_t found;
        RFL_TRY(walk(w, self, &found));
        return add_units(w, self, 0, found);
    }
    RFL_TRY(fill_tallies(w, self));
    if (self->top != RFL_NO_LIMIT)
        RFL_TRY(rfl_tallies_thin(w, arena, self->tallies, selection->count, (uint32_t)self->top));
    for (size_t t = 0; t < selection->count; t++) {
        const rfl_tally *tally = &self->tallies[t];
        RFL_TRY(add_units(
            w, self, t, tally->codes ? tally->code_count : (uint64_t)tally->column->distinct + 1));
    }
    return RFL_OK;
}

static rfl_code_count entry_of(const rfl_tally *tally, uint32_t place) {
    uint32_t code = tally->codes ? tally->codes[place] : place;
    return (rfl_code_count){code, tally->counts[code]};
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
            rfl_code_count entry =
                self->trie ? self->walked[part.begin] : entry_of(tally, part.begin);
            codes[rows] = entry.code;
            weights.ints[rows] = entry.count;
            rows += entry.count != 0;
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
    RFL_TRY(
        rfl_buffer_printf(w, out, "%s in ", self->trie ? " by walking a range of the trie" : ""));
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
    /* A walk visits only the nodes that matter, where a histogram passes over every code. */
    bool walks = self->top <= MOST_WALKED || selection->rows < facts.distinct;
    return walks ? rfl_selection_trie(selection, read->field, &self->trie) : RFL_OK;
}
