#include "kernels/bits/bits.h"

void rfl_bits_use_scalar(rfl_bit_kernels *table) {
    (void)table;
}
