/* Kernels that scan bytes, and that expand compressed strings. */
#pragma once

#include "kernels/base.h"

/* Strings that lie end to end: string i is text[starts[i] .. starts[i + 1]). */
typedef struct {
    char *text;
    size_t *starts;
    size_t count;
} rfl_strip;

static inline rfl_string rfl_strip_get(const rfl_strip *strip, size_t i) {
    return (rfl_string){strip->text + strip->starts[i], strip->starts[i + 1] - strip->starts[i]};
}

enum {
    RFL_SYMBOL_BYTES = 15,
    RFL_SYMBOL_OPENS = 0x80,
    RFL_WIDEST_CODE = 14, /* so that one load holds four codes, wherever they start */
};

/* What a code stands for. Stored in files. */
typedef struct {
    char bytes[RFL_SYMBOL_BYTES];
    uint8_t shape; /* how many of the bytes count, plus RFL_SYMBOL_OPENS if they start a string */
} rfl_symbol;

static inline size_t rfl_symbol_size(const rfl_symbol *symbol) {
    return symbol->shape & RFL_SYMBOL_BYTES;
}

static inline bool rfl_symbol_opens(const rfl_symbol *symbol) {
    return symbol->shape / RFL_SYMBOL_OPENS;
}

/* Codes [begin, end) of an array of `width`-bit codes, which has slack. */
typedef struct {
    const uint8_t *codes;
    unsigned width;
    uint64_t begin, end;
} rfl_code_span;

/* The steps of a search (formats/symbols/sieve.h), a bit each, that a code is evidence for. */
typedef struct {
    uint8_t if_expected, alone;
    uint8_t expects; /* of the next code */
    uint8_t always;  /* all ones, so that one AND of two halves serves both kinds of evidence */
} rfl_clue;

/* A set of byte values, laid out so that a vector can look up its rows by the low four bits. */
typedef struct {
    uint8_t rows[32];
} rfl_byte_set;

static inline void rfl_byte_set_add(rfl_byte_set *set, uint8_t byte) {
    set->rows[byte / 128 * 16 + byte % 16] |= (uint8_t)(1 << byte / 16 % 8);
}

static inline bool rfl_byte_set_has(const rfl_byte_set *set, uint8_t byte) {
    return set->rows[byte / 128 * 16 + byte % 16] >> byte / 16 % 8 & 1;
}

enum { RFL_MOST_PROBES = 3 };

/* Bytes that must stand at given distances after a place. There is at least one. */
typedef struct {
    uint8_t count, bytes[RFL_MOST_PROBES], offsets[RFL_MOST_PROBES];
} rfl_byte_probes;

typedef struct {
    /* The offset of the first occurrence of `needle`, or SIZE_MAX. Reads nothing past either end.
     */
    size_t (*find)(rfl_string haystack, rfl_string needle);
    /* Strings the codes' symbols together, and counts those that open a string. The arrays of `out`
     * have room for the result, and slack. */
    void (*expand_symbols)(const rfl_code_span *in, const rfl_symbol *symbols, rfl_strip *out);
    /* All the evidence of the codes, and of the few after them that make them a multiple of 8. */
    unsigned (*weigh_clues)(const rfl_code_span *in, const rfl_clue *clues);
    /* Turns front-coded records (record.h) into strings, and returns the size of their text, or
     * SIZE_MAX if a record is malformed. The text is written only if it fits in `room` bytes. Both
     * texts have slack. */
    size_t (*restore_prefixes)(const rfl_strip *records, size_t room, const rfl_strip *out);

    /* The rest read slack. `rank` counts the bytes that equal `byte`. */
    size_t (*rank)(const uint8_t *bytes, size_t size, uint8_t byte);
    /* `seen` plus the rank at each of some ascending places, where `bytes` is at the first. */
    void (*rank_each)(const uint8_t *bytes, uint8_t byte, uint32_t seen, const uint32_t *places,
                      size_t count, uint32_t *out);
    /* Turns each of some ascending ranks into `base` plus the offset of the `byte` that has it,
     * where the first has the rank `seen`. False if there are too few. */
    bool (*select)(const uint8_t *bytes, size_t size, uint8_t byte, uint32_t seen, uint32_t base,
                   uint32_t *ranks, size_t count);
    /* The offset of the `byte` that has `later` like it after it, or SIZE_MAX. */
    size_t (*select_back)(const uint8_t *bytes, size_t size, uint8_t byte, size_t later);
    /* Bit i of `out`: whether the set has byte i. */
    void (*member)(const uint8_t *bytes, size_t size, const rfl_byte_set *set, uint64_t *out);
    /* Lists `base` plus each place below `size` where all probes fit, and returns how many there
     * are. `out` has slack. */
    size_t (*locate)(const uint8_t *bytes, size_t size, const rfl_byte_probes *probes,
                     uint32_t base, uint32_t *out);
} rfl_byte_kernels;

void rfl_bytes_use_scalar(rfl_byte_kernels *table);
void rfl_bytes_use_avx2(rfl_byte_kernels *table);
void rfl_bytes_use_avx512(rfl_byte_kernels *table);
void rfl_bytes_use_neon(rfl_byte_kernels *table);
