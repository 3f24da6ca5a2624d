/* A query after its names and types are resolved, and before anything is known of how to run it:
 * what the binder hands to the planner. It is a tree, and each slot is defined by one node. */
#pragma once

#include "engine/expr/expr.h"
#include "engine/table/table.h"

#define RFL_NO_SLOT UINT32_MAX
#define RFL_NO_LIMIT UINT64_MAX

typedef struct {
    rfl_slot slot;
    const rfl_expr *expr;
} rfl_definition;

typedef enum {
    RFL_COUNT_ROWS, /* count(*) */
    RFL_COUNT,
    RFL_SUM, /* of integers, a hugeint; of decimals, one of 38 digits; of floats, a float */
    RFL_AVG, /* of numbers, a float */
    RFL_MIN,
    RFL_MAX,
    RFL_VAR_SAMP, /* these four take and give floats */
    RFL_VAR_POP,
    RFL_STDDEV_SAMP,
    RFL_STDDEV_POP,
    RFL_QUANTILE_DISC, /* of any type, and gives the same */
    RFL_QUANTILE_CONT, /* of integers or floats, a float; of dates, a timestamp; else the same */
} rfl_aggregate_kind;

typedef struct {
    rfl_aggregate_kind kind;
    rfl_slot slot;
    const rfl_expr *arg;    /* absent for count(*) */
    const rfl_expr *filter; /* FILTER (WHERE ...), or absent */
    bool distinct;
    double fraction; /* of a quantile */
} rfl_aggregate;

typedef struct {
    const rfl_expr *expr;
    bool descending, nulls_first;
} rfl_sort_key;

typedef enum {
    RFL_JOIN_INNER,
    RFL_JOIN_LEFT,
    /* Each left row once, with `mark` defined as `left key IN (right keys)`, NULLs and all. The
     * condition is that one equality. */
    RFL_JOIN_MARK,
    /* Each left row beside the right side's only row, or beside NULLs; more rows are an error. */
    RFL_JOIN_SINGLE,
} rfl_join_kind;

typedef enum { RFL_UNION_ALL, RFL_UNION, RFL_INTERSECT, RFL_EXCEPT } rfl_set_kind;

typedef enum {
    RFL_NODE_ONE_ROW,   /* SELECT without FROM */
    RFL_NODE_SCAN,      /* defines a slot per field and one for `_row` */
    RFL_NODE_MATCHES,   /* the nodes of an XPath; defines a slot per column, from `first_slot` */
    RFL_NODE_FILTER,    /* passes its input's slots on, as do PROJECT, SORT, LIMIT and JOIN */
    RFL_NODE_PROJECT,   /* defines more slots from its input's */
    RFL_NODE_AGGREGATE, /* offers only the slots that it defines; SELECT DISTINCT is one too */
    RFL_NODE_SORT,
    RFL_NODE_LIMIT,
    RFL_NODE_JOIN,
    RFL_NODE_SET,   /* offers only the slots that it defines */
    RFL_NODE_READY, /* rows that an operator has; defines slots, without expressions */
} rfl_node_kind;

typedef struct rfl_matches rfl_matches;
typedef struct rfl_node rfl_node;
struct rfl_node {
    rfl_node_kind kind;
    rfl_node *input, *right;

    const rfl_table *table; /* SCAN: field i is slot first_slot + i, and `_row` follows the last */
    rfl_slot first_slot;
    const rfl_matches *matches;

    const rfl_expr *condition; /* FILTER; JOIN, where it may be absent */

    /* PROJECT; the keys of AGGREGATE; for SET, its columns as expressions of `input`, and in
     * `right_columns` those of `right`, of the same types. */
    rfl_definition *definitions;
    size_t definition_count;
    const rfl_expr **right_columns;

    rfl_aggregate *aggregates;
    size_t aggregate_count;
    /* AGGREGATE of READY rows: the slot that says how many rows each stands for, or absent. */
    const rfl_expr *weight;

    rfl_sort_key *sort_keys;
    size_t sort_key_count;

    uint64_t limit, offset;

    rfl_join_kind join;
    rfl_slot mark;
    bool estimated; /* by the planner, as `rows` */
    double rows;
    rfl_set_kind set;
    struct rfl_operator *ready;
};

typedef struct {
    rfl_node *root;
    /* By slot. Both grow through RFL_GROW. Names are for EXPLAIN. */
    rfl_type *slot_types;
    const char **slot_names;
    size_t slot_count;
    /* The result. A slot may appear twice. */
    rfl_slot *outputs;
    rfl_string *output_names; /* with terminators */
    size_t output_count;
} rfl_query;

static inline rfl_status rfl_query_add_slot(rfl_builder *b, rfl_query *query, const char *name,
                                            rfl_type type, rfl_slot *out) {
    RFL_GROW(b->w, b->arena, query->slot_types, query->slot_count);
    RFL_GROW(b->w, b->arena, query->slot_names, query->slot_count);
    query->slot_types[query->slot_count] = type;
    query->slot_names[query->slot_count] = name;
    *out = (rfl_slot)query->slot_count++;
    return RFL_OK;
}
