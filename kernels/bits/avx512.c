#include "kernels/bits/bits.h"

void rfl_bits_use_avx512(rfl_bit_kernels *table) {
    (void)table;
}
