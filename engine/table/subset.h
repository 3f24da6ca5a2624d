/* Some of the positions in a range, with rank and select. A subset that has them all needs no
 * bitmap. Stored little-endian:
 *
 *   u32 begin, end, count, size | a bitmap of `size` bytes | zeros to a multiple of 8
 *
 * Rank and select decode one block of the bitmap, and select first searches the blocks' totals. */
#pragma once

#include "formats/bitmap/bitmap.h"

typedef struct {
    rfl_range range;
    uint32_t count;
    rfl_bitmap bitmap; /* over the range, unless the subset is full */
} rfl_subset;

static inline rfl_subset rfl_subset_all(rfl_range range) {
    return (rfl_subset){range, range.end - range.begin};
}

static inline bool rfl_subset_is_full(const rfl_subset *set) {
    return set->count == set->range.end - set->range.begin;
}

/* From a bit for each position of a range. The subset's own range runs from its first member to its
 * last. `arena` is not the worker's scratch. */
rfl_status rfl_subset_build(rfl_worker *w, rfl_arena *arena, const uint64_t *bits, rfl_range range,
                            rfl_subset *out);
rfl_status rfl_subset_encode(rfl_worker *w, const rfl_subset *set, rfl_buffer *out);
/* In constant time. Borrows the bytes, and moves `at` past them. */
rfl_status rfl_subset_decode(rfl_worker *w, const rfl_region *region, uint64_t *at,
                             rfl_subset *out);
/* Until this has passed, answers lie within their bounds but may contradict each other. */
rfl_status rfl_subset_verify(rfl_worker *w, const rfl_subset *set);

/* The members below any position. */
rfl_status rfl_subset_rank(rfl_worker *w, const rfl_subset *set, uint64_t position, uint32_t *out);
/* The range from the member of rank ranks.begin through that of ranks.end - 1. */
rfl_status rfl_subset_span(rfl_worker *w, const rfl_subset *set, rfl_range ranks, rfl_range *out);
/* A bit for each position of a part of the range, in the scratch. */
rfl_status rfl_subset_read(rfl_worker *w, const rfl_subset *set, rfl_range range, uint64_t **out);
