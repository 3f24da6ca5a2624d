/* The field kernels in portable C, eight bytes to a word. */
#include "kernels/base.h"

static const uint64_t ONES = 0x0101010101010101, HIGHS = 0x8080808080808080;

/* The top bit of each byte, gathered into eight bits. */
RFL_INLINE uint64_t gather_highs(uint64_t word) {
    return (word & HIGHS) * 0x0002040810204081 >> 56;
}

RFL_INLINE uint64_t equal_bits(const char *block, char byte) {
    uint64_t bits = 0;
    for (unsigned at = 0; at < 64; at += 8) {
        uint64_t differences = rfl_load64(block + at) ^ ONES * (uint8_t)byte;
        bits |= gather_highs(~(((differences & ~HIGHS) + ~HIGHS) | differences)) << at;
    }
    return bits;
}

RFL_INLINE uint64_t high_bits(const char *block) {
    uint64_t bits = 0;
    for (unsigned at = 0; at < 64; at += 8) bits |= gather_highs(rfl_load64(block + at)) << at;
    return bits;
}

RFL_INLINE uint64_t prefix_xor(uint64_t bits) {
    for (unsigned shift = 1; shift < 64; shift *= 2) bits ^= bits << shift;
    return bits;
}

#include "kernels/fields/body.h"

void rfl_fields_use_scalar(rfl_field_kernels *table) {
    *table = field_kernels;
}
