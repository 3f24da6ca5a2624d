/* NEON has no instruction that gathers a bit from each lane. These give each lane of a comparison
 * the weight of its bit, and add neighbours. */
#pragma once

#include <arm_neon.h>

#include "kernels/base.h"

RFL_INLINE uint8x16_t rfl_byte_weights(void) {
    return vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
}

/* A bit for each of 64 bytes that are all ones or all zeros. */
RFL_INLINE uint64_t rfl_bits_of_bytes(uint8x16_t a, uint8x16_t b, uint8x16_t c, uint8x16_t d) {
    uint8x16_t weights = rfl_byte_weights();
    uint8x16_t sums =
        vpaddq_u8(vpaddq_u8(a & weights, b & weights), vpaddq_u8(c & weights, d & weights));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
}

/* The same for eight 32-bit lanes. */
RFL_INLINE unsigned rfl_bits_of_lanes(uint32x4_t low, uint32x4_t high) {
    uint8x8_t bytes = vmovn_u16(vuzp1q_u16((uint16x8_t)low, (uint16x8_t)high));
    return vaddv_u8(bytes & vget_low_u8(rfl_byte_weights()));
}

/* Which of 64 bytes equal `byte`. */
RFL_INLINE uint64_t rfl_bits_of_equal(const uint8_t *block, uint8_t byte) {
    uint8x16_t wanted = vdupq_n_u8(byte);
    return rfl_bits_of_bytes(
        vceqq_u8(vld1q_u8(block), wanted), vceqq_u8(vld1q_u8(block + 16), wanted),
        vceqq_u8(vld1q_u8(block + 32), wanted), vceqq_u8(vld1q_u8(block + 48), wanted));
}

/* Eight 32-bit lanes, as a table for look-ups by byte. */
RFL_INLINE uint8x16x2_t rfl_load_lanes(const void *from) {
    return (uint8x16x2_t){{vld1q_u8(from), vld1q_u8((const uint8_t *)from + 16)}};
}

/* The places of the bytes of four lanes, whose numbers are given. */
RFL_INLINE uint8x16_t rfl_bytes_of_lanes(uint32x4_t lanes) {
    return (uint8x16_t)vmlaq_n_u32(vdupq_n_u32(0x03020100), lanes, 0x04040404);
}
