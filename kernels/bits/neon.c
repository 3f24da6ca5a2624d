/* The bit kernels for NEON. A byte of a pattern picks, from a table, the look-up that compresses or
 * expands eight items. NEON cannot deposit or extract bits, so those stay portable. */
#include "kernels/neon.h"

#include "kernels/bits/lanes.h"
#include "kernels/bits/loops.h"

/* The eight bytes of a table's row, a lane each. */
RFL_INLINE uint32x4x2_t lanes_of(uint64_t row) {
    uint16x8_t lanes = vmovl_u8(vcreate_u8(row));
    return (uint32x4x2_t){{vmovl_u16(vget_low_u16(lanes)), vmovl_high_u16(lanes)}};
}

RFL_INLINE void store_kept(unsigned bits, uint8x16x2_t items, void *out) {
    uint32x4x2_t lanes = lanes_of(kept_lanes[bits]);
    vst1q_u8(out, vqtbl2q_u8(items, rfl_bytes_of_lanes(lanes.val[0])));
    vst1q_u8((uint8_t *)out + 16, vqtbl2q_u8(items, rfl_bytes_of_lanes(lanes.val[1])));
}

/* The ones of each byte that two words of `a` have in common with those of `b`. */
RFL_INLINE uint8x16_t count_bytes(const uint64_t *a, const uint64_t *b) {
    return vcntq_u8((uint8x16_t)(vld1q_u64(a) & vld1q_u64(b)));
}

RFL_INLINE uint64_t count_common(const uint64_t *a, const uint64_t *b, size_t count) {
    uint64_t ones = 0;
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        ones += vaddlvq_u8(count_bytes(a + i, b + i) + count_bytes(a + i + 2, b + i + 2) +
                           count_bytes(a + i + 4, b + i + 4) + count_bytes(a + i + 6, b + i + 6));
    for (; i < count; i++) ones += (uint64_t)__builtin_popcountll(a[i] & b[i]);
    return ones;
}

static uint64_t overlap(const uint64_t *a, const uint64_t *b, size_t count) {
    return count_common(a, b, count);
}

static uint64_t popcount(const uint64_t *words, size_t count) {
    return count_common(words, words, count);
}

static uint64_t slice(const uint64_t *words, uint64_t first, size_t count, uint64_t *out) {
    rfl_slice_loop(words, first, count, out);
    return popcount(out, rfl_words_for(count));
}

RFL_INLINE void positions_step(unsigned bits, uint32_t base, uint32_t *out) {
    uint32x4x2_t lanes = lanes_of(kept_lanes[bits]);
    vst1q_u32(out, lanes.val[0] + base);
    vst1q_u32(out + 4, lanes.val[1] + base);
}

static size_t positions(const uint64_t *words, size_t count, uint32_t base, uint32_t *out) {
    return rfl_positions_loop(words, count, base, out, 8, positions_step);
}

RFL_INLINE void compress32_step(unsigned bits, const void *in, void *out) {
    store_kept(bits, rfl_load_lanes(in), out);
}

static size_t compress32(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out) {
    return rfl_compress_loop(in, keep, count, out, sizeof *in, 8, compress32_step);
}

RFL_INLINE void compress64_step(unsigned bits, const void *in, void *out) {
    store_kept(doubled_bits[bits], rfl_load_lanes(in), out);
}

static size_t compress64(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out) {
    return rfl_compress_loop(in, keep, count, out, sizeof *in, 4, compress64_step);
}

/* Shifts out of each word the bits from the one asked for on, and counts the others. */
static void rank(const uint64_t *words, const uint64_t *at, size_t count, uint64_t *ranks) {
    for (size_t i = 0; i < count; i++) {
        rfl_prefetch_query(words, at, i, count);
        const uint64_t *line = words + at[i] / RFL_LINE_BITS * RFL_LINE_WORDS;
        int32x4_t beyond = (int32x4_t){64, 0, 128, 0} - (int32_t)(at[i] % RFL_LINE_BITS);
        uint8x16_t ones = vdupq_n_u8(0);
#pragma GCC unroll 4
        for (unsigned j = 0; j < RFL_LINE_WORDS; j += 2, beyond += 128) {
            int32x4_t shifts = vminq_s32(vmaxq_s32(beyond, vdupq_n_s32(0)), vdupq_n_s32(64));
            ones += vcntq_u8((uint8x16_t)vshlq_u64(vld1q_u64(line + j), (int64x2_t)shifts));
        }
        ranks[i] += vaddlvq_u8(ones);
    }
}

RFL_INLINE unsigned partition_step(const uint32_t *in, uint32_t pivot, uint32_t *left,
                                   uint32_t *right) {
    uint8x16x2_t items = rfl_load_lanes(in);
    uint32x4_t low = (uint32x4_t)items.val[0], high = (uint32x4_t)items.val[1];
    uint32x4_t pivots = vdupq_n_u32(pivot);
    unsigned bits = rfl_bits_of_lanes(vcgeq_u32(low, pivots), vcgeq_u32(high, pivots));
    store_kept(bits ^ 0xff, items, left);
    store_kept(bits, (uint8x16x2_t){{(uint8x16_t)(low - pivots), (uint8x16_t)(high - pivots)}},
               right);
    return bits;
}

static size_t partition(const uint32_t *in, size_t count, uint32_t pivot, uint32_t *const sides[2],
                        uint64_t *pattern) {
    return rfl_partition_loop(in, count, pivot, sides, pattern, 8, partition_step);
}

RFL_INLINE void expand_step(unsigned bits, const uint32_t *left, const uint32_t *right,
                            uint32_t pivot, uint32_t *out) {
    uint32x4x2_t lanes = lanes_of(merged_lanes[bits]);
#pragma GCC unroll 2
    for (unsigned half = 0; half < 2; half++) {
        uint8x16_t places = rfl_bytes_of_lanes(lanes.val[half] & 7);
        uint32x4_t low = vdupq_n_u32(0), high = vdupq_n_u32(pivot);
        if (left) low = (uint32x4_t)vqtbl2q_u8(rfl_load_lanes(left), places);
        if (right) high += (uint32x4_t)vqtbl2q_u8(rfl_load_lanes(right), places);
        lanes.val[half] = vbslq_u32(vtstq_u32(lanes.val[half], vdupq_n_u32(0x80)), high, low);
    }
    vst1q_u32(out, lanes.val[0]);
    vst1q_u32(out + 4, lanes.val[1]);
}

static void expand(const uint64_t *pattern, size_t count, uint32_t pivot,
                   const uint32_t *const sides[2], uint32_t *out) {
    rfl_expand_loop(pattern, count, pivot, sides, out, 8, expand_step);
}

void rfl_bits_use_neon(rfl_bit_kernels *table) {
    table->popcount = popcount;
    table->overlap = overlap;
    table->slice = slice;
    table->positions = positions;
    table->compress32 = compress32;
    table->compress64 = compress64;
    table->rank = rank;
    table->partition = partition;
    table->expand = expand;
}
