/* Sorted distinct values of any type, in which a value's code is its rank: the dictionary of one
 * coded column, or the union of several. An interval of values is a range of its codes. */
#pragma once

#include "formats/column/column.h"

/* Values between two bounds. It never holds NULL. */
typedef struct {
    rfl_bound low, high;
} rfl_interval;

static inline rfl_interval rfl_interval_of(rfl_value value) {
    rfl_bound bound = {value, .bounded = true, .inclusive = true};
    return (rfl_interval){bound, bound};
}

bool rfl_interval_holds(const rfl_interval *interval, rfl_type type, rfl_value value);

typedef struct rfl_lexicon rfl_lexicon;
struct rfl_lexicon {
    rfl_type type;
    uint32_t count;
    const rfl_dictionary *dictionary; /* for text, unless the count is 0 */
    const int64_t *keys;              /* for any other type */
    const rfl_column *column;         /* whose it is, unless it is a union */
    const rfl_lexicon *members;       /* of a union of text */
    size_t member_count;
};

/* Of a coded column. */
rfl_status rfl_lexicon_of(rfl_worker *w, const rfl_column *column, rfl_lexicon *out);
/* Of lexicons that are not empty. Borrows from them. `arena` is not the worker's scratch. */
rfl_status rfl_lexicon_unite(rfl_worker *w, rfl_arena *arena, rfl_type type,
                             const rfl_lexicon *lexicons, size_t count, rfl_lexicon *out);

/* The codes of the values in each interval. */
rfl_status rfl_lexicon_find(rfl_worker *w, const rfl_lexicon *lexicon,
                            const rfl_interval *intervals, size_t count, rfl_range *out);
/* Appends to an empty buffer, as ascending uint32_t, the codes of the texts that end with `suffix`.
 * Uses the columns' suffix indexes where they have them. */
rfl_status rfl_lexicon_find_suffix(rfl_worker *w, const rfl_lexicon *lexicon, rfl_string suffix,
                                   rfl_buffer *out);
/* The value of each code, where lexicon->count gives NULL. `arena` may be the worker's scratch. */
rfl_status rfl_lexicon_decode(rfl_worker *w, rfl_arena *arena, const rfl_lexicon *lexicon,
                              const uint32_t *codes, size_t count, rfl_vector *out);
