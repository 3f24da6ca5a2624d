#include "engine/xpath/atoms.h"

#include <math.h>

#include "formats/value/numeral.h"
#include "formats/value/text.h"
#include "formats/value/utf8.h"

double rfl_xpath_number(rfl_string text) {
    while (text.size && rfl_xpath_is_space(text.data[0])) text.data++, text.size--;
    while (text.size && rfl_xpath_is_space(text.data[text.size - 1])) text.size--;
    rfl_numeral numeral;
    if (!text.size || text.data[0] == '+' || !rfl_numeral_read(text, &numeral)) return NAN;
    return numeral.has_exponent ? NAN : rfl_numeral_to_float(&numeral);
}

rfl_status rfl_xpath_spell(rfl_worker *w, rfl_arena *arena, double number, rfl_string *out) {
    if (!isfinite(number) || number == 0) {
        const char *infinity = number > 0 ? "Infinity" : "-Infinity";
        *out = rfl_string_of(isnan(number) ? "NaN" : number == 0 ? "0" : infinity);
        return RFL_OK;
    }
    char digits[RFL_FORMAT_MAX], *text;
    int exponent;
    uint64_t significand = rfl_float_to_digits(fabs(number), &exponent);
    for (; significand % 10 == 0; significand /= 10) exponent++;
    int count = (int)(rfl_format_digits(digits, significand, 1) - digits);
    int highest = RFL_MAX(count + exponent, 1) - 1, lowest = RFL_MIN(exponent, 0);
    RFL_TRY_ALLOC(text, rfl_arena_bytes(w, arena, (size_t)(highest - lowest) + 3));
    size_t size = 0;
    if (number < 0) text[size++] = '-';
    for (int power = highest; power >= lowest; power--) {
        int digit = count - 1 - (power - exponent);
        if (power == -1) text[size++] = '.';
        text[size++] = digit >= 0 && digit < count ? digits[digit] : '0';
    }
    *out = (rfl_string){text, size};
    return RFL_OK;
}

double rfl_xpath_round(double number) {
    double below = floor(number);
    return copysign(number - below >= 0.5 ? below + 1 : below, number);
}

const char *rfl_xpath_find(rfl_string text, rfl_string part) {
    if (part.size > text.size) return NULL;
    return part.size ? memmem(text.data, text.size, part.data, part.size) : text.data;
}

/* Where the character in a place starts. */
static size_t offset_of(rfl_string text, double place) {
    if (place <= 1) return 0;
    return place > (double)text.size ? text.size : rfl_character_offset(text, (size_t)place - 1);
}

rfl_string rfl_xpath_substring(rfl_string text, double first, double end) {
    if (!(first < end)) return RFL_STRING("");
    size_t from = offset_of(text, first);
    return (rfl_string){text.data + from, offset_of(text, end) - from};
}

rfl_status rfl_xpath_normalize(rfl_worker *w, rfl_arena *arena, rfl_string text, rfl_string *out) {
    char *kept;
    RFL_TRY_ALLOC(kept, rfl_arena_bytes(w, arena, text.size));
    size_t size = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (rfl_xpath_is_space(text.data[i])) continue;
        if (size && rfl_xpath_is_space(text.data[i - 1])) kept[size++] = ' ';
        kept[size++] = text.data[i];
    }
    *out = (rfl_string){kept, size};
    return RFL_OK;
}

bool rfl_xpath_match(rfl_xpath_op op, rfl_string a, rfl_string b) {
    if (op == RFL_XP_CONTAINS) return rfl_xpath_find(a, b) != NULL;
    if (op == RFL_XP_WITHIN) return rfl_xpath_find(b, a) != NULL;
    if (op == RFL_XP_STARTS_WITH) a.size = RFL_MIN(a.size, b.size);
    return rfl_string_equal(a, b) == (op != RFL_XP_UNEQUAL);
}
