/* Whole batches, with NULLs, against models that take one row at a time. */
#include <math.h>

#include "engine/expr/scalar.h"
#include "tests/engine/expr/notation.h"

enum { COLUMNS = 3, UNKNOWN = 1000, FAILED };

static const rfl_expr *call(rfl_builder *b, const char *name, const rfl_expr *const *args,
                            size_t count) {
    const rfl_expr *expr;
    RFL_ASSERT_OK(b->w, rfl_expr_call(b, name, args, count, &expr));
    return expr;
}

static const rfl_expr *slot(rfl_builder *b, rfl_slot number, rfl_type type) {
    const rfl_expr *expr;
    RFL_ASSERT_OK(b->w, rfl_expr_slot(b, number, type, &expr));
    return expr;
}

static const rfl_expr *constant(rfl_builder *b, rfl_type type, rfl_value value) {
    const rfl_expr *expr;
    RFL_ASSERT_OK(b->w, rfl_expr_constant(b, type, value, &expr));
    return expr;
}

/* Numbers from -2 to 2; a third of them NULL, or none. */
static rfl_vector small_integers(size_t rows) {
    rfl_vector column = {{RFL_INTEGER}, {rfl_test_array(rows, 8)}};
    if (rfl_test_below(2)) column.nulls = rfl_test_array(rows, 1);
    for (size_t i = 0; i < rows; i++) {
        column.ints[i] = (int64_t)rfl_test_below(5) - 2;
        if (column.nulls) column.nulls[i] = !rfl_test_below(3);
    }
    return column;
}

/* A random condition, or a random integer expression. */
static const rfl_expr *grow(rfl_builder *b, bool boolean, int depth) {
    static const struct {
        const char *name, *operands; /* b is a boolean, and i an integer */
    } conditions[] = {{"<", "ii"},  {">=", "ii"},  {"<>", "ii"}, {"=", "ii"},     {"and", "bbb"},
                      {"or", "bb"}, {"and", "bb"}, {"not", "b"}, {"is null", "i"}},
      numbers[] = {{"case", "bii"}, {"case", "bibii"}, {"coalesce", "iii"}, {"//", "ii"}};
    rfl_type integer = rfl_type_of(RFL_INTEGER);
    if (!boolean && (depth <= 0 || rfl_test_below(2)))
        return rfl_test_below(4) ? slot(b, (rfl_slot)rfl_test_below(COLUMNS), integer)
                                 : constant(b, integer, (rfl_value){.integer = 1});
    size_t choices = !boolean ? RFL_LENGTH(numbers) : depth > 0 ? RFL_LENGTH(conditions) : 4;
    typeof(*numbers) *pick = (boolean ? conditions : numbers) + rfl_test_below(choices);
    const rfl_expr *args[5];
    size_t count = strlen(pick->operands);
    for (size_t i = 0; i < count; i++) args[i] = grow(b, pick->operands[i] == 'b', depth - 1);
    return call(b, pick->name, args, count);
}

static int64_t model(const rfl_expr *expr, const rfl_vector *columns, size_t row);

/* The functions that stop at the first argument that settles them. */
static int64_t lazy_model(const rfl_expr *expr, const rfl_vector *columns, size_t row) {
    const char *name = expr->function->name;
    int64_t decisive = expr->function->op == RFL_OP_OR, otherwise = !decisive;
    for (size_t i = 0; i < expr->arg_count; i++) {
        int64_t value = model(expr->args[i], columns, row);
        bool last = i + 1 == expr->arg_count;
        if (value == FAILED) return FAILED;
        if (strcmp(name, "case") == 0) {
            if (last) return value;
            if (i++, value == 1) return model(expr->args[i], columns, row);
        } else if (strcmp(name, "coalesce") == 0 ? value != UNKNOWN || last : value == decisive) {
            return value;
        }
        if (value == UNKNOWN) otherwise = UNKNOWN;
    }
    return otherwise;
}

static int64_t model(const rfl_expr *expr, const rfl_vector *columns, size_t row) {
    rfl_op op = expr->function->op;
    if (!expr->arg_count) {
        rfl_value value =
            op == RFL_OP_SLOT ? rfl_vector_get(&columns[expr->slot], row) : expr->value;
        return value.is_null ? UNKNOWN : value.integer;
    }
    if (op != RFL_OP_IS_NULL && expr->function->evaluate != rfl_evaluate_strict)
        return lazy_model(expr, columns, row);
    int64_t x = model(expr->args[0], columns, row);
    int64_t y = expr->arg_count > 1 ? model(expr->args[1], columns, row) : 0;
    if (x == FAILED || y == FAILED) return FAILED;
    if (op == RFL_OP_IS_NULL) return x == UNKNOWN;
    if (x == UNKNOWN || y == UNKNOWN) return UNKNOWN;
    switch (op) {
    case RFL_OP_NOT: return !x;
    case RFL_OP_EQ: return x == y;
    case RFL_OP_NE: return x != y;
    case RFL_OP_LT: return x < y;
    case RFL_OP_LE: return x <= y;
    case RFL_OP_GT: return x > y;
    case RFL_OP_GE: return x >= y;
    default: return y ? x / y : FAILED;
    }
}

static void check_against_model(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch) {
    rfl_vector result;
    uint32_t selected[RFL_BATCH_ROWS];
    size_t count = 0, next = 0;
    RFL_ASSERT_OK(w, rfl_expr_evaluate(w, expr, batch, &result));
    RFL_ASSERT_OK(w, rfl_expr_select(w, expr, batch, selected, &count));
    for (size_t i = 0; i < batch->rows; i++) {
        int64_t expected = model(expr, batch->columns, i);
        if ((rfl_vector_is_null(&result, i) ? UNKNOWN : result.ints[i]) != expected ||
            (expected == 1 && (next == count || selected[next++] != i)))
            cr_assert_fail("row %zu", i);
    }
    cr_assert_eq(next, count);
}

/* Rows on which the model fails must fail; the others must not, though zeros abound in them. */
Test(batches, guards_and_logic_agree_with_a_model) {
    rfl_builder b = notation_start(0).builder;
    for (int round = 0; round < 600; round++) {
        rfl_mark mark = rfl_arena_mark(&b.w->scratch);
        size_t rows = rfl_test_size(RFL_BATCH_ROWS), kept = 0;
        rfl_vector columns[COLUMNS], result;
        for (size_t i = 0; i < COLUMNS; i++) columns[i] = small_integers(rows);
        const rfl_expr *expr = grow(&b, true, 3);
        uint32_t sound[RFL_BATCH_ROWS];
        for (uint32_t i = 0; i < rows; i++)
            if (model(expr, columns, i) != FAILED) sound[kept++] = i;
        if (kept < rows)
            RFL_ASSERT_FAILS(b.w,
                             rfl_expr_evaluate(b.w, expr, &(rfl_batch){rows, columns}, &result),
                             RFL_INVALID, "division by zero");
        for (size_t i = 0; i < COLUMNS; i++)
            RFL_ASSERT_OK(b.w,
                          rfl_vector_pick(b.w, b.arena, &columns[i], sound, kept, &columns[i]));
        check_against_model(b.w, expr, &(rfl_batch){kept, columns});
        rfl_arena_rewind(&b.w->scratch, mark);
    }
}

Test(batches, long_lists) {
    enum { ITEMS = 3000 };
    rfl_builder b = notation_start(0).builder;
    rfl_vector column = small_integers(RFL_BATCH_ROWS), found;
    bool listed[2 * ITEMS] = {false};
    const rfl_expr *args[ITEMS] = {slot(&b, 0, column.type)};
    for (size_t i = 1; i < ITEMS; i++) {
        int64_t item = (int64_t)rfl_test_below(RFL_LENGTH(listed));
        listed[item] = true;
        args[i] = constant(&b, column.type, (rfl_value){.integer = item});
    }
    for (size_t i = 0; i < RFL_BATCH_ROWS; i++) column.ints[i] = (int64_t)(2 * i);
    static const rfl_kind kinds[] = {RFL_INTEGER, RFL_FLOAT, RFL_TEXT};
    for (size_t k = 0; k < RFL_LENGTH(kinds); k++) {
        for (size_t i = 0; i < ITEMS; i++)
            RFL_ASSERT_OK(b.w, rfl_expr_convert(&b, &args[i], rfl_type_of(kinds[k])));
        RFL_ASSERT_OK(b.w, rfl_expr_evaluate(b.w, call(&b, "in", args, ITEMS),
                                             &(rfl_batch){RFL_BATCH_ROWS, &column}, &found));
        for (size_t i = 0; i < RFL_BATCH_ROWS; i++)
            cr_assert(rfl_vector_is_null(&column, i) ? found.nulls[i]
                                                     : found.ints[i] == listed[2 * i]);
    }
}

/* Calls a function with every choice of up to three of the columns that it accepts. */
static size_t try_columns(rfl_builder *b, const char *name, const rfl_batch *batch, size_t width) {
    size_t accepted = 0;
    for (size_t count = 1, choices = width; count <= 3; count++, choices *= width)
        for (size_t choice = 0; choice < choices; choice++) {
            const rfl_expr *args[3], *expr;
            for (size_t i = 0, rest = choice; i < count; i++, rest /= width)
                args[i] = slot(b, (rfl_slot)(rest % width), batch->columns[rest % width].type);
            if (rfl_expr_call(b, name, args, count, &expr) != RFL_OK) continue;
            rfl_vector result;
            if (rfl_expr_evaluate(b->w, expr, batch, &result) != RFL_OK)
                cr_assert_fail("%s: %s", name, b->w->error.message);
            rfl_arena_rewind(&b->w->scratch, (rfl_mark){0});
            accepted++;
        }
    return accepted;
}

Test(batches, what_lies_under_a_null_raises_nothing) {
    static const char *const operators[] = {"+", "-", "*", "/", "//", "%", "||", "=", "<"};
    int64_t ints[] = {0, -1, INT64_MIN, INT64_MAX};
    rfl_wide wides[] = {0, -1, (rfl_wide)((rfl_uwide)1 << 127), (rfl_wide)1 << 126};
    double floats[] = {0, NAN, INFINITY, -1e300};
    rfl_string strings[] = {{"", 0}, {"(", 1}, {"\xff", 1}, {"\\", 1}};
    uint8_t nulls[] = {1, 1, 1, 1};
    rfl_vector columns[] = {
        {{RFL_INTEGER}, {ints}, nulls},  {{RFL_DECIMAL, 9, 2}, {ints}, nulls},
        {{RFL_DATE}, {ints}, nulls},     {{RFL_TIMESTAMP}, {ints}, nulls},
        {{RFL_HUGEINT}, {wides}, nulls}, {{RFL_FLOAT}, {floats}, nulls},
        {{RFL_TEXT}, {strings}, nulls},
    };
    rfl_batch batch = {RFL_LENGTH(nulls), columns};
    rfl_builder b = notation_start(0).builder;
    size_t accepted = 0;
    for (size_t i = 0; i < RFL_LENGTH(operators); i++)
        accepted += try_columns(&b, operators[i], &batch, RFL_LENGTH(columns));
    for (size_t i = 0; rfl_function_name(i); i++)
        accepted += try_columns(&b, rfl_function_name(i), &batch, RFL_LENGTH(columns));
    cr_assert_gt(accepted, 1000);
}

/* The result outgrows several chunks, and the match outgrows the stack of the machine code. */
Test(batches, long_text) {
    enum { SIZE = 100000 };
    notation n = notation_start(0);
    rfl_string text = {memset(rfl_test_array(SIZE, 1), 'a', SIZE), SIZE};
    n.columns[0] = (rfl_vector){{RFL_TEXT}, {(rfl_string[NOTATION_ROWS]){text, text, text}}};
    cr_assert_str_eq(notation_answer(&n, "length(upper(replace($0, 'a', 'éb')))"),
                     "200000: integer");
    cr_assert_str_eq(notation_answer(&n, "length(regexp_extract($0, '(a|b)*'))"),
                     "100000: integer");
}
