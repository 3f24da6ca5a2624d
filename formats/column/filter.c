/* Running a prepared filter over rows. */
#include "formats/column/filter.h"

#include <inttypes.h>

enum {
    /* Fetching one row costs about as much as filtering this many in bulk. */
    FETCH_COST = 512,
    INDEXED_FETCH_COST = 8192, /* for an encoding that reads only a few bits of each row */
    MOST_PASSES = 8,           /* with more sets than this, each value is looked up among them */
    BATCH_ROWS = 1 << 13,      /* of values that are decoded to be tested */
    COUNT_ROWS = 1 << 20,
};

static size_t range_size(rfl_range range) {
    return range.end - range.begin;
}

static bool sets_hold(const rfl_filter *filter, int64_t key) {
    const rfl_key_set *set = filter->sets;
    for (size_t count = filter->set_count; count > 1; count -= count / 2)
        if (set[count / 2].low <= key) set += count / 2;
    return set->low <= key && key <= set->high &&
           (!set->members || rfl_bit_get(set->members, (size_t)key));
}

/* `side` is 1 for a lower bound, and -1 for an upper one. */
static bool within(const rfl_bound *bound, int side, rfl_string text) {
    if (!bound->bounded) return true;
    int order = rfl_string_compare(text, bound->value.string);
    return order == 0 ? bound->inclusive : (order > 0) == (side > 0);
}

static bool string_meets(const rfl_kernels *kernels, const rfl_test *test, rfl_string text) {
    if (test->kind == RFL_TEST_PHRASES)
        return rfl_phrases_occur(kernels, test->phrases, test->phrase_count, text);
    if (test->kind == RFL_TEST_LIKE) return rfl_like_match(kernels, test->like, text);
    if (test->kind == RFL_TEST_RANGE)
        return within(&test->low, 1, text) && within(&test->high, -1, text);
    for (size_t low = 0, high = test->list_size; low < high;) {
        size_t middle = low + (high - low) / 2;
        int order = rfl_string_compare(test->list[middle].string, text);
        if (order == 0) return true;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return false;
}

/* hits[i] tells whether the value of the i-th of the rows is in the sets, or meets the test. */
static rfl_status test_values(rfl_worker *w, const rfl_filter *filter, rfl_rows rows, bool *hits) {
    const rfl_column *column = filter->column;
    if (column->coded) {
        uint32_t *codes;
        RFL_SCRATCH(w, codes, rows.count);
        RFL_TRY(rfl_column_read_codes(w, column, rows, codes));
        for (size_t i = 0; i < rows.count; i++) hits[i] = sets_hold(filter, codes[i]);
        return RFL_OK;
    }
    rfl_vector values;
    RFL_TRY(rfl_column_read(w, &w->scratch, column, rows, &values));
    bool floats = column->type.kind == RFL_FLOAT;
    for (size_t i = 0; i < rows.count; i++)
        hits[i] = filter->test ? string_meets(w->kernels, filter->test, values.strings[i])
                               : sets_hold(filter, floats ? rfl_float_to_key(values.floats[i])
                                                          : values.ints[i]);
    return RFL_OK;
}

/* Decodes the rows and tests them one by one. `out` starts clear. */
static rfl_status examine(rfl_worker *w, const rfl_filter *filter, rfl_rows rows, uint64_t *out) {
    if (rows.count == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *list = NULL;
    bool *hits;
    RFL_SCRATCH(w, hits, rows.count);
    if (rows.mask) RFL_TRY(rfl_rows_list(w, rows, &list));
    RFL_TRY(test_values(w, filter, rows, hits));
    for (size_t i = 0; i < rows.count; i++) {
        size_t bit = list ? list[i] - rows.range.begin : i;
        out[bit / 64] |= (uint64_t)hits[i] << bit % 64;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status examine_in_batches(rfl_worker *w, const rfl_filter *filter, rfl_rows rows,
                                     uint64_t *out) {
    size_t size = range_size(rows.range);
    memset(out, 0, rfl_words_for(size) * sizeof *out);
    if (rows.count <= BATCH_ROWS) return examine(w, filter, rows, out);
    size_t step = RFL_MIN(size / rows.count, 8) * BATCH_ROWS;
    for (size_t at = 0; at < size; at += step) {
        uint32_t begin = rows.range.begin + (uint32_t)at;
        rfl_rows batch = rfl_rows_all((rfl_range){begin, begin + RFL_MIN(size - at, step)});
        if (rows.mask) {
            batch.mask = rows.mask + at / 64;
            batch.count = w->kernels->bits.popcount(batch.mask, rfl_words_for(batch.count));
        }
        RFL_TRY(examine(w, filter, batch, out + at / 64));
    }
    return RFL_OK;
}

static rfl_status filter_sets(rfl_worker *w, const rfl_filter *filter, rfl_range range,
                              uint64_t *out) {
    const rfl_column *column = filter->column;
    RFL_TRY(column->encoding->filter(w, column->view, range, filter->sets, out));
    if (filter->set_count == 1) return RFL_OK;
    size_t words = rfl_words_for(range_size(range));
    uint64_t *more;
    RFL_SCRATCH(w, more, words);
    for (size_t set = 1; set < filter->set_count; set++) {
        RFL_TRY(column->encoding->filter(w, column->view, range, &filter->sets[set], more));
        for (size_t i = 0; i < words; i++) out[i] |= more[i];
    }
    return RFL_OK;
}

bool rfl_test_as_pattern(const rfl_test *test, rfl_like *out) {
    if (test->kind == RFL_TEST_PHRASES) return false;
    if (test->kind == RFL_TEST_LIKE) {
        *out = *test->like;
        return true;
    }
    bool single = test->kind == RFL_TEST_LIST
                      ? test->list_size == 1
                      : test->low.bounded && test->low.inclusive && test->high.bounded &&
                            test->high.inclusive &&
                            rfl_string_equal(test->low.value.string, test->high.value.string);
    if (!single) return false;
    const rfl_value *value = test->kind == RFL_TEST_LIST ? test->list : &test->low.value;
    *out = rfl_like_of(RFL_LIKE_EXACT, value->string);
    return true;
}

/* Whether the sets and the test leave nothing to look for. */
static bool is_constant(const rfl_filter *filter) {
    return !filter->test && filter->set_count == 0;
}

/* Asks the index, and tests the rows that it is not sure of. */
static rfl_status search(rfl_worker *w, const rfl_filter *filter, rfl_rows rows, uint64_t *out) {
    const rfl_text_index *index = filter->column->encoding->index;
    if (filter->plan.is_exact) return index->search(w, &filter->plan, rows, out);
    size_t words = rfl_words_for(range_size(rows.range));
    uint64_t *found;
    RFL_SCRATCH(w, found, words);
    RFL_TRY(index->search(w, &filter->plan, rows, found));
    rows = (rfl_rows){rows.range, found, (uint32_t)w->kernels->bits.popcount(found, words)};
    return examine_in_batches(w, filter, rows, out);
}

static bool encoding_matches(const rfl_filter *filter, rfl_like *like) {
    return filter->test && filter->column->encoding->match &&
           rfl_test_as_pattern(filter->test, like);
}

/* Marks at least those of the rows that are in the sets or meet the test, and no other of them. */
static rfl_status find_hits(rfl_worker *w, const rfl_filter *filter, rfl_rows rows, uint64_t *out) {
    const rfl_column *column = filter->column;
    rfl_like like;
    if (rfl_filter_plan(filter)) return search(w, filter, rows, out);
    bool matches = encoding_matches(filter, &like);
    if (matches || is_constant(filter)) {
        memset(out, 0, rfl_words_for(range_size(rows.range)) * sizeof *out);
        return matches ? column->encoding->match(w, column->view, rows, &like, out) : RFL_OK;
    }
    uint32_t fetch_cost = column->encoding->wants_long_ranges ? INDEXED_FETCH_COST : FETCH_COST;
    if (filter->test || filter->set_count > MOST_PASSES || rfl_rows_sparse(rows, fetch_cost))
        return examine_in_batches(w, filter, rows, out);
    return filter_sets(w, filter, rows.range, out);
}

static rfl_status settle_nulls(rfl_worker *w, const rfl_filter *filter, rfl_range range,
                               uint64_t *out) {
    size_t words = rfl_words_for(range_size(range));
    uint64_t *nulls, verdict = filter->nulls_pass ? UINT64_MAX : 0;
    RFL_SCRATCH(w, nulls, words);
    RFL_TRY(rfl_bitmap_read(w, &filter->column->state->nulls, range, nulls));
    for (size_t i = 0; i < words; i++) out[i] = (out[i] & ~nulls[i]) | (nulls[i] & verdict);
    return RFL_OK;
}

rfl_status rfl_filter_apply(rfl_worker *w, const rfl_filter *filter, rfl_rows rows, uint64_t *out) {
    size_t size = range_size(rows.range), words = rfl_words_for(size);
    if (rows.count == 0) {
        memset(out, 0, words * sizeof *out);
        return RFL_OK;
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(find_hits(w, filter, rows, out));
    if (filter->inverted) rfl_bits_invert(out, size);
    if (rfl_column_has_bitmap(filter->column)) RFL_TRY(settle_nulls(w, filter, rows.range, out));
    if (rows.mask)
        for (size_t i = 0; i < words; i++) out[i] &= rows.mask[i];
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Keys under NULLs would be counted too. */
static bool encoding_counts(const rfl_filter *filter) {
    return filter->column->encoding->count && !filter->test && filter->set_count <= MOST_PASSES &&
           !rfl_column_has_bitmap(filter->column);
}

bool rfl_filter_counts_at_once(const rfl_filter *filter) {
    return is_constant(filter) ||
           (encoding_counts(filter) && filter->column->encoding->wants_long_ranges);
}

static rfl_status count_bits(rfl_worker *w, const rfl_filter *filter, rfl_range range,
                             uint32_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *bits;
    RFL_SCRATCH(w, bits, rfl_words_for(RFL_MIN(range_size(range), COUNT_ROWS)));
    while (range.begin < range.end) {
        rfl_range part = {range.begin, range.begin + RFL_MIN(range_size(range), COUNT_ROWS)};
        RFL_TRY(rfl_filter_apply(w, filter, rfl_rows_all(part), bits));
        *out += w->kernels->bits.popcount(bits, rfl_words_for(range_size(part)));
        range.begin = part.end;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status count_listed(rfl_worker *w, const rfl_filter *filter, rfl_range range,
                               uint32_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *rows;
    size_t count;
    RFL_TRY(rfl_filter_list(w, filter, range, &rows, &count));
    *out = (uint32_t)count;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_filter_count(rfl_worker *w, const rfl_filter *filter, rfl_range range,
                            uint32_t *out) {
    const rfl_column *column = filter->column;
    *out = 0;
    if (range.begin == range.end) return RFL_OK;
    if (rfl_filter_lists(filter, 1)) return count_listed(w, filter, range, out);
    if (!is_constant(filter) && !encoding_counts(filter)) return count_bits(w, filter, range, out);

    uint32_t nulls = 0;
    uint64_t hits = 0;
    if (rfl_column_has_bitmap(column))
        RFL_TRY(rfl_bitmap_count(w, &column->state->nulls, range, &nulls));
    for (size_t i = 0; i < filter->set_count; i++) {
        uint32_t count;
        RFL_TRY(column->encoding->count(w, column->view, range, &filter->sets[i], &count));
        hits += count;
    }
    size_t values = range_size(range) - nulls;
    if (hits > values) return rfl_region_fail(w, &column->state->region, "it counts too many rows");
    *out = (uint32_t)(filter->inverted ? values - hits : hits) + (filter->nulls_pass ? nulls : 0);
    return RFL_OK;
}

static rfl_status describe_sets(rfl_worker *w, const rfl_filter *filter, rfl_buffer *out) {
    const rfl_column *column = filter->column;
    const rfl_key_set *set = filter->sets;
    const char *unit = column->coded ? "code" : "key";
    uint32_t codes = rfl_column_code_count(column);
    if (filter->inverted) RFL_TRY(rfl_buffer_printf(w, out, "all but "));
    if (filter->set_count > 1)
        RFL_TRY(rfl_buffer_printf(w, out, "%zu ranges of %ss", filter->set_count, unit));
    else if (set->members)
        RFL_TRY(rfl_buffer_printf(w, out, "%" PRIu64 " scattered codes",
                                  w->kernels->bits.popcount(set->members, rfl_words_for(codes))));
    else if (set->low == set->high)
        RFL_TRY(rfl_buffer_printf(w, out, "%s %" PRId64, unit, set->low));
    else
        RFL_TRY(
            rfl_buffer_printf(w, out, "%ss %" PRId64 " to %" PRId64, unit, set->low, set->high));
    return column->coded ? rfl_buffer_printf(w, out, " of %" PRIu32, codes) : RFL_OK;
}

rfl_status rfl_filter_describe(rfl_worker *w, const rfl_filter *filter, rfl_buffer *out) {
    const rfl_column *column = filter->column;
    if (filter->by_suffix_index) RFL_TRY(rfl_buffer_printf(w, out, "by the suffix index, "));
    if (is_constant(filter)) {
        if (rfl_column_has_bitmap(column) && filter->inverted != filter->nulls_pass)
            return rfl_buffer_printf(w, out, "the NULL bitmap alone");
        return rfl_buffer_printf(w, out, "%s row, without a scan",
                                 filter->inverted ? "every" : "no");
    }
    const char *path = "values decoded and compared";
    rfl_like like;
    if (filter->test) {
        if (encoding_matches(filter, &like)) path = "matched in row order";
        if (filter->plan.state) path = filter->plan.path;
        bool checks = filter->plan.state && !filter->plan.is_exact;
        return rfl_buffer_printf(w, out, "%s: %s%s", column->encoding->name, path,
                                 checks ? ", then those rows decoded and compared" : "");
    }
    RFL_TRY(describe_sets(w, filter, out));
    if (filter->set_count <= MOST_PASSES)
        RFL_TRY(column->encoding->describe(w, column->view, filter->sets, &path));
    return rfl_buffer_printf(w, out, ", %s: %s", column->encoding->name, path);
}
