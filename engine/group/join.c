/* The table is chained, and filled by all threads at once. The spare bits of a bucket's pointer are
 * a tiny Bloom filter of its chain, so most misses end there (Leis, Boncz, Kemper and Neumann).
 * Where only the presence of a number matters, and the numbers lie close, it is a bit for each. */
#include "engine/group/join.h"

#include "engine/exec/records.h"
#include "engine/expr/number_set.h"
#include "kernels/threads/loop.h"

enum {
    AHEAD = 16,
    CACHED_BYTES = 1 << 19,
    BITS_PER_ROW = 256, /* what the buckets may take */
};

static const uint64_t POINTER = (UINT64_C(1) << 48) - 1;

/* The header of a right row's record. */
typedef struct link link;
struct link {
    const link *next;
    uint64_t keys[];
};

typedef struct block block;
struct block {
    block *next;
    uint8_t *records;
    size_t count;
};

typedef struct {
    rfl_operator base;
    rfl_join spec;
    rfl_key_layout left_keys, right_keys;
    rfl_record_layout layout;
    _Atomic(block *) blocks;
    const block **block_list;
    atomic_size_t rows, bytes, block_count;
    atomic_bool has_null_key;
    _Atomic(uint64_t) *buckets;
    unsigned shift;         /* from a hash to its bucket */
    rfl_number_set present; /* in place of the buckets, if it has bits */
} join;

static uint64_t tag_of(uint64_t hash) {
    return UINT64_C(1) << (48 + (hash >> 16) % 16);
}

static const link *chain_of(uint64_t bucket) {
    return (const link *)(uintptr_t)(bucket & POINTER); // NOLINT(performance-no-int-to-ptr)
}

/* The keys of a batch. Rows with a NULL key are marked in `nulls`, which may be absent. */
typedef struct {
    rfl_packed_keys packed;
    uint64_t *hashes;
    uint8_t *nulls;
} batch_keys;

static rfl_status keys_of(rfl_worker *w, const rfl_key_layout *layout, const rfl_batch *batch,
                          batch_keys *out) {
    out->nulls = NULL;
    for (size_t k = 0; k < layout->count; k++) {
        const uint8_t *nulls = batch->columns[layout->places[k].slot].nulls;
        if (nulls && !out->nulls) RFL_NEW(w, &w->scratch, out->nulls, batch->rows);
        for (size_t i = 0; nulls && i < batch->rows; i++) out->nulls[i] |= nulls[i];
    }
    RFL_TRY(rfl_keys_pack(w, layout, batch, &out->packed));
    RFL_SCRATCH(w, out->hashes, batch->rows);
    rfl_keys_hash(layout, &out->packed, batch->rows, out->hashes);
    return RFL_OK;
}

static rfl_status store_right(rfl_worker *w, void *state, rfl_batch *batch, uint64_t position) {
    (void)position;
    join *self = state;
    rfl_arena *arena = rfl_exec_arena(self->base.exec, w);
    size_t size = self->layout.size, held = rfl_arena_size(arena);
    batch_keys keys;
    block *added;
    for (size_t k = 0; k < self->spec.key_count; k++)
        if (self->spec.filters[k]) RFL_TRY(rfl_key_filter_add(w, self->spec.filters[k], batch));
    RFL_TRY(keys_of(w, &self->right_keys, batch, &keys));
    RFL_NEW(w, arena, added, 1);
    RFL_TRY(rfl_records_store(w, arena, &self->layout, batch, &added->records));
    for (size_t i = 0; i < batch->rows; i++) {
        if (keys.nulls && keys.nulls[i]) continue;
        uint8_t *record = added->records + added->count++ * size;
        if (added->count <= i) memcpy(record, added->records + i * size, size);
        RFL_TRY(rfl_keys_store(w, arena, &self->right_keys, &keys.packed, i, keys.hashes[i],
                               ((link *)record)->keys));
    }
    if (added->count < batch->rows) self->has_null_key = true;
    self->rows += added->count;
    self->bytes += rfl_arena_size(arena) - held;
    self->block_count++;
    added->next = atomic_exchange(&self->blocks, added);
    return RFL_OK;
}

static rfl_status insert_block(rfl_worker *w, void *job, size_t item) {
    const join *self = job;
    const block *rows = self->block_list[item];
    uint64_t *hashes;
    RFL_SCRATCH(w, hashes, rows->count);
    for (size_t i = 0; i < rows->count; i++)
        hashes[i] = rfl_keys_stored_hash(&self->right_keys,
                                         ((link *)(rows->records + i * self->layout.size))->keys);
    for (size_t i = 0; i < rows->count; i++) {
        if (i + AHEAD < rows->count)
            __builtin_prefetch(&self->buckets[hashes[i + AHEAD] >> self->shift], 1);
        link *record = (link *)(rows->records + i * self->layout.size);
        _Atomic(uint64_t) *bucket = &self->buckets[hashes[i] >> self->shift];
        uint64_t old = atomic_load_explicit(bucket, memory_order_relaxed);
        do record->next = chain_of(old);
        while (!atomic_compare_exchange_weak(
            bucket, &old, (old & ~POINTER) | tag_of(hashes[i]) | (uintptr_t)record));
    }
    return RFL_OK;
}

static rfl_status fill_buckets(rfl_worker *w, join *self) {
    rfl_arena *arena = rfl_exec_arena(self->base.exec, w);
    unsigned bits = rfl_bit_width(self->rows) + 1;
    self->shift = 64 - bits;
    RFL_NEW(w, arena, self->buckets, (size_t)1 << bits);
    RFL_NEW(w, arena, self->block_list, self->block_count);
    size_t count = 0;
    for (const block *at = self->blocks; at; at = at->next) self->block_list[count++] = at;
    return rfl_parallel_for(w, count, insert_block, self);
}

static int64_t number_at(const join *self, const block *rows, size_t i) {
    return (int64_t)((const link *)(rows->records + i * self->layout.size))->keys[0];
}

static rfl_status fill_number_set(rfl_worker *w, join *self) {
    if (self->spec.kind != RFL_JOIN_MARK || self->spec.key_count != 1 || self->rows == 0 ||
        rfl_type_layout(self->right_keys.places->type) != RFL_AS_INT)
        return RFL_OK;
    rfl_bounds bounds = {INT64_MAX, INT64_MIN};
    for (const block *at = self->blocks; at; at = at->next)
        for (size_t i = 0; i < at->count; i++) {
            bounds.min = RFL_MIN(bounds.min, number_at(self, at, i));
            bounds.max = RFL_MAX(bounds.max, number_at(self, at, i));
        }
    if (((uint64_t)bounds.max - (uint64_t)bounds.min) / BITS_PER_ROW > self->rows) return RFL_OK;
    RFL_TRY(rfl_number_set_create(w, rfl_exec_arena(self->base.exec, w), bounds, &self->present));
    for (const block *at = self->blocks; at; at = at->next)
        for (size_t i = 0; i < at->count; i++)
            rfl_number_set_add(&self->present, number_at(self, at, i));
    return RFL_OK;
}

/* Names the join as the reason why memory ran out, if its records take much of it. */
static rfl_status explain(rfl_worker *w, const join *self, rfl_status status) {
    if (status != RFL_NOMEM || self->bytes < w->context->budget.limit / 4) return status;
    return rfl_fail(w, RFL_NOMEM,
                    "out of memory: a join holds one of its sides, or a subquery, in memory, and "
                    "%zu rows of it leave no room in the limit of %zu MiB; raise --memory, or "
                    "select fewer rows or columns of that side",
                    (size_t)self->rows, w->context->budget.limit >> 20);
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    join *self = (join *)op;
    RFL_TRY(explain(w, self, rfl_operator_drain(w, op->right, store_right, self)));
    if (self->spec.kind == RFL_JOIN_SINGLE && self->rows > 1)
        return rfl_fail(
            w, RFL_INVALID,
            "a subquery used as a value gave more than one row; add LIMIT 1 or an aggregate");
    if (self->spec.kind == RFL_JOIN_INNER && self->rows == 0) return RFL_OK;
    RFL_TRY(explain(w, self, fill_number_set(w, self)));
    if (!self->present.bits) RFL_TRY(explain(w, self, fill_buckets(w, self)));
    for (size_t k = 0; k < self->spec.key_count; k++)
        if (self->spec.filters[k]) RFL_TRY(rfl_key_filter_apply(w, self->spec.filters[k]));
    RFL_TRY(rfl_operator_prepare(w, op->input));
    op->units = op->input->units;
    return RFL_OK;
}

/* One left batch on its way past the table. */
typedef struct {
    rfl_sink base;
    const join *self;
    rfl_sink *next;
    rfl_batch *batch;
    rfl_vector *left; /* the batch's own vectors, which emitting replaces */
    size_t left_rows;
    uint8_t *matched;
    uint32_t *rows; /* pairs that wait to be emitted */
    const uint8_t **records;
    size_t count;
} probe;

static rfl_status fill_batch(rfl_worker *w, const probe *p) {
    const rfl_slots left = p->self->spec.left;
    bool same_rows = p->count == p->left_rows;
    for (size_t i = 0; same_rows && i < p->count; i++) same_rows = p->rows[i] == i;
    for (size_t c = 0; c < left.count; c++) p->batch->columns[left.slots[c]] = p->left[c];
    if (!same_rows) RFL_TRY(rfl_batch_pick(w, p->batch, left, p->rows, p->count));
    return rfl_records_load(w, &p->self->layout, p->records, p->count, p->batch);
}

static rfl_status emit(rfl_worker *w, probe *p, const rfl_expr *residual) {
    if (p->count == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(fill_batch(w, p));
    if (residual) {
        uint32_t *passed;
        RFL_SCRATCH(w, passed, RFL_BATCH_ROWS);
        RFL_TRY(rfl_expr_select(w, residual, p->batch, passed, &p->count));
        for (size_t i = 0; i < p->count; i++) p->rows[i] = p->rows[passed[i]];
        RFL_TRY(rfl_batch_pick(w, p->batch, p->self->spec.left, passed, p->count));
        RFL_TRY(rfl_batch_pick(w, p->batch, p->self->spec.right, passed, p->count));
    }
    for (size_t i = 0; i < p->count; i++) p->matched[p->rows[i]] = 1;
    if (p->count && p->next->wanted) RFL_TRY(p->next->push(w, p->next, p->batch));
    p->count = 0;
    rfl_arena_rewind(&w->scratch, mark);
    return rfl_check_cancelled(w);
}

/* The chain that each row must walk; absent where the tags rule a match out. */
static rfl_status find_chains(rfl_worker *w, const join *self, const batch_keys *keys, size_t rows,
                              const link ***out) {
    const link **chains;
    RFL_SCRATCH(w, chains, rows);
    for (size_t i = 0; i < rows; i++) {
        if (i + AHEAD < rows)
            __builtin_prefetch(&self->buckets[keys->hashes[i + AHEAD] >> self->shift]);
        uint64_t bucket = atomic_load_explicit(&self->buckets[keys->hashes[i] >> self->shift],
                                               memory_order_relaxed);
        chains[i] = bucket & tag_of(keys->hashes[i]) ? chain_of(bucket) : NULL;
    }
    for (size_t i = 0; keys->nulls && i < rows; i++)
        if (keys->nulls[i]) chains[i] = NULL;
    *out = chains;
    return RFL_OK;
}

/* The first link of a chain far ahead, and the second of one whose first has arrived by now. */
RFL_INLINE void prefetch_chains(const link *const *chains, size_t count) {
    if (count <= 2 * AHEAD) return;
    const link *far = chains[2 * AHEAD], *near = chains[AHEAD];
    if (far) {
        __builtin_prefetch(far);
        __builtin_prefetch(far->keys);
    }
    if (near) __builtin_prefetch(near->next ? near->next : near);
}

static const link *next_match(const join *self, const link *at, const batch_keys *keys,
                              size_t row) {
    while (at && !rfl_keys_match(&self->left_keys, at->keys, &keys->packed, row)) at = at->next;
    return at;
}

/* Sets found[i] if row i has a partner. Gives the rows whose key is NULL, as keys_of does. */
static rfl_status find_partners(rfl_worker *w, const join *self, const rfl_batch *batch,
                                int64_t *found, const uint8_t **nulls) {
    if (self->present.bits) {
        const rfl_vector *key = &batch->columns[self->spec.left_keys[0]];
        rfl_number_set_test(self->present, key->ints, batch->rows, found);
        *nulls = key->nulls;
        for (size_t i = 0; key->nulls && i < batch->rows; i++) found[i] &= !key->nulls[i];
        return RFL_OK;
    }
    batch_keys keys;
    const link **chains;
    RFL_TRY(keys_of(w, &self->left_keys, batch, &keys));
    RFL_TRY(find_chains(w, self, &keys, batch->rows, &chains));
    for (size_t i = 0; i < batch->rows; i++) {
        prefetch_chains(chains + i, batch->rows - i);
        found[i] = next_match(self, chains[i], &keys, i) != NULL;
    }
    *nulls = keys.nulls;
    return RFL_OK;
}

static rfl_status mark_rows(rfl_worker *w, const join *self, rfl_batch *batch) {
    rfl_vector *marks = &batch->columns[self->spec.mark];
    const uint8_t *nulls;
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(RFL_BOOLEAN), batch->rows, false, marks));
    RFL_TRY(find_partners(w, self, batch, marks->ints, &nulls));
    bool has_null = self->has_null_key;
    if (!has_null && !(nulls && self->rows)) return RFL_OK;
    RFL_SCRATCH(w, marks->nulls, batch->rows);
    for (size_t i = 0; i < batch->rows; i++)
        marks->nulls[i] = !marks->ints[i] && (has_null || nulls[i]);
    return RFL_OK;
}

/* Where the table outgrows the cache, rows take one match each in rounds, so that the misses of
 * their chains overlap. */
static rfl_status walk_chains(rfl_worker *w, probe *p, const batch_keys *keys,
                              const link **chains) {
    bool in_rounds = p->self->rows * p->self->layout.size > CACHED_BYTES;
    size_t count = p->left_rows;
    uint32_t *rows;
    RFL_SCRATCH(w, rows, count);
    for (uint32_t i = 0; i < count; i++) rows[i] = i;
    for (size_t unfinished = 0; count; count = unfinished, unfinished = 0)
        for (size_t i = 0; i < count && p->next->wanted; i++) {
            if (in_rounds) prefetch_chains(chains + i, count - i);
            uint32_t row = rows[i];
            const link *at = chains[i];
            while ((at = next_match(p->self, at, keys, row))) {
                p->rows[p->count] = row;
                p->records[p->count++] = (const uint8_t *)at;
                if (p->count == RFL_BATCH_ROWS) RFL_TRY(emit(w, p, p->self->spec.residual));
                at = at->next;
                if (in_rounds) break;
            }
            rows[unfinished] = row;
            chains[unfinished] = at;
            unfinished += at != NULL;
        }
    return RFL_OK;
}

static rfl_status pair_rows(rfl_worker *w, probe *p) {
    const join *self = p->self;
    size_t rows = p->left_rows = p->batch->rows;
    batch_keys keys;
    const link **chains;
    RFL_TRY(keys_of(w, &self->left_keys, p->batch, &keys));
    RFL_TRY(find_chains(w, self, &keys, rows, &chains));
    RFL_SCRATCH(w, p->left, self->spec.left.count);
    RFL_SCRATCH(w, p->rows, RFL_BATCH_ROWS);
    RFL_SCRATCH(w, p->records, RFL_BATCH_ROWS);
    RFL_NEW(w, &w->scratch, p->matched, rows);
    for (size_t c = 0; c < self->spec.left.count; c++)
        p->left[c] = p->batch->columns[self->spec.left.slots[c]];
    RFL_TRY(walk_chains(w, p, &keys, chains));
    RFL_TRY(emit(w, p, self->spec.residual));
    if (self->spec.kind == RFL_JOIN_INNER) return RFL_OK;
    for (uint32_t i = 0; i < rows; i++) {
        p->rows[p->count] = i;
        p->records[p->count] = NULL;
        p->count += !p->matched[i];
    }
    return emit(w, p, NULL);
}

static rfl_status push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    probe *p = (probe *)sink;
    p->batch = batch;
    if (p->self->spec.kind == RFL_JOIN_MARK) {
        RFL_TRY(mark_rows(w, p->self, batch));
        RFL_TRY(p->next->push(w, p->next, batch));
    } else {
        RFL_TRY(pair_rows(w, p));
    }
    if (p->next->wanted == 0) sink->wanted = 0;
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    probe between = {{push, RFL_NO_LIMIT}, (const join *)op, sink};
    return explain(w, between.self, rfl_operator_run(w, op->input, unit, &between.base));
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    static const char *const kinds[] = {"inner", "left", "mark", "single"};
    const rfl_join *spec = &((const join *)op)->spec;
    const char *const *names = op->exec->query->slot_names;
    RFL_TRY(rfl_buffer_printf(w, out, "%s join", kinds[spec->kind]));
    for (size_t k = 0; k < spec->key_count; k++)
        RFL_TRY(rfl_buffer_printf(w, out, " %s %s = %s%s", k ? "and" : "on",
                                  names[spec->left_keys[k]], names[spec->right_keys[k]],
                                  spec->filters[k] ? " (pushed into the scan)" : ""));
    return spec->residual ? rfl_describe_expr(w, op->exec, " where ", spec->residual, out) : RFL_OK;
}

/* Without bounds, so that both sides pack alike. NULL keys never get as far as a comparison. */
static rfl_status layout_of(rfl_exec *exec, const rfl_slot *slots, size_t count,
                            rfl_key_layout *out) {
    rfl_key *keys;
    RFL_NEW(exec->builder->w, exec->builder->arena, keys, count);
    for (size_t k = 0; k < count; k++) keys[k] = (rfl_key){slots[k], {.never_null = true}};
    return rfl_key_layout_of(exec, keys, count, out);
}

rfl_status rfl_join_operator(rfl_operator *left, rfl_operator *right, const rfl_join *spec,
                             rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    rfl_exec *exec = left->exec;
    join *self;
    RFL_NEW_OPERATOR(exec, self, &class, left);
    self->base.right = right;
    self->base.estimate = spec->estimate;
    if (spec->kind == RFL_JOIN_INNER || spec->kind == RFL_JOIN_LEFT)
        self->base.most_rows = RFL_NO_LIMIT;
    self->spec = *spec;
    RFL_TRY(layout_of(exec, spec->left_keys, spec->key_count, &self->left_keys));
    RFL_TRY(layout_of(exec, spec->right_keys, spec->key_count, &self->right_keys));
    *out = &self->base;
    return rfl_record_layout_of(exec, sizeof(link) + rfl_keys_size(&self->right_keys), spec->right,
                                &self->layout);
}
