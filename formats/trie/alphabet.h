/* An order-preserving prefix code for strings (Hu and Tucker, "Optimal Computer Search Trees and
 * Variable-Length Alphabetical Codes"). Its symbols are the end of a string and then the 256 bytes.
 * Each has a codeword, whether it was seen or not, so a code that was fitted to one column serves
 * any other. The codewords ascend, so their lengths determine them. */
#pragma once

#include "kernels/base.h"

enum { RFL_SYMBOLS = 257 };

typedef struct {
    uint8_t lengths[RFL_SYMBOLS];
    uint8_t zeros[7];
} rfl_alphabet;

/* The lengths of an optimal order-preserving code for 1 to RFL_SYMBOLS positive weights. */
void rfl_hu_tucker(const uint64_t *weights, size_t count, uint8_t *lengths);

/* The best code for a column in which values[i] occurs counts[i] times. */
void rfl_alphabet_fit(const rfl_string *values, const uint32_t *counts, size_t count,
                      rfl_alphabet *out);

/* shared[s]: the leading bits that the codewords of symbols s - 1 and s have in common. False
 * unless the lengths are those of a full binary tree. */
bool rfl_alphabet_shared_bits(const rfl_alphabet *alphabet, uint8_t shared[RFL_SYMBOLS]);
