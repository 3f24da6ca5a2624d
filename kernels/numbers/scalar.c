#include "kernels/numbers/numbers.h"

void rfl_numbers_use_scalar(rfl_number_kernels *table) {
    (void)table;
}
