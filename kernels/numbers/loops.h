/* The loops that compilers vectorise well, compiled once for each instruction set, and the portable
 * ones with which vector versions finish. */
#pragma once

#include "kernels/numbers/numbers.h"

/* Packed bytes are prefetched this far on: the processor does not follow them into a new page. */
enum { RFL_PACKED_AHEAD = 4096 };

/* Makes bit i of `out` the truth of `test`, for each i below `count`. */
#define COLLECT_BITS(out, i, count, test)                                                          \
    for (size_t start = 0; start < (count); start += 64) {                                         \
        uint64_t word = 0;                                                                         \
        for (size_t i = RFL_MIN(start + 64, count); (i)-- > start;) word = word * 2 + (test);      \
        (out)[start / 64] = word;                                                                  \
    }

static inline void portable_between32(const uint32_t *in, size_t count, uint32_t low, uint32_t high,
                                      uint64_t *out) {
    COLLECT_BITS(out, i, count, (in[i] >= low) & (in[i] <= high))
}

static inline void portable_between64(const int64_t *in, size_t count, int64_t low, int64_t high,
                                      uint64_t *out) {
    COLLECT_BITS(out, i, count, (in[i] >= low) & (in[i] <= high))
}

static inline void portable_member32(const uint32_t *in, size_t count, const uint64_t *set,
                                     uint64_t *out) {
    COLLECT_BITS(out, i, count, rfl_bit_get(set, in[i]))
}

static inline void portable_pack32(const uint32_t *in, size_t count, unsigned width, uint8_t *out) {
    uint64_t pending = 0;
    unsigned held = 0;
    for (size_t i = 0; i < count; i++) {
        pending |= (uint64_t)in[i] << held;
        held += width;
        if (held < 32) continue;
        memcpy(out, &pending, 4);
        out += 4;
        pending >>= 32;
        held -= 32;
    }
    if (held) memcpy(out, &pending, (held + 7) / 8);
}

static inline rfl_differences difference32(const uint32_t *restrict in, size_t count, uint32_t step,
                                           uint32_t mask, uint32_t *restrict out) {
    uint32_t bits = out[0] = in[0] & mask;
    int32_t lowest = INT32_MAX;
    for (size_t i = 1; i < count; i++) {
        uint32_t difference = in[i] - in[i - 1];
        lowest = RFL_MIN(lowest, (int32_t)difference);
        bits |= out[i] = (difference - step) & mask;
    }
    return (rfl_differences){bits, lowest};
}

static inline void rebase32(const uint32_t *restrict in, size_t count, uint32_t base,
                            uint32_t limit, uint32_t *restrict out) {
    for (size_t i = 0; i < count; i++) out[i] = base + RFL_MIN(in[i], limit);
}

static inline void widen32(const uint32_t *restrict low, const uint32_t *restrict high,
                           size_t count, int64_t base, uint64_t factor, int64_t *restrict out) {
    uint64_t start = (uint64_t)base;
    if (high)
        for (size_t i = 0; i < count; i++)
            out[i] = (int64_t)(start + factor * (low[i] | (uint64_t)high[i] << 32));
    else if (factor != 1)
        for (size_t i = 0; i < count; i++) out[i] = (int64_t)(start + factor * low[i]);
    else
        for (size_t i = 0; i < count; i++) out[i] = (int64_t)(start + low[i]);
}

static inline void narrow64(const int64_t *restrict in, size_t count, int64_t base, uint32_t limit,
                            uint32_t *restrict out) {
    for (size_t i = 0; i < count; i++) out[i] = RFL_MIN((uint32_t)in[i] - (uint32_t)base, limit);
}

static inline void insert64(const int64_t *restrict in, size_t count, int64_t base, uint64_t mask,
                            unsigned shift, uint64_t *restrict out) {
    for (size_t i = 0; i < count; i++)
        out[i] |= (((uint64_t)in[i] - (uint64_t)base) & mask) << shift;
}

static inline void address64(const uint64_t *restrict in, size_t count, uint32_t limit,
                             uint64_t *table, uint32_t stride, uint64_t **restrict out) {
    for (size_t i = 0; i < count; i++)
        out[i] = table + (uint64_t)RFL_MIN((uint32_t)in[i], limit) * stride;
}

static inline void compare64(const int64_t *restrict a, const int64_t *restrict b, size_t count,
                             bool equality, bool flipped, int64_t *restrict out) {
    int64_t yes = !flipped, no = flipped;
    if (equality)
        for (size_t i = 0; i < count; i++) out[i] = a[i] == b[i] ? yes : no;
    else
        for (size_t i = 0; i < count; i++) out[i] = a[i] < b[i] ? yes : no;
}

static inline size_t count_above32(const uint32_t *in, size_t count, uint32_t limit) {
    uint32_t above = 0;
    for (size_t i = 0; i < count; i++) above += in[i] > limit;
    return above;
}

static inline rfl_bounds bounds64(const int64_t *in, size_t count) {
    int64_t min = INT64_MAX, max = INT64_MIN;
    for (size_t i = 0; i < count; i++) {
        min = RFL_MIN(min, in[i]);
        max = RFL_MAX(max, in[i]);
    }
    return (rfl_bounds){min, max};
}

/* The sum of the high halves cannot overflow. With the sum modulo 2^64, it gives that of the low
 * halves, which cannot either. The high halves are made unsigned, as AVX2 shifts only those. */
static inline rfl_wide sum64(const int64_t *in, size_t count) {
    uint64_t wrapped = 0, raised = 0;
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i++) {
        wrapped += (uint64_t)in[i];
        raised += ((uint64_t)in[i] ^ UINT64_C(1) << 63) >> 32;
    }
    int64_t highs = (int64_t)(raised - (count << 31));
    return highs * ((rfl_wide)1 << 32) + (wrapped - ((uint64_t)highs << 32));
}

static inline uint64_t wrapping_sum64(const int64_t *in, size_t count) {
    enum { LANES = 32 }; /* several vectors, so that no addition waits for the last */
    uint64_t lanes[LANES] = {0}, sum = 0;
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) lanes[lane] += (uint64_t)in[i + lane];
    for (; i < count; i++) sum += (uint64_t)in[i];
    for (size_t lane = 0; lane < LANES; lane++) sum += lanes[lane];
    return sum;
}

static inline void use_loops(rfl_number_kernels *table) {
    table->difference32 = difference32;
    table->rebase32 = rebase32;
    table->widen32 = widen32;
    table->narrow64 = narrow64;
    table->insert64 = insert64;
    table->address64 = address64;
    table->compare64 = compare64;
    table->count_above32 = count_above32;
    table->bounds64 = bounds64;
    table->sum64 = sum64;
    table->wrapping_sum64 = wrapping_sum64;
}
