/* Hashed groups, after the morsel-driven aggregation of Leis, Boncz, Kemper and Neumann. A thread's
 * index stays small enough for its cache: when it is full it is emptied, and a group that comes
 * again gets a second record. Records lie in partitions by hash, so a visit can fold those of one
 * partition, from all threads, in another small index. Where hardly any group comes twice, a thread
 * does without its index for a while. */
#include "engine/group/groups.h"

enum {
    PARTITION_BITS = 7,
    PARTITIONS = 1 << PARTITION_BITS,
    FIRST_INDEX = 1 << 8,
    LARGEST_INDEX = 1 << 16,
    LARGEST_PAGE = 1 << 10, /* records */
    PART_RECORDS = 1 << 13, /* fewer are not worth a part of their own */
    UNINDEXED_ROWS = 1 << 19,
    AHEAD = 16,
};

typedef struct page page;
struct page {
    page *older;
    size_t capacity;
    uint64_t records[];
};

/* All pages but the newest are full. */
typedef struct {
    uint64_t *next, *end; /* the room in that one */
    page *newest;
} partition;

/* Open addressing, mostly empty. Pointers need 48 bits; 16 of the hash fill the rest. */
typedef struct {
    uint64_t *entries;
    size_t size, used;
} record_index;

typedef struct {
    record_index index;
    size_t records;
    size_t looked_up; /* rows, since the index was empty */
    size_t unindexed; /* rows that are yet to get a record each, without a look */
    partition partitions[PARTITIONS];
} local;

typedef struct {
    rfl_groups base;
    local **locals; /* by thread, made on first use */
    size_t partitions_per_part;
} hashed;

static const uint64_t POINTER = (UINT64_C(1) << 48) - 1;

/* The top bits of a hash pick the partition, the next ones the entry, and the lowest are its tag.
 */
static size_t partition_of(uint64_t hash) {
    return hash >> (64 - PARTITION_BITS);
}

static size_t home_of(const record_index *index, uint64_t hash) {
    return (size_t)((rfl_uwide)(hash << PARTITION_BITS) * index->size >> 64);
}

static uint64_t entry_of(uint64_t hash, const uint64_t *record) {
    return hash << 48 | (uintptr_t)record;
}

static uint64_t *record_of(uint64_t entry) {
    return (uint64_t *)(uintptr_t)(entry & POINTER); // NOLINT(performance-no-int-to-ptr)
}

static bool may_hold(uint64_t entry, uint64_t hash) {
    return ((entry ^ hash << 48) & ~POINTER) == 0;
}

static rfl_arena *arena_of(const hashed *self, const rfl_worker *w) {
    return &self->base.pools[w->id].arena;
}

/* Leaves room for `more` groups, by growing the index or else by emptying it. */
static rfl_status make_room(rfl_worker *w, const hashed *self, local *mine, size_t more) {
    record_index *index = &mine->index;
    if (4 * (index->used + more) <= index->size) return RFL_OK;
    if (index->size == LARGEST_INDEX) {
        if (index->used > mine->looked_up / 8 * 7) mine->unindexed = UNINDEXED_ROWS;
        memset(index->entries, 0, index->size * sizeof *index->entries);
        index->used = mine->looked_up = 0;
        return RFL_OK;
    }
    record_index grown = {.size = RFL_MAX(index->size, FIRST_INDEX), .used = index->used};
    while (grown.size < LARGEST_INDEX && grown.size < 8 * (index->used + more)) grown.size *= 2;
    RFL_NEW(w, arena_of(self, w), grown.entries, grown.size);
    for (size_t i = 0; i < index->size; i++) {
        if (!index->entries[i]) continue;
        size_t at =
            home_of(&grown, rfl_keys_stored_hash(&self->base.keys, record_of(index->entries[i])));
        while (grown.entries[at]) at = (at + 1) & (grown.size - 1);
        grown.entries[at] = index->entries[i];
    }
    *index = grown;
    return RFL_OK;
}

static rfl_status add_page(rfl_worker *w, const hashed *self, partition *to) {
    size_t capacity = to->newest ? RFL_MIN(2 * to->newest->capacity, LARGEST_PAGE) : 2;
    size_t words = capacity * self->base.record_words;
    page *added;
    RFL_TRY_ALLOC(added, rfl_arena_new(w, arena_of(self, w), 1, sizeof *added + words * 8));
    *added = (page){to->newest, capacity};
    *to = (partition){added->records, added->records + words, added};
    return RFL_OK;
}

/* Counts a page's records, and lists them unless `out` is NULL. */
static size_t list_page(const hashed *self, const partition *of, page *at, uint64_t **out) {
    size_t size = self->base.record_words;
    size_t count = at == of->newest ? (size_t)(of->next - at->records) / size : at->capacity;
    for (size_t i = 0; out && i < count; i++) out[i] = at->records + i * size;
    return count;
}

RFL_INLINE rfl_status add_record(rfl_worker *w, const hashed *self, const rfl_key_layout *layout,
                                 local *mine, const rfl_packed_keys *keys, size_t row,
                                 uint64_t hash, uint64_t **out) {
    partition *to = &mine->partitions[partition_of(hash)];
    if (RFL_UNLIKELY(to->next == to->end)) RFL_TRY(add_page(w, self, to));
    uint64_t *record = *out = to->next;
    to->next += self->base.record_words;
    __builtin_prefetch(record + 2 * RFL_CACHE_LINE / 8, 1);
    return rfl_keys_store(w, arena_of(self, w), layout, keys, row, hash, record);
}

RFL_INLINE rfl_status find_all(rfl_worker *w, const hashed *self, const rfl_key_layout *layout,
                               const rfl_packed_keys *keys, const uint64_t *hashes, size_t count,
                               uint64_t **records) {
    local *mine = self->locals[w->id];
    const record_index index = mine->index;
    size_t added = 0;
    if (mine->unindexed >= count) {
        mine->unindexed -= count;
        mine->records += count;
        for (size_t i = 0; i < count; i++)
            RFL_TRY(add_record(w, self, layout, mine, keys, i, hashes[i], &records[i]));
        return RFL_OK;
    }
    for (size_t i = 0; i < count; i++) {
        if (i + AHEAD < count)
            __builtin_prefetch(&index.entries[home_of(&index, hashes[i + AHEAD])]);
        for (size_t at = home_of(&index, hashes[i]);; at = (at + 1) & (index.size - 1)) {
            uint64_t entry = index.entries[at];
            if (!entry) {
                RFL_TRY(add_record(w, self, layout, mine, keys, i, hashes[i], &records[i]));
                added++;
                index.entries[at] = entry_of(hashes[i], records[i]);
                break;
            }
            records[i] = record_of(entry);
            if (may_hold(entry, hashes[i]) && rfl_keys_match(layout, records[i], keys, i)) break;
        }
    }
    mine->records += added;
    mine->index.used += added;
    mine->looked_up += count;
    return RFL_OK;
}

static bool is_one_word(const rfl_key_layout *layout) {
    return layout->words == 1 && !layout->strings;
}

/* The most common layout, as a constant, so that the loops over keys compile to nothing. */
static const rfl_key_layout ONE_WORD = {.words = 1};

static rfl_status find(rfl_worker *w, rfl_groups *groups, const rfl_packed_keys *keys, size_t count,
                       uint64_t **records) {
    hashed *self = (hashed *)groups;
    uint64_t *hashes;
    if (!self->locals[w->id]) RFL_NEW(w, arena_of(self, w), self->locals[w->id], 1);
    RFL_TRY(make_room(w, self, self->locals[w->id], count));
    RFL_SCRATCH(w, hashes, count);
    rfl_keys_hash(&groups->keys, keys, count, hashes);
    if (is_one_word(&groups->keys))
        return find_all(w, self, &ONE_WORD, keys, hashes, count, records);
    return find_all(w, self, &groups->keys, keys, hashes, count, records);
}

static rfl_status evict(rfl_worker *w, rfl_groups *groups, size_t thread, rfl_group_visit *visit,
                        void *state) {
    hashed *self = (hashed *)groups;
    uint64_t **records;
    RFL_SCRATCH(w, records, LARGEST_PAGE);
    for (size_t p = 0; self->locals[thread] && p < PARTITIONS; p++) {
        const partition *from = &self->locals[thread]->partitions[p];
        for (page *at = from->newest; at; at = at->older)
            RFL_TRY(visit(w, state, records, list_page(self, from, at, records)));
    }
    self->locals[thread] = NULL;
    return RFL_OK;
}

static size_t finish(rfl_groups *groups) {
    hashed *self = (hashed *)groups;
    size_t records = 0, parts = 1;
    for (size_t t = 0; t < groups->threads; t++)
        records += self->locals[t] ? self->locals[t]->records : 0;
    while (parts < PARTITIONS && parts * PART_RECORDS < records) parts *= 2;
    self->partitions_per_part = PARTITIONS / parts;
    return records ? parts : 0;
}

/* Lists every record of a part, in the scratch. */
static rfl_status list_part(rfl_worker *w, const hashed *self, size_t part, uint64_t ***out,
                            size_t *count) {
    size_t first = part * self->partitions_per_part;
    uint64_t **list = NULL;
    for (int pass = 0; pass < 2; pass++) { /* count, then fill */
        if (pass) RFL_SCRATCH(w, list, *count);
        *count = 0;
        for (size_t t = 0; t < self->base.threads; t++)
            for (size_t p = first; self->locals[t] && p < first + self->partitions_per_part; p++) {
                const partition *from = &self->locals[t]->partitions[p];
                for (page *at = from->newest; at; at = at->older)
                    *count += list_page(self, from, at, list ? list + *count : NULL);
            }
    }
    *out = list;
    return RFL_OK;
}

typedef struct {
    uint64_t once, twice;
} sightings;

/* Moves to the front the records that are surely alone with their keys, since no other hashes to
 * the same bit. That takes no branch, and spares most records the index. */
RFL_INLINE rfl_status set_loners_apart(rfl_worker *w, const rfl_key_layout *layout, uint64_t **list,
                                       size_t count, size_t *loners) {
    enum { BITS_PER_RECORD = 16 };
    const record_index bits = {.size = RFL_MIN(count * BITS_PER_RECORD, UINT32_MAX)};
    sightings *seen;
    uint32_t *homes;
    RFL_NEW(w, &w->scratch, seen, rfl_words_for(bits.size));
    RFL_SCRATCH(w, homes, count);
    for (size_t i = 0; i < count; i++) {
        size_t home = homes[i] = (uint32_t)home_of(&bits, rfl_keys_stored_hash(layout, list[i]));
        uint64_t bit = UINT64_C(1) << home % 64;
        seen[home / 64].twice |= seen[home / 64].once & bit;
        seen[home / 64].once |= bit;
    }
    size_t front = 0, crowded = 0;
    uint64_t **others;
    RFL_SCRATCH(w, others, count);
    for (size_t i = 0; i < count; i++) {
        bool is_crowded = seen[homes[i] / 64].twice >> homes[i] % 64 & 1;
        list[front] = others[crowded] = list[i];
        front += !is_crowded;
        crowded += is_crowded;
    }
    memcpy(list + front, others, crowded * sizeof *list);
    *loners = front;
    return RFL_OK;
}

/* Folds each record into the first with the same keys, and keeps only those in the list. */
RFL_INLINE rfl_status fold(rfl_worker *w, const rfl_groups *groups, const rfl_key_layout *layout,
                           uint64_t **list, size_t *count) {
    size_t loners;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(set_loners_apart(w, layout, list, *count, &loners));
    rfl_arena_rewind(&w->scratch, mark);
    list += loners;
    *count -= loners;
    record_index index = {.size = (size_t)2 << rfl_bit_width(*count)};
    uint64_t **into, **from, *hashes;
    RFL_NEW(w, &w->scratch, index.entries, index.size);
    RFL_SCRATCH(w, into, RFL_BATCH_ROWS);
    RFL_SCRATCH(w, from, RFL_BATCH_ROWS);
    RFL_SCRATCH(w, hashes, RFL_BATCH_ROWS);
    for (size_t begin = 0; begin < *count; begin += RFL_BATCH_ROWS) {
        size_t size = RFL_MIN(*count - begin, RFL_BATCH_ROWS), repeats = 0;
        for (size_t i = 0; i < size; i++) hashes[i] = rfl_keys_stored_hash(layout, list[begin + i]);
        for (size_t i = 0; i < size; i++) {
            if (i + AHEAD < size) {
                __builtin_prefetch(&index.entries[home_of(&index, hashes[i + AHEAD])]);
                for (size_t j = 0; j < layout->strings; j++)
                    __builtin_prefetch(rfl_keys_strings(layout, list[begin + i + AHEAD])[j].data);
            }
            uint64_t *record = list[begin + i], entry;
            size_t at = home_of(&index, hashes[i]);
            while (
                (entry = index.entries[at]) &&
                !(may_hold(entry, hashes[i]) && rfl_keys_equal(layout, record_of(entry), record)))
                at = (at + 1) & (index.size - 1);
            if (entry) {
                into[repeats] = record_of(entry);
                from[repeats++] = record;
            } else {
                index.entries[at] = entry_of(hashes[i], record);
                list[index.used++] = record;
            }
        }
        RFL_TRY(rfl_groups_merge(w, groups, into, from, repeats));
    }
    *count = loners + index.used;
    return RFL_OK;
}

rfl_status rfl_groups_fold(rfl_worker *w, const rfl_groups *groups, uint64_t **list, size_t count,
                           rfl_group_visit *visit, void *state) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(is_one_word(&groups->keys) ? fold(w, groups, &ONE_WORD, list, &count)
                                       : fold(w, groups, &groups->keys, list, &count));
    size_t step = rfl_batch_length(w, groups->record_words * 8 + groups->keys.count * 16);
    for (size_t at = 0; at < count; at += step) {
        rfl_arena_rewind(&w->scratch, mark);
        RFL_TRY(visit(w, state, list + at, RFL_MIN(count - at, step)));
    }
    return RFL_OK;
}

static rfl_status visit_part(rfl_worker *w, rfl_groups *groups, size_t part, rfl_group_visit *visit,
                             void *state) {
    uint64_t **list;
    size_t count;
    RFL_TRY(list_part(w, (const hashed *)groups, part, &list, &count));
    return rfl_groups_fold(w, groups, list, count, visit, state);
}

rfl_status rfl_hashed_groups(const rfl_groups *base, rfl_groups **out) {
    static const rfl_groups_class class = {"hash", find, evict, finish, visit_part};
    rfl_builder *b = base->exec->builder;
    hashed *self;
    RFL_NEW(b->w, b->arena, self, 1);
    RFL_NEW(b->w, b->arena, self->locals, base->threads);
    self->base = *base;
    self->base.class = &class;
    *out = &self->base;
    return RFL_OK;
}
