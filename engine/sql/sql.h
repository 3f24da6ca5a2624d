/* The front of the SQL engine: text is parsed to a syntax tree, which is bound to a logical plan.
 * An error in either stage shows the line of the query, with a caret under the word at fault. */
#pragma once

#include "engine/plan/logical.h"

/* How the binder reaches tables. */
typedef struct rfl_catalog rfl_catalog;
struct rfl_catalog {
    /* Gives NULL if there is no such table. A snapshot lasts as long as the statement, and the same
     * name gives the same one. */
    rfl_status (*open)(rfl_worker *w, rfl_catalog *catalog, rfl_string name, const rfl_table **out);
    /* The tables' names, in order. */
    rfl_status (*list)(rfl_worker *w, rfl_arena *arena, rfl_catalog *catalog, rfl_string **names,
                       size_t *count);
};

typedef enum {
    RFL_STATEMENT_NONE, /* nothing but space, comments and semicolons was left */
    RFL_STATEMENT_SELECT,
    RFL_STATEMENT_EXPLAIN,
} rfl_statement_kind;

typedef struct {
    rfl_statement_kind kind;
    rfl_query query;
} rfl_statement;

/* Parses and binds the statement at `*offset` of `script`, and moves the offset past it. */
rfl_status rfl_sql_compile(rfl_builder *b, rfl_catalog *catalog, rfl_string script, size_t *offset,
                           rfl_statement *out);
