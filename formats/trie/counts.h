/* How many rows each code has, as running totals, so that a range of codes costs a subtraction.
 *
 *   { u32 rows, words }[blocks + 1]   what comes before each block of 256 codes, and in all
 *   u64 words[]                       each block's totals, from its own start, in Elias-Fano form
 *
 * For n codes with r rows, total i is cut at bit b = floor(log2(r / n)). The block has n + (r >> b)
 * bits, of which bit i + (total >> b) is set, and then the low b bits of each total, packed. Both
 * parts fill whole words. That comes to about 2 + b bits a code. */
#pragma once

#include "formats/region/region.h"

typedef struct {
    rfl_region region;
    uint32_t codes;
} rfl_counts;

/* In both, before[c] is the rows of the codes below c, for c up to and including `codes`. */
uint64_t rfl_counts_bytes(const uint32_t *before, uint32_t codes);
/* `out` is zeroed, and aligned to 8 bytes. */
void rfl_counts_write(const rfl_worker *w, const uint32_t *before, uint32_t codes, uint8_t *out);

/* The rows of codes [low, high], or only of those whose bit is set if there are `members`. */
rfl_status rfl_counts_sum(rfl_worker *w, const rfl_counts *counts, uint32_t low, uint32_t high,
                          const uint64_t *members, uint32_t *out);
/* Adds the rows of each code c in [low, high] to out[c - low]. */
rfl_status rfl_counts_add(rfl_worker *w, const rfl_counts *counts, uint32_t low, uint32_t high,
                          uint32_t *out);
