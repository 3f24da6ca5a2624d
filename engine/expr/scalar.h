/* How a scalar function is written. Each family has a file and a table. A row names the function
 * and its parameters, and has a kernel that computes one batch; rows that share a name are
 * overloads, and the first that accepts the arguments is taken. */
#pragma once

#include "engine/expr/expr.h"
#include "formats/value/cast.h"

/* An evaluated argument: row i is item `i & mask`, so that a constant is held only once. Such a
 * constant is not NULL. */
typedef struct {
    rfl_vector vector;
    size_t mask;
} rfl_operand;

enum { RFL_MOST_OPERANDS = 4 };

/* One batch of a strict function: one that gives NULL whenever an argument is NULL. */
typedef struct {
    rfl_worker *w;
    const rfl_expr *expr;
    size_t rows;
    rfl_operand args[RFL_MOST_OPERANDS]; /* not all of them constants */
    rfl_vector out;                      /* allocated, and with its NULLs marked */
} rfl_call;

typedef struct {
    rfl_function function;
    /* A letter for each, in upper case if it must be a constant. Those after '|' may be left out,
     * and '*' repeats the last.
     *   t text       i integer    h hugeint, or an integer    x any exact number, as it is
     *   b boolean    d date       f float, or any number      m a date or timestamp, as it is
     *   a anything, as it is      s anything, as text         n a decimal, as it is */
    const char *parameters;
    rfl_kind result; /* RFL_NULL if `bind` sets the type */
    rfl_status (*kernel)(rfl_call *call);
    /* Optional. Completes a node whose arguments are converted, or overwrites it with another. In
     * a strict function it meets no NULL constant, and `data` follows from the arguments alone. */
    rfl_status (*bind)(rfl_builder *b, rfl_expr *node);
} rfl_scalar;

/* Each ends with an empty row. */
extern const rfl_scalar rfl_logic_functions[], rfl_comparison_functions[], rfl_list_functions[],
    rfl_conditional_functions[], rfl_arithmetic_functions[], rfl_math_functions[],
    rfl_string_functions[], rfl_concat_functions[], rfl_pattern_functions[], rfl_regex_functions[],
    rfl_phrase_functions[], rfl_date_functions[], rfl_strftime_functions[];

#define RFL_STRICT(name)                                                                           \
    { name, RFL_OP_OTHER, rfl_evaluate_strict }

/* Building. */

static inline bool rfl_expr_is_constant(const rfl_expr *expr) {
    return expr->function->op == RFL_OP_CONSTANT;
}

static inline bool rfl_expr_is_null(const rfl_expr *expr) {
    return expr->type.kind == RFL_NULL || (rfl_expr_is_constant(expr) && expr->value.is_null);
}

/* Text in quotes, which stands for a value of whatever type is wanted. */
static inline bool rfl_expr_is_quoted(const rfl_expr *expr) {
    return rfl_expr_is_constant(expr) && expr->type.kind == RFL_TEXT;
}

static inline rfl_status rfl_expr_convert(rfl_builder *b, const rfl_expr **expr, rfl_type to) {
    return rfl_expr_cast(b, *expr, to, false, expr);
}

rfl_status rfl_expr_null(rfl_builder *b, rfl_type type, const rfl_expr **out);
/* Measures a new node, and folds it if its arguments are constants. */
rfl_status rfl_expr_finish(rfl_builder *b, rfl_expr *node, const rfl_expr **out);
/* For `bind`: overwrites a node with a call of another function. */
rfl_status rfl_expr_become(rfl_builder *b, rfl_expr *node, const char *name,
                           const rfl_expr *const *args, size_t count);
/* Has `release(object)` called when the builder closes, or at once if this fails. */
rfl_status rfl_builder_defer(rfl_builder *b, void (*release)(void *), void *object);

/* The decimal type that holds an exact expression; a constant integer gets just its own digits. */
rfl_type rfl_expr_as_decimal(const rfl_expr *expr);
rfl_type rfl_decimal_type(unsigned whole_digits, unsigned scale); /* at most 38 digits in all */
/* Converts them all to their common type. */
rfl_status rfl_expr_unify(rfl_builder *b, const char *name, const rfl_expr **args, size_t count);

/* Evaluating. */

rfl_status rfl_evaluate_strict(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                               rfl_vector *out);
rfl_status rfl_operand_of(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                          rfl_operand *out);

/* Some of a batch's rows, ascending. */
typedef struct {
    uint32_t *rows;
    size_t count;
} rfl_row_list;

/* Keeps the rows of a list that pass a test of `row`, which is item `i`, without branching. */
#define RFL_KEEP_ROWS(list, test)                                                                  \
    do {                                                                                           \
        uint32_t *rows_ = (list)->rows;                                                            \
        size_t kept_ = 0;                                                                          \
        for (size_t i = 0, count_ = (list)->count; i < count_; i++) {                              \
            uint32_t row = rows_[kept_] = rows_[i];                                                \
            (void)row;                                                                             \
            kept_ += (test);                                                                       \
        }                                                                                          \
        (list)->count = kept_;                                                                     \
    } while (0)

rfl_status rfl_row_list_all(rfl_worker *w, size_t count, rfl_row_list *out);
/* Evaluates only the listed rows: item i of the result belongs to list.rows[i]. */
rfl_status rfl_operand_at(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                          rfl_row_list list, rfl_operand *out);

static inline int64_t rfl_int_at(const rfl_operand *operand, size_t i) {
    return operand->vector.ints[i & operand->mask];
}

static inline double rfl_float_at(const rfl_operand *operand, size_t i) {
    return operand->vector.floats[i & operand->mask];
}

static inline rfl_string rfl_text_at(const rfl_operand *operand, size_t i) {
    return operand->vector.strings[i & operand->mask];
}

static inline rfl_value rfl_value_at(const rfl_operand *operand, size_t i) {
    return rfl_vector_get(&operand->vector, i & operand->mask);
}

static inline bool rfl_true_at(const rfl_operand *operand, size_t i) {
    return rfl_int_at(operand, i) & !rfl_vector_is_null(&operand->vector, i);
}

/* Fails with "`problem` in name(the arguments of that row)". */
rfl_status rfl_call_refuse(const rfl_call *call, size_t row, const char *problem);

/* Runs the next statement for each row that is not NULL. */
#define RFL_EACH_ROW(call, i)                                                                      \
    for (size_t i = 0, rows_ = (call)->rows; (i) < rows_; (i)++)                                   \
        if (!rfl_vector_is_null(&(call)->out, i))

/* Runs a statement for every row `i`, NULL or not, with the two operands in `x` and `y`. A constant
 * on either side gets a loop of its own. */
#define RFL_EACH_PAIR(call, Type, statement)                                                       \
    do {                                                                                           \
        const Type *xs_ = (call)->args[0].vector.data, *ys_ = (call)->args[1].vector.data;         \
        const size_t rows_ = (call)->rows;                                                         \
        Type x = {0}, y = {0};                                                                     \
        if (!(call)->args[1].mask) {                                                               \
            y = ys_[0];                                                                            \
            for (size_t i = 0; i < rows_; i++) x = xs_[i], (statement);                            \
        } else if (!(call)->args[0].mask) {                                                        \
            x = xs_[0];                                                                            \
            for (size_t i = 0; i < rows_; i++) y = ys_[i], (statement);                            \
        } else {                                                                                   \
            for (size_t i = 0; i < rows_; i++) x = xs_[i], y = ys_[i], (statement);                \
        }                                                                                          \
    } while (0)

/* Builds strings, one after another, in the worker's scratch. Starts as {w}. */
typedef struct {
    rfl_worker *w;
    char *start, *end, *limit; /* the string so far, and the end of the room for it */
} rfl_writer;

rfl_status rfl_writer_grow(rfl_writer *writer, size_t extra);

static inline rfl_status rfl_writer_reserve(rfl_writer *writer, size_t extra) {
    bool fits = extra < (size_t)(writer->limit - writer->end);
    return RFL_LIKELY(fits) ? RFL_OK : rfl_writer_grow(writer, extra);
}

static inline rfl_status rfl_writer_append(rfl_writer *writer, rfl_string text) {
    if (!text.size) return RFL_OK;
    RFL_TRY(rfl_writer_reserve(writer, text.size));
    writer->end = mempcpy(writer->end, text.data, text.size);
    return RFL_OK;
}

static inline rfl_string rfl_writer_finish(rfl_writer *writer) {
    rfl_string text = {writer->start, (size_t)(writer->end - writer->start)};
    writer->start = writer->end;
    return text.size ? text : RFL_STRING("");
}
