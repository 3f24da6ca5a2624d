/* Dates and timestamps in one form, and the parts of them that several functions need. */
#pragma once

#include "engine/expr/scalar.h"
#include "formats/value/calendar.h"

typedef struct {
    int64_t days, time; /* since 1970, and microseconds since midnight */
} rfl_moment;

/* A date is cut to 32 bits, so that whatever lies under a NULL is safe to compute with. */
RFL_INLINE rfl_moment rfl_moment_at(const rfl_operand *operand, size_t i) {
    int64_t value = rfl_int_at(operand, i);
    if (operand->vector.type.kind == RFL_DATE) return (rfl_moment){(int32_t)value, 0};
    return (rfl_moment){rfl_floor_divide(value, RFL_DAY), rfl_floor_modulo(value, RFL_DAY)};
}

static inline int64_t rfl_days_since_monday(int64_t days) {
    return rfl_floor_modulo(days + 3, 7);
}

static inline int64_t rfl_days_since_sunday(int64_t days) {
    return rfl_floor_modulo(days + 4, 7);
}

/* From 1. */
static inline int64_t rfl_day_of_year(int64_t days) {
    return days - rfl_civil_to_days((rfl_civil){rfl_civil_from_days(days).year, 1, 1}) + 1;
}

/* An ISO week belongs to the year that holds its Thursday. */
static inline int64_t rfl_iso_year(int64_t days) {
    return rfl_civil_from_days(days - rfl_days_since_monday(days) + 3).year;
}

static inline int64_t rfl_iso_week(int64_t days) {
    return (rfl_day_of_year(days - rfl_days_since_monday(days) + 3) + 6) / 7;
}
