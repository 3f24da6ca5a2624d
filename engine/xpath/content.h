/* The string-values of nodes: reading them, and testing them where they are stored. Results are in
 * the worker's scratch. */
#pragma once

#include "engine/xpath/nodes.h"

/* Values of one type; their number is known from elsewhere. No string has NULL data. */
typedef union {
    void *data;
    bool *truths;
    double *numbers;
    rfl_string *strings;
} rfl_answers;

/* `count` times false, NaN or the empty string: what no nodes convert to. */
rfl_status rfl_answers_create(rfl_worker *w, rfl_xpath_type type, size_t count, rfl_answers *out);

static inline void rfl_answers_copy(rfl_xpath_type type, rfl_answers to, size_t to_place,
                                    rfl_answers from, size_t from_place) {
    if (type == RFL_XPATH_STRING)
        to.strings[to_place] = from.strings[from_place];
    else if (type == RFL_XPATH_NUMBER)
        to.numbers[to_place] = from.numbers[from_place];
    else
        to.truths[to_place] = from.truths[from_place];
}

/* The value of each pair's node, as a string or a number. */
rfl_status rfl_pairs_read(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                          rfl_xpath_type type, rfl_answers *out);

/* The nodes that pass a comparison, contains() or starts-with() when put in for its first argument.
 * Its second is a constant. */
rfl_status rfl_nodes_sift(rfl_worker *w, const rfl_outline *outline, rfl_nodes nodes,
                          const rfl_xpath *test, rfl_nodes *out);

/* The number that a key of a container stands for. */
double rfl_key_number(rfl_type type, int64_t key);
