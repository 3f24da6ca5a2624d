/* The bit kernels for AVX2 and BMI2. A byte of a pattern picks, from a table, the permutation that
 * compresses or expands eight items. Ones are counted by nibble look-ups, Muła's method. */
#include <immintrin.h>

#include "kernels/bits/lanes.h"
#include "kernels/bits/loops.h"

RFL_INLINE __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

RFL_INLINE __m256i lanes_of(const uint64_t *row) {
    return _mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)row));
}

RFL_INLINE void store_kept(unsigned bits, __m256i items, void *out) {
    _mm256_storeu_si256(out, _mm256_permutevar8x32_epi32(items, lanes_of(&kept_lanes[bits])));
}

RFL_INLINE unsigned count_ones(uint64_t word) {
    return (unsigned)_mm_popcnt_u64(word);
}

RFL_INLINE uint64_t deposit_word(uint64_t bits, uint64_t mask) {
    return _pdep_u64(bits, mask);
}

RFL_INLINE uint64_t extract_word(uint64_t bits, uint64_t mask) {
    return _pext_u64(bits, mask);
}

RFL_INLINE unsigned select_one(uint64_t word, unsigned rank) {
    return (unsigned)_tzcnt_u64(_pdep_u64(UINT64_C(1) << rank, word));
}

/* The ones of each 64-bit lane. */
RFL_INLINE __m256i count_lanes(__m256i words) {
    __m256i table =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m256i nibble = _mm256_set1_epi8(0x0f);
    __m256i low = _mm256_shuffle_epi8(table, words & nibble);
    __m256i high = _mm256_shuffle_epi8(table, _mm256_srli_epi16(words, 4) & nibble);
    return _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

RFL_INLINE uint64_t sum_lanes(__m256i lanes) {
    __m128i half = _mm256_castsi256_si128(lanes) + _mm256_extracti128_si256(lanes, 1);
    return (uint64_t)(half[0] + half[1]);
}

RFL_INLINE uint64_t count_common(const uint64_t *a, const uint64_t *b, size_t count) {
    __m256i sums = _mm256_setzero_si256();
    size_t i = 0;
    for (; i + 4 <= count; i += 4) sums += count_lanes(load(a + i) & load(b + i));
    uint64_t ones = sum_lanes(sums);
    for (; i < count; i++) ones += count_ones(a[i] & b[i]);
    return ones;
}

static uint64_t overlap(const uint64_t *a, const uint64_t *b, size_t count) {
    return count_common(a, b, count);
}

static uint64_t popcount(const uint64_t *words, size_t count) {
    return count_common(words, words, count);
}

static uint64_t slice(const uint64_t *words, uint64_t first, size_t count, uint64_t *out) {
    rfl_slice_loop(words, first, count, out);
    return popcount(out, rfl_words_for(count));
}

RFL_INLINE void positions_step(unsigned bits, uint32_t base, uint32_t *out) {
    __m256i places = _mm256_add_epi32(lanes_of(&kept_lanes[bits]), _mm256_set1_epi32((int)base));
    _mm256_storeu_si256((void *)out, places);
}

static size_t positions(const uint64_t *words, size_t count, uint32_t base, uint32_t *out) {
    return rfl_positions_loop(words, count, base, out, 8, positions_step);
}

RFL_INLINE void compress32_step(unsigned bits, const void *in, void *out) {
    store_kept(bits, load(in), out);
}

static size_t compress32(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out) {
    return rfl_compress_loop(in, keep, count, out, sizeof *in, 8, compress32_step);
}

RFL_INLINE void compress64_step(unsigned bits, const void *in, void *out) {
    store_kept(doubled_bits[bits], load(in), out);
}

static size_t compress64(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out) {
    return rfl_compress_loop(in, keep, count, out, sizeof *in, 4, compress64_step);
}

/* The ones in each of four words that start `wanted` bits before the bit asked for. */
RFL_INLINE __m256i count_before(const uint64_t *words, __m256i wanted) {
    __m256i shifts = _mm256_max_epi32(wanted, _mm256_setzero_si256());
    return count_lanes(load(words) & ~_mm256_sllv_epi64(_mm256_set1_epi64x(-1), shifts));
}

static void rank(const uint64_t *words, const uint64_t *at, size_t count, uint64_t *ranks) {
    for (size_t i = 0; i < count; i++) {
        rfl_prefetch_query(words, at, i, count);
        const uint64_t *line = words + at[i] / RFL_LINE_BITS * RFL_LINE_WORDS;
        __m256i offset = _mm256_set1_epi64x((long long)(at[i] % RFL_LINE_BITS));
        ranks[i] +=
            sum_lanes(count_before(line, offset - _mm256_setr_epi64x(0, 64, 128, 192)) +
                      count_before(line + 4, offset - _mm256_setr_epi64x(256, 320, 384, 448)));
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

RFL_INLINE unsigned partition_step(const uint32_t *in, uint32_t pivot, uint32_t *left,
                                   uint32_t *right) {
    __m256i items = load(in), pivots = _mm256_set1_epi32((int)pivot);
    __m256i above = _mm256_cmpeq_epi32(_mm256_max_epu32(items, pivots), items);
    unsigned bits = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(above));
    store_kept(bits ^ 0xff, items, left);
    store_kept(bits, _mm256_sub_epi32(items, pivots), right);
    return bits;
}

static size_t partition(const uint32_t *in, size_t count, uint32_t pivot, uint32_t *const sides[2],
                        uint64_t *pattern) {
    return rfl_partition_loop(in, count, pivot, sides, pattern, 8, partition_step);
}

RFL_INLINE void expand_step(unsigned bits, const uint32_t *left, const uint32_t *right,
                            uint32_t pivot, uint32_t *out) {
    __m256i lanes = lanes_of(&merged_lanes[bits]);
    __m256i low = _mm256_setzero_si256(), high = _mm256_set1_epi32((int)pivot);
    if (left) low = _mm256_permutevar8x32_epi32(load(left), lanes);
    if (right) high = _mm256_add_epi32(high, _mm256_permutevar8x32_epi32(load(right), lanes));
    _mm256_storeu_ps((float *)out, _mm256_blendv_ps((__m256)low, (__m256)high, (__m256)lanes));
}

static void expand(const uint64_t *pattern, size_t count, uint32_t pivot,
                   const uint32_t *const sides[2], uint32_t *out) {
    rfl_expand_loop(pattern, count, pivot, sides, out, 8, expand_step);
}

void rfl_bits_use_avx2(rfl_bit_kernels *table) {
    table->popcount = popcount;
    table->overlap = overlap;
    table->slice = slice;
    table->positions = positions;
    table->compress32 = compress32;
    table->compress64 = compress64;
    table->rank = rank;
    table->partition = partition;
    table->expand = expand;
    /* Before Zen 3, AMD runs PDEP and PEXT in microcode, a bit at a time: portable code wins. */
    if (__builtin_cpu_is("amdfam15h") || __builtin_cpu_is("amdfam17h")) return;
    table->select = select_in_lines;
    table->deposit = deposit;
    table->extract = extract;
}
