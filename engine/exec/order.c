#include "engine/exec/order.h"

#include "formats/value/scan.h"
#include "kernels/bytes/record.h"
#include "kernels/threads/loop.h"

/* ---- Prefixes ---- */

static unsigned value_width(const rfl_order *key) {
    if (!key->bounds.bounded) return 64;
    return rfl_bit_width((uint64_t)key->bounds.high - (uint64_t)key->bounds.low);
}

/* Whether the 64 bits of `leading_bits` tell any two values apart. */
static bool is_whole(rfl_type type) {
    return rfl_type_size(type) == 8;
}

RFL_INLINE uint64_t first_bytes(rfl_string text) {
    if (text.size >= 8) return __builtin_bswap64(rfl_load64(text.data));
    uint64_t bytes = 0;
    for (size_t i = 0; i < text.size; i++) bytes |= (uint64_t)(uint8_t)text.data[i] << (56 - 8 * i);
    return bytes;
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
        for (size_t i = 0; i < count; i++) out[i] = first_bytes(in->strings[i]);
        break;
    }
}

/* A prefix is, for each key in turn until 64 bits are full, a bit for NULL and then the value. */
static size_t settled_keys(const rfl_ordering *self) {
    unsigned used = 0;
    for (size_t k = 0; k < self->count; k++) {
        used += !self->keys[k].bounds.never_null + value_width(&self->keys[k]);
        if (used > 64 || !is_whole(self->cells[k]->type)) return k;
    }
    return self->count;
}

rfl_status rfl_ordering_create(rfl_builder *b, const rfl_record_layout *layout,
                               const rfl_order *keys, size_t count, rfl_ordering *out) {
    *out = (rfl_ordering){keys, .count = count};
    RFL_NEW(b->w, b->arena, out->cells, count);
    for (size_t k = 0; k < count; k++) out->cells[k] = rfl_record_cell(layout, keys[k].slot);
    out->settled = settled_keys(out);
    return RFL_OK;
}

/* What a key adds to a prefix, from the top bit on. */
RFL_INLINE uint64_t prefix_part(rfl_order key, uint64_t leading, bool is_null) {
    uint64_t value = leading ^ (key.descending ? ~rfl_low_bits(64 - value_width(&key)) : 0);
    uint64_t first = (uint64_t)key.nulls_first << 63;
    if (key.bounds.never_null) return value;
    return is_null ? first ^ UINT64_C(1) << 63 : first | value >> 1;
}

uint64_t rfl_order_least_prefix(const rfl_worker *w, const rfl_ordering *self,
                                const rfl_batch *batch) {
    const rfl_vector *column = &batch->columns[self->keys->slot];
    if (rfl_type_layout(column->type) != RFL_AS_INT || column->nulls) return 0;
    rfl_bounds bounds = w->kernels->numbers.bounds64(column->ints, batch->rows);
    rfl_vector best = {column->type, {self->keys->descending ? &bounds.max : &bounds.min}};
    uint64_t leading;
    leading_bits(self->keys, &best, 1, &leading);
    return prefix_part(*self->keys, leading, false);
}

rfl_status rfl_order_prefixes(rfl_worker *w, const rfl_ordering *self, const rfl_batch *batch,
                              uint64_t **out) {
    uint64_t *prefixes, *bits;
    size_t rows = batch->rows;
    RFL_NEW(w, &w->scratch, prefixes, rows);
    RFL_SCRATCH(w, bits, rows);
    unsigned used = 0;
    for (size_t k = 0; k <= self->settled && k < self->count && used < 64; k++) {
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

/* ---- Ties ---- */

static int compare_key(const rfl_ordering *self, size_t k, rfl_value x, const uint8_t *record) {
    rfl_value y = rfl_record_value(record, self->cells[k]);
    if (x.is_null != y.is_null) return x.is_null == self->keys[k].nulls_first ? -1 : 1;
    int order = rfl_value_compare(self->cells[k]->type, x, y);
    return self->keys[k].descending ? -order : order;
}

bool rfl_order_tie(const void *state, const uint8_t *a, const uint8_t *b) {
    const rfl_ordering *self = state;
    for (size_t k = self->settled; k < self->count; k++) {
        int order = compare_key(self, k, rfl_record_value(a, self->cells[k]), b);
        if (order) return order < 0;
    }
    return rfl_load64(a) < rfl_load64(b);
}

bool rfl_order_row_precedes(const rfl_ordering *self, const rfl_batch *batch, size_t row,
                            uint64_t position, const uint8_t *record) {
    for (size_t k = self->settled; k < self->count; k++) {
        int order =
            compare_key(self, k, rfl_vector_get(&batch->columns[self->keys[k].slot], row), record);
        if (order) return order < 0;
    }
    return position < rfl_load64(record);
}

/* ---- Sorting ----
 * A comparison of two records misses the cache. So a run of equal prefixes is instead given the
 * next bits of its keys as digits, and sorted by those, as in a radix sort from the top digit. */

enum {
    DIGIT_BYTES = 7, /* the lowest byte of a digit is one more than how many are left */
    GOES_ON = DIGIT_BYTES + 2,
    WORTH_SKIPPING = 4, /* common bytes, at the cost of a pass */
    SHORT_RUN = 8,
    STRETCH = 1 << 14, /* entries that are worth a task */
    MOST_LEVELS = 64,
    LOOK_AHEAD = 8,
};

/* Entries that agree in all keys before one, and in the first `offset` bytes of that one. */
typedef struct {
    const rfl_ordering *order;
    rfl_sort_entry *entries;
    size_t count, key, offset;
    unsigned level; /* 0 while they have their prefixes, and not digits */
} run;

/* A key of one entry, as bytes that compare as its values do, from the run's offset on. */
typedef struct {
    rfl_string bytes;
    bool is_null;
    uint64_t number[2];
} spelling;

RFL_INLINE void spell(const run *r, size_t i, spelling *out) {
    const rfl_cell *cell = r->order->cells[r->key];
    rfl_value value = rfl_record_value(r->entries[i].record, cell);
    out->is_null = value.is_null;
    out->bytes = RFL_STRING("");
    if (value.is_null) return;
    rfl_layout layout = rfl_type_layout(cell->type);
    if (layout == RFL_AS_STRING) {
        if (value.string.size) out->bytes = value.string;
    } else {
        int64_t high = layout == RFL_AS_INT    ? value.integer
                       : layout == RFL_AS_WIDE ? (int64_t)(value.wide >> 64)
                                               : rfl_float_to_key(rfl_float_canonical(value.real));
        out->number[0] = __builtin_bswap64((uint64_t)high ^ UINT64_C(1) << 63);
        out->number[1] = __builtin_bswap64((uint64_t)value.integer);
        out->bytes = (rfl_string){(const char *)out->number, layout == RFL_AS_WIDE ? 16 : 8};
    }
    rfl_skip(&out->bytes, r->offset);
}

RFL_INLINE void fetch_ahead(const run *r, size_t i) {
    if (i + 2 * LOOK_AHEAD >= r->count) return;
    const rfl_cell *cell = r->order->cells[r->key];
    __builtin_prefetch(r->entries[i + 2 * LOOK_AHEAD].record + cell->offset);
    if (cell->type.kind == RFL_TEXT)
        __builtin_prefetch(rfl_record_value(r->entries[i + LOOK_AHEAD].record, cell).string.data);
}

/* How many bytes every `step`th entry has in common. */
static size_t shared_size(const run *r, size_t step) {
    spelling first, other;
    spell(r, 0, &first);
    for (size_t i = step; i < r->count && first.bytes.size; i += step) {
        if (step == 1) fetch_ahead(r, i);
        spell(r, i, &other);
        first.bytes.size = rfl_shared_size(first.bytes, other.bytes);
    }
    return first.bytes.size;
}

static rfl_status write_digits(rfl_worker *w, void *job, size_t stretch) {
    (void)w;
    run r = *(const run *)job;
    r.entries += stretch * STRETCH;
    r.count = RFL_MIN(r.count - stretch * STRETCH, STRETCH);
    const rfl_order key = r.order->keys[r.key];
    for (size_t i = 0; i < r.count; i++) {
        spelling value;
        fetch_ahead(&r, i);
        spell(&r, i, &value);
        uint64_t digit =
            first_bytes(value.bytes) >> 8 << 8 | RFL_MIN(value.bytes.size + 1, GOES_ON);
        r.entries[i].prefix =
            value.is_null ? -(uint64_t)!key.nulls_first : digit ^ -(uint64_t)key.descending;
    }
    return RFL_OK;
}

/* The entries of a sorted run that tie with one of them, from that one on. */
static run ties_from(const run *r, size_t first) {
    run out = {r->order, r->entries + first, 1, r->key, 0, r->level + 1};
    uint64_t digit = out.entries->prefix;
    while (first + out.count < r->count && out.entries[out.count].prefix == digit) out.count++;
    if (r->level == 0) return out;
    if ((uint8_t)(r->order->keys[r->key].descending ? ~digit : digit) == GOES_ON)
        out.offset = r->offset + DIGIT_BYTES;
    else
        out.key++;
    return out;
}

static rfl_status break_ties(rfl_worker *w, const run *sorted);

static rfl_status sort_ties(rfl_worker *w, run r) {
    if (r.count <= SHORT_RUN || r.level > MOST_LEVELS)
        return rfl_merge_sort(w, r.entries, r.count, rfl_order_tie, r.order);
    uint64_t before = r.entries->prefix;
    if (r.key == r.order->count) {
        for (size_t i = 0; i < r.count; i++) r.entries[i].prefix = rfl_load64(r.entries[i].record);
        RFL_TRY(rfl_radix_sort(w, r.entries, r.count));
    } else {
        if (shared_size(&r, r.count / SHORT_RUN) >= WORTH_SKIPPING) r.offset += shared_size(&r, 1);
        RFL_TRY(rfl_parallel_for(w, rfl_divide_up(r.count, STRETCH), write_digits, &r));
        RFL_TRY(rfl_radix_sort(w, r.entries, r.count));
        RFL_TRY(break_ties(w, &r));
    }
    for (size_t i = 0; i < r.count; i++) r.entries[i].prefix = before;
    return RFL_OK;
}

static rfl_status break_stretch(rfl_worker *w, void *job, size_t index) {
    const run *stretch = (const run *)job + index;
    for (size_t at = 0; at < stretch->count;) {
        run ties = ties_from(stretch, at);
        if (ties.count > 1) RFL_TRY(sort_ties(w, ties));
        at += ties.count;
    }
    return RFL_OK;
}

/* Ties that are too many for one thread are sorted by all, and the others in stretches. */
static rfl_status break_ties(rfl_worker *w, const run *sorted) {
    size_t threads = rfl_parallelism(w), count = 0;
    if (threads == 1 || sorted->count <= STRETCH) return break_stretch(w, (void *)sorted, 0);
    size_t most = RFL_MAX(sorted->count / (4 * threads), STRETCH);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    run *stretches, *open = NULL;
    RFL_SCRATCH(w, stretches, sorted->count / STRETCH + 1);
    for (size_t at = 0; at < sorted->count;) {
        run ties = ties_from(sorted, at);
        at += ties.count;
        if (ties.count > most) {
            RFL_TRY(sort_ties(w, ties));
            open = NULL;
        } else if (open && open->count < STRETCH) {
            open->count += ties.count;
        } else {
            *(open = &stretches[count++]) = *sorted;
            open->entries = ties.entries;
            open->count = ties.count;
        }
    }
    RFL_TRY(rfl_parallel_for(w, count, break_stretch, stretches));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_order_sort(rfl_worker *w, const rfl_ordering *self, rfl_sort_entry *entries,
                          size_t count, uint64_t wanted) {
    RFL_TRY(rfl_radix_sort(w, entries, count));
    size_t end = RFL_MIN(wanted, count);
    while (end && end < count && entries[end].prefix == entries[end - 1].prefix) end++;
    return break_ties(w, &(run){self, entries, end, self->settled});
}
