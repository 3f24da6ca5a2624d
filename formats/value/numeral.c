/* Reads numerals, and converts between base ten and floats.
 *
 * Both directions rest on one exact multiplication of a few words, in place of the usual tables of
 * powers: numbers of everyday size take one step, and 1e-300 takes seventeen. The shortest digits
 * are sought in the interval that rounds to the float, as in Ulf Adams's Ryu (PLDI 2018); the fast
 * path for reading is William Clinger's (PLDI 1990). */
#include "formats/value/numeral.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/value/scan.h"

// clang-format off
const uint64_t rfl_powers_of_ten[] = {
    1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000,
    100000000000, 1000000000000, 10000000000000, 100000000000000, 1000000000000000,
    10000000000000000, 100000000000000000, 1000000000000000000, 10000000000000000000U,
};
// clang-format on

/* Appends the leading digits of `text` to `value`, which may wrap, and returns them. */
RFL_INLINE rfl_string take_digits(rfl_string *text, uint64_t *value) {
    rfl_string digits = {text->data, 0};
    uint64_t sum = *value;
    for (; digits.size < text->size && rfl_is_digit(digits.data[digits.size]); digits.size++)
        sum = sum * 10 + (uint64_t)(digits.data[digits.size] - '0');
    *value = sum;
    rfl_skip(text, digits.size);
    return digits;
}

RFL_INLINE bool take_minus(rfl_string *text) {
    return !rfl_take(text, '+') && rfl_take(text, '-');
}

static bool read_exponent(rfl_string text, int64_t *out) {
    bool negative = take_minus(&text);
    int64_t value = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (!rfl_is_digit(text.data[i])) return false;
        if (value < 100000000000) value = value * 10 + (text.data[i] - '0');
    }
    *out = negative ? -value : value;
    return text.size > 0;
}

bool rfl_numeral_read(rfl_string text, rfl_numeral *out) {
    *out = (rfl_numeral){.negative = take_minus(&text)};
    out->whole = take_digits(&text, &out->digits);
    out->has_point = rfl_take(&text, '.');
    out->fraction = take_digits(&text, &out->digits);
    if (!out->whole.size && !out->fraction.size) return false;
    out->has_exponent = rfl_take(&text, 'e') || rfl_take(&text, 'E');
    return out->has_exponent ? read_exponent(text, &out->exponent) : text.size == 0;
}

static size_t digit_count(const rfl_numeral *numeral) {
    return numeral->whole.size + numeral->fraction.size;
}

/* Zeros go on for ever after the last digit. */
static unsigned digit_at(const rfl_numeral *numeral, size_t i) {
    if (i < numeral->whole.size) return (unsigned)(numeral->whole.data[i] - '0');
    if (i >= digit_count(numeral)) return 0;
    return (unsigned)(numeral->fraction.data[i - numeral->whole.size] - '0');
}

bool rfl_numeral_to_decimal(const rfl_numeral *numeral, unsigned scale, rfl_wide *out) {
    const rfl_uwide limit = ((rfl_uwide)1 << 127) - !numeral->negative;
    int64_t count = (int64_t)digit_count(numeral);
    int64_t kept = (int64_t)numeral->whole.size + numeral->exponent + scale;
    rfl_uwide value = 0;
    if (count <= RFL_WORD_DIGITS && kept >= count && kept - count <= RFL_WORD_DIGITS) {
        value = (rfl_uwide)numeral->digits * rfl_powers_of_ten[kept - count];
    } else {
        for (int64_t i = 0; i < kept && (value || i < count); i++) {
            if (value > ((rfl_uwide)1 << 127) / 10) return false;
            value = value * 10 + digit_at(numeral, (size_t)i);
        }
        value += kept >= 0 && digit_at(numeral, (size_t)kept) >= 5;
    }
    *out = (rfl_wide)(numeral->negative ? -value : value);
    return value <= limit;
}

/* Room for a word times 10^342, the most that the smallest float needs. */
typedef struct {
    uint64_t words[21];
    size_t count;
} long_number;

RFL_INLINE void multiply(long_number *n, uint64_t factor) {
    rfl_uwide carry = 0;
    for (size_t i = 0; i < n->count; i++, carry >>= 64) {
        carry += (rfl_uwide)n->words[i] * factor;
        n->words[i] = (uint64_t)carry;
    }
    if (carry) n->words[n->count++] = (uint64_t)carry;
}

/* Returns the remainder. */
RFL_INLINE uint64_t divide(long_number *n, uint64_t divisor) {
    uint64_t rest = 0;
    if (n->count > 1 && n->words[n->count - 1] < divisor) rest = n->words[--n->count];
    for (size_t i = n->count; i-- > 0;) {
        uint64_t quotient = (uint64_t)(((rfl_uwide)rest << 64 | n->words[i]) / divisor);
        rest = n->words[i] - quotient * divisor;
        n->words[i] = quotient;
    }
    return rest;
}

typedef struct {
    uint64_t floor;
    bool inexact;
} scaled;

/* value * 2^twos * 10^tens, which must be at least 1 and fit in a word. */
RFL_INLINE scaled scale_by(uint64_t value, int twos, int tens) {
    if (tens >= 0 && tens <= RFL_WORD_DIGITS && twos < 0) {
        rfl_uwide product = (rfl_uwide)value * rfl_powers_of_ten[tens];
        return (scaled){(uint64_t)(product >> -twos), product << (128 + twos) != 0};
    }
    long_number n = {{value}, 1};
    uint64_t lost = 0;
    for (int left = tens; left > 0; left -= RFL_WORD_DIGITS)
        multiply(&n, rfl_powers_of_ten[RFL_MIN(left, RFL_WORD_DIGITS)]);
    for (int left = twos; left > 0; left -= 63) multiply(&n, UINT64_C(1) << RFL_MIN(left, 63));
    for (int left = -tens; left > 0; left -= RFL_WORD_DIGITS)
        lost |= divide(&n, rfl_powers_of_ten[RFL_MIN(left, RFL_WORD_DIGITS)]);
    unsigned shift = (unsigned)RFL_MAX(-twos, 0), word = shift / 64;
    for (unsigned i = 0; i < word; i++) lost |= n.words[i];
    lost |= n.words[word] & rfl_low_bits(shift % 64);
    rfl_uwide top = (rfl_uwide)n.words[word + 1] << 64 | n.words[word];
    return (scaled){(uint64_t)(top >> shift % 64), lost != 0};
}

double rfl_float_from_digits(uint64_t digits, int64_t exponent) {
    if (digits <= UINT64_C(1) << 53 && llabs(exponent) <= 18) {
        double exact = (double)(int64_t)digits;
        double power = (double)(int64_t)rfl_powers_of_ten[llabs(exponent)];
        return exponent < 0 ? exact / power : exact * power;
    }
    if (!digits) return 0;
    if (llabs(exponent) > 300) { /* a subnormal result would be rounded twice below */
        char text[48];
        (void)snprintf(text, sizeof text, "%" PRIu64 "e%" PRId64, digits, exponent);
        return strtod(text, NULL);
    }
    /* About 60 bits, the last of which stands for all that follow, round as the whole would. */
    int twos = 60 - (int)rfl_bit_width(digits) - (int)(exponent * 217706 >> 16); /* log2(10) */
    scaled bits = scale_by(digits, twos, (int)exponent);
    return ldexp((double)(int64_t)(bits.floor | bits.inexact), -twos);
}

/* strtod does the work. It is given no decimal point, so the locale plays no part. */
static double long_numeral_to_float(const rfl_numeral *numeral) {
    enum { DECIDING_DIGITS = 770 }; /* of the rest, it only matters whether all are zero */
    char text[DECIDING_DIGITS + 32] = "0";
    size_t count = digit_count(numeral), next = 0, size = 1;
    while (next < count && !digit_at(numeral, next)) next++;
    while (next < count && size <= DECIDING_DIGITS)
        text[size++] = (char)('0' + digit_at(numeral, next++));
    int64_t exponent = numeral->exponent + (int64_t)numeral->whole.size - (int64_t)next - 1;
    while (next < count && !digit_at(numeral, next)) next++;
    (void)snprintf(text + size, sizeof text - size, "%de%" PRId64, next < count, exponent);
    return strtod(text, NULL);
}

double rfl_numeral_to_float(const rfl_numeral *numeral) {
    int64_t exponent = numeral->exponent - (int64_t)numeral->fraction.size;
    double value = digit_count(numeral) <= RFL_WORD_DIGITS
                       ? rfl_float_from_digits(numeral->digits, exponent)
                       : long_numeral_to_float(numeral);
    return numeral->negative ? -value : value;
}

/* The integers from `low` to `high`, times `unit`, which is 10^dropped. */
typedef struct {
    uint64_t low, high, unit;
    int dropped;
} interval;

/* Keeps only the multiples of 10^digits, if there is one. */
RFL_INLINE bool drop_digits(interval *range, int digits) {
    uint64_t unit = rfl_powers_of_ten[digits];
    interval coarse = {(range->low + unit - 1) / unit, range->high / unit, range->unit * unit,
                       range->dropped + digits};
    if (coarse.low > coarse.high) return false;
    *range = coarse;
    return true;
}

uint64_t rfl_float_to_digits(double value, int *exponent) {
    uint64_t bits = rfl_load64(&value), fraction = bits & rfl_low_bits(52);
    int biased = (int)(bits >> 52);
    /* The value is quarters * 2^twos, and `tens` brings it to 18 or 19 digits. */
    uint64_t quarters = 4 * (biased ? fraction | UINT64_C(1) << 52 : fraction);
    int twos = RFL_MAX(biased, 1) - 1077;
    int tens = 17 - (((int)rfl_bit_width(quarters) - 1 + twos) * 78913 >> 18); /* log10(2) */

    /* A tie reads back as the even float, and the float below a power of two is nearer. */
    bool odd = fraction & 1;
    scaled low = scale_by(quarters - (!fraction && biased > 1 ? 1 : 2), twos, tens);
    scaled high = scale_by(quarters + 2, twos, tens);
    interval range = {low.floor + (low.inexact || odd), high.floor - (!high.inexact && odd), 1};
    if (drop_digits(&range, 8)) (void)drop_digits(&range, 8);
    (void)drop_digits(&range, 4);
    (void)drop_digits(&range, 2);
    (void)drop_digits(&range, 1);
    *exponent = range.dropped - tens;
    if (range.low == range.high) return range.low;

    scaled middle = scale_by(quarters, twos, tens);
    uint64_t nearest = middle.floor / range.unit;
    nearest += 2 * (middle.floor % range.unit) + (middle.inexact || nearest % 2) > range.unit;
    return RFL_MIN(RFL_MAX(nearest, range.low), range.high);
}
