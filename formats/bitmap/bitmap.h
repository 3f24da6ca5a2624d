/* A stored bit for each row, for NULLs and deletes. Each block of 4,096 rows is kept as runs or as
 * plain bits, whichever is smaller, much as in Roaring bitmaps (Lemire and others).
 *
 *   u64 rows | {u32 ones, bytes} before each block and after the last | the blocks' bodies
 *
 * The pairs are running totals of ones and of the bodies' bytes. A body that has a bit for each row
 * is plain. A shorter one lists, as ascending u16, the rows whose bit differs from the one before,
 * with a zero before the first. Any operation costs the decoding of the blocks that it touches. */
#pragma once

#include "formats/column/encoding.h"

/* A read-only view. Safe to share between threads. */
typedef struct {
    rfl_region region;
    uint32_t rows, ones;
} rfl_bitmap;

/* Appends the stored form of a bit array to an empty buffer. */
rfl_status rfl_bitmap_build(rfl_worker *w, const uint64_t *bits, uint32_t rows, rfl_buffer *out);
/* In constant time. RFL_CORRUPT unless the bytes hold `rows` rows. */
rfl_status rfl_bitmap_open(rfl_worker *w, rfl_region region, uint32_t rows, rfl_bitmap *out);
/* Claims every byte, and checks every invariant. */
rfl_status rfl_bitmap_verify(rfl_worker *w, const rfl_bitmap *bitmap);

/* Bit i of `out` becomes the bit of row range.begin + i, and its spare bits zero. */
rfl_status rfl_bitmap_read(rfl_worker *w, const rfl_bitmap *bitmap, rfl_range range, uint64_t *out);
/* out[i] becomes the bit of rows[i], as 0 or 1. The rows ascend. */
rfl_status rfl_bitmap_test(rfl_worker *w, const rfl_bitmap *bitmap, const uint32_t *rows,
                           size_t count, uint8_t *out);
/* The ones in a range, from at most two blocks. Never more than the range has rows. */
rfl_status rfl_bitmap_count(rfl_worker *w, const rfl_bitmap *bitmap, rfl_range range,
                            uint32_t *out);
