/* Text as words and separators, in the spaceless model of Moura, Navarro, Ziviani and Baeza-Yates:
 * a single space between two words is no token. A word is a longest run of what Unicode regular
 * expressions call \w: letters, marks, digits and connectors. A stray byte is none of these. */
#pragma once

#include "formats/value/utf8.h"
#include "kernels/kernels.h"

/* The character at `at`, which is inside the text. A stray byte has a negative code. */
typedef struct {
    int32_t code;
    size_t size;
} rfl_character;

rfl_character rfl_character_at(rfl_string text, size_t at);
bool rfl_is_word_character(int32_t code);

typedef struct {
    rfl_string text;
    bool is_word;
} rfl_token;

/* Starts as {text}. Reads nothing past its end. */
typedef struct {
    rfl_string text;
    size_t start;      /* of the next token */
    size_t block, end; /* the bytes that `edges` describes */
    uint64_t edges;    /* a bit for each byte there, after `start`, at which a token starts */
    bool is_word;      /* the next token */
} rfl_tokens;

/* Finds the edges in the next block, which is not empty. */
void rfl_tokens_refill(const rfl_kernels *kernels, rfl_tokens *tokens);

RFL_INLINE bool rfl_tokens_next(const rfl_kernels *kernels, rfl_tokens *tokens, rfl_token *out) {
    for (size_t size = tokens->text.size; tokens->start < size;) {
        while (!tokens->edges && tokens->end < size) rfl_tokens_refill(kernels, tokens);
        size_t start = tokens->start;
        size_t end = tokens->edges ? tokens->block + (size_t)__builtin_ctzll(tokens->edges) : size;
        *out = (rfl_token){{tokens->text.data + start, end - start}, tokens->is_word};
        tokens->edges &= tokens->edges - 1;
        tokens->start = end;
        tokens->is_word = !tokens->is_word;
        if (*out->text.data != ' ' || end - start > 1 || start == 0 || end == size) return true;
    }
    return false;
}
