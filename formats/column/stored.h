/* The inside of a column. Stored little-endian:
 *
 *   header | u64 parts[part_count], each its size << 8 | its tag | the parts' bytes, in that order
 *
 * Each part starts as rfl_section_alignment says, counted from the header, after zeros. */
#pragma once

#include "formats/bitmap/bitmap.h"
#include "formats/column/column.h"
#include "formats/dictionary/suffix.h"

typedef struct {
    rfl_type type;
    uint8_t encoding;
    uint32_t rows, nulls, distinct;
    uint64_t part_count;
    union {
        struct {
            int64_t min, max;
        };
        uint64_t text_size;
    };
} rfl_column_header;

_Static_assert(sizeof(rfl_column_header) == 40, "the stored size");

/* Stored in files: never reuse a number. */
typedef enum {
    RFL_PART_SEQUENCE = 0,   /* the encoding's bytes */
    RFL_PART_DICTIONARY = 1, /* of a coded column: strings, or i64 keys[distinct], ascending */
    RFL_PART_NULLS = 2,      /* the bitmap of a column that has NULLs and is not coded */
    RFL_PART_SUFFIXES = 3,   /* an index to a dictionary of strings */
    RFL_PART_COUNT,
    RFL_PART_OPTIONAL = 128, /* a reader passes over an unknown tag from here on */
} rfl_part;

struct rfl_column_state {
    rfl_region region;
    rfl_region keys;                  /* the dictionary of a coded column that is not text */
    const rfl_suffix_index *suffixes; /* may be absent */
    rfl_bitmap nulls;
};

/* NULL has a code only if it occurs. */
static inline uint32_t rfl_column_code_count(const rfl_column *column) {
    return column->distinct + (column->nulls != 0);
}

static inline bool rfl_column_has_bitmap(const rfl_column *column) {
    return column->nulls && !column->coded;
}

static inline int64_t rfl_value_key(rfl_type type, rfl_value value) {
    return type.kind == RFL_FLOAT ? rfl_float_to_key(value.real) : value.integer;
}

/* Keys of floats: the two zeros, and the one NaN that is stored, which is above every number. */
#define RFL_KEY_MINUS_ZERO INT64_C(-1)
#define RFL_KEY_ZERO INT64_C(0)
#define RFL_KEY_NAN INT64_C(0x7ff8000000000000)

/* The numbers of rows that have a mask, in the worker's scratch. */
rfl_status rfl_rows_list(rfl_worker *w, rfl_rows rows, uint32_t **out);

/* Whether fewer than one in `share` of the range's rows are picked. */
static inline bool rfl_rows_sparse(rfl_rows rows, uint32_t share) {
    return rows.mask && rows.count < (rows.range.end - rows.range.begin) / share;
}
