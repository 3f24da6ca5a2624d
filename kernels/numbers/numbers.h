/* Kernels over arrays of integers, plain and bit-packed. Packed value i of width b is bits
 * [i * b, (i + 1) * b) of a little-endian bit stream. */
#pragma once

#include "kernels/base.h"

typedef struct {
    /* Values [first, first + count) of width 0 to 32. Reads in's slack and uses out's. */
    void (*unpack32)(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out);
    /* Writes exactly ceil(count * width / 8) bytes, spare bits zero. The values fit the width. */
    void (*pack32)(const uint32_t *in, size_t count, unsigned width, uint8_t *out);
    /* Bit i of `out`: low <= in[i] <= high. */
    void (*between32)(const uint32_t *in, size_t count, uint32_t low, uint32_t high, uint64_t *out);
    void (*between64)(const int64_t *in, size_t count, int64_t low, int64_t high, uint64_t *out);
    /* Bit i of `out`: bit in[i] of `set`. */
    void (*member32)(const uint32_t *in, size_t count, const uint64_t *set, uint64_t *out);
    /* The exact sum of fewer than 2^31 values. */
    rfl_wide (*sum64)(const int64_t *in, size_t count);
} rfl_number_kernels;

void rfl_numbers_use_scalar(rfl_number_kernels *table);
void rfl_numbers_use_avx2(rfl_number_kernels *table);
void rfl_numbers_use_avx512(rfl_number_kernels *table);
