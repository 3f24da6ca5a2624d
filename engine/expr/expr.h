/* Typed scalar expressions, and their evaluation on batches of rows.
 *
 * Every column that a query reads or computes has a number of its own, its slot. A batch is indexed
 * by slot, so an expression means the same wherever the planner moves it. */
#pragma once

#include "formats/like/like.h"
#include "formats/value/value.h"

enum { RFL_BATCH_ROWS = 2048 };

typedef uint32_t rfl_slot;

typedef struct {
    size_t rows;         /* at most RFL_BATCH_ROWS */
    rfl_vector *columns; /* by slot; only those that someone downstream needs are filled */
} rfl_batch;

typedef struct rfl_expr rfl_expr;

/* What the planner must recognise. Operands of comparisons and lists have one type. BETWEEN is two
 * comparisons; IS NOT NULL, NOT IN and NOT LIKE are RFL_OP_NOT around the plain form. */
typedef enum {
    RFL_OP_OTHER,
    RFL_OP_SLOT,
    RFL_OP_CONSTANT,
    RFL_OP_AND, /* of two or more */
    RFL_OP_OR,
    RFL_OP_NOT,
    RFL_OP_EQ,
    RFL_OP_NE,
    RFL_OP_LT,
    RFL_OP_LE,
    RFL_OP_GT,
    RFL_OP_GE,
    RFL_OP_IS_NULL,
    RFL_OP_IN,     /* one argument against constants; `data` is an rfl_value_list */
    RFL_OP_LIKE,   /* one argument against a constant pattern; `data` is an rfl_like */
    RFL_OP_PHRASE, /* has_phrase of its first argument and constants; `data` is an rfl_phrase */
    RFL_OP_PHRASE_COUNT, /* likewise */
    RFL_OP_SNIPPET,      /* likewise, and its number of words is not negative */
    RFL_OP_CAST,
} rfl_op;

typedef struct {
    const rfl_value *values; /* ascending, distinct and not NULL */
    size_t count;
    bool has_null;
} rfl_value_list;

typedef struct {
    const char *name;
    rfl_op op;
    /* Evaluates its own arguments, so that CASE and AND can leave rows out. It reaches
     * slots only through them. */
    rfl_status (*evaluate)(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                           rfl_vector *out);
} rfl_function;

/* Never changed once built, so that trees can share nodes and threads can share trees. A node stays
 * valid when copied with other arguments of the same types. */
struct rfl_expr {
    const rfl_function *function;
    rfl_type type;
    rfl_slot slot;   /* RFL_OP_SLOT */
    rfl_value value; /* RFL_OP_CONSTANT */
    const rfl_expr **args;
    size_t arg_count;
    const void *data;     /* the function's own; it may rest on arguments that are constants */
    uint32_t depth, size; /* as a tree, when it was built: they bound recursion and work */
};

/* The result lies in the worker's scratch, or borrows from the batch or the expression. The caller
 * rewinds the scratch when it is done with it. */
static inline rfl_status rfl_expr_evaluate(rfl_worker *w, const rfl_expr *expr,
                                           const rfl_batch *batch, rfl_vector *out) {
    return expr->function->evaluate(w, expr, batch, out);
}

/* Lists the rows for which a condition is true, in an array of RFL_BATCH_ROWS. */
rfl_status rfl_expr_select(rfl_worker *w, const rfl_expr *condition, const rfl_batch *batch,
                           uint32_t *rows, size_t *count);

/* Where expressions are built. Closing it frees what its arena cannot: compiled regexes. */
typedef struct rfl_cleanup rfl_cleanup;
typedef struct {
    rfl_worker *w;
    rfl_arena *arena; /* not the worker's scratch */
    rfl_cleanup *cleanups;
} rfl_builder;

void rfl_builder_close(rfl_builder *builder);

rfl_status rfl_expr_slot(rfl_builder *b, rfl_slot slot, rfl_type type, const rfl_expr **out);
rfl_status rfl_expr_constant(rfl_builder *b, rfl_type type, rfl_value value, const rfl_expr **out);
rfl_status rfl_expr_cast(rfl_builder *b, const rfl_expr *in, rfl_type to, bool lenient,
                         const rfl_expr **out);

/* Resolves a function or operator by its lower-case name, converts the arguments as SQL does, and
 * folds constants. An error names the function and the types, but no place in the query.
 *
 * Operators are "+" "-" "*" "/" "//" "%" "||" "=" "<>" "<" "<=" ">" ">=" "and" "or" "not" "is null"
 * "is distinct from"; "-" with one argument; "in" (value, items...); "like" and "ilike" (value,
 * pattern[, escape]); "case" (when, then, ..., else); "extract" (part, value); and "+ interval"
 * (date or timestamp, months, days, microseconds).
 *
 * A comparison of a slot with a constant leaves the slot bare whenever that is exact, so `n < 2.5`
 * on integers becomes `n < 3`, and puts the constant second. A text constant takes the type of what
 * it is compared with. */
rfl_status rfl_expr_call(rfl_builder *b, const char *name, const rfl_expr *const *args,
                         size_t count, const rfl_expr **out);
/* The name of scalar function number i, or NULL past the last: for "did you mean". */
const char *rfl_function_name(size_t i);

/* The type that values of both types are compared or mixed in; false if there is none. */
bool rfl_type_common(rfl_type a, rfl_type b, rfl_type *out);

bool rfl_expr_equal(const rfl_expr *a, const rfl_expr *b);
/* Appends it as SQL, with names[slot] for each slot. */
rfl_status rfl_expr_print(rfl_worker *w, const rfl_expr *expr, const char *const *names,
                          rfl_buffer *out);
