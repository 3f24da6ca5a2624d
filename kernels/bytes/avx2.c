/* The byte kernels for AVX2. */
#include <immintrin.h>

#define VECTOR_BYTES 32
#include "kernels/bytes/expand.h"

RFL_INLINE uint64_t places_of(const char *text, size_t count, char byte) {
    if (RFL_LIKELY(count == VECTOR_BYTES)) {
        __m256i bytes = _mm256_loadu_si256((const __m256i *)text);
        return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte)));
    }
    uint64_t places = 0;
    for (size_t i = 0; i < count; i++) places |= (uint64_t)(text[i] == byte) << i;
    return places;
}

#include "kernels/bytes/find.h"

RFL_INLINE uint64_t block_equal(const uint8_t *bytes, uint8_t byte) {
    const char *text = (const char *)bytes;
    return places_of(text, 32, (char)byte) | places_of(text + 32, 32, (char)byte) << 32;
}

/* A shuffle gives 0 for an index with its high bit set, so each half of the set serves its own. */
RFL_INLINE uint64_t half_members(const uint8_t *from, const rfl_byte_set *set) {
    __m256i bytes = _mm256_loadu_si256((const __m256i *)from);
    __m256i low = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)set->rows));
    __m256i high = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)set->rows + 1));
    __m256i rows = _mm256_shuffle_epi8(low, bytes) |
                   _mm256_shuffle_epi8(high, bytes ^ _mm256_set1_epi8(INT8_MIN));
    __m256i bits = _mm256_shuffle_epi8(_mm256_set1_epi64x((int64_t)0x8040201008040201),
                                       _mm256_srli_epi16(bytes, 4) & _mm256_set1_epi8(7));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(rows & bits, bits));
}

RFL_INLINE uint64_t block_members(const uint8_t *bytes, const rfl_byte_set *set) {
    return half_members(bytes, set) | half_members(bytes + 32, set) << 32;
}

#include "kernels/bytes/rank.h"

void rfl_bytes_use_avx2(rfl_byte_kernels *table) {
    *table = (rfl_byte_kernels){find, expand_symbols, weigh_clues, restore_prefixes};
    use_ranks(table);
}
