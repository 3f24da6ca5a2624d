/* Comparisons. Where the types differ, a constant moves to the other operand's type rather than the
 * reverse, so that the filter can run inside a column's encoding. */
#include "engine/expr/compare.h"

#include <math.h>

#include "formats/value/calendar.h"

/* NaN equals itself, and lies above every number. */
RFL_INLINE bool float_equal(double x, double y) {
    return (x == y) | (!!isnan(x) & !!isnan(y));
}

RFL_INLINE bool float_less(double x, double y) {
    return !(x >= y) & !isnan(x);
}

#define COMPARE(Type, equal, less)                                                                 \
    if (how.equality)                                                                              \
        RFL_EACH_PAIR(call, Type, out[i] = (equal) ^ how.flipped);                                 \
    else                                                                                           \
        RFL_EACH_PAIR(call, Type, out[i] = (less) ^ how.flipped)

static rfl_status compare(rfl_call *call) {
    const rfl_comparison how = rfl_comparison_of(call->expr->function->op);
    int64_t *out = call->out.ints;
    rfl_operand first = call->args[how.swapped], second = call->args[!how.swapped];
    call->args[0] = first;
    call->args[1] = second;
    switch (rfl_type_layout(call->expr->args[0]->type)) {
    case RFL_AS_INT:
        if (first.mask && second.mask) {
            call->w->kernels->numbers.compare64(first.vector.ints, second.vector.ints, call->rows,
                                                how.equality, how.flipped, out);
            break;
        }
        COMPARE(int64_t, x == y, x < y);
        break;
    case RFL_AS_WIDE: COMPARE(rfl_wide, x == y, x < y); break;
    case RFL_AS_FLOAT: COMPARE(double, float_equal(x, y), float_less(x, y)); break;
    case RFL_AS_STRING: COMPARE(rfl_string, rfl_string_equal(x, y), rfl_string_compare(x, y) < 0);
    }
    return RFL_OK;
}

static rfl_status evaluate_distinct(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                    rfl_vector *out) {
    rfl_operand x, y;
    RFL_TRY(rfl_operand_of(w, expr->args[0], batch, &x));
    RFL_TRY(rfl_operand_of(w, expr->args[1], batch, &y));
    RFL_TRY(rfl_vector_create(w, &w->scratch, expr->type, batch->rows, false, out));
    for (size_t i = 0; i < batch->rows; i++)
        out->ints[i] =
            rfl_value_compare(expr->args[0]->type, rfl_value_at(&x, i), rfl_value_at(&y, i)) != 0;
    return RFL_OK;
}

rfl_status rfl_unify_for_equality(rfl_builder *b, const char *name, const rfl_expr **args,
                                  size_t count) {
    rfl_type other = rfl_type_of(RFL_NULL), wider;
    for (size_t i = 0; i < count; i++)
        if (args[i]->type.kind != RFL_TEXT && rfl_type_common(other, args[i]->type, &wider))
            other = wider;
    for (size_t i = 0; i < count && other.kind != RFL_NULL; i++)
        if (args[i]->type.kind == RFL_TEXT && !rfl_expr_is_quoted(args[i]))
            RFL_TRY(rfl_expr_convert(b, &args[i], other));
    return rfl_expr_unify(b, name, args, count);
}

bool rfl_type_is_narrower(rfl_type narrow, rfl_type wide) {
    return rfl_type_layout(narrow) == RFL_AS_INT && narrow.kind != RFL_NULL &&
           !rfl_type_equal(narrow, wide);
}

/* How a value of the narrow type compares with the constant, once widened. */
static int order_against(rfl_type narrow, rfl_wide number, const rfl_expr *constant) {
    rfl_type wide = constant->type;
    if (wide.kind == RFL_FLOAT)
        return rfl_value_compare(
            wide, (rfl_value){.real = rfl_decimal_to_float(number, narrow.scale)}, constant->value);
    rfl_wide unit = narrow.kind == RFL_DATE ? RFL_DAY : rfl_power_of_ten(wide.scale - narrow.scale);
    rfl_wide widened, target = rfl_exact_number(wide, constant->value);
    if (__builtin_mul_overflow(number, unit, &widened)) return number < 0 ? -1 : 1;
    return (widened > target) - (widened < target);
}

/* The first value whose order is at least `order`. Bisection serves every pair of types, and is
 * exact even where the cast rounds. */
static rfl_wide first_reaching(rfl_type narrow, const rfl_expr *constant, int order) {
    rfl_number_range range = rfl_exact_range(narrow);
    while (range.least <= range.most) {
        rfl_wide middle = range.least + (range.most - range.least) / 2;
        if (order_against(narrow, middle, constant) >= order)
            range.most = middle - 1;
        else
            range.least = middle + 1;
    }
    return range.least;
}

rfl_number_range rfl_values_equal_to(rfl_type narrow, const rfl_expr *constant) {
    return (rfl_number_range){first_reaching(narrow, constant, 0),
                              first_reaching(narrow, constant, 1) - 1};
}

static void set_op(rfl_expr *node, rfl_op op) {
    node->function = &rfl_comparison_functions[op - RFL_OP_EQ].function;
}

/* Restates `CAST(operand) op constant` without the cast, if one comparison can say the same. One
 * that always or never holds is made against the end of the type's range, and so keeps its NULLs.
 */
static rfl_status drop_cast(rfl_builder *b, rfl_expr *node, const rfl_expr *operand) {
    rfl_op op = node->function->op;
    rfl_number_range all = rfl_exact_range(operand->type);
    rfl_number_range equal = rfl_values_equal_to(operand->type, node->args[1]);
    rfl_comparison how = rfl_comparison_of(op);
    if (how.equality && equal.least < equal.most) return RFL_OK;
    rfl_wide bound = how.swapped ? equal.most : equal.least;
    if (how.equality ? equal.least > equal.most : !rfl_range_holds(all, bound)) {
        bool always = op == RFL_OP_NE || op == RFL_OP_LT || op == RFL_OP_GT;
        set_op(node, always ? RFL_OP_LE : RFL_OP_GT);
        bound = all.most;
    }
    node->args[0] = operand;
    return rfl_expr_constant(b, operand->type, rfl_exact_value(operand->type, bound),
                             &node->args[1]);
}

static rfl_status bind_comparison(rfl_builder *b, rfl_expr *node) {
    static const rfl_op mirrored[] = {RFL_OP_EQ, RFL_OP_NE, RFL_OP_GT,
                                      RFL_OP_GE, RFL_OP_LT, RFL_OP_LE};
    const char *name = node->function->name;
    const rfl_expr **args = node->args, *operand = args[0];
    if (rfl_expr_is_constant(operand)) {
        args[0] = args[1];
        args[1] = operand;
        operand = args[0];
        set_op(node, mirrored[node->function->op - RFL_OP_EQ]);
    }
    RFL_TRY(rfl_comparison_of(node->function->op).equality
                ? rfl_unify_for_equality(b, name, args, 2)
                : rfl_expr_unify(b, name, args, 2));
    bool needless =
        rfl_expr_is_constant(args[1]) && rfl_type_is_narrower(operand->type, args[1]->type);
    return needless ? drop_cast(b, node, operand) : RFL_OK;
}

static rfl_status bind_distinct(rfl_builder *b, rfl_expr *node) {
    return rfl_unify_for_equality(b, node->function->name, node->args, 2);
}

/* The first six are in the order of rfl_op. */
const rfl_scalar rfl_comparison_functions[] = {
    {{"=", RFL_OP_EQ, rfl_evaluate_strict}, "aa", RFL_BOOLEAN, compare, bind_comparison},
    {{"<>", RFL_OP_NE, rfl_evaluate_strict}, "aa", RFL_BOOLEAN, compare, bind_comparison},
    {{"<", RFL_OP_LT, rfl_evaluate_strict}, "aa", RFL_BOOLEAN, compare, bind_comparison},
    {{"<=", RFL_OP_LE, rfl_evaluate_strict}, "aa", RFL_BOOLEAN, compare, bind_comparison},
    {{">", RFL_OP_GT, rfl_evaluate_strict}, "aa", RFL_BOOLEAN, compare, bind_comparison},
    {{">=", RFL_OP_GE, rfl_evaluate_strict}, "aa", RFL_BOOLEAN, compare, bind_comparison},
    {{"is distinct from", RFL_OP_OTHER, evaluate_distinct}, "aa", RFL_BOOLEAN, NULL, bind_distinct},
    {{NULL}},
};
