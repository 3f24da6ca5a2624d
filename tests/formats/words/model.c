/* The tree against the plain rows: every code, size of block and instruction set. */
#include "formats/column/index.h"
#include "tests/formats/words/sample.h"

static rfl_rows random_rows(const rfl_worker *w, uint32_t count) {
    uint32_t begin = rfl_test_below(2) ? 0 : (uint32_t)rfl_test_below(count);
    uint32_t size = rfl_test_below(2) ? count - begin : 1 + (uint32_t)rfl_test_below(count - begin);
    rfl_rows rows = rfl_rows_all((rfl_range){begin, begin + size});
    if (rfl_test_below(2)) return rows;
    uint64_t *mask = rfl_test_array(rfl_words_for(size), sizeof *mask);
    for (size_t i = 0, gap = 2 << rfl_test_below(9); i < size; i += 1 + rfl_test_below(gap))
        rfl_bit_set(mask, i);
    return (rfl_rows){rows.range, mask, w->kernels->bits.popcount(mask, rfl_words_for(size))};
}

static bool is_picked(rfl_rows rows, size_t row) {
    return !rows.mask || rfl_bit_get(rows.mask, row - rows.range.begin);
}

static void check_reading(rfl_worker *w, const text_sample *sample, const rfl_column *column) {
    rfl_rows rows = random_rows(w, sample->count);
    rfl_vector values;
    RFL_ASSERT_OK(w, rfl_column_read(w, &w->scratch, column, rows, &values));
    for (size_t row = rows.range.begin, i = 0; row < rows.range.end; row++)
        if (is_picked(rows, row) && !rfl_string_equal(values.strings[i++], sample->rows[row]))
            cr_assert_fail("row %zu", row);
}

static rfl_test random_test(rfl_worker *w, const text_sample *sample) {
    rfl_test test = {RFL_TEST_PHRASES, rfl_test_below(8) == 0};
    rfl_string part = text_sample_part(sample);
    if (rfl_test_below(3)) {
        rfl_phrase *phrases = rfl_test_array(3, sizeof *phrases);
        test.phrases = phrases;
        for (; test.phrase_count < 1 + rfl_test_below(3); part = text_sample_part(sample))
            phrases[test.phrase_count++] =
                (rfl_phrase){part, !rfl_test_below(3), !rfl_test_below(3)};
        return test;
    }
    rfl_like *like = rfl_test_array(1, sizeof *like);
    *like = rfl_like_of(rfl_test_below(2) ? RFL_LIKE_CONTAINS : rfl_test_below(3), part);
    int cut = (int)rfl_test_below(RFL_MIN(part.size, 40) + 1);
    const char *pattern =
        rfl_arena_printf(w, rfl_test_arena(), "%%%.*s%s%.*s%%", cut, part.data,
                         rfl_test_below(2) ? "%" : "", (int)part.size - cut, part.data + cut);
    if (rfl_test_below(3) == 0)
        RFL_ASSERT_OK(w, rfl_like_compile(w, rfl_test_arena(), rfl_string_of(pattern),
                                          RFL_STRING(""), rfl_test_below(2), like));
    return (rfl_test){RFL_TEST_LIKE, test.negated, .like = like};
}

static void check_test(rfl_worker *w, const text_sample *sample, const rfl_column *column,
                       const rfl_test *test, rfl_rows rows) {
    const rfl_filter *filter;
    uint64_t *bits = rfl_test_array(rfl_words_for(sample->count), sizeof *bits);
    RFL_ASSERT_OK(w, rfl_filter_prepare(w, rfl_test_arena(), column, test, &filter));
    RFL_ASSERT_OK(w, rfl_filter_apply(w, filter, rows, bits));
    for (size_t row = rows.range.begin; row < rows.range.end; row++) {
        rfl_string text = sample->rows[row];
        bool passes = is_picked(rows, row) &&
                      test->negated != (test->like ? rfl_like_match(w->kernels, test->like, text)
                                                   : rfl_phrases_occur(w->kernels, test->phrases,
                                                                       test->phrase_count, text));
        if (rfl_bit_get(bits, row - rows.range.begin) != passes)
            cr_assert_fail("kind %d: \"%.*s\" in \"%.*s\"", test->kind,
                           RFL_SHOW(test->like ? test->like->literal : test->phrases->text),
                           RFL_SHOW(text));
    }
    const rfl_text_plan *plan = rfl_filter_plan(filter);
    if (!plan || !plan->is_exact || test->negated || rows.mask) return;
    size_t words = rfl_words_for(rows.count), count;
    uint32_t *list, *expected = rfl_test_array(rows.count, sizeof *expected);
    RFL_ASSERT_OK(w, column->encoding->index->list(w, plan, rows.range, &list, &count));
    cr_assert_eq(count, w->kernels->bits.positions(bits, words, rows.range.begin, expected));
    cr_assert(memcmp(list, expected, count * sizeof *list) == 0);
}

static rfl_string snippet_of(const rfl_worker *w, const rfl_phrase *phrase, rfl_string text,
                             uint64_t words) {
    rfl_string found;
    if (!rfl_phrase_find(w->kernels, phrase, text, 0, &found)) return RFL_STRING("");
    return rfl_text_around(text, found, words);
}

static void check_occurrences(rfl_worker *w, const text_sample *sample, const rfl_column *column) {
    const rfl_text_index *index = column->encoding->index;
    rfl_phrase phrase = {text_sample_part(sample), !rfl_test_below(3), !rfl_test_below(3)};
    rfl_text_plan plan;
    RFL_ASSERT_OK(w, index->plan(w, rfl_test_arena(), column->view,
                                 &(rfl_text_query){NULL, &phrase, 1}, &plan));
    if (!plan.state) return;
    rfl_rows rows = random_rows(w, sample->count);
    uint32_t *list = rfl_test_array(rows.count, sizeof *list);
    for (uint32_t row = rows.range.begin, i = 0; row < rows.range.end; row++)
        if (is_picked(rows, row)) list[i++] = row;
    rfl_vector counts, parts;
    uint64_t words = rfl_test_below(4);
    RFL_ASSERT_OK(w, rfl_column_count_phrase(w, column, &plan, list, rows.count, &counts));
    RFL_ASSERT_OK(w, rfl_column_excerpt(w, column, &plan, list, rows.count, words, &parts));
    for (size_t i = 0; i < rows.count; i++) {
        rfl_string text = sample->rows[list[i]];
        if ((plan.is_exact &&
             counts.ints[i] != (int64_t)rfl_phrase_count(w->kernels, &phrase, text)) ||
            !rfl_string_equal(snippet_of(w, &phrase, parts.strings[i], words),
                              snippet_of(w, &phrase, text, words)))
            cr_assert_fail("\"%.*s\" in \"%.*s\"", RFL_SHOW(phrase.text), RFL_SHOW(text));
    }
}

static const rfl_column *open_column(rfl_worker *w, rfl_region region) {
    const rfl_column *column;
    RFL_ASSERT_OK(w, rfl_column_open(w, rfl_test_arena(), region, &column));
    return column;
}

static void check_sample(rfl_worker *w, const text_sample *sample, rfl_word_options words,
                         int rounds) {
    rfl_column_options options = {RFL_ENCODING_WORDS, .words = words};
    const rfl_column *column = open_column(w, text_sample_store(w, sample, options));
    for (int round = 0; round < rounds; round++) {
        rfl_test test = random_test(w, sample);
        check_test(w, sample, column, &test, random_rows(w, sample->count));
        if (round % 4 == 0) check_reading(w, sample, column);
        if (round % 2 == 1) check_occurrences(w, sample, column);
        rfl_arena_rewind(&w->scratch, (rfl_mark){0});
    }
    RFL_ASSERT_OK(w, rfl_column_verify(w, column));
}

Test(model, small_vocabularies_on_every_instruction_set) {
    RFL_EACH_ISA(isa) {
        rfl_worker *w = rfl_test_worker_with((rfl_settings){2, .isa = isa});
        for (unsigned round = 0; round < 24; round++) {
            text_sample sample = text_sample_random(1 + rfl_test_size(1500),
                                                    2 + rfl_test_size(3000), round % 3 * 50);
            check_sample(w, &sample, (rfl_word_options){round % 4, 8 + round % 5}, 40);
        }
    }
}

Test(model, three_levels_and_superblocks_in_every_code) {
    text_sample sample = text_sample_random(24000, 400000, 50);
    for (rfl_byte_code code = 0; code <= RFL_CODE_RESTRICTED_PREFIX; code++)
        check_sample(rfl_test_worker(), &sample, (rfl_word_options){code, code ? 4 + 4 * code : 0},
                     40);
}

Test(model, intersection_skips_between_clusters) {
    rfl_worker *w = rfl_test_worker();
    text_sample sample = text_sample_random(30000, 5000, 0);
    for (size_t row = 0; row < sample.count; row += 7) {
        if (row % 10000 < 300) sample.rows[row] = RFL_STRING("left        ");
        if (row % 10000 > 5000 && row % 10000 < 5400)
            sample.rows[row] = RFL_STRING("right        ");
    }
    sample.rows[287] = sample.rows[10200] = RFL_STRING("right, left        ");
    for (size_t row = 0; row < sample.count; row++)
        sample.rows[row].data = rfl_arena_copy(w, rfl_test_arena(), sample.rows[row]);
    rfl_phrase both[] = {{RFL_STRING("right")}, {RFL_STRING("left")}};
    rfl_test test = {RFL_TEST_PHRASES, .phrases = both, .phrase_count = 2};
    rfl_region region = text_sample_store(w, &sample, (rfl_column_options){RFL_ENCODING_WORDS});
    check_test(w, &sample, open_column(w, region), &test,
               rfl_rows_all((rfl_range){0, sample.count}));
}

Test(model, bytes_do_not_depend_on_threads_and_huffman_is_shortest) {
    rfl_worker *alone = rfl_test_worker_with((rfl_settings){1});
    text_sample sample = text_sample_random(20000, 30000, 0);
    rfl_column_options options = {RFL_ENCODING_WORDS};
    rfl_region huffman = text_sample_store(alone, &sample, options);
    rfl_region again = text_sample_store(rfl_test_worker(), &sample, options);
    cr_assert(huffman.size == again.size && memcmp(huffman.data, again.data, again.size) == 0);
    options.words.code = RFL_CODE_END_TAGGED;
    cr_assert_lt(huffman.size, text_sample_store(alone, &sample, options).size);
}

static rfl_status use_index(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                            const rfl_test *test) {
    const rfl_text_index *index = column->encoding->index;
    rfl_range all = {0, column->rows};
    uint32_t *counts, *rows;
    size_t count;
    rfl_text_plan plan;
    rfl_vector parts;
    if (!index || !test->phrases) return RFL_OK;
    RFL_NEW(w, arena, counts, index->vocabulary_size(column->view));
    RFL_TRY(index->tally(w, column->view, rfl_rows_all(all), counts));
    RFL_TRY(index->plan(w, arena, column->view, &(rfl_text_query){NULL, test->phrases, 1}, &plan));
    if (!plan.state) return RFL_OK;
    RFL_TRY(index->list(w, &plan, all, &rows, &count));
    return rfl_column_excerpt(w, column, &plan, rows, count, 1, &parts);
}

/* Whether anything went wrong. */
static bool use(rfl_worker *w, rfl_region region, const rfl_test *test) {
    rfl_arena arena = {0};
    const rfl_column *column;
    const rfl_filter *filter;
    rfl_vector values;
    uint32_t count;
    int failures = rfl_column_open(w, &arena, region, &column) != RFL_OK;
    if (!failures) {
        rfl_range all = {0, column->rows};
        failures += rfl_filter_prepare(w, &arena, column, test, &filter) ||
                    rfl_filter_count(w, filter, all, &count);
        failures += rfl_column_read(w, &arena, column, rfl_rows_all(all), &values) != RFL_OK;
        failures += use_index(w, &arena, column, test) != RFL_OK;
        failures += rfl_column_verify(w, column) != RFL_OK;
    }
    rfl_arena_free(&arena);
    rfl_arena_rewind(&w->scratch, (rfl_mark){0});
    return failures;
}

Test(model, damage_gives_an_error_or_an_answer) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){1});
    text_sample sample = text_sample_random(200, 900, 30);
    rfl_column_options options = {RFL_ENCODING_WORDS, .words.block_shift = 8};
    rfl_region region = text_sample_store(w, &sample, options);
    uint8_t *bytes = (uint8_t *)region.data;
    size_t noticed = 0;
    for (size_t at = 0; at < region.size; at++) {
        rfl_test test = random_test(w, &sample);
        uint8_t change = (uint8_t)(1 + rfl_test_below(255));
        bytes[at] ^= change;
        noticed += use(w, region, &test);
        bytes[at] ^= change;
    }
    cr_assert_gt(noticed, region.size / 2);
}
