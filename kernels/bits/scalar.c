/* The portable bit kernels. They assume no instruction that counts, deposits or extracts bits. The
 * last two move all bits at once in six steps, the method of Warren's "Hacker's Delight". */
#include "kernels/bits/loops.h"

enum { STEPS = 6 };

#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

/* Byte i of the result counts the ones of bytes 0 to i. */
RFL_INLINE uint64_t running_ones(uint64_t word) {
    word -= word >> 1 & EACH_BYTE(0x55);
    word = (word & EACH_BYTE(0x33)) + (word >> 2 & EACH_BYTE(0x33));
    return ((word + (word >> 4)) & EACH_BYTE(0x0f)) * EACH_BYTE(1);
}

RFL_INLINE unsigned count_ones(uint64_t word) {
    return (unsigned)(running_ones(word) >> 56);
}

RFL_INLINE unsigned select_one(uint64_t word, unsigned rank) {
    uint64_t running = running_ones(word);
    uint64_t passed = (EACH_BYTE(0x80 | rank) - running) & EACH_BYTE(0x80);
    unsigned at = (unsigned)((passed >> 7) * EACH_BYTE(8) >> 56);
    word >>= at;
    for (rank -= running << 8 >> at & 0xff; rank; rank--) word &= word - 1;
    return at + (unsigned)__builtin_ctzll(word);
}

/* To close up, a one of `mask` goes down by the number of zeros below it. moves[s] is where the
 * ones are that have bit s in that distance, once they have gone the lower bits of it. */
RFL_INLINE void plan_moves(uint64_t mask, uint64_t moves[STEPS]) {
    uint64_t gaps = ~mask << 1;
#pragma GCC unroll 6
    for (unsigned step = 0; step < STEPS; step++) {
        uint64_t odd = gaps;
#pragma GCC unroll 6
        for (unsigned shift = 1; shift < 64; shift *= 2) odd ^= odd << shift;
        moves[step] = mask & odd;
        mask = (mask & ~odd) | moves[step] >> (1U << step);
        gaps &= ~odd;
    }
}

RFL_INLINE uint64_t extract_word(uint64_t bits, uint64_t mask) {
    uint64_t moves[STEPS];
    bits &= mask;
    if (!bits) return 0;
    plan_moves(mask, moves);
    for (unsigned step = 0; step < STEPS; step++)
        bits = (bits & ~moves[step]) | (bits & moves[step]) >> (1U << step);
    return bits;
}

RFL_INLINE uint64_t deposit_word(uint64_t bits, uint64_t mask) {
    uint64_t moves[STEPS];
    if (!(bits & rfl_low_bits(count_ones(mask)))) return 0;
    plan_moves(mask, moves);
    for (unsigned step = STEPS; step--;)
        bits = (bits & ~moves[step]) | (bits << (1U << step) & moves[step]);
    return bits & mask;
}

static uint64_t overlap(const uint64_t *a, const uint64_t *b, size_t count) {
    uint64_t ones = 0;
    for (size_t i = 0; i < count; i++) ones += count_ones(a[i] & b[i]);
    return ones;
}

static uint64_t popcount(const uint64_t *words, size_t count) {
    return overlap(words, words, count);
}

static uint64_t slice(const uint64_t *words, uint64_t first, size_t count, uint64_t *out) {
    rfl_slice_loop(words, first, count, out);
    return popcount(out, rfl_words_for(count));
}

static size_t positions(const uint64_t *words, size_t count, uint32_t base, uint32_t *out) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++, base += 64)
        for (uint64_t word = words[i]; word; word &= word - 1)
            out[found++] = base + (uint32_t)__builtin_ctzll(word);
    return found;
}

static size_t compress32(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i += 64)
        for (uint64_t word = rfl_bits_word(keep, i, count); word; word &= word - 1)
            out[kept++] = in[i + (size_t)__builtin_ctzll(word)];
    return kept;
}

static size_t compress64(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i += 64)
        for (uint64_t word = rfl_bits_word(keep, i, count); word; word &= word - 1)
            out[kept++] = in[i + (size_t)__builtin_ctzll(word)];
    return kept;
}

static void rank(const uint64_t *words, const uint64_t *at, size_t count, uint64_t *ranks) {
    for (size_t i = 0; i < count; i++) {
        rfl_prefetch_query(words, at, i, count);
        size_t last = at[i] / 64, whole = last % RFL_LINE_WORDS;
        ranks[i] += popcount(words + last - whole, whole) +
                    count_ones(words[last] & rfl_low_bits(at[i] % 64));
    }
}

static void select_in_lines(const uint64_t *words, const bool *bits, const uint32_t *ranks,
                            size_t count, uint64_t *at) {
    rfl_select_loop(words, bits, ranks, count, at, count_ones, select_one);
}

static void deposit(const uint64_t *pattern, uint64_t first, size_t count,
                    const rfl_bit_side sides[2], uint64_t *out) {
    rfl_deposit_loop(pattern, first, count, sides, out, count_ones, deposit_word);
}

static void extract(const uint64_t *pattern, size_t count, const uint64_t *in, bool side,
                    uint64_t *out) {
    rfl_extract_loop(pattern, count, in, side, (rfl_bit_stream){out}, count_ones, extract_word);
}

static size_t partition(const uint32_t *in, size_t count, uint32_t pivot, uint32_t *const sides[2],
                        uint64_t *pattern) {
    uint32_t *left = sides[0], *right = sides[1];
    size_t ones = 0;
    for (size_t first = 0; first < count; first += 64) {
        uint64_t word = 0;
        for (size_t i = first; i < RFL_MIN(first + 64, count); i++) {
            uint32_t item = in[i];
            uint64_t bit = item >= pivot;
            left[i - ones] = item;
            right[ones] = item - pivot;
            ones += bit;
            word |= bit << i % 64;
        }
        pattern[first / 64] = word;
    }
    return ones;
}

static void expand(const uint64_t *pattern, size_t count, uint32_t pivot,
                   const uint32_t *const sides[2], uint32_t *out) {
    static const uint32_t zero = 0;
    const uint32_t *left = sides[0] ? sides[0] : &zero, *right = sides[1] ? sides[1] : &zero;
    size_t left_moves = sides[0] != NULL, right_moves = sides[1] != NULL;
    for (size_t first = 0; first < count; first += 64) {
        uint64_t word = pattern[first / 64];
        for (size_t i = first; i < RFL_MIN(first + 64, count); i++, word >>= 1) {
            uint32_t chosen = (uint32_t)rfl_all_bits(word & 1);
            out[i] = (*left & ~chosen) | ((*right + pivot) & chosen);
            left += ~word & left_moves;
            right += word & right_moves;
        }
    }
}

void rfl_bits_use_scalar(rfl_bit_kernels *table) {
    *table = (rfl_bit_kernels){
        .popcount = popcount,
        .overlap = overlap,
        .slice = slice,
        .positions = positions,
        .compress32 = compress32,
        .compress64 = compress64,
        .rank = rank,
        .select = select_in_lines,
        .deposit = deposit,
        .extract = extract,
        .partition = partition,
        .expand = expand,
    };
}
