/* The number kernels in portable C: the reference for every other version. */
#include "kernels/numbers/loops.h"

static void unpack32(const uint8_t *in, unsigned width, size_t first, size_t count, uint32_t *out) {
    uint64_t mask = rfl_low_bits(width);
    for (size_t i = 0, bit = first * width; i < count; i++, bit += width)
        out[i] = (uint32_t)(rfl_load64(in + bit / 8) >> bit % 8 & mask);
}

static size_t count_packed(const uint8_t *in, unsigned width, size_t first, size_t count,
                           uint32_t low, uint32_t high) {
    uint64_t mask = rfl_low_bits(width);
    size_t found = 0;
    for (size_t i = 0, bit = first * width; i < count; i++, bit += width)
        found += (uint32_t)(rfl_load64(in + bit / 8) >> bit % 8 & mask) - low <= high - low;
    return found;
}

static void accumulate32(uint32_t *values, size_t count, uint32_t step, uint32_t mask) {
    uint32_t sum = -step;
    for (size_t i = 0; i < count; i++) {
        sum += values[i] + step;
        values[i] = sum & mask;
    }
}

static size_t rank64(const int64_t *in, size_t count, int64_t limit) {
    if (count == 0) return 0;
    size_t below = 0;
    for (; count > 1; count -= count / 2) below += in[below + count / 2] <= limit ? count / 2 : 0;
    return below + (in[below] <= limit);
}

void rfl_numbers_use_scalar(rfl_number_kernels *table) {
    use_loops(table);
    table->unpack32 = unpack32;
    table->count_packed = count_packed;
    table->pack32 = portable_pack32;
    table->accumulate32 = accumulate32;
    table->between32 = portable_between32;
    table->between64 = portable_between64;
    table->member32 = portable_member32;
    table->rank64 = rank64;
}
