/* The proleptic Gregorian calendar in UTC, without leap seconds, and its ISO 8601 spellings. Years
 * are astronomical: year 0 is 1 BC. Days are counted in 400-year cycles of years that start in
 * March, after Howard Hinnant's "chrono-Compatible Low-Level Date Algorithms". */
#pragma once

#include "kernels/base.h"

#define RFL_SECOND INT64_C(1000000) /* in microseconds, the unit of timestamps */
#define RFL_MINUTE (60 * RFL_SECOND)
#define RFL_HOUR (60 * RFL_MINUTE)
#define RFL_DAY (24 * RFL_HOUR)

enum {
    RFL_LAST_DAY = INT32_MAX - 1, /* dates lie within this many days of 1970 */
    RFL_CYCLE_DAYS = 146097,
    /* Counting from 1 March of the year -400 * RFL_CYCLES_BACK keeps every date positive. */
    RFL_CYCLES_BACK = 14700,
};
#define RFL_DAYS_BACK ((int64_t)RFL_CYCLES_BACK * RFL_CYCLE_DAYS + 719468)

typedef struct {
    int32_t year, month, day; /* January is 1 */
} rfl_civil;

/* Rounds towards minus infinity. The unit is positive. */
static inline int64_t rfl_floor_divide(int64_t n, int64_t unit) {
    return n / unit - (n % unit < 0);
}

static inline int64_t rfl_floor_modulo(int64_t n, int64_t unit) {
    return n % unit + (n % unit < 0 ? unit : 0);
}

static inline int32_t rfl_days_in_month(int32_t year, int32_t month) {
    if (month != 2) return 30 + ((month + month / 8) & 1);
    return 28 + (year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
}

/* Days since 1970-01-01. The date exists. */
static inline int64_t rfl_civil_to_days(rfl_civil date) {
    uint64_t year = (uint64_t)((int64_t)date.year + 400 * RFL_CYCLES_BACK - (date.month < 3));
    uint32_t month = (uint32_t)(date.month < 3 ? date.month + 9 : date.month - 3);
    uint64_t days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5;
    return (int64_t)days + date.day - 1 - RFL_DAYS_BACK;
}

/* Gives some date for any number, even one beyond RFL_LAST_DAY. */
static inline rfl_civil rfl_civil_from_days(int64_t days) {
    uint64_t quarter_days = 4 * (uint64_t)((int32_t)days + RFL_DAYS_BACK) + 3;
    uint32_t century = (uint32_t)(quarter_days / RFL_CYCLE_DAYS);
    uint32_t in_century = (uint32_t)(quarter_days % RFL_CYCLE_DAYS) | 3;
    uint32_t in_year = in_century % 1461 / 4, month = (5 * in_year + 2) / 153;
    int32_t year = (int32_t)(100 * century + in_century / 1461) - 400 * RFL_CYCLES_BACK;
    return (rfl_civil){year + (month >= 10), (int32_t)(month < 10 ? month + 3 : month - 9),
                       (int32_t)(in_year - (153 * month + 2) / 5 + 1)};
}

/* False if there is no such date, or it is out of range. */
static inline bool rfl_date_make(int64_t year, int64_t month, int64_t day, int64_t *days) {
    if (year <= -400 * RFL_CYCLES_BACK || year > INT32_MAX || month < 1 || month > 12) return false;
    if (day < 1 || day > rfl_days_in_month((int32_t)year, (int32_t)month)) return false;
    *days = rfl_civil_to_days((rfl_civil){(int32_t)year, (int32_t)month, (int32_t)day});
    return *days >= -RFL_LAST_DAY && *days <= RFL_LAST_DAY;
}

/* False if it is out of range. `time` may be negative, or longer than a day. */
static inline bool rfl_timestamp_make(int64_t days, int64_t time, int64_t *out) {
    return !__builtin_mul_overflow(days, RFL_DAY, out) && !__builtin_add_overflow(*out, time, out);
}

/* Each of these reads from the front of `*text` and leaves the rest there. If it gives false, it
 * has consumed nothing. */

/* Y-M-D, with a year of any length and sign, and '-', '/' or ' ' between the fields. " (BC)" may
 * follow. */
bool rfl_scan_date(rfl_string *text, int64_t *days);
/* H:M[:S[.fraction]], up to 24:00:00, in microseconds. Digits past the sixth are dropped. */
bool rfl_scan_time(rfl_string *text, int64_t *time);
/* Z, UTC, GMT, or a sign and HH[[:]MM], perhaps after a space: microseconds ahead of UTC. */
bool rfl_scan_offset(rfl_string *text, int64_t *offset);
