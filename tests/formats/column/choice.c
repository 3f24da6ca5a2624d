/* Which encoding a column gets, and which path a test takes through it. */
#include "tests/formats/column/sample.h"

enum { ROWS = 50000 };

static const rfl_column_options automatic = {0};

typedef int64_t generator(size_t row);

static int64_t rising(size_t row) {
    return (int64_t)row * 3;
}

static int64_t constant(size_t row) {
    (void)row;
    return 2013;
}

static int64_t steps(size_t row) {
    return (int64_t)(row / 1000 * 0x9e3779b9 % 1000003);
}

static int64_t uniform(size_t row) {
    (void)row;
    return (int64_t)rfl_test_below(1000);
}

static int64_t few_and_wide(size_t row) {
    return (uniform(row) % 16) * 0x123456789abcdef % 1000000007;
}

static int64_t skewed_and_wide(size_t row) {
    int64_t rank = rfl_test_below(2) ? 16 : rfl_test_below(2) ? 17 : uniform(row) % 16;
    return (rank * 7 % 18) * 0x123456789abcdef % 1000000007;
}

static int64_t unique(size_t row) {
    (void)row;
    return (int64_t)(rfl_test_random() >> 1);
}

static sample generate(rfl_kind kind, generator *next) {
    sample s = {rfl_type_of(kind), ROWS, rfl_test_array(ROWS, sizeof *s.values)};
    for (size_t i = 0; i < ROWS; i++) {
        s.values[i].integer = next(i);
        if (kind != RFL_TEXT) continue;
        long long number = s.values[i].integer;
        s.values[i].string =
            rfl_string_of(rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%llx", number));
    }
    return s;
}

static void expect_choice(rfl_kind kind, generator *next, rfl_column_options options,
                          const char *encoding, bool coded) {
    rfl_worker *w = rfl_test_worker();
    sample s = generate(kind, next);
    const rfl_column *column = sample_column(w, &s, options);
    cr_expect_str_eq(column->encoding->name, encoding);
    cr_expect_eq(column->coded, coded);
    RFL_ASSERT_OK(w, sample_check(w, &s, column));
}

Test(choice, text) {
    expect_choice(RFL_TEXT, uniform, automatic, "trie", true);
    expect_choice(RFL_TEXT, steps, automatic, "runs", true);
    expect_choice(RFL_TEXT, unique, automatic, "symbols", false);
    expect_choice(RFL_TEXT, unique, (rfl_column_options){.suffix_index = true}, "trie", true);
    expect_choice(RFL_TEXT, uniform, (rfl_column_options){RFL_ENCODING_PACKED}, "packed", true);
}

Test(choice, numbers) {
    expect_choice(RFL_INTEGER, rising, automatic, "packed", false);
    expect_choice(RFL_INTEGER, uniform, automatic, "packed", false);
    expect_choice(RFL_INTEGER, unique, automatic, "packed", false);
    expect_choice(RFL_INTEGER, constant, automatic, "runs", false);
    expect_choice(RFL_INTEGER, steps, automatic, "runs", false);
    expect_choice(RFL_INTEGER, few_and_wide, automatic, "packed", true);
    expect_choice(RFL_INTEGER, skewed_and_wide, (rfl_column_options){.favor_size = true}, "trie",
                  true);
    expect_choice(RFL_INTEGER, unique, (rfl_column_options){RFL_ENCODING_TRIE}, "trie", true);
}

Test(choice, the_two_zeros_never_get_two_codes) {
    rfl_value values[] = {{.real = 0.0}, {.real = -0.0}};
    sample s = {{RFL_FLOAT}, RFL_LENGTH(values), values};
    rfl_column_options trie = {RFL_ENCODING_TRIE};
    cr_assert_not(sample_column(rfl_test_worker(), &s, trie)->coded);
}

Test(choice, refuses_what_an_encoding_cannot_hold) {
    rfl_worker *w = rfl_test_worker();
    sample numbers = generate(RFL_DATE, uniform), text = generate(RFL_TEXT, uniform);
    rfl_column_input dates = sample_input(&numbers), strings = sample_input(&text);
    rfl_column_options options = {RFL_ENCODING_SYMBOLS, .suffix_index = true};
    rfl_column_image *image;
    RFL_ASSERT_FAILS(w, rfl_column_build(w, &dates, &options, &image), RFL_INVALID, "not date");
    RFL_ASSERT_FAILS(w, rfl_column_build(w, &strings, &options, &image), RFL_INVALID, "suffix");
}

Test(choice, bytes_do_not_depend_on_threads_or_instruction_set) {
    rfl_worker *plain = rfl_test_worker_with((rfl_settings){.threads = 1});
    static const rfl_kind kinds[] = {RFL_INTEGER, RFL_FLOAT, RFL_TEXT};
    for (size_t i = 0; i < RFL_LENGTH(kinds); i++) {
        sample s = sample_random(rfl_type_of(kinds[i]), 270000);
        rfl_region one = sample_store(plain, &s, automatic);
        rfl_region other = sample_store(rfl_test_worker(), &s, automatic);
        cr_assert(one.size == other.size && memcmp(one.data, other.data, one.size) == 0);
    }
}

static void expect_path(const rfl_column *column, rfl_like like, const char *words) {
    rfl_worker *w = rfl_test_worker();
    rfl_test test = {RFL_TEST_LIKE, .like = &like};
    const rfl_filter *filter;
    rfl_buffer text = {0};
    RFL_ASSERT_OK(w, rfl_filter_prepare(w, rfl_test_arena(), column, &test, &filter));
    RFL_ASSERT_OK(w, rfl_filter_describe(w, filter, &text));
    cr_expect(strstr((const char *)text.data, words), "%s", text.data);
    cr_expect(rfl_filter_counts_at_once(filter));
    rfl_buffer_free(&text);
}

Test(choice, patterns_take_the_shortest_path) {
    sample s = generate(RFL_TEXT, uniform);
    const rfl_column *column =
        sample_column(rfl_test_worker(), &s, (rfl_column_options){.suffix_index = true});
    expect_path(column, rfl_like_of(RFL_LIKE_EXACT, RFL_STRING("0")), "code 0 of 1000, trie: ");
    expect_path(column, rfl_like_of(RFL_LIKE_PREFIX, RFL_STRING("10")), "codes 2 to 18 of 1000");
    expect_path(column, rfl_like_of(RFL_LIKE_SUFFIX, RFL_STRING("ff")),
                "suffix index, 3 scattered");
    expect_path(column, rfl_like_of(RFL_LIKE_CONTAINS, RFL_STRING("x")), "no row");
}

Test(choice, a_failed_allocation_is_an_error_and_leaks_nothing) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1});
    rfl_budget *budget = &w->context->budget;
    sample samples[] = {generate(RFL_TEXT, uniform), generate(RFL_INTEGER, few_and_wide)};
    for (size_t i = 0; i < RFL_LENGTH(samples); i++) {
        rfl_column_input input = sample_input(&samples[i]);
        rfl_status status = RFL_NOMEM;
        for (size_t n = 1; status != RFL_OK; n++) {
            rfl_column_image *image;
            budget->fail_in = n;
            status = rfl_column_build(w, &input, &automatic, &image);
            rfl_column_image_free(image);
            rfl_arena_free(&w->scratch);
            cr_assert((status == RFL_OK || status == RFL_NOMEM) && budget->used == 0);
        }
    }
}
