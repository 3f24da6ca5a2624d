/* The field kernels for AVX-512. */
#include <immintrin.h>

#include "kernels/base.h"

RFL_INLINE uint64_t equal_bits(const char *block, char byte) {
    return _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(block), _mm512_set1_epi8(byte));
}

RFL_INLINE uint64_t high_bits(const char *block) {
    return _mm512_movepi8_mask(_mm512_loadu_si512(block));
}

RFL_INLINE uint64_t prefix_xor(uint64_t bits) {
    __m128i product = _mm_clmulepi64_si128(_mm_cvtsi64_si128((int64_t)bits), _mm_set1_epi8(-1), 0);
    return (uint64_t)_mm_cvtsi128_si64(product);
}

#include "kernels/fields/body.h"

void rfl_fields_use_avx512(rfl_field_kernels *table) {
    *table = field_kernels;
}
