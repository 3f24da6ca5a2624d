/* Rows become records, and what moves is an entry for each: a pointer, and the leading bits of the
 * keys, which settle most comparisons without a look at the record. Under a limit each thread
 * keeps cutting its rows back to the best ones, and turns away any row behind the last of those.
 * A thread whose rows outgrow memory deals them onto piles, which are then sorted one by one. */
#include "engine/exec/sort.h"

#include <inttypes.h>

#include "engine/exec/records.h"
#include "engine/spill/piles.h"
#include "kernels/threads/loop.h"

enum { UNIT_ROWS = 16 * RFL_BATCH_ROWS, SPARE_ROWS = 256 };

/* What one thread has taken in. */
typedef struct {
    _Alignas(RFL_CACHE_LINE) rfl_sort_entry *entries;
    size_t count, capacity;
    rfl_arena *arena, *other; /* cutting back moves the survivors from one to the other */
    uint64_t worst;           /* no row with a greater prefix can be among the top */
} run;

typedef struct {
    rfl_operator base;
    const rfl_order *keys;
    const rfl_cell **cells; /* of the keys */
    size_t key_count;
    size_t settled; /* equal prefixes mean that this many keys are equal */
    rfl_slots kept;
    rfl_record_layout layout; /* the header is the row's position in the input */
    uint64_t top;
    run *runs;
    rfl_sort_entry *sorted;
    size_t count;
    rfl_piles piles; /* instead, if they are used */
} sort;

static bool tie_precedes(const void *state, const uint8_t *a, const uint8_t *b) {
    const sort *self = state;
    for (size_t k = self->settled; k < self->key_count; k++) {
        rfl_value x = rfl_record_value(a, self->cells[k]), y = rfl_record_value(b, self->cells[k]);
        if (x.is_null != y.is_null) return x.is_null == self->keys[k].nulls_first;
        int order = rfl_value_compare(self->cells[k]->type, x, y);
        if (order) return (order < 0) != self->keys[k].descending;
    }
    return rfl_load64(a) < rfl_load64(b);
}

static unsigned value_width(const rfl_order *key) {
    if (!key->bounds.bounded) return 64;
    return rfl_bit_width((uint64_t)key->bounds.high - (uint64_t)key->bounds.low);
}

/* Whether the 64 bits of `leading_bits` tell any two values apart. */
static bool is_whole(rfl_type type) {
    return rfl_type_size(type) == 8;
}

/* Numbers in the order of the values, using the top value_width(key) bits. */
static void leading_bits(const rfl_order *key, const rfl_vector *in, size_t count, uint64_t *out) {
    const uint64_t sign = UINT64_C(1) << 63;
    switch (rfl_type_layout(in->type)) {
    case RFL_AS_INT: {
        uint64_t low = key->bounds.bounded ? (uint64_t)key->bounds.low : sign;
        unsigned shift = (64 - value_width(key)) % 64;
        for (size_t i = 0; i < count; i++) out[i] = ((uint64_t)in->ints[i] - low) << shift;
        break;
    }
    case RFL_AS_WIDE:
        for (size_t i = 0; i < count; i++)
            out[i] = (uint64_t)RFL_MAX(RFL_MIN(in->wides[i], INT64_MAX), INT64_MIN) ^ sign;
        break;
    case RFL_AS_FLOAT:
        for (size_t i = 0; i < count; i++)
            out[i] = (uint64_t)rfl_float_to_key(rfl_float_canonical(in->floats[i])) ^ sign;
        break;
    case RFL_AS_STRING:
        for (size_t i = 0; i < count; i++) {
            uint64_t bytes = 0;
            if (in->strings[i].size)
                memcpy(&bytes, in->strings[i].data, RFL_MIN(in->strings[i].size, 8));
            out[i] = __builtin_bswap64(bytes);
        }
        break;
    }
}

/* A prefix is, for each key in turn until 64 bits are full, a bit for NULL and then the value. */
static size_t settled_keys(const sort *self) {
    unsigned used = 0;
    for (size_t k = 0; k < self->key_count; k++) {
        used += !self->keys[k].bounds.never_null + value_width(&self->keys[k]);
        if (used > 64 || !is_whole(self->cells[k]->type)) return k;
    }
    return self->key_count;
}

/* What a key adds to a prefix, from the top bit on. */
RFL_INLINE uint64_t prefix_part(rfl_order key, uint64_t leading, bool is_null) {
    uint64_t value = leading ^ (key.descending ? ~rfl_low_bits(64 - value_width(&key)) : 0);
    uint64_t first = (uint64_t)key.nulls_first << 63;
    if (key.bounds.never_null) return value;
    return is_null ? first ^ UINT64_C(1) << 63 : first | value >> 1;
}

/* No row of the batch has a lower prefix than this, which vectors find at little cost. */
static uint64_t least_prefix(const rfl_worker *w, const sort *self, const rfl_batch *batch) {
    const rfl_vector *column = &batch->columns[self->keys->slot];
    if (rfl_type_layout(column->type) != RFL_AS_INT || column->nulls) return 0;
    rfl_bounds bounds = w->kernels->numbers.bounds64(column->ints, batch->rows);
    rfl_vector best = {column->type, {self->keys->descending ? &bounds.max : &bounds.min}};
    uint64_t leading;
    leading_bits(self->keys, &best, 1, &leading);
    return prefix_part(*self->keys, leading, false);
}

static rfl_status make_prefixes(rfl_worker *w, const sort *self, const rfl_batch *batch,
                                uint64_t **out) {
    uint64_t *prefixes, *bits;
    size_t rows = batch->rows;
    RFL_NEW(w, &w->scratch, prefixes, rows);
    RFL_SCRATCH(w, bits, rows);
    unsigned used = 0;
    for (size_t k = 0; k <= self->settled && k < self->key_count && used < 64; k++) {
        const rfl_order key = self->keys[k];
        const rfl_vector column = batch->columns[key.slot];
        leading_bits(&key, &column, rows, bits);
        for (size_t i = 0; i < rows; i++)
            prefixes[i] |= prefix_part(key, bits[i], rfl_vector_is_null(&column, i)) >> used;
        used += !key.bounds.never_null + value_width(&key);
    }
    *out = prefixes;
    return RFL_OK;
}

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
    RFL_TRY(rfl_merge_sort(w, from->entries, from->count, tie_precedes, self));
    run to = {
        .arena = from->other, .other = from->arena, .worst = from->entries[self->top - 1].prefix};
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
    *from = to;
    return RFL_OK;
}

static rfl_status save(rfl_worker *w, const void *state, const uint8_t *record, rfl_buffer *out) {
    return rfl_record_save(w, &((const sort *)state)->layout, record, out);
}

static void restore(const void *state, uint8_t *record) {
    rfl_record_restore(&((const sort *)state)->layout, record);
}

static rfl_status spill_run(rfl_worker *w, void *job, size_t thread) {
    sort *self = job;
    run *from = &self->runs[thread];
    rfl_dealer dealer = {&self->piles};
    RFL_TRY(rfl_dealer_finish(w, &dealer, rfl_deal(w, &dealer, from->entries, from->count)));
    rfl_arena_free(from->arena);
    rfl_arena_free(from->other);
    *from = (run){.arena = from->arena, .other = from->other, .worst = from->worst};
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
    if (mine->worst != UINT64_MAX && least_prefix(w, self, batch) > mine->worst) return RFL_OK;
    RFL_TRY(make_prefixes(w, self, batch, &prefixes));
    RFL_SCRATCH(w, rows, batch->rows);
    for (uint32_t i = 0; i < batch->rows; i++) {
        rows[count] = i;
        count += prefixes[i] <= mine->worst;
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
            .arena = &pools[2 * t].arena, .other = &pools[2 * t + 1].arena, .worst = UINT64_MAX};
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
    return rfl_merge_sort(w, self->sorted, total, tie_precedes, self);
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
    RFL_TRY(rfl_merge_sort(w, entries, pile->count, tie_precedes, self));
    return emit(w, self, entries, RFL_MIN(pile->count, self->top - pile->before), sink);
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const sort *self = (const sort *)op;
    if (self->top == RFL_NO_LIMIT)
        RFL_TRY(rfl_buffer_printf(w, out, "sort"));
    else
        RFL_TRY(rfl_buffer_printf(w, out, "top %" PRIu64, self->top));
    for (size_t k = 0; k < self->key_count; k++)
        RFL_TRY(rfl_buffer_printf(w, out, "%s%s%s", k ? ", " : " by ",
                                  op->exec->query->slot_names[self->keys[k].slot],
                                  self->keys[k].descending ? " descending" : ""));
    return RFL_OK;
}

rfl_status rfl_sort_operator(rfl_operator *input, const rfl_order *keys, size_t key_count,
                             rfl_slots kept, uint64_t top, rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run_unit, describe};
    rfl_exec *exec = input->exec;
    sort *self;
    RFL_NEW_OPERATOR(exec, self, &class, input);
    self->base.estimate = RFL_MIN(input->estimate, top);
    self->keys = keys;
    self->key_count = key_count;
    self->kept = kept;
    self->top = RFL_MAX(top, 1);
    RFL_TRY(rfl_record_layout_of(exec, sizeof(uint64_t), kept, &self->layout));
    RFL_NEW(exec->builder->w, exec->builder->arena, self->cells, key_count);
    for (size_t k = 0; k < key_count; k++)
        self->cells[k] = rfl_record_cell(&self->layout, keys[k].slot);
    self->settled = settled_keys(self);
    *out = &self->base;
    rfl_record_form form = {self->layout.size, save, restore, tie_precedes, self};
    if (!self->layout.has_text) form.save = NULL, form.restore = NULL;
    return rfl_piles_create(exec->builder->w, exec->builder->arena, &exec->spill, form,
                            &self->piles);
}
