/* Moving bits between arrays, from any position to any other. */
#pragma once

#include "kernels/base.h"

/* Bits [first, first + count) of an array, for a count of 1 to 64. Reads only their words. */
static inline uint64_t rfl_bits_field(const uint64_t *words, size_t first, unsigned count) {
    unsigned shift = first % 64;
    uint64_t field = words[first / 64] >> shift;
    if (shift + count > 64) field |= words[first / 64 + 1] << (64 - shift);
    return field & rfl_low_bits(count);
}

/* Puts `count` bits of `in`, from bit `first` on, after the first `used` bits of `out`, whose spare
 * bits are zero before and after. */
static inline void rfl_bits_append(uint64_t *out, size_t used, const uint64_t *in, size_t first,
                                   size_t count) {
    unsigned head = (unsigned)RFL_MIN(-used % 64, count);
    out += used / 64;
    if (head) *out++ |= rfl_bits_field(in, first, head) << used % 64;
    first += head;
    count -= head;
    for (size_t i = 0; i < count / 64; i++) out[i] = rfl_bits_field(in + i, first, 64);
    if (count % 64) out[count / 64] = rfl_bits_field(in + count / 64, first, count % 64);
}
