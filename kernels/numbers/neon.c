/* The number kernels with NEON. The compiler has used it for the portable loops already. */
#include "kernels/neon.h"

#include "kernels/numbers/loops.h"

/* Eight values take `width` whole bytes, so each group lies across its 32-bit words in the same
 * way. This is that way for four of them. A lane joins the word in which its value starts with the
 * next. */
typedef struct {
    uint8x16_t word, next;
    int32x4_t down, up;
    uint32x4_t mask;
} half_shape;

RFL_INLINE half_shape shape_of(unsigned width, size_t first, uint32_t half) {
    uint32x4_t bit = ((uint32x4_t){0, 1, 2, 3} + 4 * half) * width + (uint32_t)(first * width % 8);
    int32x4_t down = -(int32x4_t)(bit & 31);
    return (half_shape){rfl_bytes_of_lanes(bit >> 5), rfl_bytes_of_lanes((bit >> 5) + 1), down,
                        down + 32, vdupq_n_u32((uint32_t)rfl_low_bits(width))};
}

RFL_INLINE uint32x4_t half_of(uint8x16x2_t group, const half_shape *shape) {
    uint32x4_t low = vshlq_u32((uint32x4_t)vqtbl2q_u8(group, shape->word), shape->down);
    uint32x4_t high = vshlq_u32((uint32x4_t)vqtbl2q_u8(group, shape->next), shape->up);
    return (low | high) & shape->mask;
}

static void unpack32(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out) {
    half_shape front = shape_of(width, first, 0), back = shape_of(width, first, 1);
    in += first * width / 8;
    for (size_t i = 0; i < count; i += 8, in += width) {
        uint8x16x2_t group = rfl_load_lanes(in);
        vst1q_u32(out + i, half_of(group, &front));
        vst1q_u32(out + i + 4, half_of(group, &back));
    }
}

/* For a range that is not empty. */
RFL_INLINE uint32x4_t within(uint32x4_t values, uint32_t low, uint32_t high) {
    return vcleq_u32(values - low, vdupq_n_u32(high - low));
}

static size_t count_packed(const uint8_t *in, unsigned width, size_t first, size_t count,
                           uint32_t low, uint32_t high) {
    half_shape front = shape_of(width, first, 0), back = shape_of(width, first, 1);
    size_t found = 0;
    in += first * width / 8;
    for (size_t i = 0; i < count; i += 8, in += width) {
        uint8x16x2_t group = rfl_load_lanes(in);
        unsigned hits = rfl_bits_of_lanes(within(half_of(group, &front), low, high),
                                          within(half_of(group, &back), low, high));
        found += (size_t)__builtin_popcountll(hits & rfl_low_bits((unsigned)RFL_MIN(count - i, 8)));
    }
    return found;
}

static void accumulate32(uint32_t *values, size_t count, uint32_t step, uint32_t mask) {
    uint32x4_t before = vdupq_n_u32(-step), zero = vdupq_n_u32(0);
    for (size_t i = 0; i < count; i += 4) {
        uint32x4_t sums = vld1q_u32(values + i) + step;
        sums += vextq_u32(zero, sums, 3);
        sums += vextq_u32(zero, sums, 2);
        vst1q_u32(values + i, (sums + before) & mask);
        before += vdupq_laneq_u32(sums, 3);
    }
}

/* A byte for each of 16 values. */
RFL_INLINE uint8x16_t bytes_within(const uint32_t *in, uint32_t low, uint32_t high) {
    uint16x8_t hits[4];
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) hits[i] = (uint16x8_t)within(vld1q_u32(in + 4 * i), low, high);
    return vuzp1q_u8((uint8x16_t)vuzp1q_u16(hits[0], hits[1]),
                     (uint8x16_t)vuzp1q_u16(hits[2], hits[3]));
}

static void between32(const uint32_t *in, size_t count, uint32_t low, uint32_t high,
                      uint64_t *out) {
    for (; count >= 64 && low <= high; count -= 64, in += 64)
        *out++ =
            rfl_bits_of_bytes(bytes_within(in, low, high), bytes_within(in + 16, low, high),
                              bytes_within(in + 32, low, high), bytes_within(in + 48, low, high));
    portable_between32(in, count, low, high, out);
}

/* A 32-bit lane for each of four values. */
RFL_INLINE uint32x4_t lanes_within(const int64_t *in, int64_t low, int64_t high) {
    uint64x2_t span = vdupq_n_u64((uint64_t)high - (uint64_t)low);
    return vuzp1q_u32((uint32x4_t)vcleq_u64((uint64x2_t)vld1q_s64(in) - (uint64_t)low, span),
                      (uint32x4_t)vcleq_u64((uint64x2_t)vld1q_s64(in + 2) - (uint64_t)low, span));
}

static void between64(const int64_t *in, size_t count, int64_t low, int64_t high, uint64_t *out) {
    for (; count >= 64 && low <= high; count -= 64, in += 64) {
        uint64_t word = 0;
        for (unsigned i = 0; i < 64; i += 8)
            word |= (uint64_t)rfl_bits_of_lanes(lanes_within(in + i, low, high),
                                                lanes_within(in + i + 4, low, high))
                    << i;
        *out++ = word;
    }
    portable_between64(in, count, low, high, out);
}

void rfl_numbers_use_neon(rfl_number_kernels *table) {
    table->unpack32 = unpack32;
    table->count_packed = count_packed;
    table->accumulate32 = accumulate32;
    table->between32 = between32;
    table->between64 = between64;
}
