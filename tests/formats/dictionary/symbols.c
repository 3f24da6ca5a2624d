/* The symbols encoding against the array that it was built from. */
#include "formats/symbols/strings.h"

#include "tests/formats/dictionary/strings.h"

static const rfl_encoding *const encoding = &rfl_symbols_encoding;

static rfl_region stored_rows(strings rows, bool favor_size) {
    rfl_worker *w = rfl_test_worker();
    rfl_sequence in = {.rows = rows.count, .strings = rows.items, .favor_size = favor_size};
    rfl_buffer buffer = {0};
    RFL_ASSERT_OK(w, encoding->build(w, &in, &buffer));
    return keep_buffer(&buffer);
}

/* Chooses some rows, and lists them in `numbers`. */
static rfl_rows random_rows(uint32_t count, uint32_t *numbers) {
    uint32_t begin = rfl_test_size(count), end = count - rfl_test_size(count - begin);
    uint64_t *mask = rfl_test_array(rfl_words_for(end - begin), sizeof *mask);
    size_t rarity = 1 + rfl_test_size(300);
    rfl_rows rows = {{begin, end}, rarity > 1 ? mask : NULL, 0};
    for (uint32_t row = begin; row < end; row++) {
        if (rfl_test_below(rarity)) continue;
        rfl_bit_set(mask, row - begin);
        numbers[rows.count++] = row;
    }
    return rows;
}

static void check_some_rows(const void *view, strings all) {
    rfl_worker *w = rfl_test_worker();
    uint32_t *numbers = rfl_test_array(all.count, sizeof *numbers);
    rfl_rows rows = random_rows(all.count, numbers);
    size_t size = rfl_words_for(rows.range.end - rows.range.begin) * sizeof(uint64_t), wrong = 0;
    rfl_string *read = rfl_test_array(2 * rows.count, sizeof *read), *gathered = read + rows.count;
    uint64_t *expected = rfl_test_array(size, 1), *bits = memset(rfl_test_array(size, 1), 1, size);
    rfl_like like = rfl_like_of(rfl_test_below(RFL_LIKE_GENERAL), random_part(all));
    RFL_ASSERT_OK(w, encoding->read_strings(w, &w->scratch, view, rows, read));
    RFL_ASSERT_OK(w, encoding->gather_strings(w, &w->scratch, view, numbers, rows.count, gathered));
    RFL_ASSERT_OK(w, encoding->match(w, view, rows, &like, bits));
    for (uint32_t i = 0; i < rows.count; i++) {
        rfl_string value = all.items[numbers[i]];
        wrong += !rfl_string_equal(read[i], value) + !rfl_string_equal(gathered[i], value);
        if (has_shape(value, like.shape, like.literal))
            rfl_bit_set(expected, numbers[i] - rows.range.begin);
    }
    cr_assert(wrong == 0 && memcmp(bits, expected, size) == 0, "among %u rows", all.count);
}

Test(symbols, agrees_with_an_array) {
    rfl_worker *w = rfl_test_worker();
    for (int round = 0; round < 60; round++) {
        size_t count = round < 2 * STRINGS_KINDS ? 20000 : rfl_test_size(3000);
        strings rows = random_strings(round / 2 % STRINGS_KINDS, count);
        if (round % 2) rows = distinct_strings(rows); /* sorted rows are front coded */
        const void *view;
        rfl_region stored = stored_rows(rows, rfl_test_below(2));
        RFL_ASSERT_OK(w, encoding->open(w, rfl_test_arena(), stored, rows.count, 0, &view));
        RFL_ASSERT_OK(w, encoding->verify(w, view));
        for (int query = 0; query < 12; query++) check_some_rows(view, rows);
    }
}

Test(symbols, estimates_its_size) {
    rfl_worker *w = rfl_test_worker();
    for (strings_kind kind = 0; kind < STRINGS_KINDS; kind++) {
        strings rows = random_strings(kind, 30000);
        uint64_t estimate;
        RFL_ASSERT_OK(
            w, encoding->estimate(w, &(rfl_sequence){.rows = rows.count, .strings = rows.items},
                                  &estimate));
        cr_assert_float_eq((double)estimate / (double)stored_rows(rows, false).size, 1, 0.25,
                           "kind %d", kind);
    }
}

Test(symbols, refuses_the_wrong_number_of_rows) {
    rfl_worker *w = rfl_test_worker();
    rfl_region stored = stored_rows(random_strings(STRINGS_WORDS, 10), false);
    const void *view;
    RFL_ASSERT_FAILS(w, encoding->open(w, rfl_test_arena(), stored, 11, 0, &view), RFL_CORRUPT,
                     "10 strings");
}
