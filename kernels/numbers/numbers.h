/* Kernels over arrays of integers, plain and bit-packed. Packed value i of width b is bits
 * [i * b, (i + 1) * b) of a little-endian bit stream. A kernel touches slack only where it says so,
 * and one that gives a bit array writes whole words, with the spare bits zero. Input and output do
 * not overlap. */
#pragma once

#include "kernels/base.h"

typedef struct {
    int64_t min, max;
} rfl_bounds;

typedef struct {
    uint32_t bits;  /* the OR of what was written */
    int32_t lowest; /* of the differences, as signed numbers and before the step is taken off */
} rfl_differences;

typedef struct {
    /* Values [first, first + count) of width 0 to 32. Reads in's slack and uses out's. */
    void (*unpack32)(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out);
    /* Writes exactly ceil(count * width / 8) bytes, spare bits zero. The values fit the width. */
    void (*pack32)(const uint32_t *in, size_t count, unsigned width, uint8_t *out);
    /* values[i] becomes (values[0] + ... + values[i] + i * step) & mask. Uses the slack. */
    void (*accumulate32)(uint32_t *values, size_t count, uint32_t step, uint32_t mask);
    /* The inverse of that, for at least one value. */
    rfl_differences (*difference32)(const uint32_t *in, size_t count, uint32_t step, uint32_t mask,
                                    uint32_t *out);
    /* out[i] = base + min(in[i], limit). */
    void (*rebase32)(const uint32_t *in, size_t count, uint32_t base, uint32_t limit,
                     uint32_t *out);
    /* out[i] = base + factor * (low[i] + 2^32 * high[i]), modulo 2^64. `high` may be NULL. */
    void (*widen32)(const uint32_t *low, const uint32_t *high, size_t count, int64_t base,
                    uint64_t factor, int64_t *out);
    /* out[i] = min(in[i] - base, limit), with the difference modulo 2^32. */
    void (*narrow64)(const int64_t *in, size_t count, int64_t base, uint32_t limit, uint32_t *out);
    /* out[i] |= ((in[i] - base) & mask) << shift. */
    void (*insert64)(const int64_t *in, size_t count, int64_t base, uint64_t mask, unsigned shift,
                     uint64_t *out);
    /* out[i] = &table[min(in[i], limit) * stride], with in[i] modulo 2^32. */
    void (*address64)(const uint64_t *in, size_t count, uint32_t limit, uint64_t *table,
                      uint32_t stride, uint64_t **out);
    /* out[i] = (equality ? a[i] == b[i] : a[i] < b[i]) != flipped. */
    void (*compare64)(const int64_t *a, const int64_t *b, size_t count, bool equality, bool flipped,
                      int64_t *out);

    /* Bit i of `out`: low <= in[i] <= high. */
    void (*between32)(const uint32_t *in, size_t count, uint32_t low, uint32_t high, uint64_t *out);
    void (*between64)(const int64_t *in, size_t count, int64_t low, int64_t high, uint64_t *out);
    /* Bit i of `out`: bit in[i] of `set`. */
    void (*member32)(const uint32_t *in, size_t count, const uint64_t *set, uint64_t *out);

    /* How many of the packed values [first, first + count) lie in [low, high], which is not empty.
     * Reads in's slack. */
    size_t (*count_packed)(const uint8_t *in, unsigned width, size_t first, size_t count,
                           uint32_t low, uint32_t high);
    /* How many of fewer than 2^32 values are above `limit`. */
    size_t (*count_above32)(const uint32_t *in, size_t count, uint32_t limit);
    /* How many of some ascending values are at most `limit`: a search without branches, for the few
     * dozen totals in a node of a tree. Reads in's slack. */
    size_t (*rank64)(const int64_t *in, size_t count, int64_t limit);
    /* Of no values: INT64_MAX and INT64_MIN. */
    rfl_bounds (*bounds64)(const int64_t *in, size_t count);
    /* The exact sum of fewer than 2^31 values. */
    rfl_wide (*sum64)(const int64_t *in, size_t count);
    /* The sum modulo 2^64, for half the work. */
    uint64_t (*wrapping_sum64)(const int64_t *in, size_t count);
} rfl_number_kernels;

void rfl_numbers_use_scalar(rfl_number_kernels *table);
void rfl_numbers_use_avx2(rfl_number_kernels *table);
void rfl_numbers_use_avx512(rfl_number_kernels *table);
void rfl_numbers_use_neon(rfl_number_kernels *table);
