/* Conversion between types, for SQL's CAST and for reading a segment under a wider schema. */
#pragma once

#include "formats/value/value.h"

/* Exact types hold an integer, to be divided by 10^scale. */
static inline bool rfl_type_is_exact(rfl_type type) {
    return type.kind == RFL_INTEGER || type.kind == RFL_DECIMAL || type.kind == RFL_HUGEINT;
}

static inline bool rfl_type_is_number(rfl_type type) {
    return rfl_type_is_exact(type) || type.kind == RFL_FLOAT;
}

static inline bool rfl_type_is_moment(rfl_type type) {
    return type.kind == RFL_DATE || type.kind == RFL_TIMESTAMP;
}

/* The integer that a value holds, and back, for any type but floats and text. */
static inline rfl_wide rfl_exact_number(rfl_type type, rfl_value value) {
    return rfl_type_layout(type) == RFL_AS_WIDE ? value.wide : value.integer;
}

static inline rfl_value rfl_exact_value(rfl_type type, rfl_wide number) {
    return rfl_type_layout(type) == RFL_AS_WIDE ? (rfl_value){.wide = number}
                                                : (rfl_value){.integer = (int64_t)number};
}

static inline rfl_wide rfl_exact_get(const rfl_vector *vector, size_t i) {
    return rfl_type_layout(vector->type) == RFL_AS_WIDE ? vector->wides[i] : vector->ints[i];
}

static inline void rfl_exact_set(const rfl_vector *vector, size_t i, rfl_wide number) {
    if (rfl_type_layout(vector->type) == RFL_AS_WIDE)
        vector->wides[i] = number;
    else
        vector->ints[i] = (int64_t)number;
}

typedef struct {
    rfl_wide least, most;
} rfl_number_range;

/* The integers that such a type can hold. */
rfl_number_range rfl_exact_range(rfl_type type);

static inline bool rfl_range_holds(rfl_number_range range, rfl_wide number) {
    return number >= range.least && number <= range.most;
}

/* number / unit, towards zero, by the narrowest division that serves. The unit is positive. */
static inline rfl_wide rfl_divide_wide(rfl_wide number, rfl_wide unit) {
    if (number == (int32_t)number && unit <= INT32_MAX) return (int32_t)number / (int32_t)unit;
    if (number == (int64_t)number && unit <= INT64_MAX) return (int64_t)number / (int64_t)unit;
    return number / unit;
}

/* The same, to the nearest, and with halves away from zero. */
static inline rfl_wide rfl_divide_rounding(rfl_wide number, rfl_wide unit) {
    rfl_wide quotient = rfl_divide_wide(number, unit), rest = number - quotient * unit;
    rfl_wide half = unit - (unit >> 1);
    return quotient + (rest >= half) - (rest <= -half);
}

/* number / 10^scale, correctly rounded if the number fits in 64 bits. */
double rfl_decimal_to_float(rfl_wide number, unsigned scale);

bool rfl_cast_exists(rfl_type from, rfl_type to);

/* A value that does not fit is RFL_INVALID, or becomes NULL if `lenient`. `out` may share arrays
 * with `in`, and may be `in`. */
rfl_status rfl_vector_cast(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           rfl_type to, bool lenient, rfl_vector *out);
