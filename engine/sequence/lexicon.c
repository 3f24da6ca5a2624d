#include "engine/sequence/lexicon.h"

#include "formats/column/survey.h"

/* `side` is 1 for a lower bound, and -1 for an upper one. */
static bool within(const rfl_bound *bound, int side, rfl_type type, rfl_value value) {
    if (!bound->bounded) return true;
    int order = rfl_value_compare(type, value, bound->value);
    return order == 0 ? bound->inclusive : (order > 0) == (side > 0);
}

bool rfl_interval_holds(const rfl_interval *interval, rfl_type type, rfl_value value) {
    return !value.is_null && within(&interval->low, 1, type, value) &&
           within(&interval->high, -1, type, value);
}

rfl_status rfl_lexicon_of(rfl_worker *w, const rfl_column *column, rfl_lexicon *out) {
    *out = (rfl_lexicon){column->type, column->distinct, column->dictionary, .column = column};
    return column->dictionary ? RFL_OK : rfl_column_keys(w, column, &out->keys);
}

static rfl_value value_of_key(rfl_type type, int64_t key) {
    return type.kind == RFL_FLOAT ? (rfl_value){.real = rfl_float_from_key(key)}
                                  : (rfl_value){.integer = key};
}

/* ---- Finding ---- */

/* Where the keys that are within a lower bound begin, or those within an upper one end. */
static uint32_t count_keys(const rfl_lexicon *lexicon, const rfl_bound *bound, int side) {
    uint32_t low = 0, high = lexicon->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        rfl_value value = value_of_key(lexicon->type, lexicon->keys[middle]);
        if (within(bound, side, lexicon->type, value) == (side < 0))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Whether the upper bound needs a search of its own. */
static bool has_second_string(const rfl_interval *interval) {
    return interval->high.bounded &&
           !(interval->low.bounded &&
             rfl_string_equal(interval->low.value.string, interval->high.value.string));
}

static rfl_status find_strings(rfl_worker *w, const rfl_lexicon *lexicon,
                               const rfl_interval *intervals, size_t count, rfl_range *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_string *strings;
    uint32_t *codes;
    bool *found;
    size_t used = 0;
    RFL_SCRATCH(w, strings, 2 * count);
    RFL_SCRATCH(w, codes, 2 * count);
    RFL_SCRATCH(w, found, 2 * count);
    for (const rfl_interval *at = intervals; at < intervals + count; at++) {
        if (at->low.bounded) strings[used++] = at->low.value.string;
        if (has_second_string(at)) strings[used++] = at->high.value.string;
    }
    RFL_TRY(rfl_dictionary_encode(w, lexicon->dictionary, strings, used, codes, found));
    size_t last = SIZE_MAX;
    for (const rfl_interval *at = intervals; at < intervals + count; at++, out++) {
        *out = (rfl_range){0, lexicon->count};
        last += at->low.bounded;
        if (at->low.bounded) out->begin = codes[last] + (found[last] && !at->low.inclusive);
        last += has_second_string(at);
        if (at->high.bounded) out->end = codes[last] + (found[last] && at->high.inclusive);
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_lexicon_find(rfl_worker *w, const rfl_lexicon *lexicon,
                            const rfl_interval *intervals, size_t count, rfl_range *out) {
    if (lexicon->dictionary)
        RFL_TRY(find_strings(w, lexicon, intervals, count, out));
    else
        for (size_t i = 0; i < count; i++)
            out[i] = (rfl_range){count_keys(lexicon, &intervals[i].low, 1),
                                 count_keys(lexicon, &intervals[i].high, -1)};
    for (size_t i = 0; i < count; i++) out[i].end = RFL_MAX(out[i].begin, out[i].end);
    return RFL_OK;
}

/* Leaves the codes in the scratch. */
static rfl_status match_column(rfl_worker *w, const rfl_column *column, const rfl_like *like,
                               uint32_t **codes, size_t *count) {
    size_t words = rfl_words_for(column->distinct + (size_t)1);
    uint64_t *members;
    RFL_SCRATCH(w, members, words);
    rfl_arena arena = {0};
    rfl_test test = {RFL_TEST_LIKE, .like = like};
    const rfl_filter *filter;
    rfl_status status = rfl_filter_prepare(w, &arena, column, &test, &filter);
    if (status == RFL_OK) rfl_filter_codes(filter, members);
    rfl_arena_free(&arena);
    RFL_TRY(status);
    RFL_SCRATCH(w, *codes, w->kernels->bits.popcount(members, words));
    *count = w->kernels->bits.positions(members, words, 0, *codes);
    return RFL_OK;
}

/* Sets the bits of the union's codes for the values of one member that match. */
static rfl_status match_member(rfl_worker *w, const rfl_lexicon *united, const rfl_lexicon *member,
                               const rfl_like *like, uint64_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *codes;
    size_t count;
    rfl_string *values;
    bool *found;
    RFL_TRY(match_column(w, member->column, like, &codes, &count));
    RFL_SCRATCH(w, values, count);
    RFL_SCRATCH(w, found, count);
    RFL_TRY(rfl_dictionary_decode(w, &w->scratch, member->dictionary, codes, count, values));
    RFL_TRY(rfl_dictionary_encode(w, united->dictionary, values, count, codes, found));
    for (size_t i = 0; i < count; i++)
        if (found[i]) rfl_bit_set(out, codes[i]);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status match_union(rfl_worker *w, const rfl_lexicon *lexicon, const rfl_like *like,
                              uint32_t **codes, size_t *count) {
    size_t words = rfl_words_for(lexicon->count);
    uint64_t *members;
    RFL_NEW(w, &w->scratch, members, words);
    for (size_t i = 0; i < lexicon->member_count; i++)
        RFL_TRY(match_member(w, lexicon, &lexicon->members[i], like, members));
    RFL_SCRATCH(w, *codes, w->kernels->bits.popcount(members, words));
    *count = w->kernels->bits.positions(members, words, 0, *codes);
    return RFL_OK;
}

rfl_status rfl_lexicon_find_suffix(rfl_worker *w, const rfl_lexicon *lexicon, rfl_string suffix,
                                   rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_like like = rfl_like_of(RFL_LIKE_SUFFIX, suffix);
    uint32_t *codes;
    size_t count;
    RFL_TRY(lexicon->column ? match_column(w, lexicon->column, &like, &codes, &count)
                            : match_union(w, lexicon, &like, &codes, &count));
    if (count) RFL_TRY(rfl_buffer_append(w, out, codes, count * sizeof *codes));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_lexicon_decode(rfl_worker *w, rfl_arena *arena, const rfl_lexicon *lexicon,
                              const uint32_t *codes, size_t count, rfl_vector *out) {
    RFL_TRY(rfl_vector_of_nulls(w, arena, lexicon->type, count, out));
    for (size_t i = 0; i < count; i++) {
        if (codes[i] == lexicon->count) continue;
        out->nulls[i] = false;
        if (lexicon->keys)
            rfl_vector_set(out, i, value_of_key(lexicon->type, lexicon->keys[codes[i]]));
    }
    if (!lexicon->dictionary) return RFL_OK;
    return rfl_dictionary_decode(w, arena, lexicon->dictionary, codes, count, out->strings);
}

/* ---- Uniting ---- */

static rfl_status build_union(rfl_worker *w, rfl_arena *temporary, const rfl_lexicon *lexicons,
                              size_t count, rfl_buffer *out) {
    const rfl_dictionary **dictionaries;
    rfl_dictionary_union united;
    rfl_string *strings;
    RFL_ARRAY(w, temporary, dictionaries, count);
    for (size_t i = 0; i < count; i++) dictionaries[i] = lexicons[i].dictionary;
    RFL_TRY(rfl_dictionary_unite(w, temporary, dictionaries, count, &united));
    RFL_ARRAY(w, temporary, strings, united.count);
    RFL_TRY(rfl_union_decode_range(w, temporary, &united, 0, united.count, strings));
    return rfl_dictionary_build(w, strings, united.count, false, out);
}

static rfl_status keep_dictionary(rfl_worker *w, rfl_arena *arena, rfl_region region,
                                  rfl_lexicon *out) {
    uint8_t *bytes;
    RFL_ARRAY(w, arena, bytes, region.size);
    region.data = memcpy(bytes, region.data, region.size);
    RFL_TRY(rfl_dictionary_open(w, arena, region, &out->dictionary));
    out->count = rfl_dictionary_count(out->dictionary);
    return RFL_OK;
}

/* A dictionary of its own makes a search cost the same for any number of segments. */
static rfl_status unite_strings(rfl_worker *w, rfl_arena *arena, const rfl_lexicon *lexicons,
                                size_t count, rfl_lexicon *out) {
    rfl_arena temporary = {0};
    rfl_buffer built = {0};
    rfl_status status = build_union(w, &temporary, lexicons, count, &built);
    rfl_arena_free(&temporary);
    if (status == RFL_OK) status = keep_dictionary(w, arena, rfl_region_of(&built), out);
    rfl_buffer_free(&built);
    return status;
}

static rfl_status unite_keys(rfl_worker *w, rfl_arena *arena, const rfl_lexicon *lexicons,
                             size_t count, rfl_lexicon *out) {
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) total += lexicons[i].count;
    if (total >= UINT32_MAX)
        return rfl_fail(w, RFL_UNSUPPORTED, "the column has too many values to give them codes");
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    int64_t *keys, *next, *kept;
    RFL_SCRATCH(w, keys, total);
    for (next = keys; count--; next += lexicons++->count)
        memcpy(next, lexicons->keys, lexicons->count * sizeof *keys);
    for (size_t i = 0; out->type.kind == RFL_FLOAT && i < total; i++)
        keys[i] = rfl_float_to_key(rfl_float_canonical(rfl_float_from_key(keys[i])));
    rfl_key_survey survey;
    rfl_key_coding coding;
    RFL_TRY(rfl_survey_keys(w, keys, (uint32_t)total, &survey));
    RFL_TRY(rfl_survey_ranks(w, keys, (uint32_t)total, survey.distinct, &coding));
    RFL_ARRAY(w, arena, kept, coding.distinct);
    out->keys = memcpy(kept, coding.keys, coding.distinct * sizeof *kept);
    out->count = coding.distinct;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_lexicon_unite(rfl_worker *w, rfl_arena *arena, rfl_type type,
                             const rfl_lexicon *lexicons, size_t count, rfl_lexicon *out) {
    *out = count == 1 ? *lexicons : (rfl_lexicon){type};
    if (count <= 1) return RFL_OK;
    out->members = lexicons;
    out->member_count = count;
    return (type.kind == RFL_TEXT ? unite_strings : unite_keys)(w, arena, lexicons, count, out);
}
