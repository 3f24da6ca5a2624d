/* A WHERE clause on one table, in the shape that scans work with: NOT is pushed to the leaves,
 * leaves that a column can test on its encoded bytes are recognised, and the parts that read the
 * same single field stand together, so that a dictionary can settle them at once. */
#pragma once

#include "engine/scan/reader.h"

#define RFL_NO_FIELD SIZE_MAX

typedef enum {
    RFL_CONDITION_ALL,
    RFL_CONDITION_ANY,
    RFL_CONDITION_TEST, /* `test` means the same as `expr` */
    RFL_CONDITION_EXPR,
} rfl_condition_kind;

typedef struct rfl_condition rfl_condition;
struct rfl_condition {
    rfl_condition_kind kind;
    size_t field; /* the only one that it reads, or RFL_NO_FIELD */

    rfl_condition **parts; /* ALL and ANY: cheapest first */
    size_t part_count;

    const rfl_expr *expr; /* a leaf holds where this is true */
    rfl_test test;
    rfl_read *reads; /* what a leaf's expression reads */
    size_t read_count;
};

/* `scan` is the node that defines the slots. */
rfl_status rfl_condition_compile(rfl_builder *b, const rfl_node *scan, const rfl_expr *expr,
                                 rfl_condition **out);
/* Appends it as SQL. */
rfl_status rfl_condition_describe(rfl_worker *w, const rfl_exec *exec,
                                  const rfl_condition *condition, rfl_buffer *out);
