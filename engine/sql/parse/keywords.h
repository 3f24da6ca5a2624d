/* The words that the grammar knows, in byte order: X(word, use, lack).
 *
 * `use` says what else the word can be without quotes. Few are reserved, because real files have
 * columns named end, left or offset. `lack` names the feature that the word begins, if riffle does
 * not have it: meeting such a word where it cannot go on, the parser refuses that feature. */
#pragma once

typedef enum {
    RFL_USE_RESERVED, /* a name only after AS or a dot */
    RFL_USE_NAME,     /* also a table, a column or a function */
    RFL_USE_ALIAS,    /* also an alias without AS, as any other word is */
} rfl_word_use;

#define RFL_KEYWORDS(X)                                                                            \
    X(ALL, RESERVED, NULL)                                                                         \
    X(ANALYZE, ALIAS, "ANALYZE")                                                                   \
    X(AND, RESERVED, NULL)                                                                         \
    X(ANTI, NAME, "ANTI JOIN")                                                                     \
    X(ANY, ALIAS, NULL)                                                                            \
    X(AS, RESERVED, NULL)                                                                          \
    X(ASC, NAME, NULL)                                                                             \
    X(ASOF, NAME, "ASOF JOIN")                                                                     \
    X(AT, NAME, "AT TIME ZONE")                                                                    \
    X(BETWEEN, RESERVED, NULL)                                                                     \
    X(BOTH, ALIAS, NULL)                                                                           \
    X(BY, NAME, NULL)                                                                              \
    X(CASE, RESERVED, NULL)                                                                        \
    X(CAST, ALIAS, NULL)                                                                           \
    X(COLLATE, NAME, "COLLATE")                                                                    \
    X(CREATE, ALIAS, NULL)                                                                         \
    X(CROSS, NAME, NULL)                                                                           \
    X(DELETE, ALIAS, "DELETE after WITH or EXPLAIN")                                               \
    X(DESC, NAME, NULL)                                                                            \
    X(DESCRIBE, ALIAS, NULL)                                                                       \
    X(DISTINCT, RESERVED, NULL)                                                                    \
    X(ELSE, RESERVED, NULL)                                                                        \
    X(END, NAME, NULL)                                                                             \
    X(ESCAPE, NAME, NULL)                                                                          \
    X(EXCEPT, RESERVED, NULL)                                                                      \
    X(EXCLUDE, NAME, "* EXCLUDE")                                                                  \
    X(EXISTS, ALIAS, NULL)                                                                         \
    X(EXPLAIN, ALIAS, NULL)                                                                        \
    X(EXTRACT, ALIAS, NULL)                                                                        \
    X(FALSE, RESERVED, NULL)                                                                       \
    X(FETCH, NAME, "FETCH (use LIMIT)")                                                            \
    X(FILTER, NAME, NULL)                                                                          \
    X(FIRST, ALIAS, NULL)                                                                          \
    X(FOR, NAME, NULL)                                                                             \
    X(FROM, RESERVED, NULL)                                                                        \
    X(FULL, NAME, "FULL JOIN")                                                                     \
    X(GLOB, NAME, "GLOB")                                                                          \
    X(GROUP, RESERVED, NULL)                                                                       \
    X(HAVING, RESERVED, NULL)                                                                      \
    X(ILIKE, NAME, NULL)                                                                           \
    X(IN, RESERVED, NULL)                                                                          \
    X(INNER, NAME, NULL)                                                                           \
    X(INSERT, ALIAS, "INSERT after WITH or EXPLAIN")                                               \
    X(INTERSECT, RESERVED, NULL)                                                                   \
    X(INTERVAL, ALIAS, NULL)                                                                       \
    X(INTO, NAME, "SELECT INTO")                                                                   \
    X(IS, RESERVED, NULL)                                                                          \
    X(ISNULL, NAME, NULL)                                                                          \
    X(JOIN, RESERVED, NULL)                                                                        \
    X(LAST, ALIAS, NULL)                                                                           \
    X(LATERAL, NAME, "LATERAL")                                                                    \
    X(LEADING, ALIAS, NULL)                                                                        \
    X(LEFT, NAME, NULL)                                                                            \
    X(LIKE, RESERVED, NULL)                                                                        \
    X(LIMIT, RESERVED, NULL)                                                                       \
    X(MATERIALIZED, ALIAS, NULL)                                                                   \
    X(NATURAL, NAME, "NATURAL JOIN")                                                               \
    X(NOT, RESERVED, NULL)                                                                         \
    X(NOTNULL, NAME, NULL)                                                                         \
    X(NULL, RESERVED, NULL)                                                                        \
    X(NULLS, ALIAS, NULL)                                                                          \
    X(OFFSET, NAME, NULL)                                                                          \
    X(ON, RESERVED, NULL)                                                                          \
    X(OR, RESERVED, NULL)                                                                          \
    X(ORDER, RESERVED, NULL)                                                                       \
    X(OUTER, NAME, NULL)                                                                           \
    X(OVER, NAME, "a window function")                                                             \
    X(PERCENT, ALIAS, "LIMIT with PERCENT")                                                        \
    X(PIVOT, NAME, "PIVOT")                                                                        \
    X(POSITION, ALIAS, NULL)                                                                       \
    X(POSITIONAL, NAME, "POSITIONAL JOIN")                                                         \
    X(QUALIFY, NAME, "QUALIFY")                                                                    \
    X(RECURSIVE, ALIAS, "WITH RECURSIVE")                                                          \
    X(RENAME, ALIAS, "* RENAME")                                                                   \
    X(REPLACE, ALIAS, "* REPLACE")                                                                 \
    X(RETURNING, NAME, "RETURNING")                                                                \
    X(RIGHT, NAME, NULL)                                                                           \
    X(SELECT, RESERVED, NULL)                                                                      \
    X(SEMI, NAME, "SEMI JOIN")                                                                     \
    X(SET, NAME, NULL)                                                                             \
    X(SHOW, ALIAS, NULL)                                                                           \
    X(SIMILAR, NAME, "SIMILAR TO")                                                                 \
    X(SOME, ALIAS, NULL)                                                                           \
    X(SUBSTRING, ALIAS, NULL)                                                                      \
    X(TABLE, ALIAS, NULL)                                                                          \
    X(TABLES, ALIAS, NULL)                                                                         \
    X(TABLESAMPLE, NAME, "TABLESAMPLE")                                                            \
    X(THEN, RESERVED, NULL)                                                                        \
    X(TRAILING, ALIAS, NULL)                                                                       \
    X(TRIM, ALIAS, NULL)                                                                           \
    X(TRUE, RESERVED, NULL)                                                                        \
    X(TRY_CAST, ALIAS, NULL)                                                                       \
    X(UNION, RESERVED, NULL)                                                                       \
    X(UNKNOWN, ALIAS, NULL)                                                                        \
    X(UNPIVOT, NAME, "UNPIVOT")                                                                    \
    X(UPDATE, ALIAS, "UPDATE after WITH or EXPLAIN")                                               \
    X(USING, RESERVED, NULL)                                                                       \
    X(VALUES, ALIAS, NULL)                                                                         \
    X(WHEN, RESERVED, NULL)                                                                        \
    X(WHERE, RESERVED, NULL)                                                                       \
    X(WINDOW, NAME, "a window function")                                                           \
    X(WITH, RESERVED, NULL)                                                                        \
    X(WITHIN, NAME, "WITHIN GROUP")
