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

RFL_INLINE uint64_t block_equal(const uint8_t *bytes, uint8_t byte) {
    return _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(bytes), _mm512_set1_epi8((char)byte));
}

/* A shuffle gives 0 for an index with its high bit set, so each half of the set serves its own. */
RFL_INLINE uint64_t block_members(const uint8_t *from, const rfl_byte_set *set) {
    __m512i bytes = _mm512_loadu_si512(from);
    __m512i low = _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)set->rows));
    __m512i high = _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)set->rows + 1));
    __m512i rows = _mm512_shuffle_epi8(low, bytes) |
                   _mm512_shuffle_epi8(high, bytes ^ _mm512_set1_epi8(INT8_MIN));
    __m512i bits = _mm512_shuffle_epi8(_mm512_set1_epi64((int64_t)0x8040201008040201),
                                       _mm512_srli_epi16(bytes, 4) & _mm512_set1_epi8(7));
    return _mm512_test_epi8_mask(rows, bits);
}

#include "kernels/bytes/rank.h"

void rfl_bytes_use_avx512(rfl_byte_kernels *table) {
    table->find = find;
    use_ranks(table);
}
