/* The rows of a table that a query wants: the uses that may hold some, each with its steps.
 * Making it does the dictionary work and the free counts, so the planner has a good estimate. */
#pragma once

#include "engine/scan/step.h"

/* A use that has not been ruled out. */
typedef struct {
    rfl_place place;
    rfl_range range; /* what conditions on `_row` leave of it */
    const rfl_step *step;
} rfl_stretch;

/* Whether it is every live row of its use. */
static inline bool rfl_stretch_is_all(const rfl_stretch *stretch) {
    rfl_range all = stretch->place.use->range;
    return stretch->step->kind == RFL_STEP_EVERY && stretch->range.begin == all.begin &&
           stretch->range.end == all.end;
}

typedef struct {
    rfl_exec *exec;
    const rfl_node *scan;
    const rfl_table *table;
    rfl_stretch *stretches; /* by their first rows */
    size_t count, use_count;
    uint64_t rows;           /* in their ranges */
    uint64_t estimate;       /* of those that pass */
    const rfl_step *example; /* for EXPLAIN */
} rfl_selection;

/* `condition` may be absent. */
rfl_status rfl_selection_create(rfl_exec *exec, const rfl_node *scan, const rfl_expr *condition,
                                rfl_selection **out);

/* Adds a condition. It must come before the selection is cut. */
rfl_status rfl_selection_narrow(rfl_selection *selection, const rfl_expr *condition);

/* After a change to the stretches: drops those where no row can pass, and sums up the others. */
void rfl_selection_take_stock(rfl_selection *selection);

/* A unit of work. */
typedef struct {
    size_t stretch;
    rfl_range range;
} rfl_morsel;

/* How many rows, of `row_size` bytes when decoded, make a unit of work. */
uint64_t rfl_morsel_length(const rfl_worker *w, const rfl_selection *selection, uint64_t row_size);
/* A reader for each stretch and, within that, for each read. */
rfl_status rfl_selection_readers(const rfl_selection *selection, const rfl_read *reads,
                                 size_t count, rfl_reader **out);
/* Cuts the stretches into equal ranges of at most `length` rows. For `counting`, those that count
 * at once stay whole. */
rfl_status rfl_selection_cut(const rfl_selection *selection, uint64_t length, bool counting,
                             rfl_morsel **out, size_t *count);
/* The rows of a morsel that pass. Their mask is in the scratch. */
rfl_status rfl_selection_rows(rfl_worker *w, const rfl_selection *selection, rfl_morsel morsel,
                              rfl_rows *out);

/* Appends the table's name and the segments in play, then a line of detail for each predicate. */
rfl_status rfl_selection_describe(rfl_worker *w, const rfl_selection *selection, rfl_buffer *out);

/* What all the segments in play say of a field. */
typedef struct {
    rfl_slot_bounds bounds;
    bool coded;        /* in each segment that holds a value of it, and without a cast to text */
    bool sparse;       /* some segment holds nothing but NULLs */
    uint64_t distinct; /* the sum over the segments */
    uint64_t row_size; /* about how many bytes a decoded value takes */
} rfl_field_facts;

/* Of the whole table if `selection` is absent. */
rfl_status rfl_field_facts_of(rfl_worker *w, const rfl_table *table, const rfl_selection *selection,
                              size_t field, rfl_field_facts *out);
