/* A series is one field of one snapshot, as a single sequence across all its segments. It has a
 * part for each use of a segment.
 *
 * A part that is stored as a trie, under the table's type and without dead rows, answers as it
 * lies. Any other is scanned while few questions have been asked of it. After that, or for what no
 * scan can answer, it is recoded: copied into a trie in memory, with NULL for its dead rows.
 *
 * Preparing changes a series. What takes it as `const` may then run on any number of threads. */
#pragma once

#include "engine/sequence/lexicon.h"
#include "engine/table/use.h"
#include "formats/trie/trie.h"

/* Rows [begin, end) of a table, which it has. */
typedef struct {
    uint64_t begin, end;
} rfl_extent;

typedef struct {
    const rfl_use *use;
    const rfl_column *stored; /* absent if it holds only NULLs */
    const rfl_column *column; /* the same, or a copy of the use's range */
    const rfl_trie *trie;     /* of `column`, if that can answer */
    uint32_t offset;          /* the row of `stored` that is the first of `column` */
    uint64_t questions;       /* asked so far */
} rfl_series_part;

typedef struct {
    const rfl_table *table;
    rfl_field field;
    rfl_series_part *parts; /* as the uses are ordered */
    size_t count;
    rfl_arena arena;
} rfl_series;

/* Borrows the snapshot. The series must be closed even after a failure. */
rfl_status rfl_series_open(rfl_worker *w, const rfl_table *table, size_t field, rfl_series *out);
void rfl_series_close(rfl_series *series);

/* Whether a part has values and may have some of the rows. */
static inline bool rfl_part_meets(const rfl_series_part *part, rfl_extent rows) {
    return part->column &&
           RFL_MAX(rows.begin, part->use->first_row) < RFL_MIN(rows.end, part->use->end_row);
}

/* The stored rows among which those of the extent lie. */
rfl_status rfl_part_range(rfl_worker *w, const rfl_series_part *part, rfl_extent rows,
                          rfl_range *out);
/* Whether the part's dictionary holds just the values of its live rows, under the table's type. */
bool rfl_part_is_exact(const rfl_series *series, const rfl_series_part *part);

/* So many questions give every part a trie. */
enum { RFL_SERIES_MANY = 64 };

/* Comes before `questions` counts or selects inside `rows`. */
rfl_status rfl_series_prepare(rfl_worker *w, rfl_series *series, rfl_extent rows, size_t questions);
/* Makes every part exact, and unites their dictionaries. Lasts as long as the series. */
rfl_status rfl_series_lexicon(rfl_worker *w, rfl_series *series, rfl_lexicon *out);

/* Brings stored values to the table's type. */
rfl_status rfl_series_widen(rfl_worker *w, rfl_arena *arena, const rfl_series *series, size_t count,
                            rfl_vector *values);

/* ---- Questions, in batches that run on one thread (probe.c, order.c) ---- */

/* The value of each row. The bytes go into the scratch. Needs no preparing. */
rfl_status rfl_series_access(rfl_worker *w, const rfl_series *series, const int64_t *rows,
                             size_t count, rfl_vector *out);
/* How many of rows[i] hold a value in intervals[i]. */
rfl_status rfl_series_count(rfl_worker *w, const rfl_series *series, const rfl_extent *rows,
                            const rfl_interval *intervals, size_t count, int64_t *out);
/* Of the rows that hold a value in intervals[i], the one with ranks[i] before it, or -1. */
rfl_status rfl_series_select(rfl_worker *w, const rfl_series *series, rfl_extent rows,
                             const rfl_interval *intervals, const int64_t *ranks, size_t count,
                             int64_t *out);
/* The value with `k` before it in sorted order, or NULL if there are too few. Needs tries. The
 * bytes go into the scratch. */
rfl_status rfl_series_kth(rfl_worker *w, const rfl_series *series, rfl_extent rows, uint64_t k,
                          rfl_value *out);
