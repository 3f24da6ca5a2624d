#include "formats/words/tokens.h"

#include <utf8proc.h>

enum { BLOCK = 64 };

/* 0-9, A-Z, _ and a-z. */
static const rfl_byte_set ascii_word = {{0xa8, 0xf8, 0xf8, 0xf8, 0xf8, 0xf8, 0xf8, 0xf8, 0xf8, 0xf8,
                                         0xf0, 0x50, 0x50, 0x50, 0x50, 0x70}};

rfl_character rfl_character_at(rfl_string text, size_t at) {
    const uint8_t *bytes = (const uint8_t *)text.data + at;
    size_t size = rfl_character_size(text, at);
    if (size == 1) return (rfl_character){*bytes < 128 ? *bytes : -*bytes, 1};
    int32_t code = *bytes & 0x7f >> size;
    for (size_t i = 1; i < size; i++) code = code << 6 | (bytes[i] & 0x3f);
    return (rfl_character){code, size};
}

/* Symbols that Unicode counts as alphabetic: letters in circles and squares. */
static bool is_enclosed_letter(int32_t code) {
    return (code >= 0x24b6 && code <= 0x24e9) || (code >= 0x1f130 && code <= 0x1f149) ||
           (code >= 0x1f150 && code <= 0x1f169) || (code >= 0x1f170 && code <= 0x1f189);
}

bool rfl_is_word_character(int32_t code) {
    enum { NON_JOINER = 0x200c, JOINER = 0x200d };
    if (code < 128) return code >= 0 && rfl_byte_set_has(&ascii_word, (uint8_t)code);
    utf8proc_category_t category = utf8proc_category(code);
    return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NL) ||
           category == UTF8PROC_CATEGORY_PC || code == NON_JOINER || code == JOINER ||
           is_enclosed_letter(code);
}

/* Adds the bytes of word characters beyond ASCII, and ends the block before one that it cuts. */
static size_t add_others(rfl_string text, size_t size, uint64_t *in_words) {
    for (size_t at = 0; at < size;) {
        rfl_character next = rfl_character_at(text, at);
        if (at + next.size > size) return at;
        if (next.size > 1 && rfl_is_word_character(next.code))
            *in_words |= rfl_low_bits((unsigned)next.size) << at;
        at += next.size;
    }
    return size;
}

void rfl_tokens_refill(const rfl_kernels *kernels, rfl_tokens *tokens) {
    rfl_string rest = {tokens->text.data + tokens->end, tokens->text.size - tokens->end};
    size_t size = RFL_MIN(rest.size, BLOCK);
    uint8_t block[BLOCK] = {0};
    uint64_t in_words;
    memcpy(block, rest.data, size);
    kernels->bytes.member(block, size, &ascii_word, &in_words);
    if (!rfl_is_ascii((rfl_string){rest.data, size})) size = add_others(rest, size, &in_words);
    if (tokens->end == 0) tokens->is_word = in_words & 1;
    tokens->edges = (in_words ^ (in_words << 1 | tokens->is_word)) & rfl_low_bits((unsigned)size);
    tokens->block = tokens->end;
    tokens->end += size;
}
