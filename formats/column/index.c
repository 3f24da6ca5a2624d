#include "formats/column/index.h"

#include "formats/column/filter.h"

/* A row of a list costs about as much as this many bits of a mask, by the time that it is read. */
enum { BITS_PER_LISTED_ROW = 128, BITS_PER_LISTED_CODE = 512 };

const rfl_text_plan *rfl_filter_plan(const rfl_filter *filter) {
    return filter->test && filter->plan.state ? &filter->plan : NULL;
}

/* An exact plan never finds an empty string, and so no NULL. */
bool rfl_filter_lists(const rfl_filter *filter, double share) {
    const rfl_text_plan *plan = rfl_filter_plan(filter);
    if (filter->inverted) return false;
    if (!plan)
        return filter->column->encoding->list && filter->set_count == 1 &&
               share * BITS_PER_LISTED_CODE <= 1;
    return plan->can_list && plan->is_exact &&
           plan->rows * BITS_PER_LISTED_ROW <= filter->column->rows;
}

rfl_status rfl_filter_list(rfl_worker *w, const rfl_filter *filter, rfl_range range, uint32_t **out,
                           size_t *count) {
    const rfl_column *column = filter->column;
    if (filter->test) return column->encoding->index->list(w, &filter->plan, range, out, count);
    return column->encoding->list(w, column->view, range, filter->sets, out, count);
}

static rfl_status create_vector(rfl_worker *w, const rfl_column *column, rfl_kind kind,
                                const uint32_t *rows, size_t count, rfl_vector *out) {
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(kind), count, column->nulls, out));
    if (!column->nulls) return RFL_OK;
    return rfl_bitmap_test(w, &column->state->nulls, rows, count, out->nulls);
}

rfl_status rfl_column_count_phrase(rfl_worker *w, const rfl_column *column,
                                   const rfl_text_plan *plan, const uint32_t *rows, size_t count,
                                   rfl_vector *out) {
    RFL_TRY(create_vector(w, column, RFL_INTEGER, rows, count, out));
    return column->encoding->index->count(w, plan, rows, count, out->ints);
}

rfl_status rfl_column_excerpt(rfl_worker *w, const rfl_column *column, const rfl_text_plan *plan,
                              const uint32_t *rows, size_t count, uint64_t words, rfl_vector *out) {
    RFL_TRY(create_vector(w, column, RFL_TEXT, rows, count, out));
    return column->encoding->index->excerpt(w, plan, rows, count, words, out->strings);
}
