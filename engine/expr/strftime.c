/* strftime, with DuckDB's specifiers. Names are English, and the zone is UTC. */
#include "engine/expr/moment.h"
#include "formats/value/text.h"

static const char *const day_names[] = {"Sunday",   "Monday", "Tuesday", "Wednesday",
                                        "Thursday", "Friday", "Saturday"};
static const char *const month_names[] = {"January",   "February", "March",    "April",
                                          "May",       "June",     "July",     "August",
                                          "September", "October",  "November", "December"};

/* The letters that may follow "%", and those that may follow "%-". */
static const char specifiers[] = "%aAbBcdfgGhHIjmMnpSTuUVwWxXyYzZ", unpadded[] = "dHIjmMSy";

typedef struct {
    rfl_moment at;
    rfl_civil date;
} fields;

static char *put_format(char *out, rfl_string format, const fields *f);

static char *put_year(char *out, int64_t year) {
    return year < 0 ? rfl_format_decimal(out, year, 0) : rfl_format_digits(out, (uint64_t)year, 4);
}

/* The number that a specifier stands for, and its usual width. */
static int64_t number_of(char letter, const fields *f, unsigned *width) {
    int64_t days = f->at.days, time = f->at.time;
    *width = 2;
    switch (letter) {
    case 'd': return f->date.day;
    case 'm': return f->date.month;
    case 'y': return (f->date.year < 0 ? -f->date.year : f->date.year) % 100;
    case 'H': return time / RFL_HOUR;
    case 'I': return (time / RFL_HOUR + 11) % 12 + 1;
    case 'M': return time / RFL_MINUTE % 60;
    case 'S': return time / RFL_SECOND % 60;
    case 'U': return (rfl_day_of_year(days) + 6 - rfl_days_since_sunday(days)) / 7;
    case 'W': return (rfl_day_of_year(days) + 6 - rfl_days_since_monday(days)) / 7;
    case 'V': return rfl_iso_week(days);
    case 'u': *width = 1; return rfl_days_since_monday(days) + 1;
    case 'w': *width = 1; return rfl_days_since_sunday(days);
    case 'j': *width = 3; return rfl_day_of_year(days);
    case 'g': *width = 3; return time % RFL_SECOND / 1000;
    case 'f': *width = 6; return time % RFL_SECOND;
    default: *width = 9; return time % RFL_SECOND * 1000;
    }
}

static char *put_specifier(char *out, char letter, bool padded, const fields *f) {
    switch (letter) {
    case '%': return stpcpy(out, "%");
    case 'a': return mempcpy(out, day_names[rfl_days_since_sunday(f->at.days)], 3);
    case 'A': return stpcpy(out, day_names[rfl_days_since_sunday(f->at.days)]);
    case 'b':
    case 'h': return mempcpy(out, month_names[f->date.month - 1], 3);
    case 'B': return stpcpy(out, month_names[f->date.month - 1]);
    case 'p': return stpcpy(out, f->at.time < 12 * RFL_HOUR ? "AM" : "PM");
    case 'z': return stpcpy(out, "+00");
    case 'Z': return out;
    case 'Y': return put_year(out, f->date.year);
    case 'G': return put_year(out, rfl_iso_year(f->at.days));
    case 'c': return put_format(out, RFL_STRING("%Y-%m-%d %H:%M:%S"), f);
    case 'x': return put_format(out, RFL_STRING("%Y-%m-%d"), f);
    case 'T':
    case 'X': return put_format(out, RFL_STRING("%H:%M:%S"), f);
    default: break;
    }
    unsigned width;
    int64_t number = number_of(letter, f, &width);
    return rfl_format_digits(out, (uint64_t)number, padded ? width : 1);
}

/* The format has been checked. */
static char *put_format(char *out, rfl_string format, const fields *f) {
    for (size_t i = 0; i < format.size; i++) {
        if (format.data[i] != '%') {
            *out++ = format.data[i];
            continue;
        }
        bool padded = format.data[i + 1] != '-';
        i += padded ? 1 : 2;
        out = put_specifier(out, format.data[i], padded, f);
    }
    return out;
}

/* A span of time within which the text cannot change. The format has been checked. */
static int64_t finest_unit(rfl_string format) {
    int64_t unit = 24 * RFL_HOUR;
    for (size_t i = 0; i < format.size; i++) {
        if (format.data[i] != '%') continue;
        i += format.data[i + 1] == '-' ? 2 : 1;
        if (strchr("HIp", format.data[i])) unit = RFL_MIN(unit, RFL_HOUR);
        if (format.data[i] == 'M') unit = RFL_MIN(unit, RFL_MINUTE);
        if (strchr("cSTX", format.data[i])) unit = RFL_MIN(unit, RFL_SECOND);
        if (strchr("fgn", format.data[i])) unit = 1;
    }
    return unit;
}

/* Rows often come in the order of time, and then share the text of the row above. */
static rfl_status format_each(rfl_call *call, rfl_string format) {
    enum { GROWTH = 12 }; /* the two bytes of %c give at most 23 */
    rfl_writer writer = {call->w};
    int64_t unit = finest_unit(format);
    rfl_moment start = {.days = INT64_MIN};
    rfl_string text = {0};
    RFL_EACH_ROW(call, i) {
        rfl_moment at = rfl_moment_at(&call->args[0], i);
        if (at.days == start.days && (uint64_t)(at.time - start.time) < (uint64_t)unit) {
            call->out.strings[i] = text;
            continue;
        }
        start = (rfl_moment){.days = at.days, .time = at.time - at.time % unit};
        RFL_TRY(rfl_writer_reserve(&writer, GROWTH * format.size + RFL_FORMAT_MAX));
        writer.end = put_format(writer.end, format, &(fields){at, rfl_civil_from_days(at.days)});
        call->out.strings[i] = text = rfl_writer_finish(&writer);
    }
    return RFL_OK;
}

static rfl_status format_moments(rfl_call *call) {
    return format_each(call, call->expr->args[1]->value.string);
}

static rfl_status day_name(rfl_call *call) {
    return format_each(call, RFL_STRING("%A"));
}

static rfl_status month_name(rfl_call *call) {
    return format_each(call, RFL_STRING("%B"));
}

/* A constant has a terminator, which is no specifier. */
static rfl_status bind_format(rfl_builder *b, rfl_expr *node) {
    rfl_string format = node->args[1]->value.string;
    for (size_t i = 0; i < format.size; i++) {
        if (format.data[i] != '%') continue;
        bool padded = format.data[i + 1] != '-';
        i += padded ? 1 : 2;
        if (!format.data[i] || !strchr(padded ? specifiers : unpadded, format.data[i]))
            return rfl_fail(b->w, RFL_INVALID,
                            "bad format '%.*s': after %% comes one of %s, or - and one of %s",
                            RFL_SHOW(format), specifiers, unpadded);
    }
    return RFL_OK;
}

static rfl_status bind_format_first(rfl_builder *b, rfl_expr *node) {
    const rfl_expr *swapped[] = {node->args[1], node->args[0]};
    return rfl_expr_become(b, node, "strftime", swapped, 2);
}

const rfl_scalar rfl_strftime_functions[] = {
    {RFL_STRICT("strftime"), "mT", RFL_TEXT, format_moments, bind_format},
    {RFL_STRICT("strftime"), "Tm", RFL_TEXT, NULL, bind_format_first},
    {RFL_STRICT("dayname"), "m", RFL_TEXT, day_name},
    {RFL_STRICT("monthname"), "m", RFL_TEXT, month_name},
    {{NULL}},
};
