#include "kernels/numbers/numbers.h"

void rfl_numbers_use_avx512(rfl_number_kernels *table) {
    (void)table;
}
