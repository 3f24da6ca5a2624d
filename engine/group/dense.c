/* Groups that are found by their packed key alone, with no hashing and no comparison. */
#include "engine/group/groups.h"

enum { PART_KEYS = 1 << 16, HEAVY_PARTS = 4, CACHED_BYTES = 1 << 18 };

typedef struct {
    rfl_groups base;
    size_t key_count, part_keys;
    uint64_t **tables; /* by thread, made on first use; after finishing, those that were made */
    size_t table_count;
} dense;

static rfl_status table_of(rfl_worker *w, dense *self, size_t words, uint64_t **out) {
    if (!self->tables[w->id])
        RFL_NEW(w, rfl_exec_arena(self->base.exec, w), self->tables[w->id], words);
    *out = self->tables[w->id];
    return RFL_OK;
}

static size_t finish(rfl_groups *groups) {
    dense *self = (dense *)groups;
    for (size_t t = 0; t < groups->threads; t++)
        if (self->tables[t]) self->tables[self->table_count++] = self->tables[t];
    return self->table_count ? rfl_divide_up(self->key_count, self->part_keys) : 0;
}

static rfl_status create(const rfl_groups *base, const rfl_groups_class *class, rfl_groups **out) {
    rfl_builder *b = base->exec->builder;
    dense *self;
    RFL_NEW(b->w, b->arena, self, 1);
    RFL_NEW(b->w, b->arena, self->tables, base->threads);
    self->base = *base;
    self->base.class = class;
    self->key_count = base->keys.greatest + 1;
    self->part_keys = PART_KEYS;
    /* A state that keeps its values, as for a median, is much work even in a few groups. */
    for (const rfl_state *s = base->states; s < base->states + base->state_count; s++)
        if (s->class->save)
            self->part_keys = rfl_divide_up(self->key_count, HEAVY_PARTS * base->threads);
    *out = &self->base;
    return RFL_OK;
}

/* An array stores no keys, since places tell them. A record in use has a sign: a word that is not
 * 0. That is the key's word, unless a counter serves; records then overlap by the key's word. */
static size_t stride_of(const rfl_groups *groups) {
    return groups->record_words - (groups->counter != NULL);
}

static size_t sign_of(const rfl_groups *groups) {
    return groups->counter ? groups->counter->offset : 0;
}

static size_t array_words(const dense *self) {
    return self->key_count * stride_of(&self->base) + 1;
}

static rfl_status array_find(rfl_worker *w, rfl_groups *groups, const rfl_packed_keys *keys,
                             size_t count, uint64_t **records) {
    dense *self = (dense *)groups;
    size_t stride = stride_of(groups), sign = sign_of(groups);
    uint64_t *table;
    RFL_TRY(table_of(w, self, array_words(self), &table));
    w->kernels->numbers.address64(keys->words[0], count, (uint32_t)(self->key_count - 1), table,
                                  (uint32_t)stride, records);
    if (array_words(self) * 8 > CACHED_BYTES)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) __builtin_prefetch(records[i] + sign, 1);
    if (!groups->counter)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) *records[i] = 1;
    return RFL_OK;
}

/* Visits copies, which have keys, of the records in use for keys [begin, end). */
static rfl_status visit_keys(rfl_worker *w, const rfl_groups *groups, const uint64_t *table,
                             size_t begin, size_t end, rfl_group_visit *visit, void *state) {
    size_t stride = stride_of(groups), sign = sign_of(groups), size = groups->record_words;
    size_t length = rfl_batch_length(w, size * 8);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t key = begin; key < end; rfl_arena_rewind(&w->scratch, mark)) {
        size_t count = 0;
        uint64_t *keys, *copies, **records;
        RFL_SCRATCH(w, keys, length);
        for (size_t last = RFL_MIN(key + length, end); key < last; key++) {
            keys[count] = key;
            count += table[key * stride + sign] != 0;
        }
        RFL_SCRATCH(w, records, count);
        RFL_SCRATCH(w, copies, count * size);
        for (size_t i = 0; i < count; i++) *(records[i] = copies + i * size) = keys[i];
        for (size_t word = 1; word < size; word++)
            for (size_t i = 0; i < count; i++)
                copies[i * size + word] = table[keys[i] * stride + word];
        if (count) RFL_TRY(visit(w, state, records, count));
    }
    return RFL_OK;
}

/* The table itself never grows, but what its states point to may. */
static rfl_status array_evict(rfl_worker *w, rfl_groups *groups, size_t thread,
                              rfl_group_visit *visit, void *state) {
    const dense *self = (const dense *)groups;
    uint64_t *table = self->tables[thread];
    if (!table) return RFL_OK;
    RFL_TRY(visit_keys(w, groups, table, 0, self->key_count, visit, state));
    memset(table, 0, array_words(self) * sizeof *table);
    return RFL_OK;
}

/* Folds the records for keys [begin, end) of every other table into those of the first. */
static rfl_status fold(rfl_worker *w, const dense *self, size_t begin, size_t end) {
    size_t stride = stride_of(&self->base), sign = sign_of(&self->base);
    uint64_t **into, **from;
    RFL_SCRATCH(w, into, end - begin);
    RFL_SCRATCH(w, from, end - begin);
    for (size_t t = 1; t < self->table_count; t++) {
        size_t count = 0;
        for (size_t key = begin; key < end; key++) {
            into[count] = self->tables[0] + key * stride;
            from[count] = self->tables[t] + key * stride;
            count += from[count][sign] != 0;
        }
        for (size_t i = 0; !self->base.counter && i < count; i++) *into[i] = 1;
        RFL_TRY(rfl_groups_merge(w, &self->base, into, from, count));
    }
    return RFL_OK;
}

static rfl_status array_visit(rfl_worker *w, rfl_groups *groups, size_t part,
                              rfl_group_visit *visit, void *state) {
    const dense *self = (const dense *)groups;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t last = RFL_MIN(self->key_count, (part + 1) * self->part_keys);
    for (size_t begin = part * self->part_keys; begin < last; begin += RFL_BATCH_ROWS) {
        size_t end = RFL_MIN(begin + RFL_BATCH_ROWS, last);
        RFL_TRY(fold(w, self, begin, end));
        RFL_TRY(visit_keys(w, groups, self->tables[0], begin, end, visit, state));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

rfl_status rfl_dense_groups(const rfl_groups *base, rfl_groups **out) {
    static const rfl_groups_class class = {"array", array_find, array_evict, finish, array_visit};
    return create(base, &class, out);
}

static rfl_status bitmap_find(rfl_worker *w, rfl_groups *groups, const rfl_packed_keys *keys,
                              size_t count, uint64_t **records) {
    (void)records;
    dense *self = (dense *)groups;
    const uint64_t *words = keys->words[0];
    uint64_t *table, last = self->key_count - 1;
    RFL_TRY(table_of(w, self, rfl_words_for(self->key_count), &table));
    for (size_t i = 0; i < count; i++) rfl_bit_set(table, RFL_MIN(words[i], last));
    return RFL_OK;
}

static rfl_status bitmap_visit(rfl_worker *w, rfl_groups *groups, size_t part,
                               rfl_group_visit *visit, void *state) {
    const dense *self = (const dense *)groups;
    size_t first = part * PART_KEYS;
    size_t words = rfl_words_for(RFL_MIN(self->key_count - first, PART_KEYS));
    uint64_t *bits = self->tables[0] + first / 64, **records;
    for (size_t t = 1; t < self->table_count; t++)
        for (size_t i = 0; i < words; i++) bits[i] |= self->tables[t][first / 64 + i];
    uint32_t *found;
    int64_t *keys;
    RFL_SCRATCH(w, found, w->kernels->bits.popcount(bits, words));
    size_t count = w->kernels->bits.positions(bits, words, 0, found);
    RFL_SCRATCH(w, records, RFL_BATCH_ROWS);
    RFL_SCRATCH(w, keys, RFL_BATCH_ROWS);
    for (size_t i = 0; i < RFL_MIN(count, RFL_BATCH_ROWS); i++) records[i] = (uint64_t *)&keys[i];
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t done = 0; done < count; done += RFL_BATCH_ROWS) {
        size_t size = RFL_MIN(count - done, RFL_BATCH_ROWS);
        w->kernels->numbers.widen32(found + done, NULL, size, (int64_t)first, 1, keys);
        RFL_TRY(visit(w, state, records, size));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

rfl_status rfl_bitmap_groups(const rfl_groups *base, rfl_groups **out) {
    static const rfl_groups_class class = {"bitmap", bitmap_find, NULL, finish, bitmap_visit};
    return create(base, &class, out);
}
