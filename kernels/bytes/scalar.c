/* The portable byte kernels. */
#define VECTOR_BYTES 16
#include "kernels/bytes/expand.h"

static size_t find(rfl_string haystack, rfl_string needle) {
    if (needle.size == 0) return 0;
    if (needle.size > haystack.size) return SIZE_MAX;
    const char *found = memmem(haystack.data, haystack.size, needle.data, needle.size);
    return found ? (size_t)(found - haystack.data) : SIZE_MAX;
}

RFL_INLINE uint64_t block_equal(const uint8_t *bytes, uint8_t byte) {
    const uint64_t each = 0x0101010101010101, low = 0x7f * each, gather = 0x0102040810204080;
    uint64_t bits = 0;
    for (size_t at = 0; at < 64; at += 8) {
        uint64_t differences = rfl_load64(bytes + at) ^ byte * each;
        uint64_t equal = ~(((differences & low) + low) | differences | low) >> 7;
        bits |= equal * gather >> 56 << at;
    }
    return bits;
}

RFL_INLINE uint64_t block_members(const uint8_t *bytes, const rfl_byte_set *set) {
    uint64_t bits = 0;
    for (size_t i = 0; i < 64; i++) bits |= (uint64_t)rfl_byte_set_has(set, bytes[i]) << i;
    return bits;
}

#include "kernels/bytes/rank.h"

void rfl_bytes_use_scalar(rfl_byte_kernels *table) {
    *table = (rfl_byte_kernels){find, expand_symbols, weigh_clues, restore_prefixes};
    use_ranks(table);
}
