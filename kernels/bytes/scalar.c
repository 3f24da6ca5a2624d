#include "kernels/bytes/bytes.h"

void rfl_bytes_use_scalar(rfl_byte_kernels *table) {
    (void)table;
}
