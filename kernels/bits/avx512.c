/* The bit kernels for AVX-512. Items are compressed in a register and then stored whole, which some
 * processors do far faster than a compressing store. AVX-512 has no wider PDEP or PEXT, so select,
 * deposit and extract stay those of BMI2. */
#include <immintrin.h>

#include "kernels/bits/loops.h"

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
        __m512i line = _mm512_loadu_si512(words + at[i] / RFL_LINE_BITS * RFL_LINE_WORDS);
        __m128i bytes = _mm512_cvtepi64_epi8(count_lanes(keep_first(line, at[i] % RFL_LINE_BITS)));
        ranks[i] += (uint64_t)_mm_cvtsi128_si64(_mm_sad_epu8(bytes, _mm_setzero_si128()));
    }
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
    if (left) items = _mm512_maskz_expand_epi32(_knot_mask16(above), _mm512_loadu_si512(left));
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
    table->partition = partition;
    table->expand = expand;
}
