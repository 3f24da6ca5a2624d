/* The front of the SQL engine: text is parsed to a syntax tree, which is bound to a logical plan.
 * An error in either stage shows the line of the query, with a caret under the word at fault. */
#pragma once

#include "engine/plan/logical.h"
#include "engine/sql/source.h"

/* How the binder reaches what lies outside a statement: tables, and parameters. */
typedef struct rfl_catalog rfl_catalog;
struct rfl_catalog {
    /* Gives NULL if there is no such table. A snapshot lasts as long as the statement, and the same
     * name gives the same one. */
    rfl_status (*open)(rfl_worker *w, rfl_catalog *catalog, rfl_string name, const rfl_table **out);
    /* The tables' names, in order. */
    rfl_status (*list)(rfl_worker *w, rfl_arena *arena, rfl_catalog *catalog, rfl_string **names,
                       size_t *count);
    /* Reads the raw file of FROM 'path' as a table. May be NULL, and then that is refused. */
    rfl_status (*open_file)(rfl_worker *w, rfl_catalog *catalog, const char *path,
                            const rfl_table **out);
    rfl_parameters parameters; /* the statement must use them all */
};

/* What the statement's query gives is what a change needs. Its new values have the types of their
 * fields, with two exceptions: a decimal has 18 digits, and a field that has held only NULLs takes
 * any type that can be stored. */
typedef enum {
    RFL_STATEMENT_NONE, /* nothing but space, comments and semicolons was left */
    /* The result. */
    RFL_STATEMENT_SELECT,
    RFL_STATEMENT_DESCRIBE,
    RFL_STATEMENT_SHOW_TABLES,

    RFL_STATEMENT_EXPLAIN, /* the query to explain */
    RFL_STATEMENT_ANALYZE, /* the same, to be run and measured */
    RFL_STATEMENT_DELETE,  /* `_row` */
    RFL_STATEMENT_UPDATE,  /* `_row`, ascending, and then every field under its name */
    RFL_STATEMENT_INSERT,  /* every field in order, under its name */
    RFL_STATEMENT_CREATE,  /* the new table, with unique names and types that can be stored */
} rfl_statement_kind;

typedef struct {
    rfl_statement_kind kind;
    rfl_query query;
    /* Of a change. */
    rfl_string target;      /* the table's name as it was written, with a terminator */
    const rfl_table *table; /* the snapshot that the query reads; NULL for CREATE */
    bool replace;           /* CREATE OR REPLACE; without it, there was no such table */
} rfl_statement;

/* Parses and binds the statement at `*offset` of `script`, and moves the offset past it. */
rfl_status rfl_sql_compile(rfl_builder *b, rfl_catalog *catalog, rfl_string script, size_t *offset,
                           rfl_statement *out);
