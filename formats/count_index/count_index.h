/* The stored count index (Mohapatra and Genesereth, "Incrementally Maintaining Run-length Encoded
 * Attributes in Column Stores"): runs, each a value and a length, under a wide tree of totals.
 *
 *   u32 runs, kind | u64 size of `lengths` | a tree for each measure | lengths | values
 *
 * Lengths and values are packed keys, and 128 runs make a leaf. A tree is its levels of i64, the
 * lowest first. That one has the running total at the end of each leaf; a level of more than 32 has
 * another above it, with the last of each 32. So there are no pointers, and a node is searched by a
 * few vector comparisons. Either look-up costs O(log n) and the decoding of one leaf. */
#pragma once

#include "formats/packed/packed.h"

/* What a run stands for. Stored in files: never renumber. */
typedef enum {
    RFL_RUNS_EQUAL = 0,       /* its value, repeated */
    RFL_RUNS_SUMMED = 1,      /* the same, for values that are not negative, and are added up */
    RFL_RUNS_CONSECUTIVE = 2, /* its value, and then one more each time: a table's pieces */
    RFL_RUN_KINDS,
} rfl_run_kind;

/* What a run adds to the totals: its length, and if summed also its length times its value. */
typedef enum { RFL_MEASURE_ENTRIES, RFL_MEASURE_SUM, RFL_MEASURE_COUNT } rfl_measure;

static inline unsigned rfl_run_measures(rfl_run_kind kind) {
    return kind == RFL_RUNS_SUMMED ? 2 : 1;
}

enum { RFL_COUNT_LEAF = 128, RFL_COUNT_NODE = 32, RFL_COUNT_LEVELS = 5 };

/* Lengths are positive, and totals fit an int64_t. Runs are stored as given, and never joined. */
typedef struct {
    const int64_t *values, *lengths;
    uint32_t count;
    rfl_run_kind kind;
    bool favor_size;
} rfl_run_list;

/* A read-only view. Safe to share between threads. */
typedef struct {
    rfl_region region;
    uint32_t runs;
    rfl_run_kind kind;
    unsigned measures, height;
    int64_t total[RFL_MEASURE_COUNT];
    uint32_t level_start[RFL_COUNT_LEVELS + 1]; /* within a tree; at `height`, the size of one */
    rfl_packed lengths, values;
} rfl_count_index;

/* Appends the stored form to an empty buffer. */
rfl_status rfl_count_index_build(rfl_worker *w, const rfl_run_list *in, rfl_buffer *out);
/* In constant time. */
rfl_status rfl_count_index_open(rfl_worker *w, rfl_region region, rfl_count_index *out);
/* Claims every byte, and checks every invariant. */
rfl_status rfl_count_index_verify(rfl_worker *w, const rfl_count_index *index);

/* One run of an index, with its leaf decoded, so that moving within the leaf reads nothing. The
 * run's number is first + slot, and it covers [starts[m][slot], starts[m][slot + 1]) of measure m.
 * Whatever the stored bytes are, the starts ascend and lie within the index's totals. */
typedef struct {
    const rfl_count_index *index;
    uint32_t first, count; /* the runs of the leaf */
    uint32_t slot;
    int64_t values[RFL_COUNT_LEAF + RFL_SLACK / sizeof(int64_t)];
    int64_t starts[RFL_MEASURE_COUNT][1 + RFL_COUNT_LEAF + RFL_SLACK / sizeof(int64_t)];
} rfl_count_cursor;

/* Leaves the cursor on no run. */
void rfl_count_cursor_start(rfl_count_cursor *cursor, const rfl_count_index *index);
/* Moves to the run that covers a position, which is below the measure's total. */
rfl_status rfl_count_cursor_find(rfl_worker *w, rfl_count_cursor *cursor, rfl_measure measure,
                                 int64_t position);
/* Moves to a run by its number, which is below index->runs. */
rfl_status rfl_count_cursor_visit(rfl_worker *w, rfl_count_cursor *cursor, uint32_t run);
