/* What every stage of compiling shares: the text, errors that point into it, and the limits that
 * keep a statement from exhausting the stack or growing without end. */
#pragma once

#include "engine/expr/expr.h"
#include "kernels/suggest.h"

/* The most levels of a syntax tree, with its aliases and WITH queries written out, or of a plan. */
enum { RFL_SQL_MAX_DEPTH = 500 };

typedef struct {
    rfl_string name; /* "$1" or "$name", with a terminator */
    const rfl_expr *value;
    bool used;
} rfl_parameter;

typedef struct {
    rfl_parameter *items;
    size_t count;
} rfl_parameters;

typedef struct {
    rfl_builder *b;
    rfl_worker *w;
    rfl_arena *arena;
    rfl_string script;
    unsigned depth;
    size_t steps_left;
    rfl_parameters parameters;
    size_t numbered; /* the highest number of a parameter so far; a ? takes the next */
} rfl_sql;

/* Adds to the recorded error the line and column of `at`, which is a part of the script, and that
 * line with carets under it. */
__attribute__((cold)) void rfl_sql_point(const rfl_sql *sql, rfl_string at);

#define rfl_sql_fail(sql, at, status, ...)                                                         \
    (rfl_error_set((sql)->w, status, __VA_ARGS__), rfl_sql_point(sql, at), (rfl_status)(status))
/* Refuses a feature, named in the singular. */
#define rfl_sql_lack(sql, at, feature)                                                             \
    rfl_sql_fail(sql, at, RFL_UNSUPPORTED, "%s is not supported", feature)
/* Fails with `no column "hots"; did you mean "host"?`, where `what` is "column". */
#define rfl_sql_unknown(sql, at, what, suggestion)                                                 \
    (rfl_sql_set_unknown(sql, at, what, suggestion), (rfl_status)RFL_INVALID)
__attribute__((cold)) void rfl_sql_set_unknown(const rfl_sql *sql, rfl_string at, const char *what,
                                               const rfl_suggestion *suggestion);

/* Passes on the status of a call that knows nothing of the text, and places its error at `at`. */
static inline rfl_status rfl_sql_place(const rfl_sql *sql, rfl_string at, rfl_status status) {
    if (status == RFL_INVALID || status == RFL_UNSUPPORTED) rfl_sql_point(sql, at);
    return status;
}

/* Counts work. Aliases and WITH queries are bound afresh at each use, so a short statement can
 * stand for an enormous one. */
rfl_status rfl_sql_spend(rfl_sql *sql, rfl_string at, size_t steps);
rfl_status rfl_sql_descend(rfl_sql *sql, rfl_string at);

/* RFL_TRY for a call that goes one level down a tree. Every cycle of calls passes through one. */
#define RFL_TRY_NESTED(sql, at, call)                                                              \
    do {                                                                                           \
        RFL_TRY(rfl_sql_descend(sql, at));                                                         \
        RFL_TRY(call);                                                                             \
        (sql)->depth--;                                                                            \
    } while (0)
