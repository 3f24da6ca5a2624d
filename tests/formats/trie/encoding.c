/* Both shapes of trie as encodings, against a plain array. */
#include "tests/formats/trie/model.h"

enum { ROUNDS = 40, QUESTIONS = 12, ROWS = 70000 };

static void check_filter(rfl_worker *w, const model *m, rfl_range range, rfl_key_set set) {
    size_t words = rfl_words_for(range.end - range.begin);
    uint64_t *expected = rfl_test_array(words, 8), *got = model_output(words, 8);
    uint32_t *rows = rfl_test_array(range.end - range.begin, 4), matches = 0, count, *listed;
    for (uint32_t row = range.begin; row < range.end; row++) {
        if (!model_holds(&set, m->in.codes[row])) continue;
        rfl_bit_set(expected, row - range.begin);
        rows[matches++] = row;
    }
    RFL_ASSERT_OK(w, m->encoding->filter(w, m->trie, range, &set, got));
    cr_assert_arr_eq(got, expected, 8 * words);
    RFL_ASSERT_OK(w, m->encoding->count(w, m->trie, range, &set, &count));
    cr_assert_eq(count, matches);
    size_t length;
    RFL_ASSERT_OK(w, m->encoding->list(w, m->trie, range, &set, &listed, &length));
    cr_assert_eq(length, matches);
    cr_assert_arr_eq(listed, rows, 4 * matches);
}

Test(trie, filters_counts_and_lists) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, ROWS);
        for (int i = 0; i < QUESTIONS; i++)
            check_filter(w, &m, model_range(&m), model_codes(&m, i % 2));
    }
}

static void check_reading(rfl_worker *w, const model *m, rfl_rows rows) {
    uint32_t *picked = rfl_test_array(rows.count, 4), *expected = rfl_test_array(rows.count, 4);
    uint32_t *counts = model_output(m->in.code_count, 4), *got = model_output(m->in.code_count, 4);
    for (uint32_t row = rows.range.begin, i = 0; row < rows.range.end; row++) {
        if (rows.mask && !rfl_bit_get(rows.mask, row - rows.range.begin)) continue;
        picked[i] = row;
        counts[expected[i++] = m->in.codes[row]]++;
    }
    RFL_ASSERT_OK(w, m->encoding->histogram(w, m->trie, rows, got));
    cr_assert_arr_eq(got, counts, 4 * m->in.code_count);
    got = model_output(rows.count, 4);
    RFL_ASSERT_OK(w, m->encoding->read_codes(w, m->trie, rows, got));
    cr_assert_arr_eq(got, expected, 4 * rows.count);
    size_t few = RFL_MIN(rows.count, 1000);
    got = model_output(few, 4);
    RFL_ASSERT_OK(w, m->encoding->gather_codes(w, m->trie, picked, few, got));
    cr_assert_arr_eq(got, expected, 4 * few);
}

Test(trie, reads_gathers_and_tallies) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, ROWS);
        for (int i = 0; i < QUESTIONS; i++) check_reading(w, &m, model_rows(&m));
    }
}

Test(trie, bytes_are_as_estimated_whatever_the_threads_and_kernels) {
    for (unsigned round = 0; round < 6; round++) {
        model m = model_random(model_worker(0), 600000);
        uint64_t bytes;
        for (unsigned other = 1; other < 3; other++) {
            rfl_worker *w = model_worker(other);
            model again = model_build(w, m.encoding, m.in);
            RFL_ASSERT_OK(w, m.encoding->estimate(w, &m.in, &bytes));
            cr_assert(bytes == m.stored.size && bytes == again.stored.size);
            cr_assert_arr_eq(again.stored.data, m.stored.data, bytes);
            check_reading(w, &m, model_rows(&m));
            check_filter(w, &m, model_range(&m), model_codes(&m, false));
        }
    }
}

Test(trie, a_few_rows_take_a_few_bytes) {
    uint32_t *codes = rfl_test_array(3, sizeof *codes);
    codes[1] = 1;
    model m =
        model_build(rfl_test_worker(), &rfl_trie_encoding, model_sequence(codes, 3, NULL, 0, 2));
    cr_assert_leq(m.stored.size, 128);
}

Test(trie, says_how_it_filters) {
    enum { COUNT = 50000 };
    rfl_worker *w = rfl_test_worker();
    uint32_t *codes = rfl_test_array(COUNT, sizeof *codes);
    for (uint32_t i = 0; i < COUNT; i++) codes[i] = i ? i % 2 : 2;
    model m = model_build(w, &rfl_trie_encoding, model_sequence(codes, COUNT, NULL, 0, 3));
    const char *how;
    RFL_ASSERT_OK(w, m.encoding->describe(w, m.trie, &(rfl_key_set){2, 2}, &how));
    cr_assert(strstr(how, "selected"));
    RFL_ASSERT_OK(w, m.encoding->describe(w, m.trie, &(rfl_key_set){1, 2}, &how));
    cr_assert(strstr(how, "deposited"));
}

Test(trie, a_prefix_trie_refuses_codes_without_text) {
    rfl_worker *w = rfl_test_worker();
    uint32_t *codes = rfl_test_array(2, sizeof *codes);
    codes[1] = 1;
    rfl_sequence in = model_sequence(codes, 2, NULL, 0, 2);
    rfl_buffer out = {0};
    RFL_ASSERT_FAILS(w, rfl_prefix_trie_encoding.build(w, &in, &out), RFL_INVALID, "only text");
}
