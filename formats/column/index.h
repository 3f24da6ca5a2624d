/* An encoding of strings that is also an index to their words. Its operations follow the rules in
 * encoding.h, and see a NULL as an empty string. Lists of rows ascend, and have no repeats. */
#pragma once

#include "formats/column/column.h"

/* What an index is asked for: the rows that match a pattern, or else have all phrases. */
typedef struct {
    const rfl_like *like;
    const rfl_phrase *phrases;
    size_t phrase_count;
} rfl_text_query;

/* How it will answer. Safe to share. */
typedef struct {
    const void *state; /* NULL if it cannot help */
    const char *path;  /* for EXPLAIN */
    bool is_exact;     /* else it finds all rows that pass, and perhaps others */
    bool finds_nothing;
    bool can_list;
    double rows, cost; /* over the whole column: about how many it finds at most, and nanoseconds */
} rfl_text_plan;

struct rfl_text_index {
    /* May run in parallel. `arena` is not the scratch. */
    rfl_status (*plan)(rfl_worker *w, rfl_arena *arena, const void *view,
                       const rfl_text_query *query, rfl_text_plan *out);
    rfl_status (*search)(rfl_worker *w, const rfl_text_plan *plan, rfl_rows rows, uint64_t *out);
    /* The same rows as a list in the scratch, at a cost that does not grow with the range. */
    rfl_status (*list)(rfl_worker *w, const rfl_text_plan *plan, rfl_range range, uint32_t **out,
                       size_t *count);

    /* The next two take the plan of one phrase. This counts as rfl_phrase_count does. */
    rfl_status (*count)(rfl_worker *w, const rfl_text_plan *plan, const uint32_t *rows,
                        size_t count, int64_t *out);
    /* Of each row, a part that has its first occurrence and at least `words` words on each side
     * if the row has them; or an empty string if there is none. The bytes go into the scratch. */
    rfl_status (*excerpt)(rfl_worker *w, const rfl_text_plan *plan, const uint32_t *rows,
                          size_t count, uint64_t words, rfl_string *out);

    /* Each distinct word or separator has a number, which is below this. */
    uint32_t (*vocabulary_size)(const void *view);
    /* Adds how often each occurs in the rows to counts[number]. */
    rfl_status (*tally)(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts);
    /* The text of each number, in the scratch. */
    rfl_status (*spell)(rfl_worker *w, const void *view, const uint32_t *numbers, size_t count,
                        rfl_string *out);
};

/* The plan of a filter that runs on an index, or NULL. */
const rfl_text_plan *rfl_filter_plan(const rfl_filter *filter);
/* Whether so few rows pass that they are best had as a list, and the filter can give one. `share`
 * is the part of all rows that pass, or 1 if that is not known. */
bool rfl_filter_lists(const rfl_filter *filter, double share);
/* That list, for a range, in the scratch. */
rfl_status rfl_filter_list(rfl_worker *w, const rfl_filter *filter, rfl_range range, uint32_t **out,
                           size_t *count);

/* An index's `count` and `excerpt` as vectors in the scratch, with the column's NULLs. */
rfl_status rfl_column_count_phrase(rfl_worker *w, const rfl_column *column,
                                   const rfl_text_plan *plan, const uint32_t *rows, size_t count,
                                   rfl_vector *out);
rfl_status rfl_column_excerpt(rfl_worker *w, const rfl_column *column, const rfl_text_plan *plan,
                              const uint32_t *rows, size_t count, uint64_t words, rfl_vector *out);
