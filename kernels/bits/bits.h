/* Kernels over bit arrays.
 *
 * A pattern is `count` bits that send each of as many items to side 0 or side 1, as a node of a
 * wavelet trie does. `extract` and `partition` take items apart by it; `deposit` and `expand` put
 * them together again. Spare bits of an input are ignored, and those of an output are zero. All
 * four read the slack of their inputs and use that of their outputs. */
#pragma once

#include "kernels/base.h"

enum { RFL_LINE_BITS = 8 * RFL_CACHE_LINE, RFL_LINE_WORDS = RFL_LINE_BITS / 64 };

/* The bits of one side: those of `words`, or `fill` again and again if that is NULL. */
typedef struct {
    const uint64_t *words;
    bool fill;
} rfl_bit_side;

typedef struct {
    /* The ones in `count` words. */
    uint64_t (*popcount)(const uint64_t *words, size_t count);
    /* The ones that `count` words of `a` have in common with those of `b`. */
    uint64_t (*overlap)(const uint64_t *a, const uint64_t *b, size_t count);
    /* Copies bits [first, first + count) to the start of `out`, and returns the ones among them.
     * Reads and uses slack. */
    uint64_t (*slice)(const uint64_t *words, uint64_t first, size_t count, uint64_t *out);
    /* Writes base + i for each set bit i of `count` words, and returns how many. Uses out's slack.
     */
    size_t (*positions)(const uint64_t *words, size_t count, uint32_t base, uint32_t *out);
    /* Keeps, in order, those of `count` items whose bit is set, and returns how many. `out` may be
     * `in`. Uses out's slack. */
    size_t (*compress32)(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out);
    size_t (*compress64)(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out);

    /* The last step of a rank and of a select, inside a line of RFL_LINE_BITS bits, all of which
     * must be addressable. `rank` adds to ranks[i] the ones of its line that precede bit at[i]. */
    void (*rank)(const uint64_t *words, const uint64_t *at, size_t count, uint64_t *ranks);
    /* Moves at[i] from the start of a line to the bit there that equals bits[i] and has ranks[i]
     * like it before it; to the next line's start if there is none. */
    void (*select)(const uint64_t *words, const bool *bits, const uint32_t *ranks, size_t count,
                   uint64_t *at);

    /* Bit i of `out` is the next unused bit of the side that pattern bit i names: a long PDEP. This
     * pattern starts at bit `first`, so that a stored one is read where it lies. */
    void (*deposit)(const uint64_t *pattern, uint64_t first, size_t count,
                    const rfl_bit_side sides[2], uint64_t *out);
    /* Keeps, in order, the bits of `in` whose pattern bit is `side`: a long PEXT. */
    void (*extract)(const uint64_t *pattern, size_t count, const uint64_t *in, bool side,
                    uint64_t *out);
    /* Sends items below `pivot` to sides[0] and the others, less the pivot, to sides[1]. Writes the
     * pattern of that, and returns its ones. sides[0] may be `in`. Writes no slack of `pattern`. */
    size_t (*partition)(const uint32_t *in, size_t count, uint32_t pivot, uint32_t *const sides[2],
                        uint64_t *pattern);
    /* Undoes `partition`. A side that is NULL is all zeros. One side may be the last items of
     * `out` itself. */
    void (*expand)(const uint64_t *pattern, size_t count, uint32_t pivot,
                   const uint32_t *const sides[2], uint32_t *out);
} rfl_bit_kernels;

void rfl_bits_use_scalar(rfl_bit_kernels *table);
void rfl_bits_use_avx2(rfl_bit_kernels *table);
void rfl_bits_use_avx512(rfl_bit_kernels *table);
void rfl_bits_use_neon(rfl_bit_kernels *table);
