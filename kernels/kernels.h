/* The table of loops over memory. Each group is written in portable C, and again for each
 * instruction set that speeds it up; all versions of a kernel give the same result. */
#pragma once

#include "kernels/bits/bits.h"
#include "kernels/bytes/bytes.h"
#include "kernels/fields/fields.h"
#include "kernels/isa.h"
#include "kernels/numbers/numbers.h"

typedef struct {
    rfl_isa isa;
    rfl_bit_kernels bits;
    rfl_number_kernels numbers;
    rfl_byte_kernels bytes;
    rfl_field_kernels fields;
} rfl_kernels;

/* The portable kernels, overridden by those of each set up to `isa`, which must be usable. */
rfl_kernels rfl_kernels_for(rfl_isa isa);
