/* Training a symbol table. Each round codes some of the sample, and keeps the symbols, and the
 * pairs of neighbouring symbols, that occur most often. */
#include "formats/symbols/table.h"

/* A symbol in use, or two of them joined. */
typedef struct {
    uint16_t first, second; /* RFL_PADDING_CODE if there is no second */
    uint32_t uses;
} candidate;

typedef struct {
    candidate *items;
    size_t count;
} candidates;

/* Groups the codes' successors by code, and counts those of each in a small table. */
static rfl_status count_candidates(rfl_worker *w, const rfl_symbol_table *table,
                                   const uint32_t *codes, size_t count, candidates *out) {
    size_t symbols = (size_t)1 << table->width;
    uint32_t *ends, *seen;
    uint16_t *successors;
    RFL_NEW(w, &w->scratch, ends, symbols + 1);
    RFL_NEW(w, &w->scratch, seen, symbols);
    RFL_SCRATCH(w, successors, count);
    RFL_SCRATCH(w, out->items, symbols + count);
    for (size_t i = 0; i < count; i++) ends[codes[i] + 1]++;
    for (size_t code = 0; code < symbols; code++) ends[code + 1] += ends[code];
    for (size_t i = 0; i < count; i++)
        successors[ends[codes[i]]++] = i + 1 < count ? (uint16_t)codes[i + 1] : RFL_OPENING_CODE;

    out->count = 0;
    for (uint32_t code = 0, begin = 0; code < symbols; begin = ends[code++]) {
        size_t size = rfl_symbol_size(&table->symbols[code]);
        uint32_t uses = ends[code] - begin;
        if (code >= RFL_FIXED_SYMBOLS && uses)
            out->items[out->count++] = (candidate){code, RFL_PADDING_CODE, uses};
        for (uint32_t i = begin; i < ends[code]; i++) seen[successors[i]]++;
        for (uint32_t i = begin; i < ends[code]; i++) {
            const rfl_symbol *next = &table->symbols[successors[i]];
            uint32_t times = seen[successors[i]];
            seen[successors[i]] = 0;
            out->items[out->count] = (candidate){code, successors[i], times};
            size_t inner = !rfl_symbol_opens(next), joined = size + rfl_symbol_size(next);
            out->count += inner & (times > 1) & (joined <= RFL_SYMBOL_BYTES);
        }
    }
    return RFL_OK;
}

static rfl_symbol symbol_of(const rfl_symbol_table *table, candidate chosen) {
    rfl_symbol joined = table->symbols[chosen.first];
    const rfl_symbol *second = &table->symbols[chosen.second];
    memcpy(joined.bytes + rfl_symbol_size(&joined), second->bytes, rfl_symbol_size(second));
    joined.shape += rfl_symbol_size(second);
    return joined;
}

/* A counting sort, which also puts the busiest symbols in the same few cache lines. No two
 * candidates are the same text, because coding always takes the longest symbol. */
static rfl_status adopt_best(rfl_worker *w, const rfl_symbol_table *table, candidates all) {
    enum { GRADES = 1024 };
    size_t count = RFL_MIN(all.count, ((size_t)1 << table->width) - RFL_FIXED_SYMBOLS);
    uint32_t ends[GRADES] = {0};
    rfl_symbol *best;
    RFL_SCRATCH(w, best, count);
    for (size_t i = 0; i < all.count; i++) ends[RFL_MIN(all.items[i].uses, GRADES - 1)]++;
    for (size_t grade = GRADES - 1; grade > 0; grade--) ends[grade - 1] += ends[grade];
    for (size_t i = all.count; i-- > 0;) {
        size_t place = --ends[RFL_MIN(all.items[i].uses, GRADES - 1)];
        if (place < count) best[place] = symbol_of(table, all.items[i]);
    }
    return rfl_symbols_replace(w, table, best, count);
}

static rfl_status improve(rfl_worker *w, const rfl_symbol_table *table, const rfl_strip *part) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_coded_strings coded;
    candidates all;
    RFL_TRY(rfl_symbols_encode(w, table, part, &coded));
    RFL_TRY(count_candidates(w, table, coded.codes, coded.count, &all));
    RFL_TRY(adopt_best(w, table, all));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_symbols_train(rfl_worker *w, rfl_arena *arena, const rfl_strip *sample,
                             unsigned width, rfl_symbol_table *out) {
    static const uint8_t eighths[] = {1, 1, 1, 2, 2, 4, 8}; /* of the sample, in each round */
    RFL_TRY(rfl_symbols_create(w, arena, width, out));
    for (size_t round = 0; round < RFL_LENGTH(eighths); round++) {
        rfl_strip part = *sample;
        part.count = rfl_divide_up(sample->count * eighths[round], 8);
        RFL_TRY(improve(w, out, &part));
    }
    return RFL_OK;
}
