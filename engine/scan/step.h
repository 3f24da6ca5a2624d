/* A condition made ready for one segment. Each leaf takes the best path that the segment allows:
 * a test inside the encoding; else its expression once for each distinct value, if the column is
 * coded and has fewer of those than there are rows left; else its expression on the rows left. */
#pragma once

#include "engine/scan/condition.h"

typedef enum {
    RFL_STEP_NONE, /* no row passes */
    RFL_STEP_EVERY,
    RFL_STEP_ALL,
    RFL_STEP_ANY,
    RFL_STEP_FILTER,
    RFL_STEP_POSITIONS, /* a test of `_row` */
    RFL_STEP_ROWS,
} rfl_step_kind;

typedef struct rfl_step rfl_step;
struct rfl_step {
    rfl_step_kind kind;
    const rfl_condition *condition;
    double share; /* of the segment's rows that pass: counted where that is free, else guessed */

    rfl_step *parts; /* ALL and ANY, in the order in which they run */
    size_t part_count;

    const rfl_filter *filter;
    bool per_value;            /* the filter's codes were found by running an expression */
    const rfl_reader *readers; /* ROWS: for the condition's reads */
};

/* Where steps are prepared and run. */
typedef struct {
    rfl_exec *exec;
    const rfl_use *use;
} rfl_place;

/* `rows` is about how many will reach the step. May run in parallel. */
rfl_status rfl_step_prepare(rfl_worker *w, const rfl_place *place, const rfl_condition *condition,
                            double rows, rfl_step *out);

/* A step for the rows that pass two. The first may guard the second. */
rfl_status rfl_step_both(rfl_builder *b, const rfl_step *first, const rfl_step *second,
                         const rfl_step **out);

/* Narrows some live rows of the use to those that pass. Their mask is in the scratch, and is
 * dropped if they are all neighbours. */
rfl_status rfl_step_apply(rfl_worker *w, const rfl_place *place, const rfl_step *step,
                          rfl_rows *rows);
rfl_status rfl_step_count(rfl_worker *w, const rfl_place *place, const rfl_step *step,
                          rfl_rows rows, uint32_t *out);
/* True if counting reads next to nothing, however many rows there are. */
bool rfl_step_counts_at_once(const rfl_step *step);

/* A line of detail for each leaf. */
rfl_status rfl_step_describe(rfl_worker *w, const rfl_exec *exec, const rfl_step *step,
                             rfl_buffer *out);

/* The part of a use's range that a plain range of `_row` keeps. */
rfl_status rfl_rows_in_range(rfl_worker *w, const rfl_use *use, const rfl_test *test,
                             rfl_range *out);

/* The rows of a mask over `range`, in the shortest range that whole words of it allow; without a
 * mask if they are all neighbours. */
rfl_rows rfl_rows_trimmed(const rfl_kernels *kernels, rfl_range range, const uint64_t *mask);

/* The part of `a` that lies in `b`. */
static inline rfl_range rfl_range_overlap(rfl_range a, rfl_range b) {
    uint32_t begin = RFL_MIN(RFL_MAX(a.begin, b.begin), a.end);
    return (rfl_range){begin, RFL_MAX(begin, RFL_MIN(a.end, b.end))};
}
