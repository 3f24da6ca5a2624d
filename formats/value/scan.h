/* The steps of small parsers, which eat a string from its front. */
#pragma once

#include "kernels/base.h"

static inline bool rfl_is_digit(char c) {
    return c >= '0' && c <= '9';
}

static inline bool rfl_is_space(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline void rfl_skip(rfl_string *text, size_t size) {
    text->data += size;
    text->size -= size;
}

/* Skips `c` if it comes next. */
static inline bool rfl_take(rfl_string *text, char c) {
    if (!text->size || text->data[0] != c) return false;
    rfl_skip(text, 1);
    return true;
}

/* The same for a word, in any letter case. */
static inline bool rfl_take_word(rfl_string *text, rfl_string word) {
    if (text->size < word.size || !rfl_name_equal((rfl_string){text->data, word.size}, word))
        return false;
    rfl_skip(text, word.size);
    return true;
}

/* Without the ASCII white space at both ends. */
static inline rfl_string rfl_trim(rfl_string text) {
    while (text.size && rfl_is_space(text.data[0])) rfl_skip(&text, 1);
    while (text.size && rfl_is_space(text.data[text.size - 1])) text.size--;
    return text;
}
