/* The field kernels for AVX2. */
#include <immintrin.h>

#include "kernels/base.h"

RFL_INLINE __m256i load_half(const char *block, int half) {
    return _mm256_loadu_si256((const __m256i *)block + half);
}

RFL_INLINE uint64_t join_highs(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)_mm256_movemask_epi8(high) << 32;
}

RFL_INLINE uint64_t equal_bits(const char *block, char byte) {
    __m256i wanted = _mm256_set1_epi8(byte);
    return join_highs(_mm256_cmpeq_epi8(load_half(block, 0), wanted),
                      _mm256_cmpeq_epi8(load_half(block, 1), wanted));
}

RFL_INLINE uint64_t high_bits(const char *block) {
    return join_highs(load_half(block, 0), load_half(block, 1));
}

RFL_INLINE uint64_t prefix_xor(uint64_t bits) {
    __m128i product = _mm_clmulepi64_si128(_mm_cvtsi64_si128((int64_t)bits), _mm_set1_epi8(-1), 0);
    return (uint64_t)_mm_cvtsi128_si64(product);
}

#include "kernels/fields/body.h"

void rfl_fields_use_avx2(rfl_field_kernels *table) {
    *table = field_kernels;
}
