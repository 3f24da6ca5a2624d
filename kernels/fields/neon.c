/* The field kernels for NEON. Carry-less multiplication is optional there, so it is not used. */
#include "kernels/neon.h"

RFL_INLINE uint64_t equal_bits(const char *block, char byte) {
    return rfl_bits_of_equal((const uint8_t *)block, (uint8_t)byte);
}

RFL_INLINE uint8x16_t highs(const char *from) {
    return vcltzq_s8(vld1q_s8((const int8_t *)from));
}

RFL_INLINE uint64_t high_bits(const char *block) {
    return rfl_bits_of_bytes(highs(block), highs(block + 16), highs(block + 32), highs(block + 48));
}

RFL_INLINE uint64_t prefix_xor(uint64_t bits) {
    for (unsigned shift = 1; shift < 64; shift *= 2) bits ^= bits << shift;
    return bits;
}

#include "kernels/fields/body.h"

void rfl_fields_use_neon(rfl_field_kernels *table) {
    *table = field_kernels;
}
