/* Integers in bit-packed blocks of 1,024 rows, each with its minimum and maximum. Stores codes and
 * keys; docs/format/numbers.md has the layout.
 *
 * A block takes its minimum from each value and divides by their greatest common divisor. What is
 * left is kept in one plane of 32 bits, or in two, and a plane holds its values or the steps
 * between them, whichever is smaller. Outliers do not set the width: their high bits are patched in
 * (Zukowski, Heman, Nes and Boncz, "Super-Scalar RAM-CPU Cache Compression"). A block of floats
 * that are all short decimals is stored as those decimals (as in Afroozeh, Kuffo and Boncz, "ALP").
 *
 * Opening and finding a block take constant time. A filter reads only the directory for a block
 * that lies inside or outside its range. A row costs the decoding of at most its block. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_packed_encoding;

/* The encoding's view, for structures that keep packed arrays inside them. */
typedef struct {
    rfl_region region;
    uint32_t rows, code_count;
} rfl_packed;

rfl_status rfl_packed_estimate(rfl_worker *w, const rfl_sequence *in, uint64_t *bytes);
/* Appends a multiple of 8 bytes, to a buffer whose size is one. */
rfl_status rfl_packed_build(rfl_worker *w, const rfl_sequence *in, rfl_buffer *out);
rfl_status rfl_packed_open(rfl_worker *w, rfl_region region, uint32_t rows, uint32_t code_count,
                           rfl_packed *out);
