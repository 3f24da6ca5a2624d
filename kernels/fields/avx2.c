#include "kernels/fields/fields.h"

void rfl_fields_use_avx2(rfl_field_kernels *table) {
    (void)table;
}
