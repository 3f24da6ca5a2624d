/* Functions of dates and timestamps: their parts, truncation, differences and intervals. */
#include "engine/expr/moment.h"

/* Defines a kernel from an expression of the moment `at` and its `date`; the compiler drops what
 * the expression does not use. */
#define PER_MOMENT(name, member, expression)                                                       \
    static rfl_status name(rfl_call *call) {                                                       \
        const rfl_operand in = {call->args[0].vector, SIZE_MAX};                                   \
        const rfl_vector out = call->out;                                                          \
        for (size_t i = 0, rows = call->rows; i < rows; i++) {                                     \
            rfl_moment at = rfl_moment_at(&in, i);                                                 \
            rfl_civil date = rfl_civil_from_days(at.days);                                         \
            (void)date;                                                                            \
            out.member[i] = (expression);                                                          \
        }                                                                                          \
        return RFL_OK;                                                                             \
    }

/* Centuries and millennia count from 1, in both directions. */
static int64_t ordinal(int64_t year, int64_t years) {
    return year > 0 ? (year - 1) / years + 1 : year / years - 1;
}

static int64_t year_and_week(int64_t year, int64_t week) {
    return year * 100 + (year > 0 ? week : -week);
}

static double seconds_since_1970(rfl_moment at) {
    int64_t microseconds;
    bool fits = rfl_timestamp_make(at.days, at.time, &microseconds);
    return fits ? (double)microseconds / RFL_SECOND : (double)at.days * 86400;
}

PER_MOMENT(millennium, ints, ordinal(date.year, 1000))
PER_MOMENT(century, ints, ordinal(date.year, 100))
PER_MOMENT(decade, ints, date.year / 10)
PER_MOMENT(year, ints, date.year)
PER_MOMENT(quarter, ints, (date.month + 2) / 3)
PER_MOMENT(month, ints, date.month)
PER_MOMENT(day, ints, date.day)
PER_MOMENT(day_of_year, ints, rfl_day_of_year(at.days))
PER_MOMENT(day_of_week, ints, rfl_days_since_sunday(at.days))
PER_MOMENT(iso_day, ints, rfl_days_since_monday(at.days) + 1)
PER_MOMENT(iso_week, ints, rfl_iso_week(at.days))
PER_MOMENT(iso_year, ints, rfl_iso_year(at.days))
PER_MOMENT(iso_year_week, ints, year_and_week(rfl_iso_year(at.days), rfl_iso_week(at.days)))
PER_MOMENT(hour, ints, at.time / RFL_HOUR)
PER_MOMENT(minute, ints, at.time / RFL_MINUTE % 60)
PER_MOMENT(second, ints, at.time / RFL_SECOND % 60)
PER_MOMENT(millisecond, ints, at.time % RFL_MINUTE / 1000)
PER_MOMENT(microsecond, ints, at.time % RFL_MINUTE)
PER_MOMENT(epoch, floats, seconds_since_1970(at))
PER_MOMENT(last_day, ints, at.days - date.day + rfl_days_in_month(date.year, date.month))

/* How the calendar divides into units: the second field of a part gives their length. */
typedef enum { MICROSECONDS, DAYS, WEEKS, MONTHS, YEARS, ISO_YEARS } measure;

typedef struct {
    const char *names[6]; /* the first is also the function that extracts it */
    measure measure;
    int64_t length;
} part;

static const part parts[] = {
    {{"millennium", "millennia", "millenniums", "mil", "mils"}, YEARS, 1000},
    {{"century", "centuries", "cent"}, YEARS, 100},
    {{"decade", "decades", "dec", "decs"}, YEARS, 10},
    {{"year", "years", "y", "yr", "yrs"}, YEARS, 1},
    {{"isoyear"}, ISO_YEARS},
    {{"quarter", "quarters"}, MONTHS, 3},
    {{"month", "months", "mon", "mons"}, MONTHS, 1},
    {{"week", "weeks", "w", "weekofyear"}, WEEKS},
    {{"yearweek"}, WEEKS},
    {{"day", "days", "d", "dayofmonth"}, DAYS},
    {{"dayofweek", "dow", "weekday"}, DAYS},
    {{"isodow"}, DAYS},
    {{"dayofyear", "doy"}, DAYS},
    {{"hour", "hours", "h", "hr", "hrs"}, MICROSECONDS, RFL_HOUR},
    {{"minute", "minutes", "m", "min", "mins"}, MICROSECONDS, RFL_MINUTE},
    {{"second", "seconds", "s", "sec", "secs"}, MICROSECONDS, RFL_SECOND},
    {{"epoch"}, MICROSECONDS, RFL_SECOND},
    {{"millisecond", "milliseconds", "ms", "msec", "msecs"}, MICROSECONDS, 1000},
    {{"microsecond", "microseconds", "us", "usec", "usecs"}, MICROSECONDS, 1},
};

/* The first argument names a part. */
static rfl_status bind_part(rfl_builder *b, rfl_expr *node) {
    rfl_string wanted = node->args[0]->value.string;
    for (const part *p = parts; p < parts + RFL_LENGTH(parts); p++)
        for (const char *const *name = p->names; *name; name++)
            if (rfl_name_equal(wanted, rfl_string_of(*name))) {
                node->data = p;
                return RFL_OK;
            }
    return rfl_fail(b->w, RFL_INVALID,
                    "'%.*s' is no part of a date; there are year, quarter, month, week, day, dow, "
                    "doy, hour, minute, second, epoch and others",
                    RFL_SHOW(wanted));
}

static rfl_status bind_extract(rfl_builder *b, rfl_expr *node) {
    RFL_TRY(bind_part(b, node));
    return rfl_expr_become(b, node, ((const part *)node->data)->names[0], node->args + 1, 1);
}

RFL_INLINE rfl_moment start_of(rfl_moment at, measure by, int64_t length) {
    rfl_civil date = rfl_civil_from_days(at.days);
    int64_t monday = at.days - rfl_days_since_monday(at.days);
    switch (by) {
    case MICROSECONDS: return (rfl_moment){at.days, at.time - at.time % length};
    case DAYS: return (rfl_moment){at.days};
    case WEEKS: return (rfl_moment){monday};
    case ISO_YEARS: return (rfl_moment){monday - 7 * (rfl_iso_week(at.days) - 1)};
    case MONTHS:
        if (length == 1) return (rfl_moment){at.days - date.day + 1};
        date.month -= (date.month - 1) % (int32_t)length;
        break;
    case YEARS: date = (rfl_civil){date.year - date.year % (int32_t)length, 1};
    }
    return (rfl_moment){rfl_civil_to_days((rfl_civil){date.year, date.month, 1})};
}

RFL_INLINE rfl_status truncate_by(rfl_call *call, measure by, int64_t length) {
    const rfl_operand in = call->args[1];
    int64_t *out = call->out.ints;
    for (size_t i = 0, rows = call->rows; i < rows; i++) {
        rfl_moment start = start_of(rfl_moment_at(&in, i), by, length);
        int64_t timestamp;
        if (!rfl_timestamp_make(start.days, start.time, &timestamp) &&
            !rfl_vector_is_null(&call->out, i))
            return rfl_call_refuse(call, i, "overflow");
        out[i] = timestamp;
    }
    return RFL_OK;
}

/* The commonest units get loops of their own, which divide by constants. */
static rfl_status truncate_moments(rfl_call *call) {
    const part *unit = call->expr->data;
    if (unit->measure == YEARS && unit->length == 1) return truncate_by(call, YEARS, 1);
    if (unit->measure == MONTHS && unit->length == 1) return truncate_by(call, MONTHS, 1);
    if (unit->length == RFL_HOUR) return truncate_by(call, MICROSECONDS, RFL_HOUR);
    return truncate_by(call, unit->measure, unit->length);
}

/* The boundaries of a unit that lie between two moments; but weeks count only when they are whole.
 */
static rfl_wide units_between(const part *unit, rfl_moment from, rfl_moment to) {
    rfl_civil first = rfl_civil_from_days(from.days), last = rfl_civil_from_days(to.days);
    int64_t days = to.days - from.days, length = unit->length;
    switch (unit->measure) {
    case MICROSECONDS:
        return (rfl_wide)days * (RFL_DAY / length) + to.time / length - from.time / length;
    case DAYS: return days;
    case WEEKS: return days / 7;
    case MONTHS:
        return (last.year - first.year) * (12 / length) + (last.month - 1) / length -
               (first.month - 1) / length;
    case YEARS: return last.year / length - first.year / length;
    default: return rfl_iso_year(to.days) - rfl_iso_year(from.days);
    }
}

static rfl_status difference(rfl_call *call) {
    RFL_EACH_ROW(call, i) {
        rfl_wide units = units_between(call->expr->data, rfl_moment_at(&call->args[1], i),
                                       rfl_moment_at(&call->args[2], i));
        if (units != (int64_t)units) return rfl_call_refuse(call, i, "overflow");
        call->out.ints[i] = (int64_t)units;
    }
    return RFL_OK;
}

/* A day that the new month lacks becomes its last. */
static bool add_months(int64_t *days, int64_t months) {
    if (!months) return true;
    rfl_civil date = rfl_civil_from_days(*days);
    if (__builtin_add_overflow(months, (int64_t)date.year * 12 + date.month - 1, &months))
        return false;
    int64_t new_year = rfl_floor_divide(months, 12), new_month = rfl_floor_modulo(months, 12) + 1;
    int32_t last = rfl_days_in_month((int32_t)new_year, (int32_t)new_month);
    return rfl_date_make(new_year, new_month, RFL_MIN(date.day, last), days);
}

static rfl_status add_interval(rfl_call *call) {
    const rfl_operand *args = call->args;
    RFL_EACH_ROW(call, i) {
        rfl_moment at = rfl_moment_at(&args[0], i);
        if (!add_months(&at.days, rfl_int_at(&args[1], i)) ||
            __builtin_add_overflow(at.days, rfl_int_at(&args[2], i), &at.days) ||
            __builtin_add_overflow(at.time, rfl_int_at(&args[3], i), &at.time) ||
            !rfl_timestamp_make(at.days, at.time, &call->out.ints[i]))
            return rfl_call_refuse(call, i, "overflow");
    }
    return RFL_OK;
}

static rfl_status make_date(rfl_call *call) {
    const rfl_operand *args = call->args;
    RFL_EACH_ROW(call, i) {
        if (!rfl_date_make(rfl_int_at(&args[0], i), rfl_int_at(&args[1], i),
                           rfl_int_at(&args[2], i), &call->out.ints[i]))
            return rfl_call_refuse(call, i, "no such date");
    }
    return RFL_OK;
}

const rfl_scalar rfl_date_functions[] = {
    {RFL_STRICT("millennium"), "m", RFL_INTEGER, millennium},
    {RFL_STRICT("century"), "m", RFL_INTEGER, century},
    {RFL_STRICT("decade"), "m", RFL_INTEGER, decade},
    {RFL_STRICT("year"), "m", RFL_INTEGER, year},
    {RFL_STRICT("isoyear"), "m", RFL_INTEGER, iso_year},
    {RFL_STRICT("quarter"), "m", RFL_INTEGER, quarter},
    {RFL_STRICT("month"), "m", RFL_INTEGER, month},
    {RFL_STRICT("week"), "m", RFL_INTEGER, iso_week},
    {RFL_STRICT("weekofyear"), "m", RFL_INTEGER, iso_week},
    {RFL_STRICT("yearweek"), "m", RFL_INTEGER, iso_year_week},
    {RFL_STRICT("day"), "m", RFL_INTEGER, day},
    {RFL_STRICT("dayofmonth"), "m", RFL_INTEGER, day},
    {RFL_STRICT("dayofweek"), "m", RFL_INTEGER, day_of_week},
    {RFL_STRICT("weekday"), "m", RFL_INTEGER, day_of_week},
    {RFL_STRICT("isodow"), "m", RFL_INTEGER, iso_day},
    {RFL_STRICT("dayofyear"), "m", RFL_INTEGER, day_of_year},
    {RFL_STRICT("hour"), "m", RFL_INTEGER, hour},
    {RFL_STRICT("minute"), "m", RFL_INTEGER, minute},
    {RFL_STRICT("second"), "m", RFL_INTEGER, second},
    {RFL_STRICT("millisecond"), "m", RFL_INTEGER, millisecond},
    {RFL_STRICT("microsecond"), "m", RFL_INTEGER, microsecond},
    {RFL_STRICT("epoch"), "m", RFL_FLOAT, epoch},
    {RFL_STRICT("extract"), "Tm", RFL_INTEGER, NULL, bind_extract},
    {RFL_STRICT("date_part"), "Tm", RFL_INTEGER, NULL, bind_extract},
    {RFL_STRICT("date_trunc"), "Tm", RFL_TIMESTAMP, truncate_moments, bind_part},
    {RFL_STRICT("date_diff"), "Tmm", RFL_INTEGER, difference, bind_part},
    {RFL_STRICT("datediff"), "Tmm", RFL_INTEGER, difference, bind_part},
    {RFL_STRICT("last_day"), "m", RFL_DATE, last_day},
    {RFL_STRICT("make_date"), "iii", RFL_DATE, make_date},
    {RFL_STRICT("+ interval"), "miii", RFL_TIMESTAMP, add_interval},
    {{NULL}},
};
