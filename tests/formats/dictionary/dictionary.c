/* The dictionary against a sorted array. */
#include "formats/dictionary/dictionary.h"

#include "formats/symbols/list.h"
#include "tests/formats/dictionary/strings.h"

static void check_encode(rfl_worker *w, const rfl_dictionary *dictionary, strings values) {
    size_t count = values.count + 300, wrong = 0;
    rfl_string *sought = rfl_test_array(count, sizeof *sought);
    uint32_t *codes = rfl_test_array(count, sizeof *codes);
    bool *found = rfl_test_array(count, sizeof *found);
    for (size_t i = 0; i < count; i++)
        sought[i] = i < values.count ? values.items[i * 7919 % values.count] : random_part(values);
    RFL_ASSERT_OK(w, rfl_dictionary_encode(w, dictionary, sought, count, codes, found));
    for (size_t i = 0; i < count; i++) {
        uint32_t code = strings_below(values, sought[i]);
        bool present = code < values.count && rfl_string_equal(values.items[code], sought[i]);
        wrong += codes[i] != code || found[i] != present;
    }
    cr_assert_eq(wrong, 0, "among %u values", values.count);
}

static void check_decode(rfl_worker *w, const rfl_dictionary *dictionary, strings values) {
    size_t count = rfl_test_size(3000), stride = rfl_test_size(100), wrong = 0;
    bool ascending = rfl_test_below(2);
    uint32_t *codes = rfl_test_array(count, sizeof *codes);
    rfl_string *out = rfl_test_array(count + values.count, sizeof *out);
    for (size_t i = 0; i < count; i++) {
        size_t code = ascending && i ? codes[i - 1] + rfl_test_below(stride + 2)
                                     : rfl_test_below(values.count + 1);
        codes[i] = (uint32_t)RFL_MIN(code, values.count);
    }
    RFL_ASSERT_OK(w, rfl_dictionary_decode(w, &w->scratch, dictionary, codes, count, out));
    for (size_t i = 0; i < count; i++)
        wrong += !rfl_string_equal(out[i], codes[i] < values.count ? values.items[codes[i]]
                                                                   : RFL_STRING(""));

    uint32_t begin = rfl_test_size(values.count),
             end = values.count - rfl_test_size(values.count - begin);
    RFL_ASSERT_OK(w, rfl_dictionary_decode_range(w, &w->scratch, dictionary, begin, end, out));
    for (uint32_t code = begin; code < end; code++)
        wrong += !rfl_string_equal(out[code - begin], values.items[code]);
    cr_assert_eq(wrong, 0, "among %u values", values.count);
}

static void check_match(rfl_worker *w, const rfl_dictionary *dictionary, strings values) {
    size_t size = rfl_words_for(values.count) * sizeof(uint64_t);
    for (rfl_like_shape shape = 0; shape < RFL_LIKE_GENERAL; shape++) {
        rfl_like like = rfl_like_of(shape, random_part(values));
        uint64_t *expected = rfl_test_array(size, 1),
                 *bits = memset(rfl_test_array(size, 1), 1, size);
        for (uint32_t code = 0; code < values.count; code++)
            if (has_shape(values.items[code], shape, like.literal)) rfl_bit_set(expected, code);
        RFL_ASSERT_OK(w, rfl_dictionary_match(w, dictionary, &like, bits));
        cr_assert(memcmp(bits, expected, size) == 0, "shape %d, %u values", shape, values.count);
    }
}

static void check_all(rfl_worker *w, strings values, bool favor_size) {
    const rfl_dictionary *dictionary = open_dictionary(stored_dictionary(values, favor_size));
    uint64_t text_size = 0;
    for (uint32_t code = 0; code < values.count; code++) text_size += values.items[code].size;
    cr_assert_eq(rfl_dictionary_count(dictionary), values.count);
    cr_assert_eq(rfl_dictionary_text_size(dictionary), text_size);
    RFL_ASSERT_OK(w, rfl_dictionary_verify(w, dictionary));
    check_encode(w, dictionary, values);
    for (int round = 0; round < 4; round++) {
        check_decode(w, dictionary, values);
        check_match(w, dictionary, values);
    }
}

static unsigned code_width(rfl_region region) {
    rfl_list_header header;
    memcpy(&header, region.data, sizeof header);
    return header.code_width;
}

Test(dictionary, small_ones_agree_with_an_array) {
    for (int round = 0; round < 100; round++) {
        strings values =
            distinct_strings(random_strings(round % STRINGS_KINDS, rfl_test_size(1500)));
        check_all(rfl_test_worker(), values, rfl_test_below(2));
    }
}

Test(dictionary, large_ones_agree_with_an_array_on_every_instruction_set) {
    for (strings_kind kind = 0; kind < STRINGS_KINDS; kind++) {
        strings values = distinct_strings(random_strings(kind, 30000));
        RFL_EACH_ISA(isa)
        check_all(rfl_test_worker_with((rfl_settings){.threads = 2, .isa = isa}), values, isa % 2);
    }
}

/* The Kelvin sign among the words lowers to k, and the paths have cuts of two bytes. */
Test(dictionary, the_sieve_drops_no_match) {
    rfl_worker *w = rfl_test_worker();
    for (strings_kind kind = STRINGS_WORDS; kind < STRINGS_KINDS; kind += STRINGS_PATHS) {
        strings values = distinct_strings(random_strings(kind, 20000));
        rfl_region stored = stored_dictionary(values, false);
        const rfl_dictionary *dictionary = open_dictionary(stored);
        uint64_t *bits = rfl_test_array(rfl_words_for(values.count), sizeof *bits);
        cr_assert_neq(code_width(stored), 0);
        for (int round = 0; round < 60; round++) {
            rfl_string whole = values.items[rfl_test_below(values.count)];
            size_t from = rfl_test_below(whole.size + 1),
                   size = 1 + rfl_test_below(round % 3 ? 10 : 30), wrong = 0;
            rfl_string part = {whole.data + from, RFL_MIN(size, whole.size - from)};
            const char *pattern = rfl_arena_printf(w, rfl_test_arena(), "%%%.*s%%", RFL_SHOW(part));
            rfl_like like;
            RFL_ASSERT_OK(w, rfl_like_compile(w, rfl_test_arena(), rfl_string_of(pattern),
                                              RFL_STRING(""), round % 2, &like));
            RFL_ASSERT_OK(w, rfl_dictionary_match(w, dictionary, &like, bits));
            for (uint32_t code = 0; code < values.count; code++)
                wrong += rfl_bit_get(bits, code) !=
                         rfl_like_match(w->kernels, &like, values.items[code]);
            cr_assert_eq(wrong, 0, "%s", pattern);
        }
    }
}

Test(dictionary, holds_values_of_megabytes) {
    enum { SIZE = 3 << 20 };
    for (int noisy = 0; noisy < 2; noisy++) {
        char *text = rfl_test_array(SIZE, 1);
        for (size_t i = 0; i < SIZE; i++) text[i] = (char)(noisy ? rfl_test_random() : i % 77);
        strings all = random_strings(STRINGS_WORDS, 100);
        all.items[0] = (rfl_string){text, SIZE};
        all.items[1] = (rfl_string){text, SIZE - 1};
        all.items[2] = (rfl_string){text + 1, SIZE / 2};
        rfl_region stored = stored_dictionary(distinct_strings(all), false);
        cr_assert_lt(stored.size, noisy ? SIZE * 1.51 : SIZE * 0.5);
        check_all(rfl_test_worker(), distinct_strings(all), false);
    }
}

Test(dictionary, uses_symbols_only_where_they_pay) {
    strings words = distinct_strings(random_strings(STRINGS_WORDS, 30000));
    strings noise = distinct_strings(random_strings(STRINGS_BINARY, 30000));
    cr_assert_neq(code_width(stored_dictionary(words, false)), 0);
    cr_assert_eq(code_width(stored_dictionary(noise, false)), 0);
    cr_assert_eq(stored_dictionary((strings){words.items, 0}, false).size, 24);
}

Test(dictionary, is_the_same_bytes_whoever_builds_it) {
    strings values = distinct_strings(random_strings(STRINGS_WORDS, 40000));
    rfl_region expected = stored_dictionary(values, false);
    RFL_EACH_ISA(isa) {
        rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1, .isa = isa});
        rfl_buffer buffer = {0};
        RFL_ASSERT_OK(w, rfl_dictionary_build(w, values.items, values.count, false, &buffer));
        rfl_region built = keep_buffer(&buffer);
        cr_assert(built.size == expected.size &&
                  memcmp(built.data, expected.data, built.size) == 0);
    }
}

/* The leaf of the paper's section III.B, in the bytes that docs/format/strings.md gives for it. */
Test(dictionary, stores_the_papers_leaf) {
    rfl_string items[] = {RFL_STRING("aab"), RFL_STRING("aae"), RFL_STRING("aaf"),
                          RFL_STRING("aaz")};
    rfl_region stored = stored_dictionary((strings){items, 4}, false);
    rfl_string expected = RFL_STRING("\14\0\0\0\0\0\0\0"
                                     "\16\0\0\0\0\0\0\0"
                                     "\4\0\0\0"
                                     "\4\0\1\0"
                                     "\xe0"
                                     "\4\0aab"
                                     "\2\2e"
                                     "\2\2f"
                                     "\2\2z");
    cr_assert(rfl_string_equal((rfl_string){(const char *)stored.data, stored.size}, expected));
    check_all(rfl_test_worker(), (strings){items, 4}, false);
}

Test(dictionary, verify_finds_values_out_of_order) {
    rfl_worker *w = rfl_test_worker();
    strings values = distinct_strings(random_strings(STRINGS_BINARY, 200));
    values.items[64] = values.items[62];
    RFL_ASSERT_FAILS(w, rfl_dictionary_verify(w, open_dictionary(stored_dictionary(values, false))),
                     RFL_CORRUPT, "value 64 of its dictionary is out of order");
}

Test(dictionary, a_find_reads_few_blocks) {
    enum { BLOCK_SHIFT = 12 };
    rfl_worker *w = rfl_test_worker();
    strings values = distinct_strings(random_strings(STRINGS_BINARY, 100000));
    rfl_region region = stored_dictionary(values, false);
    size_t blocks = rfl_divide_up(region.size, 1 << BLOCK_SHIFT);
    uint64_t *sums = rfl_test_array(blocks, sizeof *sums);
    for (size_t at = 0; at < region.size; at += 1 << BLOCK_SHIFT)
        sums[at >> BLOCK_SHIFT] =
            rfl_checksum(region.data + at, RFL_MIN(1 << BLOCK_SHIFT, region.size - at));
    region.guard = &(rfl_guard){.base = region.data,
                                .size = region.size,
                                .block_shift = BLOCK_SHIFT,
                                .checksums = sums,
                                .checked = rfl_test_array(blocks, 1),
                                .path = "file"};
    uint32_t code;
    bool found;
    RFL_ASSERT_OK(
        w, rfl_dictionary_find(w, open_dictionary(region), values.items[54321], &code, &found));
    cr_assert(found && code == 54321);
    cr_assert_leq(rfl_region_touched(&region) >> BLOCK_SHIFT, 8);
}

static void expect_no_worse(rfl_status status) {
    cr_assert(status == RFL_OK || status == RFL_CORRUPT, "%s", rfl_test_worker()->error.message);
}

Test(dictionary, damage_gives_an_error_or_some_answer) {
    rfl_worker *w = rfl_test_worker();
    for (int round = 0; round < 2 * STRINGS_KINDS; round++) {
        strings values = distinct_strings(random_strings(round / 2, round % 2 ? 9000 : 100));
        rfl_region stored = stored_dictionary(values, false);
        size_t most = 8 * stored.size;
        void *out = rfl_test_array(most, sizeof(rfl_string));
        bool *found = rfl_test_array(values.count, sizeof *found);
        for (int trial = 0; trial < 40; trial++) {
            const rfl_dictionary *two[2] = {open_dictionary(stored)};
            if (rfl_dictionary_open(w, rfl_test_arena(), damaged_copy(stored), &two[1])) continue;
            rfl_like like = rfl_like_of(RFL_LIKE_CONTAINS, random_part(values));
            rfl_dictionary_union all;
            uint32_t count = rfl_dictionary_count(two[1]);
            expect_no_worse(rfl_dictionary_verify(w, two[1]));
            expect_no_worse(
                rfl_dictionary_encode(w, two[1], values.items + values.count - 50, 50, out, found));
            expect_no_worse(rfl_dictionary_match(w, two[1], &like, out));
            expect_no_worse(rfl_dictionary_decode_range(w, &w->scratch, two[1], 0, count, out));
            expect_no_worse(rfl_dictionary_unite(w, rfl_test_arena(), two, 2, &all));
            rfl_arena_rewind(&w->scratch, (rfl_mark){0});
        }
    }
}

Test(dictionary, a_build_without_memory_leaks_none) {
    strings values = distinct_strings(random_strings(STRINGS_WORDS, 12000));
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1});
    rfl_budget *budget = &w->context->budget;
    size_t before = budget->used;
    rfl_status status = RFL_NOMEM;
    for (size_t attempt = 1; status == RFL_NOMEM; attempt++) {
        rfl_buffer buffer = {0};
        budget->fail_in = attempt;
        status = rfl_dictionary_build(w, values.items, values.count, false, &buffer);
        rfl_buffer_free(&buffer);
        rfl_arena_free(&w->scratch);
        cr_assert_eq(budget->used, before);
    }
    cr_assert_eq(status, RFL_OK);
}
