/* Kernels that scan bytes. */
#pragma once

#include "kernels/base.h"

typedef struct {
    /* The offset of the first occurrence of `needle`, or SIZE_MAX. Reads nothing past either end.
     */
    size_t (*find)(rfl_string haystack, rfl_string needle);
} rfl_byte_kernels;

void rfl_bytes_use_scalar(rfl_byte_kernels *table);
void rfl_bytes_use_avx2(rfl_byte_kernels *table);
void rfl_bytes_use_avx512(rfl_byte_kernels *table);
