/* The loops that the versions of the bit kernels share. Each takes its innermost step as an
 * argument, and is inlined with it into a file that is compiled for one instruction set. */
#pragma once

#include "kernels/bits/bits.h"

/* Stored bits are prefetched this far on: the processor does not follow them into a new page. */
enum { RFL_WORDS_AHEAD = 256 };

typedef unsigned rfl_word_count(uint64_t word);
/* PDEP or PEXT. */
typedef uint64_t rfl_word_move(uint64_t bits, uint64_t mask);
/* Where the one with `rank` ones before it is. The word has that many. */
typedef unsigned rfl_word_select(uint64_t word, unsigned rank);

static inline uint64_t rfl_all_bits(bool bit) {
    return -(uint64_t)bit;
}

/* The 64 bits from bit `at` on. The two loads agree where they overlap. */
RFL_INLINE uint64_t rfl_bits_window(const uint64_t *words, uint64_t at) {
    const uint8_t *bytes = (const uint8_t *)words + at / 8;
    return rfl_load64(bytes) >> at % 8 | rfl_load64(bytes + 1) << (8 - at % 8);
}

/* The word of a bit array that starts at bit `at`, without what lies beyond `count` bits. */
RFL_INLINE uint64_t rfl_bits_word(const uint64_t *words, size_t at, size_t count) {
    return RFL_LIKELY(count - at >= 64) ? words[at / 64]
                                        : words[at / 64] & rfl_low_bits((unsigned)(count - at));
}

RFL_INLINE void rfl_bits_clear_spare(uint64_t *words, size_t count) {
    if (count % 64) words[count / 64] &= rfl_low_bits(count % 64);
}

/* `slice`, but for the counting. */
RFL_INLINE void rfl_slice_loop(const uint64_t *restrict words, uint64_t first, size_t count,
                               uint64_t *restrict out) {
    unsigned shift = first % 64;
    words += first / 64;
    for (size_t i = 0; i < rfl_words_for(count); i++)
        out[i] = words[i] >> shift | words[i + 1] << 1 << (63 - shift);
    rfl_bits_clear_spare(out, count);
}

/* Starts to load the line of a query that comes some way after query i. */
RFL_INLINE void rfl_prefetch_query(const uint64_t *words, const uint64_t *at, size_t i,
                                   size_t count) {
    enum { AHEAD = 16 };
    if (i + AHEAD < count) __builtin_prefetch(words + at[i + AHEAD] / 64);
}

RFL_INLINE void rfl_select_loop(const uint64_t *words, const bool *bits, const uint32_t *ranks,
                                size_t count, uint64_t *at, rfl_word_count *ones,
                                rfl_word_select *select) {
    for (size_t i = 0; i < count; i++) {
        const uint64_t *line = words + at[i] / 64;
        uint64_t flip = rfl_all_bits(!bits[i]);
        unsigned seen = 0, skipped = 0, word = 0;
        for (unsigned j = 0; j < RFL_LINE_WORDS; j++) {
            seen += ones(line[j] ^ flip);
            bool passed = seen <= ranks[i];
            word += passed;
            skipped = passed ? seen : skipped;
        }
        at[i] += 64 * word;
        if (RFL_LIKELY(word < RFL_LINE_WORDS))
            at[i] += select(line[word] ^ flip, ranks[i] - skipped);
    }
}

/* `deposit` where only the side at the ones of `pattern ^ flip` has words. `pattern` may be `out`.
 */
RFL_INLINE void rfl_deposit_one(const uint64_t *pattern, size_t words, uint64_t flip,
                                const uint64_t *in, bool fill, uint64_t *out, rfl_word_count *ones,
                                rfl_word_move *deposit) {
    uint64_t at = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < words; i++) {
        uint64_t mask = pattern[i] ^ flip;
        __builtin_prefetch(pattern + i + RFL_WORDS_AHEAD);
        out[i] = deposit(rfl_bits_window(in, at), mask) | (fill ? ~mask : 0);
        at += ones(mask);
    }
}

RFL_INLINE void rfl_deposit_loop(const uint64_t *pattern, uint64_t first, size_t count,
                                 const rfl_bit_side sides[2], uint64_t *out, rfl_word_count *ones,
                                 rfl_word_move *deposit) {
    size_t words = rfl_words_for(count);
    if (first % 64) rfl_slice_loop(pattern, first, count, out);
    pattern = first % 64 ? out : pattern + first / 64;
    const uint64_t *left = sides[0].words, *right = sides[1].words;
    if (left && right) {
        for (size_t i = 0, at = 0; i < words; i++) {
            uint64_t mask = pattern[i];
            __builtin_prefetch(pattern + i + RFL_WORDS_AHEAD);
            out[i] = deposit(rfl_bits_window(left, 64 * i - at), ~mask) |
                     deposit(rfl_bits_window(right, at), mask);
            at += ones(mask);
        }
    } else if (left || right) {
        const uint64_t *in = left ? left : right;
        uint64_t flip = rfl_all_bits(left);
        if (sides[left ? 1 : 0].fill)
            rfl_deposit_one(pattern, words, flip, in, true, out, ones, deposit);
        else
            rfl_deposit_one(pattern, words, flip, in, false, out, ones, deposit);
    } else {
        uint64_t at_zeros = rfl_all_bits(sides[0].fill), at_ones = rfl_all_bits(sides[1].fill);
        for (size_t i = 0; i < words; i++)
            out[i] = (~pattern[i] & at_zeros) | (pattern[i] & at_ones);
    }
    rfl_bits_clear_spare(out, count);
}

/* Bits on their way to an array: `pending` holds those of the word that bit `at` is in. */
typedef struct {
    uint64_t *out, at, pending;
} rfl_bit_stream;

RFL_INLINE void rfl_stream_put(rfl_bit_stream *stream, uint64_t bits, unsigned count) {
    unsigned used = stream->at % 64;
    uint64_t word = stream->pending | bits << used, spill = bits >> 1 >> (63 - used);
    stream->out[stream->at / 64] = word;
    stream->at += count;
    stream->pending = spill | (word & rfl_all_bits(used + count < 64));
}

/* `extract` into a stream, which it ends. */
RFL_INLINE void rfl_extract_loop(const uint64_t *pattern, size_t count, const uint64_t *in,
                                 bool side, rfl_bit_stream stream, rfl_word_count *ones,
                                 rfl_word_move *extract) {
    uint64_t flip = rfl_all_bits(!side);
    for (size_t i = 0; i < count / 64; i++) {
        uint64_t mask = pattern[i] ^ flip;
        rfl_stream_put(&stream, extract(in[i], mask), ones(mask));
    }
    if (count % 64) {
        uint64_t mask = (pattern[count / 64] ^ flip) & rfl_low_bits(count % 64);
        rfl_stream_put(&stream, extract(in[count / 64], mask), ones(mask));
    }
    stream.out[stream.at / 64] = stream.pending;
}

/* Expands the items of one vector. `bits` is the pattern from its first item on; a side that is
 * all zeros is NULL. */
typedef void rfl_expand_step(unsigned bits, const uint32_t *left, const uint32_t *right,
                             uint32_t pivot, uint32_t *out);

RFL_INLINE void rfl_expand_sides(const uint64_t *pattern, size_t count, uint32_t pivot,
                                 const uint32_t *left, const uint32_t *right, uint32_t *out,
                                 unsigned lanes, rfl_expand_step *step) {
    const uint8_t *bytes = (const uint8_t *)pattern;
    for (size_t i = 0; i < count; i += lanes) {
        uint16_t bits = 0;
        memcpy(&bits, bytes + i / 8, lanes / 8);
        step(bits, left, right, pivot, out + i);
        size_t ones = (size_t)__builtin_popcount(bits);
        if (left) left += lanes - ones;
        if (right) right += ones;
    }
}

/* `expand` by vectors of 8 or 16 lanes, with a loop of its own for each way to lack sides. */
RFL_INLINE void rfl_expand_loop(const uint64_t *pattern, size_t count, uint32_t pivot,
                                const uint32_t *const sides[2], uint32_t *out, unsigned lanes,
                                rfl_expand_step *step) {
    const uint32_t *left = sides[0], *right = sides[1];
    if (left && right)
        rfl_expand_sides(pattern, count, pivot, left, right, out, lanes, step);
    else if (left)
        rfl_expand_sides(pattern, count, pivot, left, NULL, out, lanes, step);
    else if (right)
        rfl_expand_sides(pattern, count, pivot, NULL, right, out, lanes, step);
    else
        rfl_expand_sides(pattern, count, pivot, NULL, NULL, out, lanes, step);
}

/* Partitions the items of one vector, and returns their pattern. */
typedef unsigned rfl_partition_step(const uint32_t *in, uint32_t pivot, uint32_t *left,
                                    uint32_t *right);

RFL_INLINE size_t rfl_partition_loop(const uint32_t *in, size_t count, uint32_t pivot,
                                     uint32_t *const sides[2], uint64_t *pattern, unsigned lanes,
                                     rfl_partition_step *step) {
    uint32_t *left = sides[0], *right = sides[1];
    size_t ones = 0;
    if (count) pattern[(count - 1) / 64] = 0;
    for (size_t i = 0; i < count; i += lanes) {
        unsigned bits = step(in + i, pivot, left + (i - ones), right + ones);
        if (RFL_UNLIKELY(count - i < lanes)) bits &= (1U << (count - i)) - 1;
        memcpy((uint8_t *)pattern + i / 8, &bits, lanes / 8);
        ones += (size_t)__builtin_popcount(bits);
    }
    return ones;
}

RFL_INLINE bool rfl_words_are_zero(const uint64_t *words, size_t count) {
    uint64_t any = 0;
    for (size_t i = 0; i < count; i++) any |= words[i];
    return !any;
}

/* Stores base + i for each of the low `lanes` bits i that is set. */
typedef void rfl_positions_step(unsigned bits, uint32_t base, uint32_t *out);

RFL_INLINE size_t rfl_positions_loop(const uint64_t *words, size_t count, uint32_t base,
                                     uint32_t *out, unsigned lanes, rfl_positions_step *step) {
    enum {
        FEW = 4,   /* ones that are cheaper to find one by one */
        EMPTY = 8, /* words that are skipped at once */
    };
    uint32_t *next = out;
    for (size_t i = 0; i < count; i++, base += 64) {
        uint64_t word = words[i];
        if (!word) {
            for (; i + EMPTY < count && rfl_words_are_zero(words + i + 1, EMPTY); i += EMPTY)
                base += 64 * EMPTY;
            continue;
        }
        int ones = __builtin_popcountll(word);
        if (ones <= FEW) {
            for (int j = 0; j < FEW; j++, word &= word - 1)
                next[j] = base + (uint32_t)__builtin_ctzll(word | UINT64_C(1) << 63);
            next += ones;
            continue;
        }
        for (unsigned at = 0; at < 64; at += lanes) {
            unsigned bits = (unsigned)(word >> at & rfl_low_bits(lanes));
            step(bits, base + at, next);
            next += __builtin_popcount(bits);
        }
    }
    return (size_t)(next - out);
}

/* Stores those items of one vector whose bit is set. */
typedef void rfl_compress_step(unsigned bits, const void *in, void *out);

RFL_INLINE size_t rfl_compress_loop(const void *in, const uint64_t *keep, size_t count, void *out,
                                    size_t size, unsigned lanes, rfl_compress_step *step) {
    size_t kept = 0;
    for (size_t first = 0; first < count; first += 64) {
        uint64_t word = rfl_bits_word(keep, first, count);
        if (!word) continue;
        for (size_t i = first; i < RFL_MIN(first + 64, count); i += lanes, word >>= lanes) {
            unsigned bits = (unsigned)(word & rfl_low_bits(lanes));
            step(bits, (const char *)in + i * size, (char *)out + kept * size);
            kept += (size_t)__builtin_popcount(bits);
        }
    }
    return kept;
}
