/* Arithmetic. Exact types never round or wrap: a decimal result has the digits that it could need,
 * and takes 128 bits only if those are more than 18. Floats follow IEEE 754. */
#include <math.h>

#include "engine/expr/scalar.h"

/* An operation returns a word whose top bit says that it failed. A batch gathers those words with
 * OR, which vectorises, and looks for the row at fault only if there is one. */
typedef uint64_t fault;

RFL_INLINE fault fault_if(bool failed) {
    return (fault)failed << 63;
}

static rfl_status refuse(const rfl_call *call, size_t row) {
    const rfl_operand *right = &call->args[1];
    bool zero = rfl_value_compare(right->vector.type, rfl_value_at(right, row),
                                  (rfl_value){.wide = 0}) == 0;
    return rfl_call_refuse(call, row, zero ? "division by zero" : "overflow");
}

/* Defines a kernel from an expression that sets `*z` from `x` and `y` and gives a fault. It may use
 * the result's `range`. */
#define CHECKED(name, In, Out, operation)                                                          \
    RFL_INLINE fault name##_one(In x, In y, rfl_number_range range, typeof(Out) *z) {              \
        (void)range;                                                                               \
        return operation;                                                                          \
    }                                                                                              \
    static rfl_status name(rfl_call *call) {                                                       \
        const rfl_number_range range = rfl_exact_range(call->out.type);                            \
        typeof(Out) *out = call->out.data;                                                         \
        fault faults = 0;                                                                          \
        RFL_EACH_PAIR(call, In, faults |= name##_one(x, y, range, &out[i]));                       \
        if (RFL_LIKELY(!(faults >> 63))) return RFL_OK;                                            \
        const In *xs = call->args[0].vector.data, *ys = call->args[1].vector.data;                 \
        RFL_EACH_ROW(call, i) {                                                                    \
            In x = xs[i & call->args[0].mask], y = ys[i & call->args[1].mask];                     \
            if (name##_one(x, y, range, &out[i]) >> 63) return refuse(call, i);                    \
        }                                                                                          \
        return RFL_OK;                                                                             \
    }

RFL_INLINE fault sum(int64_t x, int64_t y, int64_t *z) {
    *z = (int64_t)((uint64_t)x + (uint64_t)y);
    return (fault)((x ^ *z) & (y ^ *z));
}

RFL_INLINE fault difference(int64_t x, int64_t y, int64_t *z) {
    *z = (int64_t)((uint64_t)x - (uint64_t)y);
    return (fault)((x ^ y) & (x ^ *z));
}

RFL_INLINE fault product(int64_t x, int64_t y, int64_t *z) {
    int64_t result;
    bool overflow = __builtin_mul_overflow(x, y, &result);
    *z = result;
    return fault_if(overflow);
}

/* A 32-bit division takes a third of the time on many processors. */
RFL_INLINE fault divide(int64_t x, int64_t y, bool remainder, int64_t *z) {
    *z = 0;
    if (y == 0 || (y == -1 && x == INT64_MIN)) return fault_if(true);
    if (((uint64_t)x | (uint64_t)y) <= UINT32_MAX)
        *z = remainder ? (uint32_t)x % (uint32_t)y : (uint32_t)x / (uint32_t)y;
    else
        *z = remainder ? x % y : x / y;
    return 0;
}

RFL_INLINE fault divide_wide(rfl_wide x, rfl_wide y, bool remainder, rfl_wide *z) {
    *z = 0;
    if (y == 0 || (y == -1 && (rfl_uwide)x == (rfl_uwide)1 << 127)) return fault_if(true);
    *z = remainder ? x % y : x / y;
    return 0;
}

#define WIDE(builtin) fault_if(builtin(x, y, z) || !rfl_range_holds(range, *z))
#define DATE(operation) fault_if((operation) >> 63 || !rfl_range_holds(range, *z))

CHECKED(add_narrow, int64_t, int64_t, sum(x, y, z))
CHECKED(subtract_narrow, int64_t, int64_t, difference(x, y, z))
CHECKED(multiply_narrow, int64_t, int64_t, product(x, y, z))
CHECKED(quotient_narrow, int64_t, int64_t, divide(x, y, false, z))
CHECKED(remainder_narrow, int64_t, int64_t, divide(x, y, true, z))
CHECKED(add_wide, rfl_wide, rfl_wide, WIDE(__builtin_add_overflow))
CHECKED(subtract_wide, rfl_wide, rfl_wide, WIDE(__builtin_sub_overflow))
CHECKED(multiply_wide, rfl_wide, rfl_wide, WIDE(__builtin_mul_overflow))
CHECKED(quotient_wide, rfl_wide, rfl_wide, divide_wide(x, y, false, z))
CHECKED(remainder_wide, rfl_wide, rfl_wide, divide_wide(x, y, true, z))
CHECKED(add_days, int64_t, int64_t, DATE(sum(x, y, z)))
CHECKED(subtract_days, int64_t, int64_t, DATE(difference(x, y, z)))
CHECKED(quotient_floats, double, double, (*z = x / y, fault_if(y == 0)))

#define UNCHECKED(name, In, Out, operation)                                                        \
    static rfl_status name(rfl_call *call) {                                                       \
        typeof(Out) *out = call->out.data;                                                         \
        RFL_EACH_PAIR(call, In, out[i] = (operation));                                             \
        return RFL_OK;                                                                             \
    }

UNCHECKED(multiply_widening, int64_t, rfl_wide, ((rfl_wide)x) * (y))
UNCHECKED(add_floats, double, double, x + y)
UNCHECKED(subtract_floats, double, double, x - y)
UNCHECKED(multiply_floats, double, double, (x) * (y))
UNCHECKED(divide_floats, double, double, x / y)
UNCHECKED(remainder_floats, double, double, fmod(x, y))

static bool is_wide(rfl_type type) {
    return rfl_type_layout(type) == RFL_AS_WIDE;
}

static rfl_status add_decimals(rfl_call *call) {
    return is_wide(call->out.type) ? add_wide(call) : add_narrow(call);
}

static rfl_status subtract_decimals(rfl_call *call) {
    return is_wide(call->out.type) ? subtract_wide(call) : subtract_narrow(call);
}

static rfl_status remainder_decimals(rfl_call *call) {
    return is_wide(call->out.type) ? remainder_wide(call) : remainder_narrow(call);
}

static rfl_status multiply_decimals(rfl_call *call) {
    if (is_wide(call->expr->args[0]->type)) return multiply_wide(call);
    return is_wide(call->out.type) ? multiply_widening(call) : multiply_narrow(call);
}

/* Brings both operands to the result's type: their common one, with `carry` more digits. */
static rfl_status align(rfl_builder *b, rfl_expr *node, unsigned carry) {
    rfl_type common;
    (void)rfl_type_common(rfl_expr_as_decimal(node->args[0]), rfl_expr_as_decimal(node->args[1]),
                          &common);
    node->type = rfl_decimal_type(common.precision - common.scale + carry, common.scale);
    RFL_TRY(rfl_expr_convert(b, &node->args[0], node->type));
    return rfl_expr_convert(b, &node->args[1], node->type);
}

static rfl_status bind_sum(rfl_builder *b, rfl_expr *node) {
    return align(b, node, 1);
}

static rfl_status bind_remainder(rfl_builder *b, rfl_expr *node) {
    return align(b, node, 0);
}

/* The factors keep their scales, and need only share a layout. */
static rfl_status bind_product(rfl_builder *b, rfl_expr *node) {
    const rfl_expr **args = node->args;
    rfl_type x = rfl_expr_as_decimal(args[0]), y = rfl_expr_as_decimal(args[1]);
    unsigned scale = x.scale + y.scale;
    if (scale > RFL_WIDE_DIGITS)
        return rfl_fail(b->w, RFL_INVALID,
                        "the product needs %u digits after the point, and a decimal has at most "
                        "%d; round a factor, or CAST it to DOUBLE",
                        scale, RFL_WIDE_DIGITS);
    node->type = rfl_decimal_type(x.precision + y.precision - scale, scale);
    if (!is_wide(args[0]->type) && !is_wide(args[1]->type)) return RFL_OK;
    for (size_t i = 0; i < 2; i++)
        if (!is_wide(args[i]->type))
            RFL_TRY(rfl_expr_convert(b, &args[i],
                                     rfl_decimal_type(RFL_WIDE_DIGITS, args[i]->type.scale)));
    return RFL_OK;
}

/* Subtracts from a zero of the same type, which needs no digit more. */
static rfl_status bind_negation(rfl_builder *b, rfl_expr *node) {
    const rfl_expr *operand = node->args[0];
    RFL_NEW(b->w, b->arena, node->args, 2);
    node->type = operand->type;
    node->args[1] = operand;
    node->arg_count = 2;
    return rfl_expr_constant(b, node->type, (rfl_value){.wide = 0}, &node->args[0]);
}

static rfl_status negate_floats(rfl_call *call) {
    const double *in = call->args[0].vector.floats;
    for (size_t i = 0; i < call->rows; i++) call->out.floats[i] = -in[i];
    return RFL_OK;
}

static rfl_status bind_identity(rfl_builder *b, rfl_expr *node) {
    (void)b;
    *node = *node->args[0];
    return RFL_OK;
}

static rfl_status refuse_interval(rfl_builder *b, rfl_expr *node) {
    (void)node;
    return rfl_fail(b->w, RFL_UNSUPPORTED,
                    "subtracting timestamps gives an interval, which riffle has no type for; use "
                    "date_diff('second', start, end)");
}

const rfl_scalar rfl_arithmetic_functions[] = {
    {RFL_STRICT("+"), "ii", RFL_INTEGER, add_narrow},
    {RFL_STRICT("+"), "hh", RFL_HUGEINT, add_wide},
    {RFL_STRICT("+"), "xx", RFL_NULL, add_decimals, bind_sum},
    {RFL_STRICT("+"), "ff", RFL_FLOAT, add_floats},
    {RFL_STRICT("+"), "di", RFL_DATE, add_days},
    {RFL_STRICT("+"), "id", RFL_DATE, add_days},
    {RFL_STRICT("+"), "x", .bind = bind_identity},
    {RFL_STRICT("+"), "f", .bind = bind_identity},
    {RFL_STRICT("-"), "ii", RFL_INTEGER, subtract_narrow},
    {RFL_STRICT("-"), "hh", RFL_HUGEINT, subtract_wide},
    {RFL_STRICT("-"), "xx", RFL_NULL, subtract_decimals, bind_sum},
    {RFL_STRICT("-"), "ff", RFL_FLOAT, subtract_floats},
    {RFL_STRICT("-"), "di", RFL_DATE, subtract_days},
    {RFL_STRICT("-"), "dd", RFL_INTEGER, subtract_narrow},
    {RFL_STRICT("-"), "mm", .bind = refuse_interval},
    {RFL_STRICT("-"), "x", RFL_NULL, subtract_decimals, bind_negation},
    {RFL_STRICT("-"), "f", RFL_FLOAT, negate_floats},
    {RFL_STRICT("*"), "ii", RFL_INTEGER, multiply_narrow},
    {RFL_STRICT("*"), "hh", RFL_HUGEINT, multiply_wide},
    {RFL_STRICT("*"), "xx", RFL_NULL, multiply_decimals, bind_product},
    {RFL_STRICT("*"), "ff", RFL_FLOAT, multiply_floats},
    {RFL_STRICT("/"), "ff", RFL_FLOAT, divide_floats},
    {RFL_STRICT("//"), "ii", RFL_INTEGER, quotient_narrow},
    {RFL_STRICT("//"), "hh", RFL_HUGEINT, quotient_wide},
    {RFL_STRICT("//"), "ff", RFL_FLOAT, quotient_floats},
    {RFL_STRICT("%"), "ii", RFL_INTEGER, remainder_narrow},
    {RFL_STRICT("%"), "hh", RFL_HUGEINT, remainder_wide},
    {RFL_STRICT("%"), "xx", RFL_NULL, remainder_decimals, bind_remainder},
    {RFL_STRICT("%"), "ff", RFL_FLOAT, remainder_floats},
    {{NULL}},
};
