#include "kernels/bytes/bytes.h"

void rfl_bytes_use_avx512(rfl_byte_kernels *table) {
    (void)table;
}
