/* Rows become records, and what moves is an entry for each: a pointer and a prefix. Under a limit
 * each thread keeps cutting its rows back to the best ones, and turns away any row behind the last
 * of those.
 * A thread whose rows outgrow memory deals them onto piles, which are then sorted one by one. */
#include "engine/exec/sort.h"

#include <inttypes.h>

#include "engine/spill/piles.h"
#include "kernels/threads/loop.h"

enum { UNIT_ROWS = 16 * RFL_BATCH_ROWS, SPARE_ROWS = 256 };

/* What one thread has taken in. */
typedef struct {
    _Alignas(RFL_CACHE_LINE) rfl_sort_entry *entries;
    size_t count, capacity;
    rfl_arena *arena, *other; /* cutting back moves the survivors from one to the other */
    rfl_sort_entry worst;     /* no row behind it can be among the top; it may lack its record */
} run;

typedef struct {
    rfl_operator base;
    rfl_ordering order;
    rfl_slots kept;
    rfl_record_layout layout;
    uint64_t top;
    run *runs;
    rfl_sort_entry *sorted;
    size_t count;
    rfl_piles piles; /* instead, if they are used */
} sort;

static rfl_status reserve(rfl_worker *w, run *into, size_t more) {
    if (into->count + more <= into->capacity) return RFL_OK;
    rfl_sort_entry *grown;
    into->capacity = 2 * into->count + more;
    RFL_ARRAY(w, into->arena, grown, into->capacity);
    if (into->count) memcpy(grown, into->entries, into->count * sizeof *grown);
    into->entries = grown;
    return RFL_OK;
}

static rfl_status load_entries(rfl_worker *w, const sort *self, const rfl_sort_entry *entries,
                               size_t count, rfl_batch *batch) {
    const uint8_t **records;
    RFL_SCRATCH(w, records, count);
    for (size_t i = 0; i < count; i++) records[i] = entries[i].record;
    return rfl_records_load(w, &self->layout, records, count, batch);
}

static rfl_status cut_back(rfl_worker *w, const sort *self, run *from) {
    RFL_TRY(rfl_order_sort(w, &self->order, from->entries, from->count, self->top));
    run to = {.arena = from->other, .other = from->arena};
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, self->base.exec, &batch));
    RFL_TRY(reserve(w, &to, from->count));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    while (to.count < self->top) {
        const rfl_sort_entry *entries = from->entries + to.count;
        uint8_t *record;
        RFL_TRY(
            load_entries(w, self, entries, RFL_MIN(self->top - to.count, RFL_BATCH_ROWS), &batch));
        RFL_TRY(rfl_records_store(w, to.arena, &self->layout, &batch, &record));
        for (size_t i = 0; i < batch.rows; i++, record += self->layout.size) {
            memcpy(record, entries[i].record, sizeof(uint64_t));
            to.entries[to.count++] = (rfl_sort_entry){entries[i].prefix, record};
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    rfl_arena_rewind(from->arena, (rfl_mark){0});
    to.worst = to.entries[to.count - 1];
    *from = to;
    return RFL_OK;
}

static rfl_status save(rfl_worker *w, const void *state, const uint8_t *record, rfl_buffer *out) {
    return rfl_record_save(w, &((const sort *)state)->layout, record, out);
}

static void restore(const void *state, uint8_t *record) {
    rfl_record_restore(&((const sort *)state)->layout, record);
}

static bool tie(const void *state, const uint8_t *a, const uint8_t *b) {
    return rfl_order_tie(&((const sort *)state)->order, a, b);
}

static rfl_status spill_run(rfl_worker *w, void *job, size_t thread) {
    sort *self = job;
    run *from = &self->runs[thread];
    rfl_dealer dealer = {&self->piles};
    RFL_TRY(rfl_dealer_finish(w, &dealer, rfl_deal(w, &dealer, from->entries, from->count)));
    rfl_arena_free(from->arena);
    rfl_arena_free(from->other);
    *from = (run){.arena = from->arena, .other = from->other, .worst = {from->worst.prefix}};
    return RFL_OK;
}

/* What a run takes, and what it soon will: its entries are copied as they grow and are sorted. */
static size_t weight_of(const run *rows) {
    return rfl_arena_size(rows->arena) + 2 * rows->count * sizeof *rows->entries;
}

static rfl_status consume(rfl_worker *w, void *state, rfl_batch *batch, uint64_t position) {
    sort *self = state;
    run *mine = &self->runs[w->id];
    uint64_t *prefixes;
    uint32_t *rows;
    size_t count = 0;
    const rfl_sort_entry worst = mine->worst;
    if (worst.prefix != UINT64_MAX && rfl_order_least_prefix(w, &self->order, batch) > worst.prefix)
        return RFL_OK;
    RFL_TRY(rfl_order_prefixes(w, &self->order, batch, &prefixes));
    RFL_SCRATCH(w, rows, batch->rows);
    for (uint32_t i = 0; i < batch->rows; i++) {
        rows[count] = i;
        if (RFL_UNLIKELY(worst.record && prefixes[i] == worst.prefix))
            count += rfl_order_row_precedes(&self->order, batch, i, position + i, worst.record);
        else
            count += prefixes[i] <= worst.prefix;
    }
    if (count == 0) return RFL_OK;
    if (count < batch->rows) RFL_TRY(rfl_batch_pick(w, batch, self->kept, rows, count));
    uint8_t *record;
    RFL_TRY(rfl_records_store(w, mine->arena, &self->layout, batch, &record));
    RFL_TRY(reserve(w, mine, count));
    for (size_t i = 0; i < count; i++, record += self->layout.size) {
        memcpy(record, &(uint64_t){position + rows[i]}, sizeof position);
        mine->entries[mine->count++] = (rfl_sort_entry){prefixes[rows[i]], record};
    }
    if (rfl_should_spill(w, weight_of(mine))) return spill_run(w, self, w->id);
    bool surplus = mine->count > SPARE_ROWS && (mine->count - SPARE_ROWS) / 2 > self->top;
    return surplus ? cut_back(w, self, mine) : RFL_OK;
}

static rfl_status prepare_piles(rfl_worker *w, sort *self) {
    RFL_TRY(rfl_parallel_for(w, w->context->threads, spill_run, self));
    RFL_TRY(rfl_piles_divide(w, self->base.exec->builder->arena, &self->piles));
    size_t needed = 0;
    while (needed < self->piles.count && self->piles.piles[needed].before < self->top) needed++;
    self->base.units = needed;
    return RFL_OK;
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    sort *self = (sort *)op;
    size_t threads = w->context->threads, total = 0;
    rfl_pool *pools;
    RFL_TRY(rfl_exec_pools(w, op->exec, 2 * threads, &pools));
    RFL_NEW(w, op->exec->builder->arena, self->runs, threads);
    for (size_t t = 0; t < threads; t++)
        self->runs[t] = (run){
            .arena = &pools[2 * t].arena, .other = &pools[2 * t + 1].arena, .worst = {UINT64_MAX}};
    RFL_TRY(rfl_operator_drain(w, op->input, consume, self));
    if (self->piles.used) return prepare_piles(w, self);

    for (size_t t = 0; t < threads; t++) total += self->runs[t].count;
    RFL_ARRAY(w, rfl_exec_arena(op->exec, w), self->sorted, total);
    for (size_t t = 0, at = 0; t < threads; at += self->runs[t++].count)
        if (self->runs[t].count)
            memcpy(self->sorted + at, self->runs[t].entries,
                   self->runs[t].count * sizeof *self->sorted);
    self->count = RFL_MIN(total, self->top);
    op->units = rfl_divide_up(self->count, UNIT_ROWS);
    return rfl_order_sort(w, &self->order, self->sorted, total, self->top);
}

static rfl_status emit(rfl_worker *w, const sort *self, const rfl_sort_entry *entries, size_t count,
                       rfl_sink *sink) {
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, self->base.exec, &batch));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t step = rfl_batch_length(w, self->layout.size);
    for (size_t at = 0; at < count && sink->wanted; at += step) {
        RFL_TRY(load_entries(w, self, entries + at, RFL_MIN(count - at, step), &batch));
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status run_unit(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const sort *self = (const sort *)op;
    if (!self->piles.used) {
        size_t first = unit * UNIT_ROWS;
        return emit(w, self, self->sorted + first, RFL_MIN(self->count - first, UNIT_ROWS), sink);
    }
    const rfl_pile *pile = &self->piles.piles[unit];
    rfl_sort_entry *entries;
    RFL_TRY(rfl_piles_read(w, &self->piles, unit, &entries));
    RFL_TRY(rfl_order_sort(w, &self->order, entries, pile->count, self->top - pile->before));
    return emit(w, self, entries, RFL_MIN(pile->count, self->top - pile->before), sink);
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const sort *self = (const sort *)op;
    if (self->top == RFL_NO_LIMIT)
        RFL_TRY(rfl_buffer_printf(w, out, "sort"));
    else
        RFL_TRY(rfl_buffer_printf(w, out, "top %" PRIu64, self->top));
    for (size_t k = 0; k < self->order.count; k++)
        RFL_TRY(rfl_buffer_printf(w, out, "%s%s%s", k ? ", " : " by ",
                                  op->exec->query->slot_names[self->order.keys[k].slot],
                                  self->order.keys[k].descending ? " descending" : ""));
    return RFL_OK;
}

rfl_status rfl_sort_operator(rfl_operator *input, const rfl_order *keys, size_t key_count,
                             rfl_slots kept, uint64_t top, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run_unit, describe};
    rfl_exec *exec = input->exec;
    sort *self;
    RFL_NEW_OPERATOR(exec, self, &class, input);
    self->base.estimate = RFL_MIN(input->estimate, top);
    self->kept = kept;
    self->top = RFL_MAX(top, 1);
    RFL_TRY(rfl_record_layout_of(exec, sizeof(uint64_t), kept, &self->layout));
    RFL_TRY(rfl_ordering_create(exec->builder, &self->layout, keys, key_count, &self->order));
    *out = &self->base;
    rfl_record_form form = {self->layout.size, save, restore, tie, self};
    if (!self->layout.has_text) form.save = NULL, form.restore = NULL;
    return rfl_piles_create(exec->builder->w, exec->builder->arena, &exec->spill, form,
                            &self->piles);
}
