/* Rank, select and membership on bytes, compiled once for each instruction set. The including file
 * defines VECTOR_BYTES, `block_equal` and `block_members`, which give a bit for each of 64 bytes.
 */
#pragma once

#include "kernels/bytes/bytes.h"

enum { BLOCK = 64, STRIDE = 8 * BLOCK, CHUNK = 64 * BLOCK };

RFL_INLINE size_t ones_in(uint64_t bits) {
    return (size_t)__builtin_popcountll(bits);
}

/* PDEP is slow on some processors that have AVX2, and on none that has AVX-512. */
RFL_INLINE unsigned nth_bit(uint64_t bits, unsigned n) {
#ifdef __AVX512F__
    bits = _pdep_u64(UINT64_C(1) << n, bits);
#else
    for (; n; n--) bits &= bits - 1;
#endif
    return (unsigned)__builtin_ctzll(bits);
}

#ifdef __AVX2__
/* Sums in vectors, which is twice as fast as bringing out the bits of each. */
RFL_INLINE size_t stride_count(const uint8_t *bytes, uint8_t byte) {
    __m256i sums[2] = {0}, sought = _mm256_set1_epi8((char)byte);
#pragma GCC unroll 16
    for (size_t i = 0; i < STRIDE / sizeof sought; i++)
        sums[i % 2] = _mm256_sub_epi8(
            sums[i % 2], _mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)bytes + i), sought));
    __m256i fours = _mm256_sad_epu8(_mm256_add_epi8(sums[0], sums[1]), _mm256_setzero_si256());
    __m128i twos = _mm256_castsi256_si128(fours) + _mm256_extracti128_si256(fours, 1);
    return (size_t)_mm_cvtsi128_si64(twos + _mm_unpackhi_epi64(twos, twos));
}
#else
RFL_INLINE size_t stride_count(const uint8_t *bytes, uint8_t byte) {
    size_t count = 0;
#pragma GCC unroll 8
    for (size_t at = 0; at < STRIDE; at += BLOCK) count += ones_in(block_equal(bytes + at, byte));
    return count;
}
#endif

/* The bits of a block of which only `left` bytes, or all, count. */
RFL_INLINE uint64_t part_equal(const uint8_t *bytes, size_t left, uint8_t byte) {
    return block_equal(bytes, byte) & rfl_low_bits((unsigned)RFL_MIN(left, BLOCK));
}

static size_t rank_byte(const uint8_t *bytes, size_t size, uint8_t byte) {
    size_t count = 0, at = 0;
    for (; at + STRIDE <= size; at += STRIDE) count += stride_count(bytes + at, byte);
    for (; at + BLOCK < size; at += BLOCK) count += ones_in(block_equal(bytes + at, byte));
    return count + ones_in(part_equal(bytes + at, size - at, byte));
}

/* Counts a chunk of blocks at a time, so that no branch depends on the gaps between places. */
static void rank_each(const uint8_t *bytes, uint8_t byte, uint32_t seen, const uint32_t *places,
                      size_t count, uint32_t *out) {
    if (count == 0) return;
    size_t size = (size_t)places[count - 1] + 1 - places[0];
    for (size_t start = 0, i = 0; start < size; start += CHUNK) {
        uint64_t bits[CHUNK / BLOCK];
        uint32_t before[CHUNK / BLOCK];
        size_t length = RFL_MIN(size - start, CHUNK), first = places[0] + start;
        size_t blocks = rfl_words_for(length);
#pragma GCC unroll 4
        for (size_t block = 0; block < blocks; block++) {
            bits[block] = block_equal(bytes + start + block * BLOCK, byte);
            before[block] = seen;
            seen += (uint32_t)ones_in(bits[block]);
        }
        for (size_t at; i < count && (at = places[i] - first) < length; i++)
            out[i] = before[at / BLOCK] +
                     (uint32_t)ones_in(bits[at / BLOCK] & ((UINT64_C(1) << at % BLOCK) - 1));
    }
}

static bool select_bytes(const uint8_t *bytes, size_t size, uint8_t byte, uint32_t seen,
                         uint32_t base, uint32_t *ranks, size_t count) {
    size_t at = 0;
    for (uint32_t *rank = ranks; rank < ranks + count; rank++) {
        uint32_t skip = *rank - seen;
        for (size_t more; at + STRIDE <= size; at += STRIDE, skip -= (uint32_t)more)
            if ((more = stride_count(bytes + at, byte)) > skip) break;
        uint64_t bits;
        for (;; at += BLOCK, skip -= (uint32_t)ones_in(bits)) {
            if (RFL_UNLIKELY(at >= size)) return false;
            if (ones_in(bits = block_equal(bytes + at, byte)) > skip) break;
        }
        size_t offset = at + nth_bit(bits, skip);
        if (RFL_UNLIKELY(offset >= size)) return false;
        seen = *rank - skip;
        *rank = base + (uint32_t)offset;
    }
    return true;
}

static size_t select_byte_back(const uint8_t *bytes, size_t size, uint8_t byte, size_t later) {
    for (size_t more; size >= STRIDE; size -= STRIDE, later -= more)
        if ((more = stride_count(bytes + size - STRIDE, byte)) > later) break;
    uint64_t bits;
    for (; size >= BLOCK; later -= ones_in(bits)) {
        size -= BLOCK;
        if (ones_in(bits = block_equal(bytes + size, byte)) > later)
            return size + nth_bit(bits, (unsigned)(ones_in(bits) - 1 - later));
    }
    bits = part_equal(bytes, size, byte);
    return ones_in(bits) > later ? nth_bit(bits, (unsigned)(ones_in(bits) - 1 - later)) : SIZE_MAX;
}

static void member_bytes(const uint8_t *bytes, size_t size, const rfl_byte_set *set,
                         uint64_t *out) {
    const rfl_byte_set own = *set; /* which `out` cannot alias */
    for (size_t i = 0; i < rfl_words_for(size); i++)
        out[i] = block_members(bytes + i * BLOCK, &own);
    if (size % BLOCK) out[size / BLOCK] &= rfl_low_bits(size % BLOCK);
}

typedef uint8_t byte_vector __attribute__((vector_size(VECTOR_BYTES), aligned(1), may_alias));

/* The probes meet in vectors, as bringing bits out of those is the costly step. */
RFL_INLINE uint64_t block_fits(const uint8_t *bytes, const rfl_byte_probes *probes, size_t count) {
    if (count == 1) return block_equal(bytes + probes->offsets[0], probes->bytes[0]);
    byte_vector differences[BLOCK / VECTOR_BYTES] = {0};
#pragma GCC unroll 4
    for (size_t v = 0; v < BLOCK / VECTOR_BYTES; v++)
#pragma GCC unroll 4
        for (size_t p = 0; p < count; p++)
            differences[v] |=
                ((const byte_vector *)(bytes + probes->offsets[p]))[v] ^ probes->bytes[p];
    return block_equal((const uint8_t *)differences, 0);
}

/* Notes which blocks of a chunk have a place, and then visits only those. */
RFL_INLINE size_t locate_with(const uint8_t *bytes, size_t size, rfl_byte_probes probes,
                              size_t count, uint32_t base, uint32_t *out) {
    uint32_t *next = out;
    for (size_t start = 0; start < size; start += CHUNK) {
        uint64_t bits[CHUNK / BLOCK], filled = 0;
        size_t length = RFL_MIN(size - start, CHUNK), blocks = rfl_words_for(length);
#pragma GCC unroll 4
        for (size_t block = 0; block < blocks; block++) {
            __builtin_prefetch(bytes + start + block * BLOCK + CHUNK);
            bits[block] = block_fits(bytes + start + block * BLOCK, &probes, count);
        }
        if (length % BLOCK) bits[length / BLOCK] &= rfl_low_bits(length % BLOCK);
        for (uint64_t block = 0; block < blocks; block++)
            filled |= (uint64_t)(bits[block] != 0) << block;
        for (; filled; filled &= filled - 1) {
            uint64_t word = bits[__builtin_ctzll(filled)];
            uint32_t first = base + (uint32_t)start + BLOCK * (uint32_t)__builtin_ctzll(filled);
            uint32_t *to = next;
            next += ones_in(word);
            do {
#pragma GCC unroll 2
                for (size_t i = 0; i < 2; i++, word &= word - 1)
                    *to++ = first + (uint32_t)__builtin_ctzll(word | UINT64_C(1) << 63);
            } while (word);
        }
    }
    return (size_t)(next - out);
}

static size_t locate(const uint8_t *bytes, size_t size, const rfl_byte_probes *probes,
                     uint32_t base, uint32_t *out) {
    if (probes->count == 1) return locate_with(bytes, size, *probes, 1, base, out);
    if (probes->count == 2) return locate_with(bytes, size, *probes, 2, base, out);
    return locate_with(bytes, size, *probes, RFL_MOST_PROBES, base, out);
}

static void use_ranks(rfl_byte_kernels *table) {
    table->rank = rank_byte;
    table->rank_each = rank_each;
    table->select = select_bytes;
    table->select_back = select_byte_back;
    table->member = member_bytes;
    table->locate = locate;
}
