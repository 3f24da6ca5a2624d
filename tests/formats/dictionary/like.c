/* LIKE against a matcher that tries everything, and on cases whose answers are DuckDB's. */
#include "formats/like/like.h"

#include "tests/support/support.h"

static rfl_like compile(const char *pattern, const char *escape, bool fold) {
    rfl_worker *w = rfl_test_worker();
    rfl_like like;
    RFL_ASSERT_OK(w, rfl_like_compile(w, rfl_test_arena(), rfl_string_of(pattern),
                                      rfl_string_of(escape), fold, &like));
    return like;
}

static bool matches(const char *text, const char *pattern, const char *escape, bool fold) {
    rfl_like like = compile(pattern, escape, fold);
    return rfl_like_match(rfl_test_worker()->kernels, &like, rfl_string_of(text));
}

/* Texts and patterns are rows of these characters. Those of one letter differ only in case. */
static const struct {
    const char *bytes;
    char letter;
} characters[] = {{"a", 'a'}, {"k", 'k'}, {"A", 'a'},      {"%", '%'},   {"_", '_'},
                  {"é", 'e'}, {"É", 'e'}, {"\u212a", 'k'}, {"\xff", '?'}};
enum { ASCII_CHARACTERS = 5, ANY_TEXT = -1, ANY_CHARACTER = -2, END = -3, LONGEST = 12 };

static bool model(const int *text, const int *pattern, bool fold) {
    if (*pattern == END) return *text == END;
    if (*pattern == ANY_TEXT)
        return model(text, pattern + 1, fold) || (*text != END && model(text + 1, pattern, fold));
    if (*text == END) return false;
    bool same = *pattern == ANY_CHARACTER || *pattern == *text ||
                (fold && characters[*pattern].letter == characters[*text].letter);
    return same && model(text + 1, pattern + 1, fold);
}

/* Spells a random row at `out`, and returns its end. */
static char *random_row(int *row, size_t alphabet, bool is_pattern, char *out) {
    size_t size = rfl_test_below(is_pattern ? LONGEST / 2 : LONGEST);
    for (size_t i = 0; i < size; i++) {
        row[i] = (int)rfl_test_below(alphabet);
        if (is_pattern && rfl_test_below(2)) {
            row[i] = rfl_test_below(3) ? ANY_TEXT : ANY_CHARACTER;
            *out++ = row[i] == ANY_TEXT ? '%' : '_';
            continue;
        }
        if (is_pattern && strchr("%_", characters[row[i]].letter)) *out++ = '!';
        out = stpcpy(out, characters[row[i]].bytes);
    }
    row[size] = END;
    *out = '\0';
    return out;
}

Test(like, agrees_with_trying_everything) {
    enum { TEXTS = 64 };
    const size_t alphabets[] = {2, ASCII_CHARACTERS, RFL_LENGTH(characters)};
    for (int round = 0; round < 3000; round++) {
        rfl_kernels kernels = rfl_kernels_for(rfl_isa_capped(rfl_test_below(RFL_ISA_COUNT)));
        size_t alphabet = alphabets[round % 3], starts[TEXTS + 1] = {0};
        int pattern[LONGEST], row[LONGEST];
        char spelled[4 * LONGEST], text[TEXTS * 4 * LONGEST];
        bool fold = rfl_test_below(2);
        random_row(pattern, alphabet, true, spelled);
        rfl_like like = compile(spelled, "!", fold);
        rfl_strip strip = {text, starts, TEXTS};
        uint64_t expected = 0, singly = 0, together = 0;
        for (size_t i = 0; i < TEXTS; i++) {
            starts[i + 1] = (size_t)(random_row(row, alphabet, false, text + starts[i]) - text);
            expected |= (uint64_t)model(row, pattern, fold) << i;
            singly |= (uint64_t)rfl_like_match(&kernels, &like, rfl_strip_get(&strip, i)) << i;
        }
        rfl_like_match_strip(&kernels, &like, &strip, &together, 0);
        cr_assert(singly == expected && together == expected, "%s, fold %d", spelled, fold);
    }
}

Test(like, names_the_shape_and_the_bytes_of_every_match) {
    static const struct {
        const char *pattern, *prefix, *suffix, *literal;
        rfl_like_shape shape;
    } cases[] = {
        {"", "", "", "", RFL_LIKE_EXACT},          {"a!%", "a%", "a%", "a%", RFL_LIKE_EXACT},
        {"%%", "", "", "", RFL_LIKE_PREFIX},       {"ab%%", "ab", "", "ab", RFL_LIKE_PREFIX},
        {"%ab", "", "ab", "ab", RFL_LIKE_SUFFIX},  {"%ab%", "", "", "ab", RFL_LIKE_CONTAINS},
        {"ab_", "ab", "", "ab", RFL_LIKE_GENERAL}, {"a%bcd_e", "a", "e", "bcd", RFL_LIKE_GENERAL},
    };
    for (size_t i = 0; i < RFL_LENGTH(cases); i++) {
        rfl_like like = compile(cases[i].pattern, "!", false);
        cr_assert(like.shape == cases[i].shape &&
                      rfl_string_equal(like.prefix, rfl_string_of(cases[i].prefix)) &&
                      rfl_string_equal(like.suffix, rfl_string_of(cases[i].suffix)) &&
                      rfl_string_equal(like.literal, rfl_string_of(cases[i].literal)),
                  "%s", cases[i].pattern);
    }
}

Test(like, answers_as_duckdb_does) {
    cr_assert(matches("a\\b", "a\\b", "", false));
    cr_assert(matches("ab", "a\\b", "\\", false));
    cr_assert(matches("a%", "a%%", "%", false));
    cr_assert(matches("İ", "i", "", true));
    cr_assert(matches("ß", "ẞ", "", true));
    cr_assert_not(matches("Σ", "ς", "", true));
}

Test(like, refuses_bad_escapes) {
    rfl_worker *w = rfl_test_worker();
    rfl_arena *arena = rfl_test_arena();
    rfl_like like;
    RFL_ASSERT_FAILS(w, rfl_like_compile(w, arena, RFL_STRING("a!"), RFL_STRING("!"), false, &like),
                     RFL_INVALID, "ends with its escape character");
    RFL_ASSERT_FAILS(w, rfl_like_compile(w, arena, RFL_STRING("a"), RFL_STRING("!!"), false, &like),
                     RFL_INVALID, "one character");
}

Test(like, takes_no_exponential_time) {
    char text[2001] = {0};
    memset(text, 'a', sizeof text - 1);
    for (int fold = 0; fold < 2; fold++)
        cr_assert_not(matches(text, "%a_%a_%a_%a_%a_%a_%a_%a_%a_%a_%a_b%", "", fold));
}
