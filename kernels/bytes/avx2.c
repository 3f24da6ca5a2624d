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

void rfl_bytes_use_avx2(rfl_byte_kernels *table) {
    *table = (rfl_byte_kernels){find, expand_symbols, weigh_clues, restore_prefixes};
}
