/* Writes values as text. Digits are made eight at a time, side by side in one word. */
#include <math.h>

#include "formats/value/calendar.h"
#include "formats/value/numeral.h"
#include "formats/value/text.h"

#define ZEROS UINT64_C(0x3030303030303030)
enum { EIGHT_DIGITS = 100000000 };

/* The digits of a value below 10^8, a byte each, the first lowest. Each step splits every lane in
 * two, dividing by way of a reciprocal. */
RFL_INLINE uint64_t spread_digits(uint32_t value) {
    uint64_t fours = value / 10000 | (uint64_t)(value % 10000) << 32;
    uint64_t hundreds = fours * 5243 >> 19 & 0x7f0000007f;
    uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;
    return tens | (twos - tens * 10) << 8;
}

/* Like all that follow, returns the end of its text, and may spoil 7 bytes after that. */
RFL_INLINE char *put_last(char *out, uint64_t digits, unsigned count) {
    uint64_t text = (digits | ZEROS) >> (8 - count) % 8 * 8;
    memcpy(out, &text, sizeof text);
    return out + count;
}

RFL_INLINE char *put_short(char *out, uint32_t value, unsigned width) {
    uint64_t digits = spread_digits(value);
    unsigned needed = 8 - (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    return put_last(out, digits, RFL_MAX(needed, width));
}

static char *put_long(char *out, uint64_t value, unsigned width) {
    uint32_t groups[(RFL_WIDE_DIGITS + 7) / 8];
    size_t count = 0;
    for (; value >= EIGHT_DIGITS || width > 8; value /= EIGHT_DIGITS, width -= RFL_MIN(width, 8))
        groups[count++] = (uint32_t)(value % EIGHT_DIGITS);
    out = put_short(out, (uint32_t)value, width);
    while (count) out = put_last(out, spread_digits(groups[--count]), 8);
    return out;
}

RFL_INLINE char *put_digits(char *out, uint64_t value, unsigned width) {
    return RFL_LIKELY(value < EIGHT_DIGITS && width <= 8) ? put_short(out, (uint32_t)value, width)
                                                          : put_long(out, value, width);
}

char *rfl_format_digits(char *out, uint64_t value, unsigned width) {
    return put_digits(out, value, width);
}

RFL_INLINE char *put_text(char *out, rfl_string text) {
    memcpy(out, text.data, text.size);
    return out + text.size;
}

RFL_INLINE char *put_sign(char *out, bool negative) {
    *out = '-';
    return out + negative;
}

/* Opens a gap for the point before the last `scale` digits. */
static char *insert_point(char *end, unsigned scale) {
    if (!scale) return end;
    char *point = end - scale;
    memmove(point + 1, point, scale);
    *point = '.';
    return end + 1;
}

RFL_INLINE char *put_scaled(char *out, uint64_t value, unsigned scale) {
    if (!scale) return put_digits(out, value, 1);
    if (value >= EIGHT_DIGITS || scale >= 8)
        return insert_point(put_long(out, value, scale + 1), scale);
    char *point = put_short(out, (uint32_t)value, scale + 1) - scale;
    *point = '.';
    return put_last(point + 1, spread_digits((uint32_t)value), scale);
}

char *rfl_format_decimal(char *out, int64_t value, unsigned scale) {
    return put_scaled(put_sign(out, value < 0), (uint64_t)rfl_magnitude(value), scale);
}

static char *put_wide(char *out, rfl_wide value, unsigned scale) {
    rfl_uwide magnitude = rfl_magnitude(value);
    out = put_sign(out, value < 0);
    if (magnitude <= UINT64_MAX) return put_scaled(out, (uint64_t)magnitude, scale);
    uint64_t unit = rfl_powers_of_ten[RFL_WORD_DIGITS];
    out = put_long(out, (uint64_t)(magnitude / unit), scale + 1 - RFL_MIN(scale, RFL_WORD_DIGITS));
    return insert_point(put_long(out, (uint64_t)(magnitude % unit), RFL_WORD_DIGITS), scale);
}

static int count_digits(uint64_t value) {
    int guess = (int)rfl_bit_width(value) * 1233 >> 12; /* log10(2) */
    return guess + (value >= rfl_powers_of_ten[guess]);
}

char *rfl_format_float(char *out, double value) {
    if (isnan(value)) return put_text(out, RFL_STRING("nan"));
    out = put_sign(out, signbit(value));
    if (isinf(value)) return put_text(out, RFL_STRING("inf"));
    if (value == 0) return put_text(out, RFL_STRING("0.0"));
    int exponent;
    uint64_t digits = rfl_float_to_digits(fabs(value), &exponent);
    int after_first = count_digits(digits) - 1, order = exponent + after_first;
    if (order < -4 || order > 15) {
        out = put_scaled(out, digits, (unsigned)after_first);
        out = put_text(out, order < 0 ? RFL_STRING("e-") : RFL_STRING("e+"));
        return put_short(out, (uint32_t)(order < 0 ? -order : order), 2);
    }
    return exponent < 0 ? put_scaled(out, digits, (unsigned)-exponent)
                        : put_scaled(out, digits * rfl_powers_of_ten[exponent + 1], 1);
}

/* Writes six digits as three pairs, with `separator` between them. */
RFL_INLINE char *put_pairs(char *out, uint64_t digits, char separator) {
    uint64_t text = digits | ZEROS, gaps = (uint64_t)separator << 16 | (uint64_t)separator << 40;
    text = (text >> 16 & 0xffff) | (text >> 32 & 0xffff) << 24 | text >> 48 << 48 | gaps;
    memcpy(out, &text, sizeof text);
    return out + sizeof text;
}

char *rfl_format_date(char *out, int64_t days) {
    rfl_civil date = rfl_civil_from_days(days);
    uint32_t year = (uint32_t)(date.year > 0 ? date.year : 1 - date.year);
    if (RFL_UNLIKELY(year > 9999)) {
        out = put_short(out, year / 10000, 1);
        year %= 10000;
    }
    uint64_t digits = spread_digits(year * 10000 + (uint32_t)(date.month * 100 + date.day));
    out = put_pairs(put_last(out, digits << 48, 2), digits, '-');
    return RFL_LIKELY(date.year > 0) ? out : put_text(out, RFL_STRING(" (BC)"));
}

char *rfl_format_timestamp(char *out, int64_t timestamp) {
    int64_t time = rfl_floor_modulo(timestamp, RFL_DAY);
    uint32_t seconds = (uint32_t)(time / RFL_SECOND), fraction = (uint32_t)(time % RFL_SECOND);
    uint32_t clock = seconds / 3600 * 10000 + seconds / 60 % 60 * 100 + seconds % 60;
    out = rfl_format_date(out, rfl_floor_divide(timestamp, RFL_DAY));
    out = put_pairs(put_text(out, RFL_STRING(" ")), spread_digits(clock), ':');
    if (!fraction) return out;
    *out = '.';
    out = put_short(out + 1, fraction, 6);
    while (out[-1] == '0') out--;
    return out;
}

static char *put_value(char *out, rfl_type type, rfl_value value) {
    if (rfl_type_layout(type) == RFL_AS_WIDE) return put_wide(out, value.wide, type.scale);
    switch (type.kind) {
    case RFL_BOOLEAN:
        return put_text(out, value.integer ? RFL_STRING("true") : RFL_STRING("false"));
    case RFL_FLOAT: return rfl_format_float(out, value.real);
    case RFL_DATE: return rfl_format_date(out, value.integer);
    case RFL_TIMESTAMP: return rfl_format_timestamp(out, value.integer);
    default: return rfl_format_decimal(out, value.integer, type.scale);
    }
}

size_t rfl_value_format(rfl_type type, rfl_value value, char out[static RFL_FORMAT_MAX]) {
    return (size_t)(put_value(out, type, value) - out);
}
