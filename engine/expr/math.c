/* Rounding, and other functions of numbers. Halves round away from zero. */
#include <math.h>

#include "engine/expr/scalar.h"

typedef enum { NEAREST, DOWN, UP, INWARD } direction;

RFL_INLINE rfl_wide divide(rfl_wide number, rfl_wide unit, direction way) {
    if (way == NEAREST) return rfl_divide_rounding(number, unit);
    rfl_wide quotient = rfl_divide_wide(number, unit), rest = number - quotient * unit;
    return quotient + (way == UP && rest > 0) - (way == DOWN && rest < 0);
}

/* The digits to keep after the point, as a constant second argument asks. */
static int places_of(const rfl_expr *node) {
    int64_t places = node->arg_count > 1 ? node->args[1]->value.integer : 0;
    return (int)RFL_MAX(RFL_MIN(places, node->args[0]->type.scale), -RFL_WIDE_DIGITS - 1);
}

RFL_INLINE rfl_status round_exact(rfl_call *call, direction way) {
    int places = places_of(call->expr), dropped = call->expr->args[0]->type.scale - places;
    rfl_wide unit = rfl_power_of_ten((unsigned)RFL_MIN(dropped, RFL_WIDE_DIGITS));
    rfl_wide zeros =
        dropped > RFL_WIDE_DIGITS ? 0 : rfl_power_of_ten((unsigned)RFL_MAX(-places, 0));
    rfl_number_range range = rfl_exact_range(call->out.type);
    RFL_EACH_ROW(call, i) {
        rfl_wide number =
            divide(rfl_exact_get(&call->args[0].vector, i & call->args[0].mask), unit, way);
        if (__builtin_mul_overflow(number, zeros, &number) || !rfl_range_holds(range, number))
            return rfl_call_refuse(call, i, "overflow");
        rfl_exact_set(&call->out, i, number);
    }
    return RFL_OK;
}

static rfl_status round_nearest(rfl_call *call) {
    return round_exact(call, NEAREST);
}

static rfl_status round_down(rfl_call *call) {
    return round_exact(call, DOWN);
}

static rfl_status round_up(rfl_call *call) {
    return round_exact(call, UP);
}

static rfl_status round_inward(rfl_call *call) {
    return round_exact(call, INWARD);
}

/* A decimal that loses no digit after the point may need one more before it. */
static rfl_status bind_rounding(rfl_builder *b, rfl_expr *node) {
    (void)b;
    rfl_type in = node->type = node->args[0]->type;
    int places = places_of(node);
    unsigned scale = (unsigned)RFL_MAX(places, 0);
    if (places == in.scale)
        *node = *node->args[0];
    else if (in.kind == RFL_DECIMAL)
        node->type = rfl_decimal_type(in.precision - scale + (in.scale == 0), scale);
    return RFL_OK;
}

static rfl_status absolute_exact(rfl_call *call) {
    rfl_wide most = rfl_exact_range(call->out.type).most;
    RFL_EACH_ROW(call, i) {
        rfl_wide number = rfl_exact_get(&call->args[0].vector, i & call->args[0].mask);
        if (number < -most) return rfl_call_refuse(call, i, "overflow");
        rfl_exact_set(&call->out, i, number < 0 ? -number : number);
    }
    return RFL_OK;
}

static rfl_status bind_same_type(rfl_builder *b, rfl_expr *node) {
    (void)b;
    node->type = node->args[0]->type;
    return RFL_OK;
}

static rfl_status round_float_to(rfl_call *call) {
    int64_t known = 0;
    double unit = 1;
    RFL_EACH_ROW(call, i) {
        double x = rfl_float_at(&call->args[0], i);
        int64_t places = rfl_int_at(&call->args[1], i);
        if (places != known) unit = pow(10, fabs((double)places));
        known = places;
        double rounded = places < 0 ? round(x / unit) * unit : round(x * unit) / unit;
        call->out.floats[i] = isfinite(rounded) ? rounded : places < 0 && isfinite(x) ? 0 : x;
    }
    return RFL_OK;
}

/* Defines a kernel from an expression of row `i`, whose first argument is `x`. */
#define PER_FLOAT(name, member, expression)                                                        \
    static rfl_status name(rfl_call *call) {                                                       \
        for (size_t i = 0, rows = call->rows; i < rows; i++) {                                     \
            double x = rfl_float_at(&call->args[0], i);                                            \
            call->out.member[i] = (expression);                                                    \
        }                                                                                          \
        return RFL_OK;                                                                             \
    }

PER_FLOAT(absolute_float, floats, fabs(x))
PER_FLOAT(round_float, floats, round(x))
PER_FLOAT(floor_float, floats, floor(x))
PER_FLOAT(ceil_float, floats, ceil(x))
PER_FLOAT(trunc_float, floats, trunc(x))
PER_FLOAT(sign, ints, (x > 0) - (x < 0))
PER_FLOAT(is_nan, ints, !!isnan(x))
PER_FLOAT(square_root, floats, sqrt(x))
PER_FLOAT(exponential, floats, exp(x))
PER_FLOAT(natural_log, floats, log(x))
PER_FLOAT(binary_log, floats, log2(x))
PER_FLOAT(common_log, floats, log10(x))
PER_FLOAT(power, floats, pow(x, rfl_float_at(&call->args[1], i)))

const rfl_scalar rfl_math_functions[] = {
    {RFL_STRICT("abs"), "x", RFL_NULL, absolute_exact, bind_same_type},
    {RFL_STRICT("abs"), "f", RFL_FLOAT, absolute_float},
    {RFL_STRICT("round"), "x|I", RFL_NULL, round_nearest, bind_rounding},
    {RFL_STRICT("round"), "f", RFL_FLOAT, round_float},
    {RFL_STRICT("round"), "fi", RFL_FLOAT, round_float_to},
    {RFL_STRICT("floor"), "n", RFL_NULL, round_down, bind_rounding},
    {RFL_STRICT("floor"), "f", RFL_FLOAT, floor_float},
    {RFL_STRICT("ceil"), "n", RFL_NULL, round_up, bind_rounding},
    {RFL_STRICT("ceil"), "f", RFL_FLOAT, ceil_float},
    {RFL_STRICT("ceiling"), "n", RFL_NULL, round_up, bind_rounding},
    {RFL_STRICT("ceiling"), "f", RFL_FLOAT, ceil_float},
    {RFL_STRICT("trunc"), "x", RFL_NULL, round_inward, bind_rounding},
    {RFL_STRICT("trunc"), "f", RFL_FLOAT, trunc_float},
    {RFL_STRICT("sign"), "f", RFL_INTEGER, sign},
    {RFL_STRICT("isnan"), "f", RFL_BOOLEAN, is_nan},
    {RFL_STRICT("sqrt"), "f", RFL_FLOAT, square_root},
    {RFL_STRICT("exp"), "f", RFL_FLOAT, exponential},
    {RFL_STRICT("ln"), "f", RFL_FLOAT, natural_log},
    {RFL_STRICT("log"), "f", RFL_FLOAT, common_log},
    {RFL_STRICT("log10"), "f", RFL_FLOAT, common_log},
    {RFL_STRICT("log2"), "f", RFL_FLOAT, binary_log},
    {RFL_STRICT("pow"), "ff", RFL_FLOAT, power},
    {RFL_STRICT("power"), "ff", RFL_FLOAT, power},
    {{NULL}},
};
