/* Numbers, truth values and placeholders, as spelling.h describes them. */
#include <math.h>
#include <stdlib.h>

#include "formats/source/spelling.h"
#include "formats/value/numeral.h"
#include "formats/value/scan.h"

bool rfl_spelling_is_placeholder(rfl_string text) {
    static const char *const words[] = {"NA", "N/A", "#N/A", "NULL", "\\N"};
    for (size_t i = 0; i < RFL_LENGTH(words); i++)
        if (rfl_name_equal(text, rfl_string_of(words[i]))) return true;
    return false;
}

bool rfl_boolean_read(rfl_string text, bool *out) {
    *out = rfl_name_equal(text, RFL_STRING("true"));
    return *out || rfl_name_equal(text, RFL_STRING("false"));
}

rfl_kind rfl_spelling_kind(rfl_string text) {
    rfl_number number;
    rfl_moment moment;
    bool truth;
    if (rfl_number_read(text, '.', &number) || rfl_number_read(text, ',', &number))
        return number.whole || number.scale ? RFL_FLOAT : RFL_NULL;
    if (!text.size || rfl_spelling_is_placeholder(text)) return RFL_NULL;
    if (rfl_boolean_read(text, &truth)) return RFL_BOOLEAN;
    bool timed = rfl_moment_read(text, false, &moment) || rfl_moment_read(text, true, &moment);
    return timed ? RFL_TIMESTAMP : RFL_TEXT;
}

/* Adds a run of digits to the number, and returns how long it was. */
RFL_INLINE uint32_t take_digits(const char **at, const char *end, rfl_number *number) {
    const char *start = *at;
    for (; *at < end && rfl_is_digit(**at); ++*at) {
        if (RFL_LIKELY(number->digits < UINT64_C(1000000000000000000))) {
            number->digits = number->digits * 10 + (uint64_t)(**at - '0');
        } else {
            number->exponent++;
            if (**at != '0') number->traits |= RFL_NUMBER_TRUNCATED;
        }
    }
    return (uint32_t)(*at - start);
}

/* The size of the thousands separator that `text` starts with, or 0. */
static size_t separator_size(rfl_string text, char mark) {
    static const char *const wide[] = {"\u00a0", "\u202f", "\u2009", "\u2019"};
    char first = *text.data;
    if (first == (mark == '.' ? ',' : '.') || first == ' ' || first == '\'') return 1;
    for (size_t i = 0; i < RFL_LENGTH(wide); i++) {
        size_t size = strlen(wide[i]);
        if (size <= text.size && !memcmp(text.data, wide[i], size)) return size;
    }
    return 0;
}

/* The groups of three digits that may follow a number's first digits. */
static bool take_groups(const char **at, const char *end, char mark, rfl_number *number) {
    const char *separator = *at;
    size_t size = separator_size((rfl_string){*at, (size_t)(end - *at)}, mark);
    if (!size) return true;
    if (number->whole > 3 || !number->digits || number->traits & RFL_NUMBER_PADDED) return false;
    number->traits |= RFL_NUMBER_GROUPED;
    if (*separator == '.' || *separator == ' ') number->traits |= RFL_NUMBER_LOOSE;
    while ((size_t)(end - *at) >= size && !memcmp(*at, separator, size)) {
        *at += size;
        if (take_digits(at, end, number) != 3) return false;
        number->whole += 3;
    }
    return true;
}

static bool take_exponent(const char **at, const char *end, rfl_number *number) {
    bool negative = *at < end && **at == '-';
    if (*at < end && (negative || **at == '+')) ++*at;
    rfl_number power = {0};
    uint32_t size = take_digits(at, end, &power);
    if (size == 0 || size > 5) return false;
    number->exponent += negative ? -(int32_t)power.digits : (int32_t)power.digits;
    number->traits |= RFL_NUMBER_EXPONENT;
    return true;
}

static bool read_word(rfl_string text, rfl_number *number) {
    if (rfl_name_equal(text, RFL_STRING("nan"))) number->traits |= RFL_NUMBER_NAN;
    if (rfl_name_equal(text, RFL_STRING("inf")) || rfl_name_equal(text, RFL_STRING("infinity")))
        number->traits |= RFL_NUMBER_INFINITE;
    return number->traits & (RFL_NUMBER_NAN | RFL_NUMBER_INFINITE);
}

bool rfl_number_read(rfl_string text, char mark, rfl_number *out) {
    const char *at = text.data, *end = at + text.size;
    rfl_number number = {0};
    if (at < end && (*at == '-' || *at == '+'))
        number.traits = *at++ == '-' ? RFL_NUMBER_MINUS : RFL_NUMBER_PLUS;
    *out = number;
    if (at == end) return false;
    if (*at > '9') return read_word((rfl_string){at, (size_t)(end - at)}, out);

    bool zero_first = *at == '0';
    number.whole = take_digits(&at, end, &number);
    if (zero_first && number.whole > 1) number.traits |= RFL_NUMBER_PADDED;
    if (at < end && *at != mark && !take_groups(&at, end, mark, &number)) return false;
    if (at < end && *at == mark) {
        at++;
        number.scale = take_digits(&at, end, &number);
        if (!number.scale || (!number.whole && mark == ',')) return false;
        number.exponent -= (int32_t)number.scale;
        number.traits |= RFL_NUMBER_FRACTION;
    }
    if (!number.whole && !number.scale) return false;
    if (at < end && (rfl_ascii_lower(*at++) != 'e' || !take_exponent(&at, end, &number)))
        return false;
    *out = number;
    return at == end;
}

bool rfl_number_scale(const rfl_number *number, unsigned scale, int64_t *out) {
    if (number->traits & (RFL_NUMBER_TRUNCATED | RFL_NUMBER_INFINITE | RFL_NUMBER_NAN))
        return false;
    uint64_t magnitude = number->digits;
    int32_t shift = magnitude ? number->exponent + (int32_t)scale : 0;
    for (; shift > 0; shift--)
        if (__builtin_mul_overflow(magnitude, 10, &magnitude)) return false;
    for (; shift < 0; shift++, magnitude /= 10)
        if (magnitude % 10) return false;
    bool negative = number->traits & RFL_NUMBER_MINUS;
    *out = (int64_t)(negative ? -magnitude : magnitude);
    return magnitude <= (uint64_t)INT64_MAX + negative;
}

bool rfl_number_to_float(const rfl_number *number, double *out) {
    bool infinite = number->traits & RFL_NUMBER_INFINITE;
    *out = infinite ? INFINITY : rfl_float_from_digits(number->digits, number->exponent);
    if (number->traits & RFL_NUMBER_MINUS) *out = -*out;
    if (number->traits & RFL_NUMBER_NAN) *out = NAN;
    return infinite || !isinf(*out);
}

static rfl_number without_trailing_zeros(rfl_number number) {
    for (; number.digits % 10 == 0; number.digits /= 10) number.exponent++;
    return number;
}

bool rfl_number_fits_float(const rfl_number *number) {
    if (number->traits & RFL_NUMBER_TRUNCATED) return false;
    /* A normal double keeps any 15 digits. */
    if (!number->digits || (number->digits < rfl_powers_of_ten[15] && abs(number->exponent) < 290))
        return true;
    double nearest = rfl_float_from_digits(number->digits, number->exponent);
    if (nearest == 0 || isinf(nearest)) return false;
    rfl_number printed = {0}, written = without_trailing_zeros(*number);
    printed.digits = rfl_float_to_digits(nearest, &printed.exponent);
    printed = without_trailing_zeros(printed);
    return printed.digits == written.digits && printed.exponent == written.exponent;
}
