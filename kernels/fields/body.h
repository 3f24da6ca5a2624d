/* The field kernels, compiled once for each instruction set. The including file defines, for a
 * block of 64 bytes and with a bit for each byte:
 *
 *   uint64_t equal_bits(const char *block, char byte)
 *   uint64_t high_bits(const char *block)
 *   uint64_t prefix_xor(uint64_t bits) */
#pragma once

#include "kernels/fields/fields.h"

enum {
    BLOCK = 64,
    AHEAD = 2048, /* the processor's own prefetching stops at the end of each page */
};

RFL_INLINE uint64_t bits_below(size_t count) {
    return RFL_LIKELY(count >= BLOCK) ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static size_t count_byte(const char *text, size_t size, char byte) {
    size_t count = 0;
    for (size_t at = 0; at < size; at += BLOCK)
        count += (size_t)__builtin_popcountll(equal_bits(text + at, byte) & bits_below(size - at));
    return count;
}

static size_t skip_ascii(const char *text, size_t size) {
    for (size_t at = 0; at < size; at += BLOCK) {
        uint64_t high = high_bits(text + at) & bits_below(size - at);
        if (high) return at + (size_t)__builtin_ctzll(high);
    }
    return size;
}

typedef struct {
    uint64_t valid, line_ends, separators, quotes;
} block_bits;

RFL_INLINE block_bits classify(const char *block, size_t size, rfl_field_syntax syntax) {
    __builtin_prefetch(block + AHEAD);
    block_bits bits = {.valid = bits_below(size)};
    bits.line_ends = equal_bits(block, '\n');
    if (syntax.line_end != '\n') bits.line_ends |= equal_bits(block, syntax.line_end);
    bits.line_ends &= bits.valid;
    bits.separators = (equal_bits(block, syntax.delimiter) & bits.valid) | bits.line_ends;
    bits.quotes = equal_bits(block, syntax.quote) & bits.valid & ~bits.separators;
    return bits;
}

static bool follows_padding(const char *text, size_t at, rfl_field_syntax syntax) {
    while (at && text[at - 1] == ' ') at--;
    if (!at) return true;
    char before = text[at - 1];
    return before == syntax.delimiter || before == '\n' || before == syntax.line_end;
}

/* What one block tells the next. */
typedef struct {
    uint64_t inside;   /* all ones or all zeros */
    uint64_t may_open; /* 1 if a quote in the first byte may open */
} quote_state;

/* The bytes of the block at `at` that are inside quotes, with opening quotes and without closing
 * ones. Takes the stray quotes out of bits->quotes. */
RFL_INLINE uint64_t inside_quotes(const char *text, size_t at, rfl_field_syntax syntax,
                                  block_bits *bits, quote_state *state) {
    uint64_t inside, padded = 0;
    for (;;) {
        inside = prefix_xor(bits->quotes) ^ state->inside;
        uint64_t may_open = (bits->separators | bits->quotes) << 1 | state->may_open | padded;
        uint64_t strays = bits->quotes & inside & ~may_open;
        if (RFL_LIKELY(!strays)) break;
        if (syntax.padded && follows_padding(text, at + (size_t)__builtin_ctzll(strays), syntax))
            padded |= strays & -strays;
        else
            bits->quotes ^= strays & -strays;
    }
    *state = (quote_state){-(inside >> 63), (bits->separators | bits->quotes) >> 63};
    return inside;
}

static void follow_quotes(const char *text, size_t size, rfl_field_syntax syntax, bool inside[2]) {
    quote_state from_outside = {0, 1}, from_inside = {UINT64_MAX, 1};
    for (size_t at = 0; at < size; at += BLOCK) {
        block_bits bits = classify(text + at, size - at, syntax), copy = bits;
        bool agree = from_inside.inside == from_outside.inside &&
                     from_inside.may_open == from_outside.may_open;
        inside_quotes(text, at, syntax, &bits, &from_outside);
        if (agree)
            from_inside = from_outside;
        else
            inside_quotes(text, at, syntax, &copy, &from_inside);
    }
    inside[0] = from_outside.inside;
    inside[1] = from_inside.inside;
}

/* Writes in eights, whatever the number of bits, so that the loop's end is easy to predict. */
RFL_INLINE size_t list_bits(uint64_t bits, uint32_t base, uint32_t *out) {
    size_t count = (size_t)__builtin_popcountll(bits);
    do {
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) {
            uint32_t place = base + (uint32_t)__builtin_ctzll(bits | UINT64_C(1) << 63);
            __asm__("" : "+r"(place)); /* or gcc builds a vector of them, which is slower */
            *out++ = place;
            bits &= bits - 1;
        }
    } while (bits);
    return count;
}

static void find_fields(const char *text, size_t size, rfl_field_syntax syntax,
                        rfl_field_scan *scan) {
    uint32_t *field_ends = scan->field_ends, *record_ends = scan->record_ends;
    quote_state state = {-(uint64_t)scan->inside, 1};
    uint64_t closed = 0, returned = 0; /* the last byte was a closing quote; was a CR after one */
    uint64_t unusual = 0, quotes = 0;
    size_t at = 0, fields = 0, records = 0, limit = scan->capacity - BLOCK;
    for (; at < size && fields < limit; at += BLOCK) {
        block_bits bits = classify(text + at, size - at, syntax);
        uint64_t inside = state.inside;
        if (bits.quotes | closed | returned) {
            quotes |= bits.quotes;
            inside = inside_quotes(text, at, syntax, &bits, &state);
            uint64_t closing = bits.quotes & ~inside;
            uint64_t followers = (closing << 1 | closed) & ~bits.separators;
            uint64_t returns = followers & equal_bits(text + at, '\r');
            uint64_t unfed = (returns << 1 | returned) & ~bits.line_ends;
            unusual |= ((followers & ~returns) | unfed) & bits.valid;
            closed = closing >> 63;
            returned = returns >> 63;
        } else {
            state.may_open = bits.separators >> 63;
        }
        uint64_t ends = bits.separators & ~inside;
        for (uint64_t lines = bits.line_ends & ~inside; lines; lines &= lines - 1)
            record_ends[records++] =
                (uint32_t)fields + (uint32_t)__builtin_popcountll(ends & (lines ^ (lines - 1)));
        fields += list_bits(ends, (uint32_t)at, field_ends + fields);
    }
    scan->inside = state.inside;
    scan->fields = fields;
    scan->records = records;
    scan->scanned = RFL_MIN(at, size);
    scan->has_quotes = quotes;
    scan->unusual = unusual;
}

static const rfl_field_kernels field_kernels = {count_byte, skip_ascii, follow_quotes, find_fields};
