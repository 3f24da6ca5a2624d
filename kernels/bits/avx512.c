/* The bit kernels for AVX-512. Items are compressed in a register and then stored whole, which some
 * processors do far faster than a compressing store. AVX-512 has no wider PDEP or PEXT, so select
 * and deposit stay those of BMI2. */
#include <immintrin.h>

#include "kernels/bits/loops.h"

enum { EXTRACTED_WORDS = 256 }; /* at a time */

/* The ones of each 64-bit lane. */
RFL_INLINE __m512i count_lanes(__m512i words) {
    __m512i table =
        _mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m512i nibble = _mm512_set1_epi8(0x0f);
    __m512i low = _mm512_shuffle_epi8(table, words & nibble);
    __m512i high = _mm512_shuffle_epi8(table, _mm512_srli_epi16(words, 4) & nibble);
    return _mm512_sad_epu8(_mm512_add_epi8(low, high), _mm512_setzero_si512());
}

/* A line of words with all but its first `count` bits cleared. */
RFL_INLINE __m512i keep_first(__m512i line, size_t count) {
    __m512i starts = _mm512_setr_epi64(0, 64, 128, 192, 256, 320, 384, 448);
    __m512i shifts = _mm512_subs_epu16(_mm512_set1_epi64((long long)count), starts);
    return line & ~_mm512_sllv_epi64(_mm512_set1_epi64(-1), shifts);
}

RFL_INLINE uint64_t count_common(const uint64_t *a, const uint64_t *b, size_t count) {
    __m512i sums = _mm512_setzero_si512();
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        sums += count_lanes(_mm512_loadu_si512(a + i) & _mm512_loadu_si512(b + i));
    __mmask8 rest = (__mmask8)rfl_low_bits(count % 8);
    sums +=
        count_lanes(_mm512_maskz_loadu_epi64(rest, a + i) & _mm512_maskz_loadu_epi64(rest, b + i));
    return (uint64_t)_mm512_reduce_add_epi64(sums);
}

static uint64_t overlap(const uint64_t *a, const uint64_t *b, size_t count) {
    return count_common(a, b, count);
}

static uint64_t popcount(const uint64_t *words, size_t count) {
    return count_common(words, words, count);
}

static uint64_t slice(const uint64_t *words, uint64_t first, size_t count, uint64_t *out) {
    __m512i down = _mm512_set1_epi64((long long)(first % 64)), up = _mm512_set1_epi64(64) - down;
    __m512i sums = _mm512_setzero_si512();
    words += first / 64;
    for (size_t at = 0; at < count; at += RFL_LINE_BITS) {
        const uint64_t *from = words + at / 64;
        if (count - at > 64 * RFL_WORDS_AHEAD) __builtin_prefetch(from + RFL_WORDS_AHEAD);
        __m512i line = _mm512_srlv_epi64(_mm512_loadu_si512(from), down) |
                       _mm512_sllv_epi64(_mm512_loadu_si512(from + 1), up);
        if (count - at < RFL_LINE_BITS) line = keep_first(line, count - at);
        _mm512_storeu_si512(out + at / 64, line);
        sums += count_lanes(line);
    }
    return (uint64_t)_mm512_reduce_add_epi64(sums);
}

RFL_INLINE void store_kept(unsigned bits, __m512i items, void *out) {
    _mm512_storeu_si512(out, _mm512_mask_compress_epi32(items, (__mmask16)bits, items));
}

RFL_INLINE void positions_step(unsigned bits, uint32_t base, uint32_t *out) {
    __m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    store_kept(bits, _mm512_add_epi32(lanes, _mm512_set1_epi32((int)base)), out);
}

static size_t positions(const uint64_t *words, size_t count, uint32_t base, uint32_t *out) {
    return rfl_positions_loop(words, count, base, out, 16, positions_step);
}

RFL_INLINE void compress32_step(unsigned bits, const void *in, void *out) {
    store_kept(bits, _mm512_loadu_si512(in), out);
}

static size_t compress32(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out) {
    return rfl_compress_loop(in, keep, count, out, sizeof *in, 16, compress32_step);
}

RFL_INLINE void compress64_step(unsigned bits, const void *in, void *out) {
    __m512i items = _mm512_loadu_si512(in);
    _mm512_storeu_si512(out, _mm512_mask_compress_epi64(items, (__mmask8)bits, items));
}

static size_t compress64(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out) {
    return rfl_compress_loop(in, keep, count, out, sizeof *in, 8, compress64_step);
}

static void rank(const uint64_t *words, const uint64_t *at, size_t count, uint64_t *ranks) {
    for (size_t i = 0; i < count; i++) {
        rfl_prefetch_query(words, at, i, count);
        __m512i line = _mm512_loadu_si512(words + at[i] / RFL_LINE_BITS * RFL_LINE_WORDS);
        __m128i bytes = _mm512_cvtepi64_epi8(count_lanes(keep_first(line, at[i] % RFL_LINE_BITS)));
        ranks[i] += (uint64_t)_mm_cvtsi128_si64(_mm_sad_epu8(bytes, _mm_setzero_si128()));
    }
}

RFL_INLINE unsigned count_ones(uint64_t word) {
    return (unsigned)_mm_popcnt_u64(word);
}

RFL_INLINE uint64_t extract_word(uint64_t bits, uint64_t mask) {
    return _pext_u64(bits, mask);
}

/* Each lane plus those before it, and the last lane of `before`. */
RFL_INLINE __m512i running_sums(__m512i lanes, __m512i before) {
    __m512i zero = _mm512_setzero_si512();
    lanes = _mm512_add_epi64(lanes, _mm512_alignr_epi64(lanes, zero, 7));
    lanes = _mm512_add_epi64(lanes, _mm512_alignr_epi64(lanes, zero, 6));
    lanes = _mm512_add_epi64(lanes, _mm512_alignr_epi64(lanes, zero, 4));
    return _mm512_add_epi64(lanes, _mm512_permutexvar_epi64(_mm512_set1_epi64(7), before));
}

/* Appends the pieces that were extracted by some lines of masks. Shifted to their places, pieces
 * do not overlap, so a word is their sum: what a running sum gains between two ends of words. */
RFL_INLINE void join_pieces(const uint64_t *pattern, uint64_t flip, const uint64_t *pieces,
                            size_t words, rfl_bit_stream *stream) {
    __m512i ends = _mm512_set1_epi64((long long)stream->at);
    __m512i sums = _mm512_set1_epi64((long long)stream->pending);
    uint64_t marks[1 + EXTRACTED_WORDS + RFL_LINE_WORDS], *out = stream->out + stream->at / 64;
    size_t filled = 0;
    marks[0] = 0;
    for (size_t i = 0; i < words; i += RFL_LINE_WORDS) {
        __m512i sizes = count_lanes(_mm512_loadu_si512(pattern + i) ^ (long long)flip);
        ends = running_sums(sizes, ends);
        __m512i starts = ends - sizes, shifts = starts & 63, bits = _mm512_loadu_si512(pieces + i);
        __m512i spills = _mm512_srlv_epi64(bits, 64 - shifts);
        sums = running_sums(_mm512_add_epi64(_mm512_sllv_epi64(bits, shifts), spills), sums);
        __mmask8 fills = _mm512_test_epi64_mask(starts ^ ends, _mm512_set1_epi64(64));
        __m512i reached = _mm512_sub_epi64(sums, spills);
        _mm512_storeu_si512(marks + 1 + filled,
                            _mm512_mask_compress_epi64(reached, fills, reached));
        filled += count_ones(fills);
    }
    for (size_t i = 0; i < filled; i += RFL_LINE_WORDS)
        _mm512_storeu_si512(out + i, _mm512_sub_epi64(_mm512_loadu_si512(marks + i + 1),
                                                      _mm512_loadu_si512(marks + i)));
    stream->at = (uint64_t)ends[7];
    stream->pending = (uint64_t)sums[7] - marks[filled];
}

static void extract(const uint64_t *pattern, size_t count, const uint64_t *in, bool side,
                    uint64_t *out) {
    rfl_bit_stream stream = {out};
    uint64_t flip = rfl_all_bits(!side), pieces[EXTRACTED_WORDS];
    while (count >= 4 * RFL_LINE_BITS) {
        size_t words = RFL_MIN(EXTRACTED_WORDS, count / RFL_LINE_BITS * RFL_LINE_WORDS);
        for (size_t line = 0; line < words; line += RFL_LINE_WORDS)
            for (size_t i = 0; i < RFL_LINE_WORDS; i++)
                pieces[line + i] = extract_word(in[line + i], pattern[line + i] ^ flip);
        join_pieces(pattern, flip, pieces, words, &stream);
        pattern += words;
        in += words;
        count -= 64 * words;
    }
    rfl_extract_loop(pattern, count, in, side, stream, count_ones, extract_word);
}

RFL_INLINE unsigned partition_step(const uint32_t *in, uint32_t pivot, uint32_t *left,
                                   uint32_t *right) {
    __m512i items = _mm512_loadu_si512(in), pivots = _mm512_set1_epi32((int)pivot);
    __mmask16 above = _mm512_cmpge_epu32_mask(items, pivots);
    store_kept(_knot_mask16(above), items, left);
    store_kept(above, _mm512_sub_epi32(items, pivots), right);
    return above;
}

static size_t partition(const uint32_t *in, size_t count, uint32_t pivot, uint32_t *const sides[2],
                        uint64_t *pattern) {
    return rfl_partition_loop(in, count, pivot, sides, pattern, 16, partition_step);
}

RFL_INLINE void expand_step(unsigned bits, const uint32_t *left, const uint32_t *right,
                            uint32_t pivot, uint32_t *out) {
    __mmask16 above = (__mmask16)bits;
    __m512i items = _mm512_setzero_si512();
    __asm__("" : "+v"(items)); /* or it becomes a zeroing expand, which waits for its last result */
    if (left)
        items = _mm512_mask_expand_epi32(items, _knot_mask16(above), _mm512_loadu_si512(left));
    if (right) items = _mm512_mask_expand_epi32(items, above, _mm512_loadu_si512(right));
    _mm512_storeu_si512(out,
                        _mm512_mask_add_epi32(items, above, items, _mm512_set1_epi32((int)pivot)));
}

static void expand(const uint64_t *pattern, size_t count, uint32_t pivot,
                   const uint32_t *const sides[2], uint32_t *out) {
    rfl_expand_loop(pattern, count, pivot, sides, out, 16, expand_step);
}

void rfl_bits_use_avx512(rfl_bit_kernels *table) {
    table->popcount = popcount;
    table->overlap = overlap;
    table->slice = slice;
    table->positions = positions;
    table->compress32 = compress32;
    table->compress64 = compress64;
    table->rank = rank;
    table->extract = extract;
    table->partition = partition;
    table->expand = expand;
}
