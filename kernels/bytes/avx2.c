#include "kernels/bytes/bytes.h"

void rfl_bytes_use_avx2(rfl_byte_kernels *table) {
    (void)table;
}
