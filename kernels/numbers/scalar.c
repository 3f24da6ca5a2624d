/* The number kernels in portable C: the reference for every other version. */
#include "kernels/numbers/numbers.h"

static void unpack32(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out) {
    uint64_t mask = rfl_low_bits(width);
    for (size_t i = 0, bit = first * width; i < count; i++, bit += width)
        out[i] = (uint32_t)(rfl_load64(in + bit / 8) >> bit % 8 & mask);
}

static void pack32(const uint32_t *in, size_t count, unsigned width, uint8_t *out) {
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

/* Makes bit i of `out` the truth of `test`, for each i below `count`. */
#define COLLECT_BITS(out, i, count, test)                                                          \
    for (size_t start = 0; start < (count); start += 64) {                                         \
        uint64_t word = 0;                                                                         \
        for (size_t i = RFL_MIN(start + 64, count); (i)-- > start;) word = word * 2 + (test);      \
        (out)[start / 64] = word;                                                                  \
    }

static void between32(const uint32_t *in, size_t count, uint32_t low, uint32_t high,
                      uint64_t *out) {
    COLLECT_BITS(out, i, count, (in[i] >= low) & (in[i] <= high))
}

static void between64(const int64_t *in, size_t count, int64_t low, int64_t high, uint64_t *out) {
    COLLECT_BITS(out, i, count, (in[i] >= low) & (in[i] <= high))
}

static void member32(const uint32_t *in, size_t count, const uint64_t *set, uint64_t *out) {
    COLLECT_BITS(out, i, count, rfl_bit_get(set, in[i]))
}

static rfl_wide sum64(const int64_t *in, size_t count) {
    rfl_wide sum = 0;
    for (size_t i = 0; i < count; i++) sum += in[i];
    return sum;
}

void rfl_numbers_use_scalar(rfl_number_kernels *table) {
    table->unpack32 = unpack32;
    table->pack32 = pack32;
    table->between32 = between32;
    table->between64 = between64;
    table->member32 = member32;
    table->sum64 = sum64;
}
