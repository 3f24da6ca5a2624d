/* The byte kernels for AVX-512, which brings masked loads to the search. Vectors stay at 32 bytes:
 * these kernels run in short bursts between scalar loops, which wider ones would slow down. */
#include <immintrin.h>

#include "kernels/bytes/bytes.h"

#define VECTOR_BYTES 32

RFL_INLINE uint64_t places_of(const char *text, size_t count, char byte) {
    __mmask32 inside = _bzhi_u32(UINT32_MAX, (unsigned)count);
    return _mm256_mask_cmpeq_epi8_mask(inside, _mm256_maskz_loadu_epi8(inside, text),
                                       _mm256_set1_epi8(byte));
}

#include "kernels/bytes/find.h"

void rfl_bytes_use_avx512(rfl_byte_kernels *table) {
    table->find = find;
}
