/* One column of one segment: an encoded sequence, with the dictionary or the NULL bitmap that turns
 * it into values. The engine works through this header and never asks which encoding it has.
 *
 * A coded column has a sorted dictionary of its `distinct` values, and NULL has the code after the
 * last. Any other column marks its NULLs in a bitmap. Different codes stand for values that differ
 * in SQL too, and keys are in SQL's order, but that -0 lies just below 0: there is only one NaN. */
#pragma once

#include "formats/column/encoding.h"
#include "formats/dictionary/dictionary.h"
#include "formats/value/value.h"

typedef struct rfl_column_state rfl_column_state;

/* A read-only view. Safe to share between threads. */
typedef struct {
    rfl_type type;
    uint32_t rows, nulls;
    uint32_t distinct; /* values other than NULL; exact if coded, else an estimate */
    bool coded;
    int64_t min, max;   /* the lowest and highest key, unless the column is text or all NULL */
    uint64_t bytes;     /* as stored */
    uint64_t text_size; /* of a text column: the sum over its rows of the values' sizes */
    const rfl_encoding *encoding;
    const void *view;                 /* the encoding's */
    const rfl_dictionary *dictionary; /* of a coded text column */
    const rfl_column_state *state;
} rfl_column;

/* Whether a column can have this type. */
static inline bool rfl_type_is_storable(rfl_type type) {
    if (type.kind != RFL_DECIMAL) return type.kind <= RFL_TEXT && !type.precision && !type.scale;
    return type.precision && type.precision <= RFL_NARROW_DIGITS && type.scale <= type.precision;
}

/* In constant time. RFL_UNSUPPORTED for an encoding, a type or a part of a later version. */
rfl_status rfl_column_open(rfl_worker *w, rfl_arena *arena, rfl_region region,
                           const rfl_column **out);
/* The column's stored bytes. */
const rfl_region *rfl_column_region(const rfl_column *column);

/* The rows' values. Their arrays and bytes go into `arena`, which may be the worker's scratch. */
rfl_status rfl_column_read(rfl_worker *w, rfl_arena *arena, const rfl_column *column, rfl_rows rows,
                           rfl_vector *out);
/* The same for ascending, distinct rows. Reading calls this by itself when few rows are picked. */
rfl_status rfl_column_gather(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                             const uint32_t *rows, size_t count, rfl_vector *out);
/* Claims every byte, checks every structure, and recounts what the header says. */
rfl_status rfl_column_verify(rfl_worker *w, const rfl_column *column);

/* For coded columns. `counts` has distinct + 1 entries, and is added to. */
rfl_status rfl_column_read_codes(rfl_worker *w, const rfl_column *column, rfl_rows rows,
                                 uint32_t *out);
rfl_status rfl_column_histogram(rfl_worker *w, const rfl_column *column, rfl_rows rows,
                                uint32_t *counts);
rfl_status rfl_column_decode(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                             const uint32_t *codes, size_t count, rfl_vector *out);
/* The key of each code of a coded column that is not text. */
rfl_status rfl_column_keys(rfl_worker *w, const rfl_column *column, const int64_t **out);

/* A condition on one value that a column can test on its encoded bytes. Values in it have the
 * column's type and are not NULL. It never holds for NULL, negated or not, unless it is IS_NULL. */
typedef enum {
    RFL_TEST_RANGE,
    RFL_TEST_LIST,
    RFL_TEST_LIKE,
    RFL_TEST_IS_NULL,
    RFL_TEST_PHRASES,
} rfl_test_kind;

typedef struct {
    rfl_value value;
    bool bounded, inclusive;
} rfl_bound;

typedef struct {
    rfl_test_kind kind;
    bool negated;
    rfl_bound low, high;   /* RANGE, in the order of rfl_value_compare */
    const rfl_value *list; /* LIST: ascending and distinct */
    size_t list_size;
    const rfl_like *like;      /* LIKE */
    const rfl_phrase *phrases; /* PHRASES: the text has them all */
    size_t phrase_count;
} rfl_test;

/* A test made ready for one column: on a coded one, it has become a set of codes. Safe to share. */
typedef struct rfl_filter rfl_filter;

/* May scan the dictionary, in parallel. Borrows the test. `arena` is not the worker's scratch. */
rfl_status rfl_filter_prepare(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                              const rfl_test *test, const rfl_filter **out);
/* From a bit for each code of a coded column, NULL's included. */
rfl_status rfl_filter_of_codes(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                               const uint64_t *members, const rfl_filter **out);
/* Of distinct + 1 bits, sets that of each code of a coded column that passes, and clears the
 * others. NULL's code passes only if it occurs. */
void rfl_filter_codes(const rfl_filter *filter, uint64_t *members);

/* Sets the bits of those of the rows that pass, and clears the others. `out` is not rows.mask. */
rfl_status rfl_filter_apply(rfl_worker *w, const rfl_filter *filter, rfl_rows rows, uint64_t *out);
rfl_status rfl_filter_count(rfl_worker *w, const rfl_filter *filter, rfl_range range,
                            uint32_t *out);
/* True if counting reads next to nothing, however long the range. */
bool rfl_filter_counts_at_once(const rfl_filter *filter);
/* The path that it takes, for EXPLAIN: "codes 17 to 40 of 1200, trie: bitmaps deposited upwards".
 */
rfl_status rfl_filter_describe(rfl_worker *w, const rfl_filter *filter, rfl_buffer *out);
