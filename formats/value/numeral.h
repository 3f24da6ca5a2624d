/* Numbers written in base ten: read once, then taken as an exact decimal or as the nearest float.
 */
#pragma once

#include "kernels/base.h"

enum { RFL_WORD_DIGITS = 19 }; /* so many digits always fit in 64 unsigned bits */

extern const uint64_t rfl_powers_of_ten[RFL_WORD_DIGITS + 1];

static inline rfl_uwide rfl_magnitude(rfl_wide value) {
    return value < 0 ? -(rfl_uwide)value : (rfl_uwide)value;
}

typedef struct {
    rfl_string whole, fraction; /* the digits before and after the point; one may be empty */
    uint64_t digits;            /* both together, if there are at most RFL_WORD_DIGITS */
    int64_t exponent;           /* what follows the 'e', cut off at about 10^12 */
    bool negative, has_point, has_exponent;
} rfl_numeral;

/* Reads all of `text` as [sign] digits [. digits] [e [sign] digits]. The result borrows from it. */
bool rfl_numeral_read(rfl_string text, rfl_numeral *out);
/* The number times 10^scale, rounded half away from zero; false if it needs more than 128 bits. */
bool rfl_numeral_to_decimal(const rfl_numeral *numeral, unsigned scale, rfl_wide *out);
/* Correctly rounded; infinite if it is too large. */
double rfl_numeral_to_float(const rfl_numeral *numeral);

/* The float nearest to digits * 10^exponent. */
double rfl_float_from_digits(uint64_t digits, int64_t exponent);
/* The inverse, for a finite float above 0: the fewest digits that give it back, and of those the
 * nearest. */
uint64_t rfl_float_to_digits(double value, int *exponent);
