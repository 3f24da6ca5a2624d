#include "kernels/fields/fields.h"

void rfl_fields_use_scalar(rfl_field_kernels *table) {
    (void)table;
}
