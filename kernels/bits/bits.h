/* Kernels over bit arrays. */
#pragma once

#include "kernels/base.h"

typedef struct {
    /* The ones in `count` words. */
    uint64_t (*popcount)(const uint64_t *words, size_t count);
    /* Writes base + i for each set bit i of `count` words, and returns how many. Uses out's slack.
     */
    size_t (*positions)(const uint64_t *words, size_t count, uint32_t base, uint32_t *out);
    /* Keeps, in order, those of `count` items whose bit is set, and returns how many. `out` may be
     * `in`. Uses out's slack. */
    size_t (*compress32)(const uint32_t *in, const uint64_t *keep, size_t count, uint32_t *out);
    size_t (*compress64)(const uint64_t *in, const uint64_t *keep, size_t count, uint64_t *out);
} rfl_bit_kernels;

void rfl_bits_use_scalar(rfl_bit_kernels *table);
void rfl_bits_use_avx2(rfl_bit_kernels *table);
void rfl_bits_use_avx512(rfl_bit_kernels *table);
