/* The binder: resolves the names and types of a syntax tree, and builds its logical plan.
 *
 * A SELECT becomes, from the bottom up: its FROM, a filter, an aggregate, a filter for HAVING, a
 * projection or an aggregate for DISTINCT, a sort and a limit. A subquery in an expression is
 * joined to the plan just below the node that needs its value. */
#pragma once

#include "engine/expr/lookup.h"
#include "engine/sql/syntax.h"

typedef struct rfl_block rfl_block;
typedef struct rfl_withs rfl_withs;

/* What a query can see around it. */
typedef struct {
    rfl_sql *sql;
    rfl_catalog *catalog;
    rfl_query *query;
    const rfl_withs *withs; /* the nearest WITH clause */
    size_t with_count;      /* how many of its queries are defined by now */
    const rfl_block *outer; /* only to tell a correlated subquery from a misspelt name */
} rfl_binder;

struct rfl_withs {
    const rfl_with_syntax *items;
    rfl_lookup by_name;
    rfl_binder around; /* as it was before the clause */
};

/* A bound query. */
typedef struct {
    rfl_node *plan;
    rfl_slot *slots;
    rfl_string *names;
    size_t count;
} rfl_relation;

/* A column that FROM offers. */
typedef struct {
    rfl_string table, name;
    rfl_slot slot;
    /* What the name means without its table: for a column of USING, the side that is never padded
     * with NULLs. The copy on the right has RFL_NO_SLOT. */
    rfl_slot bare_slot;
    bool hidden;     /* from stars */
    unsigned twins;  /* later columns of its table that had the same name */
    bool keeps_case; /* as a path of XML does */
} rfl_source_column;

static inline bool rfl_source_is_named(const rfl_source_column *column, rfl_string name) {
    return (column->keeps_case ? rfl_string_equal : rfl_name_equal)(column->name, name);
}

/* An entry of the select list, once stars are written out. */
typedef struct {
    const rfl_syntax *syntax;
    rfl_string name;
    bool aliased;
    unsigned uses; /* as rfl_survey gives them */
    const rfl_expr *expr;
} rfl_item;

/* One SELECT. */
struct rfl_block {
    rfl_binder binder;
    const rfl_query_syntax *syntax; /* is there if its FROM may have XML */
    const rfl_matches *xml;         /* the last such source, for suggestions */
    rfl_node *plan;

    rfl_source_column *columns;
    rfl_lookup columns_by_name;
    size_t column_count;
    size_t first_visible; /* not 0 while the ON of a join that follows a comma is bound */

    rfl_item *items;
    rfl_lookup items_by_name;
    size_t item_count;
};

/* An aggregate node, while expressions above it are bound. */
typedef struct {
    rfl_node *node;
    bool for_distinct;
    const rfl_syntax **key_syntax; /* by key */
    rfl_lookup keys, aggregates;
} rfl_grouping;

/* Where an expression stands. */
typedef struct {
    rfl_block *block;
    const char *name;       /* as in "WHERE", for errors */
    rfl_node **plan;        /* takes the joins of its subqueries; NULL where there can be none */
    rfl_grouping *grouping; /* NULL for an expression of single rows */
    size_t aliases;         /* it may use those of this many items */
    bool aliases_first;     /* an alias hides a column that is not a key, as in HAVING */
} rfl_clause;

/* Puts a new node on top of `*plan`. */
static inline rfl_status rfl_bind_node(rfl_sql *sql, rfl_node_kind kind, rfl_node **plan) {
    rfl_node *input = *plan;
    RFL_NEW(sql->w, sql->arena, *plan, 1);
    (*plan)->kind = kind;
    (*plan)->input = input;
    return RFL_OK;
}

static inline rfl_status rfl_bind_slot(const rfl_binder *binder, rfl_slot slot,
                                       const rfl_expr **out) {
    return rfl_expr_slot(binder->sql->b, slot, binder->query->slot_types[slot], out);
}

/* ---- query.c ---- */

rfl_status rfl_bind_query(rfl_binder binder, const rfl_query_syntax *syntax, rfl_relation *out);
/* Adds to a node's definitions, and gives the new slot as an expression. */
rfl_status rfl_bind_define(const rfl_binder *binder, rfl_node *node, const char *name,
                           const rfl_expr *expr, const rfl_expr **out);

/* Sets the slots of a relation to hold these values, and computes those that are no slots yet. */
rfl_status rfl_bind_project(const rfl_binder *binder, const rfl_expr *const *values,
                            rfl_relation *relation);

/* ---- sets.c ---- */

/* At least one row of constants. The cells of a column have one type. */
typedef struct {
    const rfl_expr **cells; /* row by row */
    rfl_string *names;
    size_t count, width;
} rfl_row_list;

rfl_status rfl_bind_set(const rfl_binder *binder, const rfl_query_syntax *syntax,
                        rfl_relation *out);
rfl_status rfl_bind_rows(const rfl_binder *binder, rfl_string at, rfl_row_list rows,
                         rfl_relation *out);
/* `types`, which may be NULL, has a type for each column, or RFL_NULL to leave it to the cells. */
rfl_status rfl_bind_values(const rfl_binder *binder, const rfl_query_syntax *syntax,
                           rfl_type *types, rfl_relation *out);

/* ---- change.c and describe.c ---- */

/* DELETE, UPDATE and INSERT. */
rfl_status rfl_bind_change(rfl_binder binder, const rfl_statement_syntax *syntax,
                           const rfl_table **table, rfl_relation *out);
rfl_status rfl_bind_create(rfl_binder binder, const rfl_statement_syntax *syntax,
                           rfl_relation *out);
rfl_status rfl_bind_describe(rfl_binder binder, const rfl_query_syntax *syntax, rfl_relation *out);
rfl_status rfl_bind_show_tables(rfl_binder binder, rfl_string at, rfl_relation *out);

/* ---- select.c, order.c and from.c ---- */

/* Each of these adds to the block's plan. */
rfl_status rfl_bind_select(rfl_block *block, const rfl_query_syntax *syntax);
rfl_status rfl_bind_filter(const rfl_clause *clause, const rfl_syntax *condition);
rfl_status rfl_bind_order(const rfl_clause *clause, const rfl_query_syntax *syntax);
rfl_status rfl_bind_limit(rfl_block *block, const rfl_query_syntax *syntax);
/* Adds the columns to the block, and gives the plan that defines them. */
rfl_status rfl_bind_from(rfl_block *block, const rfl_from_syntax *from, rfl_node **out);

/* ---- xml.c ---- */

/* rfl_bind_from for a table of XML, or for xpath(). The first slot is `_row`. */
rfl_status rfl_bind_xml(rfl_block *block, const rfl_from_syntax *from, rfl_string alias,
                        const rfl_table *table, rfl_node **out);
/* For a name that is no column: fails if it is a faulty XPath, and else offers paths like it. */
rfl_status rfl_explain_xml(const rfl_block *block, const rfl_syntax *name,
                           rfl_suggestion *suggestion);

/* ---- names.c ---- */

/* Adds a column to the table whose first one is number `first`. A second "a" becomes "a_1". */
rfl_status rfl_block_add_column(rfl_block *block, size_t first, rfl_source_column column);
rfl_status rfl_block_add_item(rfl_block *block, rfl_item item);
/* Adds an item for each column that a star stands for. */
rfl_status rfl_block_add_star(rfl_block *block, const rfl_syntax *star);

/* A column of FROM that the syntax is a name for, or NULL. */
const rfl_source_column *rfl_block_source(const rfl_block *block, const rfl_syntax *syntax);
/* The slot of the column of FROM that a name means. RFL_NO_SLOT if there is none, or several. */
rfl_slot rfl_block_column(const rfl_block *block, const rfl_syntax *name, bool *ambiguous);
/* The last item that has the name for its alias, or NULL. */
const rfl_item *rfl_block_alias(const rfl_block *block, const rfl_syntax *name);
/* The item that a whole number stands for; NULL if the syntax is anything else. */
rfl_status rfl_block_ordinal(const rfl_block *block, const rfl_syntax *syntax, const char *clause,
                             const rfl_item **out);
/* Says why a name is no column. */
__attribute__((cold)) rfl_status rfl_block_explain(const rfl_block *block, const rfl_syntax *name);

/* Whether two trees are written alike and name the same columns. `bound` has been bound, which
 * proves it shallow enough to walk. */
bool rfl_block_same(const rfl_block *block, const rfl_syntax *bound, const rfl_syntax *other);

enum { RFL_USES_COLUMN = 1, RFL_USES_AGGREGATE = 2 };
/* Adds to `*uses` what an expression has outside its aggregates and subqueries. */
rfl_status rfl_survey(const rfl_block *block, const rfl_syntax *syntax, unsigned *uses);

/* ---- expr.c, interval.c and subquery.c ---- */

rfl_status rfl_bind_expr(const rfl_clause *clause, const rfl_syntax *syntax, const rfl_expr **out);
rfl_status rfl_bind_condition(const rfl_clause *clause, const rfl_syntax *syntax,
                              const rfl_expr **out);
/* The clause in which the expression of an item is bound, when `clause` refers to it. */
rfl_clause rfl_clause_of_item(const rfl_clause *clause, const rfl_item *item);

/* rfl_expr_call, with its errors placed at `at`. */
rfl_status rfl_bind_apply(rfl_sql *sql, rfl_string at, const char *function,
                          const rfl_expr *const *args, size_t count, const rfl_expr **out);
#define RFL_APPLY(sql, at, out, function, ...)                                                     \
    rfl_bind_apply(sql, at, function, (const rfl_expr *[]){__VA_ARGS__},                           \
                   RFL_LENGTH(((const rfl_expr *[]){__VA_ARGS__})), out)
/* Replaces an expression with a cast of it, unless it has the type. */
rfl_status rfl_bind_convert(rfl_sql *sql, rfl_string at, rfl_type type, const rfl_expr **expr);
rfl_status rfl_bind_integer(rfl_sql *sql, int64_t value, const rfl_expr **out);

static inline bool rfl_is_constant(const rfl_expr *expr) {
    return expr->function->op == RFL_OP_CONSTANT;
}

/* Whether this adds an interval to something, or takes one from it. */
bool rfl_is_shift(const rfl_syntax *syntax);
rfl_status rfl_bind_shift(const rfl_clause *clause, const rfl_syntax *syntax, const rfl_expr **out);
rfl_status rfl_bind_subquery(const rfl_clause *clause, const rfl_syntax *syntax,
                             const rfl_expr **out);

/* ---- aggregate.c ---- */

/* Makes `expr` a key, unless one is written alike, and gives the key's slot as an expression. */
rfl_status rfl_grouping_add_key(const rfl_block *block, rfl_grouping *grouping,
                                const rfl_syntax *syntax, const char *name, const rfl_expr *expr,
                                const rfl_expr **out);
/* The key that is written like this, or NULL. */
const rfl_definition *rfl_grouping_key(const rfl_block *block, const rfl_grouping *grouping,
                                       const rfl_syntax *syntax);
/* Fails at a column or aggregate that has no single value in a group. */
__attribute__((cold)) rfl_status rfl_grouping_explain(const rfl_clause *clause,
                                                      const rfl_syntax *syntax);

bool rfl_is_aggregate(const rfl_syntax *syntax);
/* The name of aggregate function number i, or NULL past the last. */
const char *rfl_aggregate_name(size_t i);
rfl_status rfl_bind_aggregate(const rfl_clause *clause, const rfl_syntax *call,
                              const rfl_expr **out);
