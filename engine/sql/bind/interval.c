/* Intervals. They are no type of value, so they exist only while they shift a date or timestamp:
 * the binder takes one apart into the months, days and microseconds of "+ interval". */
#include "engine/sql/bind/binder.h"
#include "formats/value/calendar.h"
#include "formats/value/numeral.h"
#include "formats/value/scan.h"

/* ---- The string of INTERVAL '1 year -2 days 03:04:05' ---- */

static rfl_string take_while(rfl_string *text, const char *allowed) {
    *text = rfl_trim(*text);
    rfl_string taken = {text->data, 0};
    while (taken.size < text->size && text->data[taken.size] &&
           strchr(allowed, rfl_ascii_lower(text->data[taken.size])))
        taken.size++;
    rfl_skip(text, taken.size);
    return taken;
}

/* An amount and its unit, or a time of day. Only units below a day can have fractions. */
static bool read_quantity(rfl_string *text, rfl_interval_part *part, rfl_wide *out) {
    enum { SCALE = 6, ONE = 1000000 };
    rfl_string rest = *text;
    int64_t time;
    *part = RFL_MICROSECONDS;
    if (rfl_scan_time(&rest, &time)) {
        *text = rest;
        *out = time;
        return true;
    }
    rfl_numeral amount;
    if (!rfl_numeral_read(take_while(text, "0123456789."), &amount) ||
        amount.whole.size > RFL_WORD_DIGITS)
        return false;
    rfl_string name = take_while(text, "abcdefghijklmnopqrstuvwxyz");
    const rfl_interval_unit *unit = rfl_interval_unit_named(name, true);
    if (!unit || !rfl_numeral_to_decimal(&amount, SCALE, out)) return false;
    if (unit->part != RFL_MICROSECONDS && *out % ONE) return false;
    *part = unit->part;
    *out = *out / ONE * unit->size + *out % ONE * unit->size / ONE;
    return true;
}

static bool read_interval(rfl_string text, int64_t parts[RFL_INTERVAL_PARTS]) {
    do {
        text = rfl_trim(text);
        bool negative = rfl_take(&text, '-');
        rfl_interval_part part;
        rfl_wide amount;
        if (!read_quantity(&text, &part, &amount) ||
            __builtin_add_overflow(parts[part], negative ? -amount : amount, &parts[part]))
            return false;
    } while (text.size);
    return true;
}

/* ---- Binding ---- */

/* NULL for a part that is 0. */
typedef struct {
    const rfl_expr *parts[RFL_INTERVAL_PARTS];
} interval;

static rfl_status bind_string(rfl_sql *sql, rfl_string at, const rfl_expr *text, interval *out) {
    if (!rfl_is_constant(text) || text->type.kind != RFL_TEXT || text->value.is_null)
        return rfl_sql_lack(sql, at, "a cast to INTERVAL of anything but a constant string");
    int64_t parts[RFL_INTERVAL_PARTS] = {0};
    if (!read_interval(text->value.string, parts))
        return rfl_sql_fail(sql, at, RFL_INVALID,
                            "cannot read this interval; write one like '1 year 2 days 03:04:05'");
    for (size_t i = 0; i < RFL_INTERVAL_PARTS; i++)
        if (parts[i]) RFL_TRY(rfl_bind_integer(sql, parts[i], &out->parts[i]));
    return RFL_OK;
}

static rfl_status multiply(rfl_sql *sql, rfl_string at, int64_t by, const rfl_expr **expr) {
    if (by == 1) return RFL_OK;
    const rfl_expr *factor;
    RFL_TRY(rfl_bind_integer(sql, by, &factor));
    return RFL_APPLY(sql, at, expr, "*", *expr, factor);
}

static rfl_status bind_literal(const rfl_clause *clause, const rfl_syntax *syntax, interval *out) {
    rfl_sql *sql = clause->block->binder.sql;
    const rfl_interval_unit *unit = syntax->unit;
    rfl_string at = syntax->args.items[0]->at;
    const rfl_expr *amount;
    RFL_TRY(rfl_bind_expr(clause, syntax->args.items[0], &amount));
    if (!unit) return bind_string(sql, at, amount, out);
    if (amount->type.kind != RFL_INTEGER) {
        RFL_TRY(rfl_bind_convert(sql, at, rfl_type_of(RFL_FLOAT), &amount));
        if (!unit->fractional) RFL_TRY(RFL_APPLY(sql, at, &amount, "trunc", amount));
    }
    RFL_TRY(multiply(sql, at, unit->size, &amount));
    out->parts[unit->part] = amount;
    return rfl_bind_convert(sql, at, rfl_type_of(RFL_INTEGER), &out->parts[unit->part]);
}

static bool is_binary(const rfl_syntax *syntax, char symbol) {
    return syntax->kind == RFL_SYNTAX_INFIX && syntax->text.size == 1 &&
           syntax->text.data[0] == symbol;
}

/* The interval in `INTERVAL ...`, or in that times a number; NULL in anything else. */
static const rfl_syntax *literal_in(const rfl_syntax *syntax) {
    if (syntax->kind == RFL_SYNTAX_INTERVAL) return syntax;
    for (size_t i = 0; is_binary(syntax, '*') && i < 2; i++)
        if (syntax->args.items[i]->kind == RFL_SYNTAX_INTERVAL) return syntax->args.items[i];
    return NULL;
}

static rfl_status bind_interval(const rfl_clause *clause, const rfl_syntax *syntax, interval *out) {
    rfl_sql *sql = clause->block->binder.sql;
    const rfl_syntax *literal = literal_in(syntax);
    RFL_TRY(bind_literal(clause, literal, out));
    if (literal == syntax) return RFL_OK;
    for (size_t i = 0; i < RFL_INTERVAL_PARTS; i++) {
        if (!out->parts[i] && i != RFL_DAYS) continue; /* a NULL factor must reach some part */
        if (!out->parts[i]) RFL_TRY(rfl_bind_integer(sql, 0, &out->parts[i]));
        const rfl_expr *factor;
        RFL_TRY(
            rfl_bind_expr(clause, syntax->args.items[syntax->args.items[0] == literal], &factor));
        if (factor->type.kind != RFL_INTEGER && factor->type.kind != RFL_NULL)
            return rfl_sql_lack(sql, syntax->at, "an interval times anything but an integer");
        RFL_TRY(RFL_APPLY(sql, syntax->at, &out->parts[i], "*", out->parts[i], factor));
    }
    return RFL_OK;
}

bool rfl_is_shift(const rfl_syntax *syntax) {
    bool adds = is_binary(syntax, '+');
    return (adds && literal_in(syntax->args.items[0])) ||
           ((adds || is_binary(syntax, '-')) && literal_in(syntax->args.items[1]));
}

rfl_status rfl_bind_shift(const rfl_clause *clause, const rfl_syntax *syntax,
                          const rfl_expr **out) {
    rfl_sql *sql = clause->block->binder.sql;
    bool interval_last = literal_in(syntax->args.items[1]);
    const rfl_expr *args[1 + RFL_INTERVAL_PARTS];
    RFL_TRY(rfl_bind_expr(clause, syntax->args.items[!interval_last], &args[0]));
    interval shift = {0};
    RFL_TRY(bind_interval(clause, syntax->args.items[interval_last], &shift));
    for (size_t i = 0; i < RFL_INTERVAL_PARTS; i++) {
        args[1 + i] = shift.parts[i];
        if (!args[1 + i]) RFL_TRY(rfl_bind_integer(sql, 0, &args[1 + i]));
        if (is_binary(syntax, '-')) RFL_TRY(multiply(sql, syntax->at, -1, &args[1 + i]));
    }
    return rfl_bind_apply(sql, syntax->at, "+ interval", args, RFL_LENGTH(args), out);
}
