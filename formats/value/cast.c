/* Casts. Those that widen a number have loops of their own; the rest go value by value. */
#include "formats/value/cast.h"

#include <math.h>

#include "formats/value/calendar.h"
#include "formats/value/numeral.h"
#include "formats/value/text.h"

static rfl_wide power_of_ten(unsigned exponent) {
    unsigned half = exponent / 2;
    return (rfl_wide)rfl_powers_of_ten[half] * rfl_powers_of_ten[exponent - half];
}

rfl_number_range rfl_exact_range(rfl_type type) {
    const rfl_wide widest = (rfl_wide)(~(rfl_uwide)0 >> 1);
    switch (type.kind) {
    case RFL_BOOLEAN: return (rfl_number_range){0, 1};
    case RFL_DATE: return (rfl_number_range){-RFL_LAST_DAY, RFL_LAST_DAY};
    case RFL_HUGEINT: return (rfl_number_range){-widest - 1, widest};
    case RFL_DECIMAL:
        return (rfl_number_range){1 - power_of_ten(type.precision),
                                  power_of_ten(type.precision) - 1};
    default: return (rfl_number_range){INT64_MIN, INT64_MAX};
    }
}

double rfl_decimal_to_float(rfl_wide number, unsigned scale) {
    if (rfl_magnitude(number) <= UINT64_MAX) {
        double value = rfl_float_from_digits((uint64_t)rfl_magnitude(number), -(int64_t)scale);
        return number < 0 ? -value : value;
    }
    rfl_wide unit = power_of_ten(scale), whole = number / unit;
    return (double)whole + (double)(number % unit) / (double)unit;
}

bool rfl_cast_exists(rfl_type from, rfl_type to) {
    if (from.kind == RFL_NULL || to.kind == RFL_NULL) return from.kind == RFL_NULL;
    if (from.kind == RFL_TEXT || to.kind == RFL_TEXT) return true;
    return rfl_type_is_moment(from) == rfl_type_is_moment(to);
}

/* Whether `to` is exact, and holds every value of `from` without rounding. */
static bool widens(rfl_type from, rfl_type to) {
    if (!rfl_type_is_exact(to) || to.scale < from.scale) return false;
    if (!rfl_type_is_exact(from) && from.kind != RFL_BOOLEAN) return false;
    rfl_wide most;
    return !__builtin_mul_overflow(rfl_exact_range(from).most, power_of_ten(to.scale - from.scale),
                                   &most) &&
           most <= rfl_exact_range(to).most;
}

/* What converting one value needs, worked out once. */
typedef struct {
    rfl_type from, to;
    rfl_number_range range; /* of `to` */
    rfl_wide unit;          /* ten to the difference between the scales */
} conversion;

static bool exact_from_float(const conversion *c, double value, rfl_wide *out) {
    value = c->to.kind == RFL_DECIMAL ? round(value * (double)c->unit) : nearbyint(value);
    if (!(fabs(value) < 0x1p127)) return false;
    *out = fabs(value) < 0x1p63 ? (int64_t)value : (rfl_wide)value;
    return true;
}

static bool rescale(const conversion *c, rfl_wide number, rfl_wide *out) {
    if (c->to.scale >= c->from.scale) return !__builtin_mul_overflow(number, c->unit, out);
    *out = rfl_divide_rounding(number, c->unit);
    return true;
}

/* Item i, which is not NULL, to any type but text. */
RFL_INLINE bool convert(const conversion *c, const rfl_vector *in, size_t i, rfl_vector *out) {
    if (c->from.kind == RFL_TEXT) {
        rfl_value value;
        bool read = rfl_value_parse(c->to, in->strings[i], &value);
        rfl_vector_set(out, i, value);
        return read;
    }
    bool from_float = c->from.kind == RFL_FLOAT;
    rfl_wide number = from_float ? in->floats[i] != 0 : rfl_exact_get(in, i);
    switch (c->to.kind) {
    case RFL_BOOLEAN: out->ints[i] = number != 0; return true;
    case RFL_FLOAT: out->floats[i] = rfl_decimal_to_float(number, c->from.scale); return true;
    case RFL_DATE: out->ints[i] = rfl_floor_divide(in->ints[i], RFL_DAY); return true;
    case RFL_TIMESTAMP: return rfl_timestamp_make(in->ints[i], 0, &out->ints[i]);
    default: break;
    }
    bool fits =
        from_float ? exact_from_float(c, in->floats[i], &number) : rescale(c, number, &number);
    rfl_exact_set(out, i, number);
    return fits && rfl_range_holds(c->range, number);
}

static rfl_status refuse(rfl_worker *w, const conversion *c, rfl_value value) {
    if (c->from.kind == RFL_TEXT)
        return rfl_fail(w, RFL_INVALID, "cannot read '%.*s' as %s; TRY_CAST gives NULL instead",
                        RFL_SHOW(value.string), rfl_type_name(c->to).text);
    char text[RFL_FORMAT_MAX];
    int size = (int)rfl_value_format(c->from, value, text);
    return rfl_fail(w, RFL_INVALID, "%.*s is out of range for %s; TRY_CAST gives NULL instead",
                    size, text, rfl_type_name(c->to).text);
}

static rfl_status convert_each(rfl_worker *w, const conversion *c, rfl_vector in, size_t count,
                               bool lenient, rfl_vector out) {
    for (size_t i = 0; i < count; i++) {
        bool null = rfl_vector_is_null(&in, i);
        if (!null && convert(c, &in, i, &out)) continue;
        if (!null && !lenient) return refuse(w, c, rfl_vector_get(&in, i));
        out.nulls[i] = 1;
        rfl_exact_set(&out, i, 0);
    }
    return RFL_OK;
}

static rfl_status format_each(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                              rfl_string *out) {
    for (size_t i = 0; i < count; i++) {
        char text[RFL_FORMAT_MAX], *kept;
        rfl_value value = rfl_vector_get(in, i);
        size_t size = value.is_null ? 0 : rfl_value_format(in->type, value, text);
        RFL_TRY_ALLOC(kept, rfl_arena_bytes(w, arena, size));
        out[i] = (rfl_string){memcpy(kept, text, size), size};
    }
    return RFL_OK;
}

/* The products are unsigned because they may wrap under a NULL. */
static void widen(const rfl_vector *in, size_t count, rfl_wide unit, rfl_vector *out) {
    if (rfl_type_layout(out->type) == RFL_AS_INT)
        for (size_t i = 0; i < count; i++)
            out->ints[i] = (int64_t)((uint64_t)in->ints[i] * (uint64_t)unit);
    else if (rfl_type_layout(in->type) == RFL_AS_INT)
        for (size_t i = 0; i < count; i++)
            out->wides[i] = (rfl_wide)((rfl_uwide)in->ints[i] * (rfl_uwide)unit);
    else
        for (size_t i = 0; i < count; i++)
            out->wides[i] = (rfl_wide)((rfl_uwide)in->wides[i] * (rfl_uwide)unit);
}

static void narrow_to_float(const int64_t *in, size_t count, unsigned scale, double *out) {
    const uint64_t exact = UINT64_C(1) << 53;
    double unit = (double)rfl_powers_of_ten[scale];
    if (!scale)
        for (size_t i = 0; i < count; i++) out[i] = (double)in[i];
    else
        for (size_t i = 0; i < count; i++)
            out[i] = (uint64_t)in[i] + exact <= 2 * exact ? (double)in[i] / unit
                                                          : rfl_decimal_to_float(in[i], scale);
}

rfl_status rfl_vector_cast(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           rfl_type to, bool lenient, rfl_vector *out) {
    const rfl_vector source = *in;
    rfl_type from = source.type;
    if (!rfl_cast_exists(from, to))
        return rfl_fail(w, RFL_INVALID, "cannot cast %s to %s", rfl_type_name(from).text,
                        rfl_type_name(to).text);
    if (from.kind == RFL_NULL) {
        RFL_TRY(rfl_vector_create(w, arena, to, count, true, out));
        for (size_t i = 0; i < count; i++) rfl_vector_set(out, i, (rfl_value){.is_null = true});
        return RFL_OK;
    }
    bool wider = rfl_type_equal(from, to) || widens(from, to);
    if (wider && from.scale == to.scale && rfl_type_layout(from) == rfl_type_layout(to)) {
        *out = (rfl_vector){to, {source.data}, source.nulls};
        return RFL_OK;
    }

    unsigned shift = (unsigned)(RFL_MAX(from.scale, to.scale) - RFL_MIN(from.scale, to.scale));
    conversion c = {from, to, rfl_exact_range(to), power_of_ten(shift)};
    bool to_float = to.kind == RFL_FLOAT && rfl_type_layout(from) == RFL_AS_INT;
    if (!wider && !to_float && to.kind != RFL_TEXT) {
        RFL_TRY(rfl_vector_create(w, arena, to, count, lenient || source.nulls, out));
        return convert_each(w, &c, source, count, lenient, *out);
    }
    RFL_TRY(rfl_vector_create(w, arena, to, count, false, out));
    out->nulls = source.nulls;
    if (to.kind == RFL_TEXT) return format_each(w, arena, &source, count, out->strings);
    if (to_float)
        narrow_to_float(source.ints, count, from.scale, out->floats);
    else
        widen(&source, count, c.unit, out);
    return RFL_OK;
}
