/* Kernels that find the structure of delimited text. */
#pragma once

#include "kernels/base.h"

typedef struct {
    /* The occurrences of `byte`. */
    size_t (*count_byte)(const char *text, size_t size, char byte);
} rfl_field_kernels;

void rfl_fields_use_scalar(rfl_field_kernels *table);
void rfl_fields_use_avx2(rfl_field_kernels *table);
void rfl_fields_use_avx512(rfl_field_kernels *table);
