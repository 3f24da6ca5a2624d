/* The type in which values of different types meet. */
#include "engine/expr/scalar.h"
#include "formats/value/numeral.h"

rfl_type rfl_decimal_type(unsigned whole_digits, unsigned scale) {
    return (rfl_type){RFL_DECIMAL, (uint8_t)RFL_MIN(whole_digits + scale, RFL_WIDE_DIGITS),
                      (uint8_t)scale};
}

static unsigned whole_digits_of(rfl_type type) {
    switch (type.kind) {
    case RFL_BOOLEAN: return 1;
    case RFL_INTEGER: return RFL_NARROW_DIGITS + 1;
    case RFL_HUGEINT: return RFL_WIDE_DIGITS;
    default: return (unsigned)(type.precision - type.scale);
    }
}

static bool is_integer_constant(const rfl_expr *expr) {
    return rfl_expr_is_constant(expr) && expr->type.kind == RFL_INTEGER;
}

rfl_type rfl_expr_as_decimal(const rfl_expr *expr) {
    if (!is_integer_constant(expr))
        return rfl_decimal_type(whole_digits_of(expr->type), expr->type.scale);
    unsigned digits = 1;
    while (rfl_magnitude(expr->value.integer) >= rfl_powers_of_ten[digits]) digits++;
    return rfl_decimal_type(digits, 0);
}

/* A type converts to those of its family that rank higher. */
static const struct {
    char family, rank;
} ladder[] = {
    [RFL_BOOLEAN] = {'n', 1}, [RFL_INTEGER] = {'n', 2},   [RFL_HUGEINT] = {'n', 3},
    [RFL_DECIMAL] = {'n', 4}, [RFL_FLOAT] = {'n', 5},     [RFL_DATE] = {'m', 1},
    [RFL_TEXT] = {'t', 1},    [RFL_TIMESTAMP] = {'m', 2},
};

bool rfl_type_common(rfl_type a, rfl_type b, rfl_type *out) {
    *out = ladder[a.kind].rank > ladder[b.kind].rank ? a : b;
    if (a.kind == RFL_NULL || b.kind == RFL_NULL) return true;
    if (out->kind == RFL_DECIMAL)
        *out = rfl_decimal_type(RFL_MAX(whole_digits_of(a), whole_digits_of(b)),
                                RFL_MAX(a.scale, b.scale));
    return ladder[a.kind].family == ladder[b.kind].family;
}

/* What an argument asks of the type that the others have settled on. */
static rfl_type demand(const rfl_expr *arg, rfl_type settled) {
    if (settled.kind == RFL_DECIMAL && is_integer_constant(arg)) return rfl_expr_as_decimal(arg);
    if (settled.kind == RFL_NULL || !rfl_expr_is_quoted(arg)) return arg->type;
    if (settled.kind == RFL_DECIMAL)
        settled.precision = RFL_MAX(settled.precision, RFL_NARROW_DIGITS);
    return settled;
}

rfl_status rfl_expr_unify(rfl_builder *b, const char *name, const rfl_expr **args, size_t count) {
    rfl_type common = rfl_type_of(RFL_NULL);
    for (int turn = 0; turn < 3; turn++) /* the most adaptable arguments come last */
        for (size_t i = 0; i < count; i++) {
            if (turn != is_integer_constant(args[i]) + 2 * rfl_expr_is_quoted(args[i])) continue;
            rfl_type before = common;
            if (!rfl_type_common(before, demand(args[i], before), &common))
                return rfl_fail(b->w, RFL_INVALID, "\"%s\" cannot mix %s and %s; CAST one of them",
                                name, rfl_type_name(before).text,
                                rfl_type_name(args[i]->type).text);
        }
    for (size_t i = 0; i < count; i++) RFL_TRY(rfl_expr_convert(b, &args[i], common));
    return RFL_OK;
}
