/* A table's rows as its readers see them. A use is rows that the table takes from a segment in one
 * pass, which stand in the table in the order that they have in the segment. Other rows of its
 * range are dead to it, and rows of other uses may stand between its own. A segment may have any
 * number of uses, even none.
 *
 * Everything here may run on any thread. It costs O(log uses), and the decoding of the bitmaps'
 * blocks that it touches; the first call that relates a use's rows to `_row` also checks them. */
#pragma once

#include "engine/table/table.h"

typedef struct rfl_use_state rfl_use_state;

typedef struct {
    const rfl_table *table;
    uint32_t segment;
    rfl_range range;             /* from its first live row to its last */
    uint32_t rows;               /* the live ones; at least 1 */
    uint64_t first_row, end_row; /* the `_row` of the first, and one more than that of the last */
    rfl_use_state *state;
} rfl_use;

/* No row of its range is dead. */
static inline bool rfl_use_is_solid(const rfl_use *use) {
    return use->rows == use->range.end - use->range.begin;
}

/* No row of another use stands between its own. */
static inline bool rfl_use_is_unbroken(const rfl_use *use) {
    return use->rows == use->end_row - use->first_row;
}

/* Both: its rows and their `_row` differ by a constant. */
static inline bool rfl_use_is_plain(const rfl_use *use) {
    return rfl_use_is_solid(use) && rfl_use_is_unbroken(use);
}

/* In the order of their first rows. They last as long as the snapshot. */
rfl_status rfl_table_uses(rfl_worker *w, const rfl_table *table, const rfl_use **out,
                          size_t *count);
/* Where the table's `row`, which it has, is stored. */
rfl_status rfl_table_find_row(rfl_worker *w, const rfl_table *table, uint64_t row,
                              const rfl_use **use, uint32_t *at);

/* The live rows of a part of the use's range. A mask, if one is needed, is in the scratch. */
rfl_status rfl_use_live(rfl_worker *w, const rfl_use *use, rfl_range range, rfl_rows *out);
/* The `_row` of each of some live rows. */
rfl_status rfl_use_number(rfl_worker *w, const rfl_use *use, rfl_rows rows, int64_t *out);
/* The first live row whose `_row` is `row` or more, or the end of the use's range. */
rfl_status rfl_use_seek(rfl_worker *w, const rfl_use *use, uint64_t row, uint32_t *out);
