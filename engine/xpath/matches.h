/* The nodes of an XPath as the rows of a relation, in document order. Its columns are expressions
 * that have a row's node for their context. Both SQL and riffle_xpath read XML through this. */
#pragma once

#include "engine/xpath/names.h"
#include "engine/xpath/operator.h"

typedef enum {
    RFL_MATCH_VALUE,  /* of an expression; an error if that gives several nodes */
    RFL_MATCH_NUMBER, /* of the row, from 0 */
    RFL_MATCH_MARKUP, /* the node as XML, unless it is text or an attribute */
} rfl_match_column_kind;

typedef struct {
    rfl_match_column_kind kind;
    rfl_string name;
    const rfl_xpath *expr;
    rfl_type type;
    bool decimal_comma, day_first; /* how its values are spelt */
    bool plain_numbers;            /* it has numbers, and XPath reads them as SQL does */
} rfl_match_column;

struct rfl_matches {
    const rfl_outline *outline;
    rfl_string table, xpath; /* as they were written, for messages */
    rfl_nodes nodes;
    uint64_t count;
    const uint64_t *paths;     /* that the nodes could be on, whatever the predicates say */
    rfl_match_column *columns; /* grows through RFL_GROW */
    size_t column_count;
};

/* Finds the nodes, and leaves no columns. `arena` is not the worker's scratch. */
rfl_status rfl_matches_find(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                            rfl_string table, rfl_string xpath, const rfl_xpath *expr,
                            rfl_matches **out);

/* A column's values for some distinct nodes, in the worker's scratch. A node's number is `first`
 * plus its row. */
rfl_status rfl_matches_read(rfl_worker *w, const rfl_matches *matches,
                            const rfl_match_column *column, rfl_pairs rows, uint64_t first,
                            rfl_vector *out);

/* ---- For SQL ---- */

/* Decides a column's type from all of its values, as a load does for CSV. */
rfl_status rfl_matches_type(rfl_worker *w, const rfl_matches *matches, rfl_match_column *column);
/* Converts a vector of the column's text, which has `nulls`, to its type. */
rfl_status rfl_match_column_convert(rfl_worker *w, const rfl_match_column *column, size_t count,
                                    rfl_vector *values);

/* Visits the relative paths that lead from the rows to an attribute or a leaf, some perhaps twice.
 * One is `single` if it never leads from one node to two. The name is in the worker's scratch. */
typedef rfl_status rfl_leaf_visitor(void *state, rfl_string name, bool single);
rfl_status rfl_matches_leaves(rfl_worker *w, const rfl_matches *matches, rfl_leaf_visitor *visit,
                              void *state);
