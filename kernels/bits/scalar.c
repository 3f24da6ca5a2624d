/* The portable bit kernels. */
#include "kernels/bits/bits.h"

static uint64_t popcount(const uint64_t *words, size_t count) {
    uint64_t ones = 0;
    for (size_t i = 0; i < count; i++) ones += (uint64_t)__builtin_popcountll(words[i]);
    return ones;
}

static size_t positions(const uint64_t *words, size_t count, uint32_t base, uint32_t *out) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++, base += 64)
        for (uint64_t word = words[i]; word; word &= word - 1)
            out[found++] = base + (uint32_t)__builtin_ctzll(word);
    return found;
}

static size_t compress32(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        out[kept] = in[i];
        kept += rfl_bit_get(keep, i);
    }
    return kept;
}

static size_t compress64(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        out[kept] = in[i];
        kept += rfl_bit_get(keep, i);
    }
    return kept;
}

void rfl_bits_use_scalar(rfl_bit_kernels *table) {
    *table = (rfl_bit_kernels){popcount, positions, compress32, compress64};
}
