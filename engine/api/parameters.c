#include "engine/api/parameters.h"

#include "formats/value/cast.h"
#include "formats/value/numeral.h"
#include "formats/value/text.h"

/* A decimal has as many digits as were written. */
static bool find_digits(rfl_string text, rfl_type *type) {
    rfl_numeral numeral;
    if (!rfl_numeral_read(text, &numeral)) return false;
    int64_t scale = RFL_MAX((int64_t)numeral.fraction.size - numeral.exponent, 0);
    int64_t digits = RFL_MAX((int64_t)numeral.whole.size + numeral.exponent, 0) + scale;
    *type = (rfl_type){RFL_DECIMAL, (uint8_t)RFL_MAX(RFL_MIN(digits, RFL_WIDE_DIGITS), 1),
                       (uint8_t)scale};
    return scale <= RFL_WIDE_DIGITS;
}

static rfl_status read_value(rfl_worker *w, const riffle_parameter *given, rfl_type *type,
                             rfl_value *out) {
    if ((unsigned)given->type > RIFFLE_HUGEINT)
        return rfl_fail(w, RFL_INVALID, "there is no such type");
    *type = rfl_type_of((rfl_kind)given->type);
    *out = (rfl_value){.is_null = type->kind == RFL_NULL};
    if (out->is_null) return RFL_OK;
    rfl_string text = {given->text.data, given->text.size};
    bool is_decimal = type->kind == RFL_DECIMAL;
    if (text.data) {
        if ((!is_decimal || find_digits(text, type)) && rfl_value_parse(*type, text, out))
            return RFL_OK;
        return rfl_fail(w, RFL_INVALID, "cannot read '%.*s' as %s", RFL_SHOW(text),
                        is_decimal ? "a decimal of at most 38 digits" : rfl_type_name(*type).text);
    }
    if (is_decimal || type->kind == RFL_TEXT)
        return rfl_fail(w, RFL_INVALID, "its text is missing");
    *out = type->kind == RFL_FLOAT ? (rfl_value){.real = given->real}
                                   : rfl_exact_value(*type, given->integer);
    if (type->kind == RFL_FLOAT || rfl_range_holds(rfl_exact_range(*type), given->integer))
        return RFL_OK;
    return rfl_fail(w, RFL_INVALID, "it is out of range for %s", rfl_type_name(*type).text);
}

static rfl_status read_parameter(rfl_builder *b, const riffle_parameter *given, size_t place,
                                 rfl_parameter *out) {
    rfl_type type;
    rfl_value value;
    const char *name;
    RFL_TRY_ALLOC(name, given->name ? rfl_arena_printf(b->w, b->arena, "$%s", given->name)
                                    : rfl_arena_printf(b->w, b->arena, "$%zu", place + 1));
    out->name = rfl_string_of(name);
    rfl_status status = read_value(b->w, given, &type, &value);
    if (status == RFL_OK) return rfl_expr_constant(b, type, value, &out->value);
    rfl_error_prefix(b->w, "parameter %s", name);
    return status;
}

rfl_status rfl_parameters_read(rfl_builder *b, const riffle_parameter *given, size_t count,
                               rfl_parameters *out) {
    *out = (rfl_parameters){.count = count};
    if (count) RFL_NEW(b->w, b->arena, out->items, count);
    for (size_t i = 0; i < count; i++) RFL_TRY(read_parameter(b, &given[i], i, &out->items[i]));
    return RFL_OK;
}
