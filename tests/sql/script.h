/* A file of SQL tests, in the manner of sqllogictest. Blank lines part its records, and a line that
 * starts with # before a record is a comment. A record's first line is one of these:
 *
 *   load TABLE [OPTION=VALUE...]         CSV follows. A second load of a table appends to it.
 *   generate TABLE N [OPTION=VALUE...]   the same, with the rows of the SELECT that follows. That
 *                                        reads numbers(i), which holds 0 to N - 1.
 *   file NAME                            text follows, for queries to read as 'NAME'
 *   query TYPES [rowsort] [header]       SQL, a line "----", and the rows with tabs between cells
 *   change TYPES                         the same, but run once: a statement that changes a table
 *   statement error|unsupported          SQL, a line "----", and a part of the message
 *
 * TYPES has a letter for each column: Null, Boolean, Integer, Decimal, Real, daY, timeStamp, Text.
 * NULL is written NULL, the empty string (empty), and a float to 12 digits. oracle.py fills in
 * types and rows from DuckDB, but for records with the word "own", where riffle means to differ. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { MOST_WORDS = 16 };

typedef struct {
    size_t line;
    char *words[MOST_WORDS + 1]; /* of the first line, and then NULL */
    const char *body;            /* up to "----" */
    size_t body_lines;
    const char *expected; /* neither it nor the body ends in a line break */
} record;

typedef struct {
    char *text;
    record *records;
    size_t count;
} script;

/* Says why and ends the process, for trouble that is no test's result. */
_Noreturn void give_up(const char *what, const char *why);

script script_read(const char *path);
void script_free(script *tests);
bool record_is(const record *r, const char *kind);
bool record_has(const record *r, const char *word);
