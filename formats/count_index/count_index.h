/* The stored count index: a sequence of runs, each a value and a length, under a wide tree of
 * running totals. It finds the run at a position, and the position of a run, in O(log n). */
#pragma once

#include "formats/region/region.h"

/* What a run adds to the totals: its length, and in a summed index also its length times its value.
 */
typedef enum { RFL_MEASURE_ENTRIES, RFL_MEASURE_SUM, RFL_MEASURE_COUNT } rfl_measure;

enum { RFL_COUNT_LEAF = 128 };

/* Lengths are positive, the values of a summed index are not negative, and totals fit 63 bits. */
typedef struct {
    const int64_t *values, *lengths;
    uint32_t count;
    bool summed;
} rfl_run_list;

/* A read-only view. Safe to share between threads. */
typedef struct {
    rfl_region region;
    uint32_t runs;
    unsigned measures;
    uint64_t total[RFL_MEASURE_COUNT];
} rfl_count_index;

/* Appends the stored form to an empty buffer. */
rfl_status rfl_count_index_build(rfl_worker *w, const rfl_run_list *in, rfl_buffer *out);
rfl_status rfl_count_index_open(rfl_worker *w, rfl_region region, rfl_count_index *out);
rfl_status rfl_count_index_verify(rfl_worker *w, const rfl_count_index *index);
