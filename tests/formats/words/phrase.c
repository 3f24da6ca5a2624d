/* Tokens, cases and phrases in plain text. */
#include <ctype.h>

#include "formats/words/tokens.h"
#include "tests/formats/words/sample.h"

Test(phrase, ascii_words_are_letters_digits_and_underscore) {
    for (int code = 0; code < 128; code++)
        cr_assert_eq(rfl_is_word_character(code), isalnum(code) || code == '_', "%d", code);
}

Test(phrase, every_character_is_among_its_cases) {
    for (int32_t code = 0; code < 0x20000; code++) {
        int32_t cases[RFL_MOST_CASES];
        size_t count = rfl_cases_of(code, cases), same = 0, alike = 0;
        for (size_t i = 0; i < count; i++) {
            same += cases[i] == code;
            alike += rfl_is_word_character(cases[i]) == rfl_is_word_character(code);
        }
        if (same != 1 || alike != count || (count > 1 && !rfl_is_word_character(code)))
            cr_assert_fail("U+%04X", code);
    }
    cr_assert_eq(rfl_case_fold(0x212a), 'k');
}

Test(phrase, counts_as_grep_would) {
    static const struct {
        const char *text, *phrase;
        bool ignore_case, is_prefix;
        size_t count;
    } cases[] = {
        {"a a a", "a a", 0, 0, 1},
        {"ab b", "b", 0, 0, 1},
        {"é b", "b", 0, 0, 1},
        {"éb", "b", 0, 0, 0},
        {"C++, C++x", "C++", 0, 0, 1},
        {"a b", " b", 0, 0, 0},
        {"a  b", " b", 0, 0, 1},
        {"a  b", "a b", 0, 0, 0},
        {"ΟΔΟΣ", "οδος", 1, 0, 1},
        {"ı İ", "i", 1, 0, 0},
        {"xab abc", "ab", 0, 1, 1},
        {"a\xff"
         "b",
         "b", 0, 0, 1},
        {"—", "\xe2", 0, 0, 0},
        {"e\u0301", "e", 0, 0, 0},
    };
    for (size_t i = 0; i < RFL_LENGTH(cases); i++) {
        rfl_phrase phrase = {rfl_string_of(cases[i].phrase), cases[i].ignore_case,
                             cases[i].is_prefix};
        cr_assert_eq(
            rfl_phrase_count(rfl_test_worker()->kernels, &phrase, rfl_string_of(cases[i].text)),
            cases[i].count, "%s in %s", cases[i].phrase, cases[i].text);
    }
}
