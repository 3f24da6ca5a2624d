/* The number kernels with AVX-512. Packing is bound by its stores, and keeps the AVX2 version. */
#include <immintrin.h>

#include "kernels/numbers/loops.h"

static __m512i each32(uint64_t value) {
    return _mm512_set1_epi32((int)value);
}

/* Sixteen values take 2 * width whole bytes, so each group lies across its 32-bit words in the same
 * way. A lane joins the word in which its value starts with the next. */
typedef struct {
    __m512i bit, word, next, down, up, mask;
} group_shape;

RFL_INLINE group_shape shape_of(unsigned width, size_t first) {
    __m512i lane = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m512i bit =
        _mm512_add_epi32(_mm512_mullo_epi32(lane, each32(width)), each32(first * width % 8));
    __m512i word = _mm512_srli_epi32(bit, 5), down = _mm512_and_si512(bit, each32(31));
    return (group_shape){bit,
                         word,
                         _mm512_add_epi32(word, each32(1)),
                         down,
                         _mm512_sub_epi32(each32(32), down),
                         each32(rfl_low_bits(width))};
}

RFL_INLINE __m512i group_at(const uint8_t *in, const group_shape *shape) {
    __m512i words = _mm512_loadu_si512(in);
    __m512i low = _mm512_srlv_epi32(_mm512_permutexvar_epi32(shape->word, words), shape->down);
    __m512i high = _mm512_sllv_epi32(_mm512_permutexvar_epi32(shape->next, words), shape->up);
    return _mm512_and_si512(_mm512_or_si512(low, high), shape->mask);
}

static void unpack32(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out) {
    group_shape shape = shape_of(width, first);
    in += first * width / 8;
    if (first * width % 8 + 16 * width <= 32) { /* a group is one word */
        for (size_t i = 0; i < count; i += 16, in += 2 * width)
            _mm512_storeu_si512(out + i,
                                _mm512_srlv_epi32(each32(rfl_load32(in)), shape.bit) & shape.mask);
        return;
    }
    for (size_t i = 0; i < count; i += 16, in += 2 * width) {
        __builtin_prefetch(in + RFL_PACKED_AHEAD);
        _mm512_storeu_si512(out + i, group_at(in, &shape));
    }
}

static size_t count_packed(const uint8_t *in, unsigned width, size_t first, size_t count,
                           uint32_t low, uint32_t high) {
    group_shape shape = shape_of(width, first);
    size_t found = 0;
    in += first * width / 8;
    for (size_t i = 0; i < count; i += 16, in += 2 * width) {
        __m512i above = _mm512_sub_epi32(group_at(in, &shape), each32(low));
        unsigned hits = _mm512_cmple_epu32_mask(above, each32(high - low));
        found +=
            (size_t)_mm_popcnt_u32(count - i < 16 ? _bzhi_u32(hits, (unsigned)(count - i)) : hits);
    }
    return found;
}

static void accumulate32(uint32_t *values, size_t count, uint32_t step, uint32_t mask) {
    __m512i before = each32(-step), zero = _mm512_setzero_si512();
    for (size_t i = 0; i < count; i += 16) {
        __m512i sums = _mm512_add_epi32(_mm512_loadu_si512(values + i), each32(step));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 15));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 14));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 12));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 8));
        _mm512_storeu_si512(values + i, _mm512_add_epi32(sums, before) & each32(mask));
        before = _mm512_add_epi32(before, _mm512_permutexvar_epi32(each32(15), sums));
    }
}

/* Fills the bit array `out` with masks of a `type`, each from `test` on the `valid` lanes from
 * item i on. */
#define COLLECT_MASKS(type, out, i, count, valid, test)                                            \
    do {                                                                                           \
        const size_t lanes = 8 * sizeof(type);                                                     \
        size_t i = 0;                                                                              \
        if ((count) % 64) (out)[(count) / 64] = 0;                                                 \
        for (const type valid = (type)-1; (i) + lanes <= (count); (i) += lanes)                    \
            memcpy((char *)(out) + (i) / 8, &(type){test}, sizeof(type));                          \
        const type valid = (type)rfl_low_bits((count) % lanes);                                    \
        if (valid) memcpy((char *)(out) + (i) / 8, &(type){test}, sizeof(type));                   \
    } while (0)

static __mmask16 test_between32(const uint32_t *in, __mmask16 valid, __m512i low, __m512i span) {
    __m512i offsets = _mm512_sub_epi32(_mm512_maskz_loadu_epi32(valid, in), low);
    return _mm512_mask_cmple_epu32_mask(valid, offsets, span);
}

static void between32(const uint32_t *in, size_t count, uint32_t low, uint32_t high,
                      uint64_t *out) {
    __m512i start = each32(low), span = each32(high - low);
    if (low > high)
        memset(out, 0, rfl_words_for(count) * sizeof *out);
    else
        COLLECT_MASKS(__mmask16, out, i, count, valid, test_between32(in + i, valid, start, span));
}

static __mmask8 test_between64(const int64_t *in, __mmask8 valid, __m512i low, __m512i span) {
    __m512i offsets = _mm512_sub_epi64(_mm512_maskz_loadu_epi64(valid, in), low);
    return _mm512_mask_cmple_epu64_mask(valid, offsets, span);
}

static void between64(const int64_t *in, size_t count, int64_t low, int64_t high, uint64_t *out) {
    __m512i start = _mm512_set1_epi64(low);
    __m512i span = _mm512_sub_epi64(_mm512_set1_epi64(high), start);
    if (low > high)
        memset(out, 0, rfl_words_for(count) * sizeof *out);
    else
        COLLECT_MASKS(__mmask8, out, i, count, valid, test_between64(in + i, valid, start, span));
}

static __mmask16 test_member32(const uint32_t *in, __mmask16 valid, const uint64_t *set) {
    __m512i values = _mm512_maskz_loadu_epi32(valid, in);
    __m512i words = _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), valid,
                                                _mm512_srli_epi32(values, 5), set, 4);
    return _mm512_test_epi32_mask(_mm512_rorv_epi32(words, values), each32(1));
}

static void member32(const uint32_t *in, size_t count, const uint64_t *set, uint64_t *out) {
    COLLECT_MASKS(__mmask16, out, i, count, valid, test_member32(in + i, valid, set));
}

static size_t rank64(const int64_t *in, size_t count, int64_t limit) {
    __m512i limits = _mm512_set1_epi64(limit);
    size_t rank = 0, i = 0;
    for (; i + 8 < count; i += 8)
        rank += (size_t)_mm_popcnt_u32(_mm512_cmple_epi64_mask(_mm512_loadu_si512(in + i), limits));
    __mmask8 last = _mm512_cmple_epi64_mask(_mm512_loadu_si512(in + i), limits);
    return rank + (size_t)_mm_popcnt_u64(_bzhi_u64(last, count - i));
}

void rfl_numbers_use_avx512(rfl_number_kernels *table) {
    use_loops(table);
    table->unpack32 = unpack32;
    table->count_packed = count_packed;
    table->accumulate32 = accumulate32;
    table->between32 = between32;
    table->between64 = between64;
    table->member32 = member32;
    table->rank64 = rank64;
}
