/* The byte kernels for AVX-512. Expansion keeps to AVX2: its loads and stores are unaligned, and
 * one of 64 bytes always splits a cache line. */
#include <immintrin.h>

#define VECTOR_BYTES 64
#include "kernels/bytes/bytes.h"

RFL_INLINE uint64_t places_of(const char *text, size_t count, char byte) {
    __mmask64 inside = _bzhi_u64(UINT64_MAX, (unsigned)count);
    return _mm512_mask_cmpeq_epi8_mask(inside, _mm512_maskz_loadu_epi8(inside, text),
                                       _mm512_set1_epi8(byte));
}

#include "kernels/bytes/find.h"

void rfl_bytes_use_avx512(rfl_byte_kernels *table) {
    table->find = find;
}
