/* The suffix index against looking at the end of every value. */
#include "formats/dictionary/suffix.h"

#include "tests/formats/dictionary/strings.h"

static rfl_region stored_index(strings values) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer buffer = {0};
    RFL_ASSERT_OK(w, rfl_suffix_index_build(w, values.items, values.count, false, &buffer));
    return keep_buffer(&buffer);
}

static const rfl_suffix_index *index_of(strings values) {
    rfl_worker *w = rfl_test_worker();
    const rfl_suffix_index *index;
    RFL_ASSERT_OK(
        w, rfl_suffix_index_open(w, rfl_test_arena(), stored_index(values), values.count, &index));
    return index;
}

static void check_suffix(const rfl_suffix_index *index, strings values, rfl_string suffix) {
    rfl_worker *w = rfl_test_worker();
    size_t words = rfl_words_for(values.count), wrong = 0;
    uint64_t *bits = memset(rfl_test_array(words, sizeof *bits), 1, words * sizeof *bits);
    uint32_t *codes, count, seen = 0;
    RFL_ASSERT_OK(w, rfl_suffix_index_match(w, index, suffix, bits));
    RFL_ASSERT_OK(w, rfl_suffix_index_find(w, &w->scratch, index, suffix, &codes, &count));
    for (uint32_t code = 0; code < 64 * words; code++) {
        bool ends = code < values.count && has_shape(values.items[code], RFL_LIKE_SUFFIX, suffix);
        wrong += rfl_bit_get(bits, code) != ends;
        if (ends) wrong += seen == count || codes[seen++] != code;
    }
    cr_assert(wrong == 0 && seen == count, "among %u values", values.count);
}

Test(suffix, agrees_with_an_array) {
    rfl_worker *w = rfl_test_worker();
    for (int round = 0; round < 40; round++) {
        size_t count = round < STRINGS_KINDS ? 15000 : rfl_test_size(1000);
        strings values = distinct_strings(random_strings(round % STRINGS_KINDS, count));
        const rfl_suffix_index *index = index_of(values);
        const rfl_dictionary *dictionary = open_dictionary(stored_dictionary(values, false));
        RFL_ASSERT_OK(w, rfl_suffix_index_verify(w, index, dictionary));
        check_suffix(index, values, RFL_STRING(""));
        for (int query = 0; query < 20; query++) check_suffix(index, values, random_part(values));
    }
}

/* The four values that the paper's section VIII.A names, and the searches that it makes. */
Test(suffix, answers_the_papers_searches) {
    rfl_worker *w = rfl_test_worker();
    rfl_string items[] = {RFL_STRING("abxililnqdxjvtliaqkn"), RFL_STRING("axyigtcrgdbdceuylcqj"),
                          RFL_STRING("baqqzlmblbuzwpsdmigh"), RFL_STRING("dfhvquuirbnzrkn")};
    strings values = {items, RFL_LENGTH(items)};
    const rfl_dictionary *dictionary = open_dictionary(stored_dictionary(values, false));
    const rfl_suffix_index *index = index_of(values);
    uint32_t begin, end;
    uint64_t bits;
    RFL_ASSERT_OK(w, rfl_dictionary_find_prefix(w, dictionary, RFL_STRING("ab"), &begin, &end));
    cr_assert(begin == 0 && end == 1);
    RFL_ASSERT_OK(w, rfl_dictionary_find_prefix(w, dictionary, RFL_STRING("a"), &begin, &end));
    cr_assert(begin == 0 && end == 2);
    RFL_ASSERT_OK(w, rfl_suffix_index_match(w, index, RFL_STRING("aqkn"), &bits));
    cr_assert_eq(bits, 1 << 0);
    RFL_ASSERT_OK(w, rfl_suffix_index_match(w, index, RFL_STRING("kn"), &bits));
    cr_assert_eq(bits, 1 << 0 | 1 << 3);
}

Test(suffix, verify_finds_the_index_of_other_values) {
    rfl_worker *w = rfl_test_worker();
    strings values = distinct_strings(random_strings(STRINGS_WORDS, 500));
    values.count--;
    const rfl_suffix_index *index = index_of((strings){values.items + 1, values.count});
    const rfl_dictionary *dictionary = open_dictionary(stored_dictionary(values, false));
    RFL_ASSERT_FAILS(w, rfl_suffix_index_verify(w, index, dictionary), RFL_CORRUPT, "suffix index");
}

Test(suffix, damage_gives_an_error_or_some_answer) {
    rfl_worker *w = rfl_test_worker();
    strings values = distinct_strings(random_strings(STRINGS_WORDS, 100));
    rfl_region stored = stored_index(values);
    for (int trial = 0; trial < 300; trial++) {
        const rfl_suffix_index *index;
        uint64_t bits[2];
        rfl_status status =
            rfl_suffix_index_open(w, &w->scratch, damaged_copy(stored), values.count, &index);
        if (status == RFL_OK) status = rfl_suffix_index_match(w, index, random_part(values), bits);
        cr_assert(status == RFL_OK || status == RFL_CORRUPT);
    }
}
