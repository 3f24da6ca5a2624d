/* Rank, select and membership on bytes, compiled once for each instruction set. The including file
 * defines `block_equal` and `block_members`, which give a bit for each of 64 bytes. */
#pragma once

#include "kernels/bytes/bytes.h"

enum { BLOCK = 64, STRIDE = 4 * BLOCK };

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

RFL_INLINE size_t stride_count(const uint8_t *bytes, uint8_t byte) {
    return ones_in(block_equal(bytes, byte)) + ones_in(block_equal(bytes + BLOCK, byte)) +
           ones_in(block_equal(bytes + 2 * BLOCK, byte)) +
           ones_in(block_equal(bytes + 3 * BLOCK, byte));
}

/* The bits of a block of which only `left` bytes, or all, count. */
RFL_INLINE uint64_t part_equal(const uint8_t *bytes, size_t left, uint8_t byte) {
    return block_equal(bytes, byte) & rfl_low_bits((unsigned)RFL_MIN(left, BLOCK));
}

static size_t rank_byte(const uint8_t *bytes, size_t size, uint8_t byte) {
    size_t count = 0, at = 0;
    for (; at + STRIDE <= size; at += STRIDE) count += stride_count(bytes + at, byte);
    for (; at < size; at += BLOCK) count += ones_in(part_equal(bytes + at, size - at, byte));
    return count;
}

static bool select_bytes(const uint8_t *bytes, size_t size, uint8_t byte, uint32_t seen,
                         uint32_t base, uint32_t *ranks, size_t count) {
    size_t at = 0;
    for (uint32_t *rank = ranks; rank < ranks + count;) {
        for (size_t more; at + STRIDE <= size; at += STRIDE, seen += (uint32_t)more)
            if ((more = stride_count(bytes + at, byte)) > *rank - seen) break;
        for (size_t end = at + STRIDE; at < end && rank < ranks + count; at += BLOCK) {
            if (at >= size) return false;
            uint64_t bits = part_equal(bytes + at, size - at, byte);
            uint32_t more = (uint32_t)ones_in(bits);
            for (; rank < ranks + count && *rank - seen < more; rank++)
                *rank = base + (uint32_t)at + nth_bit(bits, *rank - seen);
            seen += more;
        }
    }
    return true;
}

static size_t select_byte_back(const uint8_t *bytes, size_t size, uint8_t byte, size_t later) {
    for (size_t more; size >= STRIDE; size -= STRIDE, later -= more)
        if ((more = stride_count(bytes + size - STRIDE, byte)) > later) break;
    while (size) {
        size_t at = size - RFL_MIN(size, BLOCK);
        uint64_t bits = part_equal(bytes + at, size - at, byte);
        if (later < ones_in(bits)) return at + nth_bit(bits, (unsigned)(ones_in(bits) - 1 - later));
        later -= ones_in(bits);
        size = at;
    }
    return SIZE_MAX;
}

static void member_bytes(const uint8_t *bytes, size_t size, const rfl_byte_set *set,
                         uint64_t *out) {
    const rfl_byte_set own = *set; /* which `out` cannot alias */
    for (size_t i = 0; i < rfl_words_for(size); i++)
        out[i] = block_members(bytes + i * BLOCK, &own);
    if (size % BLOCK) out[size / BLOCK] &= rfl_low_bits(size % BLOCK);
}

static void use_ranks(rfl_byte_kernels *table) {
    table->rank = rank_byte;
    table->select = select_bytes;
    table->select_back = select_byte_back;
    table->member = member_bytes;
}
