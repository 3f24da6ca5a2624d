/* The calls on text are queries, written here as SQL. So they see deleted rows, many segments and
 * ranges of rows as any query does. */
#pragma once

#include "engine/api/db.h"

/* Starts as {db}. Freeing the buffer and closing the table is the owner's job. */
typedef struct {
    riffle_db *db;
    const char *name, *asked; /* of the table; of the column, if any was */
    rfl_table *table;
    rfl_string column; /* the text that is asked about */
    rfl_buffer sql;
} rfl_text_sql;

/* Opens a table and finds its column: the one named, else `text`, else its only column of text. */
rfl_status rfl_text_sql_open(rfl_text_sql *query, const char *table, const char *column);
/* The same in another snapshot of that table. */
rfl_status rfl_text_sql_use(rfl_text_sql *query, rfl_table *snapshot);
riffle_status rfl_text_sql_close(rfl_text_sql *query, rfl_status status);

/* Appends a template, in which $ stands for the column, @ for the table, and ? for `value`. */
rfl_status rfl_text_sql_add(rfl_text_sql *query, const char *template, const char *value);
rfl_status rfl_text_sql_run(rfl_text_sql *query, riffle_result **out);

/* The number of a field, or the table's count of them. */
size_t rfl_text_field(const rfl_table *table, rfl_string name);
