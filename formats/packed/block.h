/* The blocks of a packed sequence:
 *
 *   u64 rows | entry[blocks] | the blocks' bodies | zeros, to a multiple of 8 bytes
 *   body: i64 min, max, if decimal | u64 divisor, if divided | low plane | high plane
 *
 * A value is min + divisor * offset. The offsets have as many bits as the largest needs: the low
 * plane is there if they have any, and the high plane if they have more than 32. In a decimal block
 * that value, divided by 10^scale as a double, is the float whose key the row holds. */
#pragma once

#include "formats/packed/packed.h"
#include "formats/packed/plane.h"
#include "formats/value/value.h"

enum { RFL_BLOCK_ROWS = RFL_PLANE_ROWS, RFL_BLOCK_SCALES = 16 };

/* Fields are from the lowest bit up. */
typedef struct {
    rfl_bounds bounds;              /* of the rows' codes or keys */
    uint64_t start : 40, size : 16; /* of the body, from the start of the sequence */
    uint64_t divided : 1, decimal : 1, scale : 4, zero : 2;
} rfl_block_entry;
_Static_assert(sizeof(rfl_block_entry) == 24, "stored");

static inline uint64_t rfl_block_entry_at(size_t block) {
    return sizeof(uint64_t) + block * sizeof(rfl_block_entry);
}

static inline size_t rfl_block_count(uint32_t rows) {
    return rfl_divide_up(rows, RFL_BLOCK_ROWS);
}

static inline size_t rfl_block_rows(uint32_t rows, size_t block) {
    return RFL_MIN(RFL_BLOCK_ROWS, rows - block * RFL_BLOCK_ROWS);
}

static inline uint64_t rfl_block_span(rfl_bounds bounds) {
    return (uint64_t)bounds.max - (uint64_t)bounds.min;
}

static inline unsigned rfl_block_plane_bits(uint64_t top, unsigned plane) {
    return RFL_MIN(rfl_bit_width(top >> 32 * plane), 32);
}

static inline int64_t rfl_block_decimal_key(int64_t digits, double power) {
    return rfl_float_to_key((double)digits / power);
}

/* An opened block. */
typedef struct {
    int64_t base;
    uint64_t divisor, top; /* `top` is the largest offset */
    double power;          /* 10^scale in a decimal block, else 0 */
    unsigned plane_count;
    rfl_plane planes[2];
} rfl_block;

/* The bounds of an entry are in order, and those of codes are codes. */
rfl_status rfl_block_find(rfl_worker *w, const rfl_packed *packed, size_t number,
                          const rfl_block_entry **out);
rfl_status rfl_block_open(rfl_worker *w, const rfl_packed *packed, size_t number, rfl_block *out);
