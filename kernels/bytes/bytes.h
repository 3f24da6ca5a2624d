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

/* Codes [begin, end) of an array of `width`-bit codes, which has slack, and their 2^width symbols.
 */
typedef struct {
    const rfl_symbol *symbols;
    const uint8_t *codes;
    unsigned width;
    uint64_t begin, end;
} rfl_coded_text;

typedef struct {
    /* The offset of the first occurrence of `needle`, or SIZE_MAX. Reads nothing past either end.
     */
    size_t (*find)(rfl_string haystack, rfl_string needle);
    /* Strings the symbols together, and counts those that open a string. The arrays of `out` have
     * room for the result, and slack. */
    void (*expand_symbols)(const rfl_coded_text *in, rfl_strip *out);
    /* Undoes front coding: fills in the text of `out`, whose string i is the first shared[i] bytes
     * of the one before it, and then as many of the last bytes of record i as its size calls for.
     * shared[0] is 0. Both texts have slack. */
    void (*restore_prefixes)(const rfl_strip *records, const size_t *shared, const rfl_strip *out);
} rfl_byte_kernels;

void rfl_bytes_use_scalar(rfl_byte_kernels *table);
void rfl_bytes_use_avx2(rfl_byte_kernels *table);
void rfl_bytes_use_avx512(rfl_byte_kernels *table);
