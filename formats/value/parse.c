/* Reads text as CAST does, which is more forgiving than the loader's guessing of types. */
#include <math.h>

#include "formats/value/calendar.h"
#include "formats/value/cast.h"
#include "formats/value/numeral.h"
#include "formats/value/scan.h"
#include "formats/value/text.h"

enum { LONGEST_GROUPED = 128 };

static bool is_word(rfl_string text, const char *word) {
    return rfl_name_equal(text, rfl_string_of(word));
}

static bool parse_boolean(rfl_string text, int64_t *out) {
    static const char *const words[] = {"false", "true", "f", "t", "0", "1", "no", "yes", "n", "y"};
    for (size_t i = 0; i < RFL_LENGTH(words); i++) {
        *out = i % 2;
        if (is_word(text, words[i])) return true;
    }
    return false;
}

/* A numeral that may have underscores between its digits. The result may borrow from `spare`. */
static bool read_grouped(rfl_string text, char spare[static LONGEST_GROUPED], rfl_numeral *out) {
    if (rfl_numeral_read(text, out)) return true;
    if (text.size > LONGEST_GROUPED) return false;
    size_t size = 0;
    for (size_t i = 0; i < text.size; i++) {
        bool between_digits = i > 0 && i + 1 < text.size && rfl_is_digit(text.data[i - 1]) &&
                              rfl_is_digit(text.data[i + 1]);
        if (text.data[i] != '_' || !between_digits) spare[size++] = text.data[i];
    }
    return size < text.size && rfl_numeral_read((rfl_string){spare, size}, out);
}

static bool parse_in_base(rfl_string text, int base, int64_t *out) {
    *out = 0;
    for (size_t i = 0; i < text.size; i++) {
        char c = rfl_ascii_lower(text.data[i]);
        int digit = rfl_is_digit(c) ? c - '0' : c >= 'a' ? c - 'a' + 10 : base;
        if (digit >= base || __builtin_mul_overflow(*out, base, out)) return false;
        *out += digit;
    }
    return text.size > 0;
}

static bool parse_exact(rfl_type type, rfl_string text, rfl_value *out) {
    if (type.kind == RFL_INTEGER) {
        if (rfl_take_word(&text, RFL_STRING("0x"))) return parse_in_base(text, 16, &out->integer);
        if (rfl_take_word(&text, RFL_STRING("0b"))) return parse_in_base(text, 2, &out->integer);
    }
    char spare[LONGEST_GROUPED];
    rfl_numeral numeral;
    rfl_wide number;
    if (!read_grouped(text, spare, &numeral) ||
        !rfl_numeral_to_decimal(&numeral, type.scale, &number))
        return false;
    *out = rfl_exact_value(type, number);
    return rfl_range_holds(rfl_exact_range(type), number);
}

static bool parse_float(rfl_string text, double *out) {
    char spare[LONGEST_GROUPED];
    rfl_numeral numeral;
    if (read_grouped(text, spare, &numeral)) {
        *out = rfl_numeral_to_float(&numeral);
        return true;
    }
    bool negative = !rfl_take(&text, '+') && rfl_take(&text, '-');
    *out = is_word(text, "nan") ? NAN : negative ? -INFINITY : INFINITY;
    return isnan(*out) || is_word(text, "inf") || is_word(text, "infinity");
}

/* A date may be followed by a time, which it ignores. */
static bool parse_moment(rfl_kind kind, rfl_string text, int64_t *out) {
    int64_t days, time = 0, offset = 0;
    if (!rfl_scan_date(&text, &days)) return false;
    if (rfl_take(&text, 'T') || rfl_take(&text, ' ')) {
        text = rfl_trim(text);
        if (!rfl_scan_time(&text, &time)) return false;
        (void)rfl_scan_offset(&text, &offset);
    }
    *out = days;
    return !text.size && (kind == RFL_DATE || rfl_timestamp_make(days, time - offset, out));
}

bool rfl_value_parse(rfl_type type, rfl_string text, rfl_value *out) {
    *out = (rfl_value){0};
    switch ((rfl_kind)type.kind) {
    case RFL_NULL: return false;
    case RFL_BOOLEAN: return parse_boolean(text, &out->integer);
    case RFL_INTEGER:
    case RFL_HUGEINT:
    case RFL_DECIMAL: return parse_exact(type, rfl_trim(text), out);
    case RFL_FLOAT: return parse_float(rfl_trim(text), &out->real);
    case RFL_DATE:
    case RFL_TIMESTAMP: return parse_moment(type.kind, rfl_trim(text), &out->integer);
    case RFL_TEXT: out->string = text;
    }
    return true;
}
