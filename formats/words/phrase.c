#include "formats/words/phrase.h"

#include <utf8proc.h>

#include "formats/words/tokens.h"

int32_t rfl_case_fold(int32_t code) {
    enum { DOTTED_I = 0x130, DOTLESS_I = 0x131 }; /* fold with i only in Turkish */
    if (code < 128) return code >= 'A' && code <= 'Z' ? code + ('a' - 'A') : code;
    if (code == DOTTED_I || code == DOTLESS_I) return code;
    return utf8proc_tolower(utf8proc_toupper(code));
}

static void add_case(int32_t folded, int32_t code, int32_t *cases, size_t *count) {
    for (size_t i = 0; i < *count; i++)
        if (cases[i] == code) return;
    if (*count < RFL_MOST_CASES && rfl_case_fold(code) == folded) cases[(*count)++] = code;
}

size_t rfl_cases_of(int32_t code, int32_t out[RFL_MOST_CASES]) {
    /* Second forms, to which no case of the usual form leads: final sigma, the Kelvin sign. */
    static const int32_t others[] = {0xb5,   0x17f,  0x345,  0x3c2,  0x3d0,  0x3d1,  0x3d5,
                                     0x3d6,  0x3f0,  0x3f1,  0x3f4,  0x3f5,  0x1c80, 0x1c81,
                                     0x1c82, 0x1c83, 0x1c84, 0x1c85, 0x1c86, 0x1c87, 0x1c88,
                                     0x1e9b, 0x1e9e, 0x1fbe, 0x2126, 0x212a, 0x212b};
    int32_t folded = out[0] = rfl_case_fold(code);
    size_t count = 1;
    if (code < 0) return count;
    add_case(folded, utf8proc_toupper(folded), out, &count);
    add_case(folded, utf8proc_totitle(folded), out, &count);
    for (size_t i = 0; i < RFL_LENGTH(others); i++) add_case(folded, others[i], out, &count);
    return count;
}

/* Where the character that holds byte `at` starts. */
static size_t character_start(rfl_string text, size_t at) {
    for (size_t back = 1; back <= RFL_MIN(at, 3) && (uint8_t)text.data[at] >= 128; back++)
        if (rfl_character_size(text, at - back) > back) return at - back;
    return at;
}

/* Whether there is a byte `at`, and it is part of a word. */
static bool in_word(rfl_string text, size_t at) {
    return at < text.size &&
           rfl_is_word_character(rfl_character_at(text, character_start(text, at)).code);
}

/* Where the phrase ends if it stands at `at`, or else SIZE_MAX. */
static size_t end_of(const rfl_phrase *phrase, rfl_string text, size_t at) {
    for (size_t done = 0; done < phrase->text.size;) {
        if (at == text.size) return SIZE_MAX;
        rfl_character wanted = rfl_character_at(phrase->text, done);
        rfl_character found = rfl_character_at(text, at);
        if (wanted.code != found.code &&
            (!phrase->ignore_case || rfl_case_fold(wanted.code) != rfl_case_fold(found.code)))
            return SIZE_MAX;
        done += wanted.size;
        at += found.size;
    }
    return at;
}

/* The first place from `at` on where the phrase may stand, or one past the end of the text. */
static size_t next_place(const rfl_kernels *kernels, const rfl_phrase *phrase, rfl_string text,
                         size_t at) {
    if (phrase->text.size == 0) return at;
    if (!phrase->ignore_case) {
        size_t offset =
            kernels->bytes.find((rfl_string){text.data + at, text.size - at}, phrase->text);
        return offset == SIZE_MAX ? text.size + 1 : at + offset;
    }
    int32_t first = rfl_case_fold(rfl_character_at(phrase->text, 0).code);
    while (at < text.size && (uint8_t)text.data[at] < 128 &&
           rfl_ascii_lower(text.data[at]) != first)
        at++;
    return at;
}

bool rfl_phrase_find(const rfl_kernels *kernels, const rfl_phrase *phrase, rfl_string text,
                     size_t from, rfl_string *out) {
    for (size_t at = from; at <= text.size; at++) {
        at = next_place(kernels, phrase, text, at);
        if (at > text.size) break;
        if ((at < text.size && character_start(text, at) != at) || (at && in_word(text, at - 1)))
            continue;
        size_t end = end_of(phrase, text, at);
        if (end == SIZE_MAX || (!phrase->is_prefix && in_word(text, end))) continue;
        *out = (rfl_string){text.data + at, end - at};
        return true;
    }
    return false;
}

bool rfl_phrases_occur(const rfl_kernels *kernels, const rfl_phrase *phrases, size_t count,
                       rfl_string text) {
    rfl_string found;
    for (size_t i = 0; i < count; i++)
        if (!rfl_phrase_find(kernels, &phrases[i], text, 0, &found)) return false;
    return true;
}

size_t rfl_phrase_count(const rfl_kernels *kernels, const rfl_phrase *phrase, rfl_string text) {
    size_t count = 0;
    rfl_string found;
    for (size_t at = 0; rfl_phrase_find(kernels, phrase, text, at, &found); count++)
        at = (size_t)(found.data - text.data) + RFL_MAX(found.size, 1);
    return count;
}

/* Moves an edge over the bytes that are, or are not, in words. */
static size_t skip(rfl_string text, size_t at, bool backwards, bool words) {
    while (at != (backwards ? 0 : text.size) && in_word(text, at - backwards) == words)
        at = backwards ? at - 1 : at + 1;
    return at;
}

/* Takes the punctuation at an end of the text too, if it gets there with words to spare. */
static size_t widen(rfl_string text, size_t at, bool backwards, uint64_t words) {
    at = skip(text, at, backwards, true);
    for (; words && at != (backwards ? 0 : text.size); words--)
        at = skip(text, skip(text, at, backwards, false), backwards, true);
    return at;
}

rfl_string rfl_text_around(rfl_string text, rfl_string part, uint64_t words) {
    size_t offset = (size_t)(part.data - text.data), begin = widen(text, offset, true, words);
    return (rfl_string){text.data + begin, widen(text, offset + part.size, false, words) - begin};
}
