/* Characters in text that need not be UTF-8. A byte that is not part of a valid sequence counts as
 * a character of its own. Nothing here reads past the end of its text. */
#pragma once

#include "kernels/base.h"

/* A byte, repeated through a word. */
#define RFL_EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (uint8_t)(byte))

/* A word made of all the bytes of a text of 1 to 8, some of them twice. */
static inline uint64_t rfl_load_short(rfl_string text) {
    const uint8_t *bytes = (const uint8_t *)text.data;
    if (text.size >= 4)
        return rfl_load32(bytes) | (uint64_t)rfl_load32(bytes + text.size - 4) << 32;
    uint64_t three = bytes[0] | bytes[text.size / 2] << 8 | bytes[text.size - 1] << 16;
    return three | three << 24 | three << 48;
}

/* Runs the next statement for words that cover a text of at least 8 bytes. They come four at a time
 * and may overlap, which costs less than mispredicting where each short text ends. */
#define RFL_EACH_WORD(at, size)                                                                    \
    for (size_t block_ = 0; block_ < (size); block_ += 32)                                         \
        for (size_t step_ = 0, at; (at) = RFL_MIN(block_ + step_, (size)-8), step_ < 32; step_ += 8)

static inline uint64_t rfl_high_bits(uint64_t word) {
    return word & RFL_EACH_BYTE(0x80);
}

static inline bool rfl_is_ascii(rfl_string text) {
    if (text.size <= 8) return !text.size || !rfl_high_bits(rfl_load_short(text));
    uint64_t all = 0;
    RFL_EACH_WORD(at, text.size) all |= rfl_load64(text.data + at);
    return !rfl_high_bits(all);
}

/* The bytes of the character that starts at `at`, which is inside the text: 1 for a stray byte. */
static inline size_t rfl_character_size(rfl_string text, size_t at) {
    const uint8_t *bytes = (const uint8_t *)text.data + at, lead = bytes[0];
    if (lead < 0xc2 || lead > 0xf4) return 1;
    size_t size = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (size > text.size - at) return 1;
    /* The second byte rules out long forms, surrogates, and all above U+10FFFF. */
    if (bytes[1] < (lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80)) return 1;
    if (bytes[1] > (lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf)) return 1;
    for (size_t i = 2; i < size; i++)
        if (bytes[i] >> 6 != 2) return 1;
    return size;
}

static inline size_t rfl_character_count(rfl_string text) {
    if (rfl_is_ascii(text)) return text.size;
    size_t count = 0;
    for (size_t at = 0; at < text.size; at += rfl_character_size(text, at)) count++;
    return count;
}

/* The bytes of the first `count` characters, or of all if there are fewer. */
static inline size_t rfl_character_offset(rfl_string text, size_t count) {
    size_t at = RFL_MIN(count, text.size);
    if (count >= text.size || rfl_is_ascii((rfl_string){text.data, at})) return at;
    for (at = 0; count && at < text.size; count--) at += rfl_character_size(text, at);
    return at;
}
