/* The instruction sets that kernels are written for. */
#pragma once

#include "kernels/base.h"

typedef enum {
    RFL_ISA_SCALAR, /* portable C */
    RFL_ISA_AVX2,   /* with BMI1, BMI2, LZCNT, POPCNT and PCLMUL */
    RFL_ISA_AVX512, /* the above, with F, BW, CD, DQ and VL */
    RFL_ISA_NEON,
    RFL_ISA_COUNT,
} rfl_isa;

const char *rfl_isa_name(rfl_isa isa);
bool rfl_isa_usable(rfl_isa isa);
/* The best set that this processor runs, of those that `cap` includes. */
rfl_isa rfl_isa_capped(rfl_isa cap);
rfl_isa rfl_isa_best(void);
