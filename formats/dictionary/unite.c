/* The union of dictionaries. Sampled values cut their common range into parts, and each part is
 * merged by a tree of losers with offset-value codes (Conner), in which most comparisons are of two
 * integers, and shared prefixes are not compared again. */
#include "formats/dictionary/dictionary.h"

#include "formats/dictionary/sort.h"
#include "kernels/bytes/record.h"
#include "kernels/threads/loop.h"

enum {
    /* A part takes about so many values from each dictionary, to repay finding them and fetching
     * the symbols, unless that leaves threads idle or takes too much memory. */
    VALUES_PER_INPUT = 1024,
    FEWEST_PER_INPUT = 64,
    SMALLEST_PART = 1 << 13,
    LARGEST_PART = 1 << 18,
    PART_BYTES = 1 << 23,
    SAMPLES_PER_PART = 8,
};

/* How a string differs from a smaller one, as a number that orders the strings above that one. From
 * the top: the first column of 6 bytes where they differ, counted down; the string's bytes there,
 * padded with zeros; how many they are. A string's last column is its first that is not full. All
 * that lies too far out for a column's number is one full column. */
typedef uint64_t difference;
enum { COLUMN_BYTES = 6, SIZE_BITS = 3, VALUE_BITS = 8 * COLUMN_BYTES + SIZE_BITS };
#define SAME UINT64_C(0)
#define EXHAUSTED (UINT64_MAX << VALUE_BITS)
#define COLUMNS ((EXHAUSTED >> VALUE_BITS) - 1)

/* For a string, with slack, that has `shared` bytes in common with the smaller one. */
RFL_INLINE difference difference_at(rfl_string text, size_t shared) {
    size_t column = shared / COLUMN_BYTES, at = column * COLUMN_BYTES;
    if (RFL_UNLIKELY(column >= COLUMNS)) return COLUMN_BYTES;
    size_t size = RFL_MIN(text.size - at, COLUMN_BYTES);
    uint64_t bytes = __builtin_bswap64(rfl_load64(text.data + at)) & ~(UINT64_MAX >> 8 * size);
    return (COLUMNS - column) << VALUE_BITS | bytes >> (64 - VALUE_BITS) | size;
}

/* A dictionary's values in a part. */
typedef struct {
    const rfl_string *value;
    const difference *next; /* of the following value from this one */
    uint32_t *rank;
} cursor;

typedef struct {
    difference difference; /* from the string that beat it last */
    uint64_t cursor;
} entry;

static rfl_string after(rfl_string text, size_t skipped) {
    return (rfl_string){text.data + skipped, text.size - skipped};
}

/* For strings that agree up to the end of the column of `tie`: whether `y` is the smaller, and how
 * the larger differs from the smaller. */
RFL_INLINE bool break_tie(rfl_string x, rfl_string y, difference tie, difference *loser) {
    size_t known = RFL_MIN(COLUMNS - (tie >> VALUE_BITS) + 1, COLUMNS) * COLUMN_BYTES;
    size_t shared = known + rfl_shared_size_with_slack(after(x, known), after(y, known));
    difference of_x = difference_at(x, shared), of_y = difference_at(y, shared);
    if (RFL_UNLIKELY(shared >= COLUMNS * COLUMN_BYTES)) {
        int order = rfl_string_compare(after(x, shared), after(y, shared));
        *loser = order ? of_x : SAME;
        return order > 0;
    }
    *loser = RFL_MAX(of_x, of_y) & -(uint64_t)(of_x != of_y);
    return of_y < of_x;
}

/* Leaves the loser in `seat`, and returns the winner. */
RFL_INLINE entry play(const cursor *cursors, entry a, entry *seat) {
    entry b = *seat;
    bool b_wins = b.difference < a.difference;
    difference winner = RFL_MIN(a.difference, b.difference);
    difference loser = RFL_MAX(a.difference, b.difference);
    if (RFL_UNLIKELY(winner == loser)) {
        if ((winner & rfl_low_bits(SIZE_BITS)) == COLUMN_BYTES)
            b_wins = break_tie(*cursors[a.cursor].value, *cursors[b.cursor].value, winner, &loser);
        else if (winner != EXHAUSTED)
            loser = SAME;
    }
    uint64_t swap = (a.cursor ^ b.cursor) & -(uint64_t)b_wins;
    *seat = (entry){loser, b.cursor ^ swap};
    return (entry){winner, a.cursor ^ swap};
}

/* Ranks the values of `count` cursors, none of them empty, among themselves. Node i of the tree has
 * children 2i and 2i + 1, and the cursors are nodes `count` and up. */
static rfl_status merge(rfl_worker *w, cursor *cursors, size_t count, uint32_t *distinct) {
    entry *losers, *winners;
    RFL_SCRATCH(w, losers, count);
    RFL_SCRATCH(w, winners, 2 * count);
    for (size_t i = 0; i < count; i++)
        winners[count + i] = (entry){difference_at(*cursors[i].value, 0), i};
    for (size_t i = count - 1; i > 0; i--) {
        losers[i] = winners[2 * i + 1];
        winners[i] = play(cursors, winners[2 * i], &losers[i]);
    }
    uint32_t seen = 0;
    for (entry next = winners[1]; next.difference != EXHAUSTED;) {
        cursor *from = &cursors[next.cursor];
        seen += next.difference != SAME;
        *from->rank++ = seen - 1;
        from->value++;
        next.difference = *from->next++;
        /* There are more streams here than the processor follows. */
        __builtin_prefetch(from->value[-1].data + 2 * RFL_CACHE_LINE);
        __builtin_prefetch(from->value + RFL_CACHE_LINE / sizeof *from->value);
        __builtin_prefetch(from->next + RFL_CACHE_LINE / sizeof *from->next);
        for (size_t i = (count + next.cursor) / 2; i > 0; i /= 2)
            next = play(cursors, next, &losers[i]);
    }
    *distinct = seen;
    return RFL_OK;
}

typedef struct {
    const rfl_dictionary *const *dictionaries;
    size_t count, parts;
    rfl_string *splitters; /* the first value of each part but the first */
    uint32_t *bounds;      /* per dictionary: the first code of each part, and then its count */
    uint32_t *firsts;      /* per part: its number of places, and later its first place */
    rfl_dictionary_union *out;
} union_job;

static uint32_t *bounds_of(const union_job *u, size_t dictionary) {
    return u->bounds + dictionary * (u->parts + 1);
}

/* Takes a value from each `step` of them, at a place that varies so that equal dictionaries do not
 * give equal samples. */
static rfl_status take_samples(rfl_worker *w, const union_job *u, uint64_t step, size_t count,
                               rfl_string *samples) {
    uint32_t *codes;
    RFL_SCRATCH(w, codes, count);
    uint64_t before = 0;
    for (size_t d = 0, taken = 0; d < u->count; d++) {
        uint32_t size = rfl_dictionary_count(u->dictionaries[d]);
        size_t first = taken;
        for (; taken < count; taken++) {
            uint64_t place = taken * step + (taken * UINT64_C(0x9e3779b97f4a7c15) >> 32) % step;
            if (place >= before + size) break;
            codes[taken] = (uint32_t)(place - before);
        }
        RFL_TRY(rfl_dictionary_decode(w, &w->scratch, u->dictionaries[d], codes + first,
                                      taken - first, samples + first));
        before += size;
    }
    return RFL_OK;
}

static rfl_status choose_parts(rfl_worker *w, union_job *u) {
    uint64_t values = 0, bytes = 0;
    for (size_t d = 0; d < u->count; d++) {
        values += rfl_dictionary_count(u->dictionaries[d]);
        bytes += rfl_dictionary_text_size(u->dictionaries[d]);
    }
    uint64_t size = RFL_MIN(u->count * VALUES_PER_INPUT, LARGEST_PART);
    size = RFL_MIN(size, values / 4 / rfl_parallelism(w));
    size = RFL_MAX(size, RFL_MAX(u->count * FEWEST_PER_INPUT, SMALLEST_PART));
    uint64_t wanted = RFL_MAX(values / size, bytes / PART_BYTES);
    u->parts = 1;
    if (wanted < 2 || values < 2) return RFL_OK;

    uint32_t count = (uint32_t)RFL_MIN(wanted * SAMPLES_PER_PART, values), distinct, *ranks,
             *weights;
    rfl_string *samples;
    RFL_SCRATCH(w, samples, count);
    RFL_SCRATCH(w, ranks, count);
    RFL_SCRATCH(w, u->splitters, count);
    RFL_NEW(w, &w->scratch, weights, count);
    RFL_TRY(take_samples(w, u, values / count, count, samples));
    RFL_TRY(rfl_strings_rank(w, samples, count, ranks, u->splitters, &distinct));
    for (uint32_t i = 0; i < count; i++) weights[ranks[i]]++;
    for (uint32_t i = 0, weight = 0; i < distinct; weight += weights[i++]) {
        if (weight < SAMPLES_PER_PART) continue;
        u->splitters[u->parts++ - 1] = u->splitters[i];
        weight = 0;
    }
    return RFL_OK;
}

static rfl_status find_bounds(rfl_worker *w, void *job, size_t d) {
    const union_job *u = job;
    uint32_t *bounds = bounds_of(u, d);
    bool *found;
    RFL_SCRATCH(w, found, u->parts);
    RFL_TRY(rfl_dictionary_encode(w, u->dictionaries[d], u->splitters, u->parts - 1, bounds + 1,
                                  found));
    bounds[0] = 0;
    bounds[u->parts] = rfl_dictionary_count(u->dictionaries[d]);
    /* They ascend already, unless the dictionary is damaged and checksums are off. */
    for (size_t part = 1; part < u->parts; part++)
        bounds[part] = RFL_MAX(bounds[part], bounds[part - 1]);
    return RFL_OK;
}

static rfl_status start_cursor(rfl_worker *w, const union_job *u, size_t d, uint32_t begin,
                               uint32_t count, cursor *out) {
    rfl_string *values;
    difference *differences;
    RFL_SCRATCH(w, values, count);
    RFL_SCRATCH(w, differences, count);
    RFL_TRY(rfl_dictionary_decode_range(w, &w->scratch, u->dictionaries[d], begin, begin + count,
                                        values));
    for (size_t i = 1; i < count; i++)
        differences[i - 1] =
            difference_at(values[i], rfl_shared_size_with_slack(values[i - 1], values[i]));
    differences[count - 1] = EXHAUSTED;
    *out = (cursor){values, differences, u->out->ranks[d] + begin};
    return RFL_OK;
}

static rfl_status merge_part(rfl_worker *w, void *job, size_t part) {
    const union_job *u = job;
    cursor *cursors;
    size_t count = 0;
    RFL_SCRATCH(w, cursors, u->count);
    for (size_t d = 0; d < u->count; d++) {
        uint32_t begin = bounds_of(u, d)[part], end = bounds_of(u, d)[part + 1];
        if (begin == end) continue;
        RFL_TRY(start_cursor(w, u, d, begin, end - begin, &cursors[count++]));
    }
    return count ? merge(w, cursors, count, &u->firsts[part]) : RFL_OK;
}

/* Backwards, so that a place names the first dictionary that has its value. */
static rfl_status place_part(rfl_worker *w, void *job, size_t part) {
    (void)w;
    const union_job *u = job;
    uint32_t first = u->firsts[part], *sources = u->out->sources, *codes = u->out->codes;
    for (size_t d = u->count; d-- > 0;) {
        uint32_t *ranks = u->out->ranks[d], end = bounds_of(u, d)[part + 1];
        for (uint32_t code = bounds_of(u, d)[part]; code < end; code++) {
            uint32_t place = ranks[code] += first;
            sources[place] = (uint32_t)d;
            codes[place] = code;
        }
    }
    return RFL_OK;
}

rfl_status rfl_dictionary_unite(rfl_worker *w, rfl_arena *arena,
                                const rfl_dictionary *const *dictionaries, size_t count,
                                rfl_dictionary_union *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    union_job u = {dictionaries, count, .out = out};
    *out = (rfl_dictionary_union){.dictionaries = dictionaries, .dictionary_count = count};
    RFL_ARRAY(w, arena, out->ranks, count);
    for (size_t d = 0; d < count; d++)
        RFL_ARRAY(w, arena, out->ranks[d], rfl_dictionary_count(dictionaries[d]) + (size_t)1);
    RFL_TRY(choose_parts(w, &u));
    RFL_SCRATCH(w, u.bounds, count * (u.parts + 1));
    RFL_NEW(w, &w->scratch, u.firsts, u.parts);
    if (u.parts > 1)
        RFL_TRY(rfl_parallel_for(w, count, find_bounds, &u));
    else
        for (size_t d = 0; d < count; d++) RFL_TRY(find_bounds(w, &u, d));
    RFL_TRY(rfl_parallel_for(w, u.parts, merge_part, &u));

    uint64_t places = 0;
    for (size_t part = 0; part < u.parts; part++) {
        places += u.firsts[part];
        u.firsts[part] = (uint32_t)places - u.firsts[part];
    }
    if (places >= UINT32_MAX)
        return rfl_fail(w, RFL_UNSUPPORTED, "a column has more than 4 billion distinct values");
    out->count = (uint32_t)places;
    RFL_ARRAY(w, arena, out->sources, places);
    RFL_ARRAY(w, arena, out->codes, places);
    RFL_TRY(rfl_parallel_for(w, u.parts, place_part, &u));
    for (size_t d = 0; d < count; d++)
        out->ranks[d][rfl_dictionary_count(dictionaries[d])] = out->count;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Sorts the places by dictionary, so that each one decodes its share in one call. */
rfl_status rfl_union_decode(rfl_worker *w, rfl_arena *arena, const rfl_dictionary_union *united,
                            const uint32_t *places, size_t count, rfl_string *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *ends, *targets, *codes, begin = 0;
    rfl_string *strings;
    RFL_NEW(w, &w->scratch, ends, united->dictionary_count + 1);
    RFL_SCRATCH(w, targets, count);
    RFL_SCRATCH(w, codes, count);
    RFL_SCRATCH(w, strings, count);
    for (size_t i = 0; i < count; i++)
        if (places[i] < united->count) ends[united->sources[places[i]] + 1]++;
    for (size_t d = 0; d < united->dictionary_count; d++) ends[d + 1] += ends[d];
    for (uint32_t i = 0; i < count; i++) {
        out[i] = RFL_STRING("");
        if (places[i] >= united->count) continue;
        uint32_t at = ends[united->sources[places[i]]]++;
        targets[at] = i;
        codes[at] = united->codes[places[i]];
    }
    for (size_t d = 0; d < united->dictionary_count; begin = ends[d++])
        if (ends[d] > begin)
            RFL_TRY(rfl_dictionary_decode(w, arena, united->dictionaries[d], codes + begin,
                                          ends[d] - begin, strings + begin));
    for (size_t at = 0; at < begin; at++) out[targets[at]] = strings[at];
    if (arena != &w->scratch) rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_union_decode_range(rfl_worker *w, rfl_arena *arena,
                                  const rfl_dictionary_union *united, uint32_t begin, uint32_t end,
                                  rfl_string *out) {
    enum { BATCH = 1 << 15 };
    uint32_t *places;
    RFL_SCRATCH(w, places, RFL_MIN(end - begin, BATCH));
    for (uint32_t count; begin < end; begin += count, out += count) {
        count = RFL_MIN(end - begin, BATCH);
        for (uint32_t i = 0; i < count; i++) places[i] = begin + i;
        RFL_TRY(rfl_union_decode(w, arena, united, places, count, out));
    }
    return RFL_OK;
}
