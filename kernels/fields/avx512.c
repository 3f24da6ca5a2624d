/* The field kernels for AVX-512, with its masks but with vectors of 256 bits. They run in short
 * bursts amid scalar work, and on Skylake a wider vector lowers the clock for all of that work. */
#include <immintrin.h>

#include "kernels/base.h"

RFL_INLINE uint64_t equal_bits(const char *block, char byte) {
    __m256i wanted = _mm256_set1_epi8(byte);
    return _mm512_kunpackd(_mm256_cmpeq_epi8_mask(_mm256_loadu_epi8(block + 32), wanted),
                           _mm256_cmpeq_epi8_mask(_mm256_loadu_epi8(block), wanted));
}

RFL_INLINE uint64_t high_bits(const char *block) {
    return _mm512_kunpackd(_mm256_movepi8_mask(_mm256_loadu_epi8(block + 32)),
                           _mm256_movepi8_mask(_mm256_loadu_epi8(block)));
}

RFL_INLINE uint64_t prefix_xor(uint64_t bits) {
    __m128i product = _mm_clmulepi64_si128(_mm_cvtsi64_si128((int64_t)bits), _mm_set1_epi8(-1), 0);
    return (uint64_t)_mm_cvtsi128_si64(product);
}

#include "kernels/fields/body.h"

void rfl_fields_use_avx512(rfl_field_kernels *table) {
    *table = field_kernels;
}
