/* The number kernels with AVX2. */
#include <immintrin.h>

#include "kernels/numbers/loops.h"

static __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

static __m256i each32(uint64_t value) {
    return _mm256_set1_epi32((int)value);
}

static uint64_t signs32(__m256i lanes) {
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(lanes));
}

static uint64_t signs64(__m256i lanes) {
    return (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(lanes));
}

/* Eight values take `width` whole bytes, so each group lies across its 32-bit words in the same
 * way. A lane joins the word in which its value starts with the next. */
typedef struct {
    __m256i bit, word, next, down, up, mask;
} group_shape;

RFL_INLINE group_shape shape_of(unsigned width, size_t first) {
    __m256i lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    __m256i bit =
        _mm256_add_epi32(_mm256_mullo_epi32(lane, each32(width)), each32(first * width % 8));
    __m256i word = _mm256_srli_epi32(bit, 5), down = _mm256_and_si256(bit, each32(31));
    return (group_shape){bit,
                         word,
                         _mm256_add_epi32(word, each32(1)),
                         down,
                         _mm256_sub_epi32(each32(32), down),
                         each32(rfl_low_bits(width))};
}

RFL_INLINE __m256i group_at(const uint8_t *in, const group_shape *shape) {
    __m256i words = load(in);
    __m256i low = _mm256_srlv_epi32(_mm256_permutevar8x32_epi32(words, shape->word), shape->down);
    __m256i high = _mm256_sllv_epi32(_mm256_permutevar8x32_epi32(words, shape->next), shape->up);
    return _mm256_and_si256(_mm256_or_si256(low, high), shape->mask);
}

static void unpack32(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out) {
    group_shape shape = shape_of(width, first);
    in += first * width / 8;
    if (first * width % 8 + 8 * width <= 32) { /* a group is one word */
        for (size_t i = 0; i < count; i += 8, in += width)
            _mm256_storeu_si256((void *)(out + i),
                                _mm256_srlv_epi32(each32(rfl_load32(in)), shape.bit) & shape.mask);
        return;
    }
    for (size_t i = 0; i < count; i += 8, in += width) {
        __builtin_prefetch(in + RFL_PACKED_AHEAD);
        _mm256_storeu_si256((void *)(out + i), group_at(in, &shape));
    }
}

static size_t count_packed(const uint8_t *in, unsigned width, size_t first, size_t count,
                           uint32_t low, uint32_t high) {
    group_shape shape = shape_of(width, first);
    size_t found = 0;
    in += first * width / 8;
    for (size_t i = 0; i < count; i += 8, in += width) {
        __m256i above = _mm256_sub_epi32(group_at(in, &shape), each32(low));
        uint64_t hits =
            signs32(_mm256_cmpeq_epi32(_mm256_min_epu32(above, each32(high - low)), above));
        found +=
            (size_t)_mm_popcnt_u64(count - i < 8 ? _bzhi_u64(hits, (unsigned)(count - i)) : hits);
    }
    return found;
}

/* Joins neighbours into pairs, then fours, and stores a group of eight as two overlapping halves.
 * Each store is 16 bytes wide, so the last few groups are left to the portable loop. */
static void pack32(const uint32_t *in, size_t count, unsigned width, uint8_t *out) {
    const uint8_t *end = out + count * width / 8;
    __m256i one = _mm256_set1_epi64x(width), two = _mm256_set1_epi64x(2 * width);
    __m256i rest = _mm256_set1_epi64x(64 - 2 * width), zero = _mm256_setzero_si256();
    unsigned nibble = width % 2 * 4; /* where the second half starts in its first byte */
    for (; count >= 8 && end - out >= 32; count -= 8, in += 8, out += width) {
        __m256i values = load(in);
        __m256i pairs = _mm256_or_si256(_mm256_blend_epi32(values, zero, 0xaa),
                                        _mm256_sllv_epi64(_mm256_srli_epi64(values, 32), one));
        __m256i second = _mm256_unpackhi_epi64(pairs, pairs);
        __m256i low = _mm256_or_si256(pairs, _mm256_sllv_epi64(second, two));
        rfl_uwide fours[2];
        _mm256_storeu_si256((void *)fours,
                            _mm256_unpacklo_epi64(low, _mm256_srlv_epi64(second, rest)));
        memcpy(out, &fours[0], 16);
        if (nibble) fours[1] = fours[1] << 4 | out[width / 2];
        memcpy(out + width / 2, &fours[1], 16);
    }
    portable_pack32(in, count, width, out);
}

static void accumulate32(uint32_t *values, size_t count, uint32_t step, uint32_t mask) {
    __m256i before = each32(-step);
    for (size_t i = 0; i < count; i += 8) {
        __m256i sums = _mm256_add_epi32(load(values + i), each32(step));
        sums = _mm256_add_epi32(sums, _mm256_slli_epi64(sums, 32));
        sums = _mm256_add_epi32(sums, _mm256_blend_epi32(_mm256_shuffle_epi32(sums, 0x55),
                                                         _mm256_setzero_si256(), 0x33));
        sums =
            _mm256_add_epi32(sums, _mm256_blend_epi32(_mm256_permutevar8x32_epi32(sums, each32(3)),
                                                      _mm256_setzero_si256(), 0x0f));
        _mm256_storeu_si256((void *)(values + i),
                            _mm256_and_si256(_mm256_add_epi32(sums, before), each32(mask)));
        before = _mm256_add_epi32(before, _mm256_permutevar8x32_epi32(sums, each32(7)));
    }
}

static void between32(const uint32_t *in, size_t count, uint32_t low, uint32_t high,
                      uint64_t *out) {
    __m256i start = each32(low), span = each32(high - low);
    for (; count >= 64 && low <= high; count -= 64, in += 64) {
        uint64_t word = 0;
        for (unsigned i = 0; i < 64; i += 8) {
            __m256i offsets = _mm256_sub_epi32(load(in + i), start);
            word |= signs32(_mm256_cmpeq_epi32(_mm256_min_epu32(offsets, span), offsets)) << i;
        }
        *out++ = word;
    }
    portable_between32(in, count, low, high, out);
}

static void between64(const int64_t *in, size_t count, int64_t low, int64_t high, uint64_t *out) {
    __m256i lows = _mm256_set1_epi64x(low), highs = _mm256_set1_epi64x(high);
    for (; count >= 64; count -= 64, in += 64) {
        uint64_t outside = 0;
        for (unsigned i = 0; i < 64; i += 4) {
            __m256i values = load(in + i);
            outside |= signs64(_mm256_or_si256(_mm256_cmpgt_epi64(lows, values),
                                               _mm256_cmpgt_epi64(values, highs)))
                       << i;
        }
        *out++ = ~outside;
    }
    portable_between64(in, count, low, high, out);
}

static void member32(const uint32_t *in, size_t count, const uint64_t *set, uint64_t *out) {
    for (; count >= 64; count -= 64, in += 64) {
        uint64_t word = 0;
        for (unsigned i = 0; i < 64; i += 8) {
            __m256i values = load(in + i);
            __m256i words =
                _mm256_i32gather_epi32((const int *)set, _mm256_srli_epi32(values, 5), 4);
            word |= signs32(_mm256_sllv_epi32(words, _mm256_andnot_si256(values, each32(31)))) << i;
        }
        *out++ = word;
    }
    portable_member32(in, count, set, out);
}

static size_t rank64(const int64_t *in, size_t count, int64_t limit) {
    __m256i limits = _mm256_set1_epi64x(limit);
    size_t above = 0, i = 0;
    for (; i + 4 < count; i += 4)
        above += (size_t)_mm_popcnt_u64(signs64(_mm256_cmpgt_epi64(load(in + i), limits)));
    uint64_t last = _bzhi_u64(signs64(_mm256_cmpgt_epi64(load(in + i), limits)), count - i);
    return count - above - (size_t)_mm_popcnt_u64(last);
}

void rfl_numbers_use_avx2(rfl_number_kernels *table) {
    use_loops(table);
    table->unpack32 = unpack32;
    table->count_packed = count_packed;
    table->pack32 = pack32;
    table->accumulate32 = accumulate32;
    table->between32 = between32;
    table->between64 = between64;
    table->member32 = member32;
    table->rank64 = rank64;
}
