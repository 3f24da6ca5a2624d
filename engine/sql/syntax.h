/* A statement as it was written: what the parser hands to the binder. Nothing in it is resolved.
 * Each `at` is the part of the script that an error points to. Names and strings are unquoted
 * copies, with terminators. A tree can be deeper than any stack, so walks use RFL_TRY_NESTED. */
#pragma once

#include "engine/sql/source.h"
#include "engine/sql/sql.h"

typedef struct rfl_syntax rfl_syntax;
typedef struct rfl_query_syntax rfl_query_syntax;

typedef struct {
    const rfl_syntax **items;
    size_t count;
} rfl_syntax_list;

typedef enum {
    /* `text` is the literal. */
    RFL_SYNTAX_NULL,
    RFL_SYNTAX_BOOLEAN,
    RFL_SYNTAX_NUMBER,
    RFL_SYNTAX_STRING,
    RFL_SYNTAX_PARAMETER, /* `text` is its name, and `value` what it stands for */
    /* `text` is the column's name, and `table` may be given. */
    RFL_SYNTAX_COLUMN,
    RFL_SYNTAX_STAR,
    /* `text` is a name that rfl_expr_call knows. These differ only in how they are written. */
    RFL_SYNTAX_PREFIX,
    RFL_SYNTAX_INFIX, /* AND and OR take any number of arguments */
    RFL_SYNTAX_POSTFIX,
    RFL_SYNTAX_FORM, /* extract(year FROM d) and the like, shown as calls */
    RFL_SYNTAX_IN,
    RFL_SYNTAX_CASE, /* when, then, ..., else */

    RFL_SYNTAX_CALL, /* of the scalar or aggregate function that `text` names, in lower case */
    RFL_SYNTAX_BETWEEN,
    RFL_SYNTAX_CAST,
    RFL_SYNTAX_INTERVAL, /* an amount of `unit`; without one, a string that names its own */
    /* `text` is the source of `query`. */
    RFL_SYNTAX_SUBQUERY,
    RFL_SYNTAX_EXISTS,
    RFL_SYNTAX_IN_SUBQUERY,
} rfl_syntax_kind;

/* An interval is months, days and microseconds, none of which converts to another. */
typedef enum { RFL_MONTHS, RFL_DAYS, RFL_MICROSECONDS, RFL_INTERVAL_PARTS } rfl_interval_part;

typedef struct {
    const char *name, *plural;
    const char *short_names; /* for use inside a string, between spaces */
    rfl_interval_part part;
    int64_t size;
    bool fractional; /* INTERVAL 1.5 of it keeps the half, which other units drop */
} rfl_interval_unit;

struct rfl_syntax {
    rfl_syntax_kind kind;
    uint32_t hash; /* the same for trees that differ only in the case and tables of names */
    rfl_string at, text, table;
    const char *shown; /* how a column's default name spells the operator, function or type */
    rfl_syntax_list args;
    bool negated; /* the result goes through NOT, which `shown` allows for */

    bool distinct; /* CALL */
    const rfl_syntax *filter;

    bool lenient;         /* CAST */
    uint8_t integer_bits; /* of a type such as SMALLINT, which is narrower than `type`; else 0 */
    rfl_type type;

    bool expanded; /* a COLUMN that the binder made of a star, and so knows the slot of */
    rfl_slot slot;

    const rfl_expr *value;
    const rfl_interval_unit *unit;
    const rfl_query_syntax *query;
};

typedef struct {
    rfl_string at, text; /* NULL data if absent */
} rfl_name_syntax;

typedef struct {
    rfl_name_syntax *items;
    size_t count;
} rfl_name_list;

typedef enum {
    RFL_FROM_TABLE,
    RFL_FROM_FILE, /* `table` is its path */
    RFL_FROM_QUERY,
    RFL_FROM_COMMA,
    RFL_FROM_CROSS_JOIN,
    RFL_FROM_INNER_JOIN,
    RFL_FROM_LEFT_JOIN,
    RFL_FROM_RIGHT_JOIN,
} rfl_from_kind;

typedef struct rfl_from_syntax rfl_from_syntax;
struct rfl_from_syntax {
    rfl_from_kind kind;
    rfl_string at, table;
    rfl_string xpath; /* of xpath(table, xpath); else it has NULL data */
    const rfl_query_syntax *query;
    rfl_name_syntax alias;
    rfl_name_list columns; /* new names for the first columns; of a join, those of USING */
    const rfl_from_syntax *left, *right;
    const rfl_syntax *on;
};

typedef struct {
    rfl_name_syntax name;
    rfl_name_list columns;
    const rfl_query_syntax *query;
} rfl_with_syntax;

typedef struct {
    const rfl_syntax *expr;
    rfl_name_syntax alias;
} rfl_item_syntax;

typedef struct {
    const rfl_syntax *expr; /* absent for ORDER BY ALL */
    bool ascending, descending, nulls_first, nulls_last;
} rfl_order_syntax;

struct rfl_query_syntax {
    rfl_string at;
    rfl_with_syntax *withs;
    size_t with_count;

    /* Either a set operation. With one operand, it is a query in parentheses. */
    rfl_set_kind set;
    const rfl_query_syntax **operands;
    size_t operand_count;

    /* Or VALUES. */
    rfl_syntax_list *rows;
    size_t row_count;

    /* Or a SELECT. */
    bool distinct, grouped, group_all;
    rfl_item_syntax *items;
    size_t item_count;
    const rfl_from_syntax *from;
    const rfl_syntax *where, *having;
    rfl_syntax_list groups;

    rfl_order_syntax *orders;
    size_t order_count;
    const rfl_syntax *limit, *offset;
};

typedef struct {
    rfl_statement_kind kind;
    rfl_string at;
    const rfl_query_syntax *query;
    rfl_from_syntax target;
    rfl_name_list columns;  /* that INSERT or CREATE lists, or that UPDATE sets */
    rfl_syntax_list values; /* that UPDATE sets them to */
    const rfl_syntax *where;
    bool replace;
} rfl_statement_syntax;

/* A hash that ignores the case of ASCII letters. */
uint32_t rfl_syntax_hash_name(rfl_string name);
/* A copy of `shape` and of its list of arguments, with its hash. */
rfl_status rfl_syntax_create(rfl_sql *sql, const rfl_syntax *shape, const rfl_syntax **out);
/* The arguments of a shape. */
#define RFL_SYNTAX_ARGS(...)                                                                       \
    { (const rfl_syntax *[]){__VA_ARGS__}, RFL_LENGTH(((const rfl_syntax *[]){__VA_ARGS__})) }

/* Whether `word` is one of `words`, which are in lower case and have a space on both sides. */
bool rfl_word_in(const char *words, rfl_string word);
/* NULL if there is no such unit. */
const rfl_interval_unit *rfl_interval_unit_named(rfl_string name, bool allow_short);

/* The name that DuckDB gives a result column with no alias: the expression in a standard form. */
rfl_status rfl_syntax_print(rfl_sql *sql, const rfl_syntax *syntax, rfl_string *out);
