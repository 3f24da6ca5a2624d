/* From a test on values to sets of a column's own codes or keys. */
#include <math.h>

#include "formats/column/filter.h"
#include "kernels/threads/loop.h"

/* Up to this many ranges of codes are filtered one by one; more become a bit for each code. */
enum { MOST_CODE_RANGES = 4 };

/* Sets under construction, with room for all that will be added. */
typedef struct {
    rfl_key_set *sets;
    size_t count;
} set_list;

/* Ranges come in ascending order. Empty ones are dropped, and those that touch are joined. */
static void add_range(set_list *list, int64_t low, int64_t high) {
    if (low > high) return;
    rfl_key_set *last = list->count ? &list->sets[list->count - 1] : NULL;
    if (last && (rfl_wide)last->high + 1 >= low)
        last->high = RFL_MAX(last->high, high);
    else
        list->sets[list->count++] = (rfl_key_set){low, high, NULL};
}

/* The lowest key of a value above `value`, or also equal to it. May lie past the end of int64. */
static rfl_wide first_key(rfl_type type, rfl_value value, bool or_equal) {
    if (type.kind == RFL_FLOAT && value.real == 0)
        return or_equal ? RFL_KEY_MINUS_ZERO : RFL_KEY_ZERO + 1;
    bool is_nan = type.kind == RFL_FLOAT && isnan(value.real);
    return (rfl_wide)(is_nan ? RFL_KEY_NAN : rfl_value_key(type, value)) + !or_equal;
}

/* The lowest code or key of a value above `value`, or also equal to it. */
static rfl_status first_place(rfl_worker *w, const rfl_column *column, rfl_value value,
                              bool or_equal, rfl_wide *out) {
    if (column->dictionary) {
        uint32_t code;
        bool found;
        RFL_TRY(rfl_dictionary_find(w, column->dictionary, value.string, &code, &found));
        *out = code + (found && !or_equal);
        return RFL_OK;
    }
    *out = first_key(column->type, value, or_equal);
    if (!column->coded) return RFL_OK;
    const int64_t *keys;
    RFL_TRY(rfl_column_keys(w, column, &keys));
    uint32_t low = 0, high = column->distinct;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (keys[middle] < *out)
            low = middle + 1;
        else
            high = middle;
    }
    *out = low;
    return RFL_OK;
}

/* The codes or keys between which all of the column's values lie. */
static rfl_key_set value_span(const rfl_column *column) {
    return column->coded ? (rfl_key_set){0, (int64_t)column->distinct - 1}
                         : (rfl_key_set){column->min, column->max};
}

static rfl_status add_between(rfl_worker *w, const rfl_column *column, rfl_bound low,
                              rfl_bound high, set_list *list) {
    rfl_key_set span = value_span(column);
    rfl_wide begin = span.low, end = (rfl_wide)span.high + 1;
    if (low.bounded) RFL_TRY(first_place(w, column, low.value, low.inclusive, &begin));
    if (high.bounded) RFL_TRY(first_place(w, column, high.value, !high.inclusive, &end));
    begin = RFL_MAX(begin, span.low);
    end = RFL_MIN(end, (rfl_wide)span.high + 1);
    if (begin < end) add_range(list, (int64_t)begin, (int64_t)(end - 1));
    return RFL_OK;
}

static rfl_status add_equal(rfl_worker *w, const rfl_column *column, rfl_value value,
                            set_list *list) {
    rfl_bound bound = {value, .bounded = true, .inclusive = true};
    if (!column->dictionary) return add_between(w, column, bound, bound, list);
    uint32_t code;
    bool found;
    RFL_TRY(rfl_dictionary_find(w, column->dictionary, value.string, &code, &found));
    if (found) add_range(list, code, code);
    return RFL_OK;
}

static bool is_range(const rfl_like *like) {
    return like->shape == RFL_LIKE_EXACT || like->shape == RFL_LIKE_PREFIX;
}

static rfl_status add_pattern(rfl_worker *w, const rfl_column *column, const rfl_like *like,
                              set_list *list) {
    if (like->shape == RFL_LIKE_EXACT)
        return add_equal(w, column, (rfl_value){.string = like->literal}, list);
    uint32_t begin, end;
    RFL_TRY(rfl_dictionary_find_prefix(w, column->dictionary, like->literal, &begin, &end));
    add_range(list, begin, (int64_t)end - 1);
    return RFL_OK;
}

/* The codes or keys of the values that meet a test, before any negation. */
static rfl_status find_ranges(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                              const rfl_test *test, set_list *list) {
    size_t most = test->kind == RFL_TEST_LIST ? test->list_size : 1;
    RFL_NEW(w, arena, list->sets, most + 1); /* one more for NULL's code */
    if (test->kind == RFL_TEST_RANGE) return add_between(w, column, test->low, test->high, list);
    if (test->kind == RFL_TEST_LIKE) return add_pattern(w, column, test->like, list);
    for (size_t i = 0; i < test->list_size; i++) RFL_TRY(add_equal(w, column, test->list[i], list));
    return RFL_OK;
}

static rfl_status keep_set(rfl_worker *w, rfl_arena *arena, rfl_key_set set, rfl_filter *filter) {
    rfl_key_set *copy;
    RFL_NEW(w, arena, copy, 1);
    *copy = set;
    filter->sets = copy;
    filter->set_count = 1;
    return RFL_OK;
}

/* The smallest set that holds the `ones` bits of `members`, of which there is at least one. */
static rfl_key_set enclose(const uint64_t *members, size_t words, uint64_t ones) {
    size_t first = 0, last = words - 1;
    while (!members[first]) first++;
    while (!members[last]) last--;
    int64_t low = (int64_t)first * 64 + __builtin_ctzll(members[first]);
    int64_t high = (int64_t)last * 64 + rfl_bit_width(members[last]) - 1;
    return (rfl_key_set){low, high, (uint64_t)(high - low + 1) == ones ? NULL : members};
}

/* Keeps `members`, or its complement if that is smaller. Bits past the last code are ignored. */
static rfl_status adopt_members(rfl_worker *w, rfl_arena *arena, uint64_t *members,
                                rfl_filter *filter) {
    uint32_t codes = rfl_column_code_count(filter->column);
    size_t words = rfl_words_for(codes);
    if (codes % 64) members[words - 1] &= rfl_low_bits(codes % 64);
    uint64_t ones = w->kernels->bits.popcount(members, words);
    if (ones > codes / 2) {
        rfl_bits_invert(members, codes);
        ones = codes - ones;
        filter->inverted = !filter->inverted;
    }
    return ones ? keep_set(w, arena, enclose(members, words, ones), filter) : RFL_OK;
}

enum { PHRASE_BATCH = 4096 };

typedef struct {
    const rfl_column *column;
    const rfl_test *test;
    uint64_t *members;
} phrase_job;

static rfl_status match_phrases(rfl_worker *w, void *context, size_t item) {
    const phrase_job *job = context;
    uint32_t begin = (uint32_t)item * PHRASE_BATCH;
    uint32_t count = RFL_MIN(job->column->distinct - begin, PHRASE_BATCH);
    rfl_string *values;
    RFL_SCRATCH(w, values, count);
    RFL_TRY(rfl_dictionary_decode_range(w, &w->scratch, job->column->dictionary, begin,
                                        begin + count, values));
    for (size_t i = 0; i < count; i++)
        if (rfl_phrases_occur(w->kernels, job->test->phrases, job->test->phrase_count, values[i]))
            rfl_bit_set(job->members, begin + i);
    return RFL_OK;
}

static rfl_status match_values(rfl_worker *w, const rfl_test *test, rfl_filter *filter,
                               uint64_t *members) {
    const rfl_column *column = filter->column;
    const rfl_like *like = test->like;
    if (test->kind == RFL_TEST_PHRASES)
        return rfl_parallel_for(w, rfl_divide_up(column->distinct, PHRASE_BATCH), match_phrases,
                                &(phrase_job){column, test, members});
    filter->by_suffix_index = column->state->suffixes && like->shape == RFL_LIKE_SUFFIX;
    return filter->by_suffix_index
               ? rfl_suffix_index_match(w, column->state->suffixes, like->literal, members)
               : rfl_dictionary_match(w, column->dictionary, like, members);
}

/* From ranges of codes, or without them from the test's pattern or phrases. */
static rfl_status prepare_members(rfl_worker *w, rfl_arena *arena, const rfl_test *test,
                                  const set_list *list, rfl_filter *filter) {
    const rfl_column *column = filter->column;
    uint64_t *members;
    RFL_NEW(w, arena, members, rfl_words_for(column->distinct + (size_t)1));
    if (!list) RFL_TRY(match_values(w, test, filter, members));
    for (size_t i = 0; list && i < list->count; i++)
        rfl_bits_set(members, (size_t)list->sets[i].low, (size_t)list->sets[i].high + 1);
    if (filter->inverted) rfl_bit_set(members, column->distinct);
    return adopt_members(w, arena, members, filter);
}

static rfl_status prepare_ranges(rfl_worker *w, rfl_arena *arena, const rfl_test *test,
                                 rfl_filter *filter) {
    const rfl_column *column = filter->column;
    set_list list = {0};
    RFL_TRY(find_ranges(w, arena, column, test, &list));
    if (column->coded && list.count > MOST_CODE_RANGES)
        return prepare_members(w, arena, test, &list, filter);

    rfl_key_set span = value_span(column);
    if (list.count == 1 && list.sets->low == span.low && list.sets->high == span.high) {
        list.count = 0;
        filter->inverted = !filter->inverted;
    }
    /* NULL must not come in by inversion. */
    if (column->coded && column->nulls && filter->inverted)
        add_range(&list, column->distinct, column->distinct);
    filter->sets = list.sets;
    filter->set_count = list.count;
    return RFL_OK;
}

static rfl_status prepare_is_null(rfl_worker *w, rfl_arena *arena, rfl_filter *filter) {
    const rfl_column *column = filter->column;
    filter->nulls_pass = !filter->inverted;
    if (!column->coded || !column->nulls) return RFL_OK;
    return keep_set(w, arena, (rfl_key_set){column->distinct, column->distinct}, filter);
}

static rfl_status prepare_strings(rfl_worker *w, rfl_arena *arena, const rfl_test *test,
                                  rfl_filter *filter) {
    const rfl_column *column = filter->column;
    rfl_like like;
    rfl_text_query query = {rfl_test_as_pattern(test, &like) ? &like : NULL, test->phrases,
                            test->phrase_count};
    if (column->encoding->index && (query.like || query.phrases))
        RFL_TRY(column->encoding->index->plan(w, arena, column->view, &query, &filter->plan));
    if (!filter->plan.finds_nothing) filter->test = test;
    return RFL_OK;
}

rfl_status rfl_filter_prepare(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                              const rfl_test *test, const rfl_filter **out) {
    rfl_filter *filter;
    RFL_NEW(w, arena, filter, 1);
    *filter = (rfl_filter){column, .inverted = test->negated};
    *out = filter;
    if (test->kind == RFL_TEST_IS_NULL) return prepare_is_null(w, arena, filter);
    if (column->distinct == 0) {
        filter->inverted = false;
        return RFL_OK;
    }
    if (column->type.kind == RFL_TEXT && !column->coded)
        return prepare_strings(w, arena, test, filter);
    if (test->kind == RFL_TEST_PHRASES || (test->kind == RFL_TEST_LIKE && !is_range(test->like)))
        return prepare_members(w, arena, test, NULL, filter);
    return prepare_ranges(w, arena, test, filter);
}

rfl_status rfl_filter_of_codes(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                               const uint64_t *members, const rfl_filter **out) {
    size_t words = rfl_words_for(rfl_column_code_count(column));
    rfl_filter *filter;
    uint64_t *copy;
    RFL_NEW(w, arena, filter, 1);
    RFL_ARRAY(w, arena, copy, words);
    memcpy(copy, members, words * sizeof *copy);
    filter->column = column;
    *out = filter;
    return adopt_members(w, arena, copy, filter);
}

void rfl_filter_codes(const rfl_filter *filter, uint64_t *members) {
    size_t codes = rfl_column_code_count(filter->column);
    memset(members, 0, rfl_words_for(filter->column->distinct + (size_t)1) * sizeof *members);
    for (size_t i = 0; i < filter->set_count; i++) {
        const rfl_key_set *set = &filter->sets[i];
        if (set->members)
            memcpy(members, set->members, rfl_words_for(codes) * sizeof *members);
        else
            rfl_bits_set(members, (size_t)set->low, (size_t)set->high + 1);
    }
    if (filter->inverted) rfl_bits_invert(members, codes);
}
