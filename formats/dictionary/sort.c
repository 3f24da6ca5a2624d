/* A most-significant-byte radix sort on cached keys, after Kärkkäinen and Rantala. Strings are read
 * only to fetch the next bytes of those that still tie, so the time is linear in the bytes that
 * tell them apart. Large groups are split by all threads together; the rest are a task each. */
#include "formats/dictionary/sort.h"

#include "kernels/threads/loop.h"

/* From the top: KEY_BYTES of a string, padded with zeros; how many bytes were left, or CONTINUES if
 * more than that; the string's number. Once in its place, an item has only FIRST and the number. */
typedef rfl_uwide item;

enum {
    NUMBER_BITS = 32,
    KEY_BYTES = 11,
    CONTINUES = KEY_BYTES + 1,
    DIGITS = 256,
    FEW = 24,        /* so many items are sorted by comparing all pairs */
    SLICE = 1 << 15, /* the items of one task in a pass that threads share */
    LOOK_AHEAD = 12,
};
#define FIRST ((item)1 << NUMBER_BITS) /* not equal to the string before it */

/* Items whose strings agree before `depth`, and whose keys start there. */
typedef struct {
    uint32_t begin, count;
    unsigned side; /* which of the two arrays holds them */
    size_t depth;
} group;

typedef struct {
    const rfl_string *strings;
    item *sides[2];    /* the result is on side 0 */
    rfl_buffer groups; /* that are left to sort */
} sorter;

static item item_of(const rfl_string *strings, uint32_t number, size_t depth) {
    size_t left = strings[number].size - depth;
    if (left == 0) return number;
    const char *bytes = strings[number].data + depth;
    item key = (item)__builtin_bswap64(rfl_load64(bytes)) << 64 |
               __builtin_bswap64(rfl_load64(bytes + RFL_MIN(left, 8)));
    key &= ~(~(item)0 >> 8 * RFL_MIN(left, KEY_BYTES));
    return key | (uint64_t)RFL_MIN(left, CONTINUES) << NUMBER_BITS | number;
}

static bool continues(item it) {
    return (uint8_t)(it >> NUMBER_BITS) == CONTINUES;
}

static item key_differences(const item *items, size_t count, item model) {
    item differences = 0;
    for (size_t i = 0; i < count; i++) differences |= items[i] ^ model;
    return differences >> NUMBER_BITS << NUMBER_BITS;
}

/* The highest byte that is not 0, counted from the lowest. */
static unsigned top_byte(item bits) {
    uint64_t high = (uint64_t)(bits >> 64);
    return (high ? 63 + rfl_bit_width(high) : rfl_bit_width((uint64_t)bits) - 1) / 8;
}

static uint8_t digit_of(const item *it, unsigned byte) {
    return ((const uint8_t *)it)[byte];
}

static void count_digits(const item *items, size_t count, unsigned byte, uint32_t *counts) {
    memset(counts, 0, DIGITS * sizeof *counts);
    for (size_t i = 0; i < count; i++) counts[digit_of(&items[i], byte)]++;
}

static void scatter(const item *items, size_t count, unsigned byte, uint32_t *places, item *out) {
    for (size_t i = 0; i < count; i++) out[places[digit_of(&items[i], byte)]++] = items[i];
}

/* One thread's work: rounds that each sort by one key, and then fetch the next for all the ties
 * together, so that their cache misses overlap. */

typedef struct {
    uint32_t begin, count;
} run;

typedef struct {
    item *items, *spare;
    run *ties;
    uint32_t *tied; /* the places of their items */
    size_t tie_count, tied_count;
} round_state;

/* Takes note of the ties among sorted items, and gives the others their final form. */
static void settle(round_state *r, const item *sorted, uint32_t begin, uint32_t count) {
    for (uint32_t i = 0, end; i < count; i = end) {
        item key = sorted[i] >> NUMBER_BITS;
        bool undecided = continues(sorted[i]);
        r->items[begin + i] = FIRST | (uint32_t)sorted[i];
        for (end = i + 1; end < count && sorted[end] >> NUMBER_BITS == key; end++)
            r->items[begin + end] = (uint32_t)sorted[end];
        if (end - i == 1 || !undecided) continue;
        r->ties[r->tie_count++] = (run){begin + i, end - i};
        for (uint32_t j = i; j < end; j++) r->tied[r->tied_count++] = begin + j;
    }
}

static void sort_few(round_state *r, const item *from, uint32_t begin, uint32_t count) {
    item sorted[FEW];
    for (uint32_t i = 0; i < count; i++) {
        size_t below = 0;
        for (uint32_t j = 0; j < count; j++) below += from[begin + j] < from[begin + i];
        sorted[below] = from[begin + i];
    }
    settle(r, sorted, begin, count);
}

/* Each level of the recursion uses up a byte of the key. */
static void sort_by_key(round_state *r, item *from, item *to, uint32_t begin, uint32_t count) {
    if (count <= FEW) {
        sort_few(r, from, begin, count);
        return;
    }
    item differences = key_differences(from + begin, count, from[begin]);
    if (!differences) {
        settle(r, from + begin, begin, count);
        return;
    }
    unsigned byte = top_byte(differences);
    uint32_t places[DIGITS], sizes[DIGITS], used = 0;
    count_digits(from + begin, count, byte, places);
    for (uint32_t digit = 0, place = begin; place < begin + count; digit++) {
        uint32_t size = sizes[used] = places[digit];
        used += size != 0;
        places[digit] = place;
        place += size;
    }
    scatter(from + begin, count, byte, places, to);
    for (uint32_t i = 0; i < used; begin += sizes[i++]) sort_by_key(r, to, from, begin, sizes[i]);
}

static void fetch_keys(const round_state *r, const rfl_string *strings, size_t depth) {
    for (size_t i = 0; i < r->tied_count; i++) {
        if (i + 2 * LOOK_AHEAD < r->tied_count) {
            __builtin_prefetch(&strings[(uint32_t)r->items[r->tied[i + 2 * LOOK_AHEAD]]]);
            __builtin_prefetch(strings[(uint32_t)r->items[r->tied[i + LOOK_AHEAD]]].data + depth);
        }
        item *it = &r->items[r->tied[i]];
        *it = item_of(strings, (uint32_t)*it, depth);
    }
}

static rfl_status sort_group(rfl_worker *w, void *job, size_t index) {
    const sorter *s = job;
    group g = ((const group *)s->groups.data)[index];
    round_state r = {.items = s->sides[0] + g.begin, .spare = s->sides[1] + g.begin};
    run *runs;
    RFL_SCRATCH(w, runs, g.count / 2);
    RFL_SCRATCH(w, r.ties, g.count / 2);
    RFL_SCRATCH(w, r.tied, g.count);
    sort_by_key(&r, s->sides[g.side] + g.begin, s->sides[!g.side] + g.begin, 0, g.count);
    while (r.tie_count) {
        fetch_keys(&r, s->strings, g.depth += KEY_BYTES);
        size_t count = r.tie_count;
        memcpy(runs, r.ties, count * sizeof *runs);
        r.tie_count = r.tied_count = 0;
        for (size_t i = 0; i < count; i++)
            sort_by_key(&r, r.items, r.spare, runs[i].begin, runs[i].count);
    }
    return RFL_OK;
}

/* The passes that all threads share. */

typedef struct {
    item *items;
    size_t count;
    item differences;
    uint32_t places[DIGITS];
} slice;

typedef struct {
    const rfl_string *strings;
    slice *slices;
    size_t slice_count, depth;
    item model;
    unsigned byte;
    item *target;
    uint32_t *ranks;
    rfl_string *sorted;
} pass;

static rfl_status start_pass(rfl_worker *w, const sorter *s, group g, pass *out) {
    *out = (pass){.strings = s->strings, .depth = g.depth, .target = s->sides[!g.side]};
    out->slice_count = rfl_divide_up(g.count, SLICE);
    RFL_SCRATCH(w, out->slices, out->slice_count);
    for (size_t i = 0; i < out->slice_count; i++) {
        out->slices[i].items = s->sides[g.side] + g.begin + i * SLICE;
        out->slices[i].count = RFL_MIN(SLICE, g.count - i * SLICE);
    }
    return RFL_OK;
}

static rfl_status fetch_slice(rfl_worker *w, void *job, size_t index) {
    (void)w;
    const pass *p = job;
    const slice *part = &p->slices[index];
    for (size_t i = 0; i < part->count; i++) {
        uint32_t number = (uint32_t)(p->depth ? part->items[i] : index * SLICE + i);
        part->items[i] = item_of(p->strings, number, p->depth);
    }
    return RFL_OK;
}

static rfl_status compare_slice(rfl_worker *w, void *job, size_t index) {
    (void)w;
    const pass *p = job;
    slice *part = &p->slices[index];
    part->differences = key_differences(part->items, part->count, p->model);
    /* Counted while the slice is in the cache; right unless another slice differs earlier. */
    if (part->differences)
        count_digits(part->items, part->count, top_byte(part->differences), part->places);
    return RFL_OK;
}

static rfl_status scatter_slice(rfl_worker *w, void *job, size_t index) {
    (void)w;
    const pass *p = job;
    slice *part = &p->slices[index];
    scatter(part->items, part->count, p->byte, part->places, p->target);
    return RFL_OK;
}

static rfl_status compare_keys(rfl_worker *w, pass *p, item *differences) {
    p->model = p->slices[0].items[0];
    RFL_TRY(rfl_parallel_for(w, p->slice_count, compare_slice, p));
    *differences = 0;
    for (size_t i = 0; i < p->slice_count; i++) *differences |= p->slices[i].differences;
    return RFL_OK;
}

/* Deals a group out by p->byte, and appends the parts to `parts`. */
static rfl_status deal(rfl_worker *w, pass *p, group g, rfl_buffer *parts) {
    for (slice *part = p->slices; part < p->slices + p->slice_count; part++) {
        if (digit_of(&part->differences, p->byte)) continue;
        memset(part->places, 0, sizeof part->places);
        part->places[digit_of(&p->model, p->byte)] = (uint32_t)part->count;
    }
    for (uint32_t digit = 0, place = g.begin; digit < DIGITS; digit++) {
        group child = {place, 0, !g.side, p->depth};
        for (slice *part = p->slices; part < p->slices + p->slice_count; part++) {
            uint32_t size = part->places[digit];
            part->places[digit] = place;
            place += size;
        }
        child.count = place - child.begin;
        if (child.count) RFL_TRY(rfl_buffer_append(w, parts, &child, sizeof child));
    }
    return rfl_parallel_for(w, p->slice_count, scatter_slice, p);
}

/* Splits a group at the first byte where its strings differ, or settles it if there is none. */
static rfl_status split(rfl_worker *w, const sorter *s, group g, rfl_buffer *parts) {
    pass p;
    item differences;
    RFL_TRY(start_pass(w, s, g, &p));
    RFL_TRY(compare_keys(w, &p, &differences));
    while (!differences && continues(p.model)) {
        p.depth += KEY_BYTES;
        RFL_TRY(rfl_parallel_for(w, p.slice_count, fetch_slice, &p));
        RFL_TRY(compare_keys(w, &p, &differences));
    }
    if (!differences) {
        for (size_t i = g.begin; i < g.begin + g.count; i++)
            s->sides[0][i] = (uint32_t)s->sides[g.side][i];
        s->sides[0][g.begin] |= FIRST;
        return RFL_OK;
    }
    p.byte = top_byte(differences);
    return deal(w, &p, g, parts);
}

/* Splits until each group is a small share of one thread's work. */
static rfl_status split_large_groups(rfl_worker *w, sorter *s, group all, rfl_buffer *stack) {
    size_t large = RFL_MAX(2 * SLICE, all.count / 16 / rfl_parallelism(w));
    RFL_TRY(rfl_buffer_append(w, stack, &all, sizeof all));
    while (stack->size) {
        stack->size -= sizeof(group);
        group g = *(const group *)(stack->data + stack->size);
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        RFL_TRY(g.count > large ? split(w, s, g, stack)
                                : rfl_buffer_append(w, &s->groups, &g, sizeof g));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status count_firsts(rfl_worker *w, void *job, size_t index) {
    (void)w;
    slice *part = &((const pass *)job)->slices[index];
    uint32_t firsts = 0;
    for (size_t i = 0; i < part->count; i++) firsts += part->items[i] >= FIRST;
    part->places[0] = firsts;
    return RFL_OK;
}

static rfl_status write_ranks(rfl_worker *w, void *job, size_t index) {
    (void)w;
    const pass *p = job;
    const slice *part = &p->slices[index];
    uint32_t seen = part->places[0];
    for (size_t i = 0; i < part->count; i++) {
        if (i + 2 * LOOK_AHEAD < part->count) {
            uint32_t ahead = (uint32_t)part->items[i + 2 * LOOK_AHEAD];
            __builtin_prefetch(&p->strings[ahead]);
            __builtin_prefetch(&p->ranks[ahead], 1);
        }
        uint32_t number = (uint32_t)part->items[i];
        if (part->items[i] >= FIRST) p->sorted[seen++] = p->strings[number];
        p->ranks[number] = seen - 1;
    }
    return RFL_OK;
}

static rfl_status rank(rfl_worker *w, sorter *s, rfl_buffer *stack, uint32_t count, uint32_t *ranks,
                       rfl_string *sorted, uint32_t *distinct) {
    RFL_TRY_ALLOC(s->sides[0], rfl_allocate(w, count, 2 * sizeof(item)));
    s->sides[1] = s->sides[0] + count;
    group all = {.count = count};
    pass p;
    RFL_TRY(start_pass(w, s, all, &p));
    RFL_TRY(rfl_parallel_for(w, p.slice_count, fetch_slice, &p));
    RFL_TRY(split_large_groups(w, s, all, stack));
    RFL_TRY(rfl_parallel_for(w, s->groups.size / sizeof(group), sort_group, s));

    RFL_TRY(rfl_parallel_for(w, p.slice_count, count_firsts, &p));
    *distinct = 0;
    for (slice *part = p.slices; part < p.slices + p.slice_count; part++) {
        uint32_t firsts = part->places[0];
        part->places[0] = *distinct;
        *distinct += firsts;
    }
    p.ranks = ranks;
    p.sorted = sorted;
    return rfl_parallel_for(w, p.slice_count, write_ranks, &p);
}

rfl_status rfl_strings_rank(rfl_worker *w, const rfl_string *strings, uint32_t count,
                            uint32_t *ranks, rfl_string *sorted, uint32_t *distinct) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    sorter s = {.strings = strings};
    rfl_buffer stack = {0};
    rfl_status status = rank(w, &s, &stack, count, ranks, sorted, distinct);
    rfl_free(s.sides[0]);
    rfl_buffer_free(&s.groups);
    rfl_buffer_free(&stack);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}
