/* How people and programs spell numbers, moments and missing values. Each reader takes text without
 * outer spaces, and accepts only all of it. */
#pragma once

#include "formats/value/value.h"

/* NA, N/A, #N/A, NULL and \N, in any letter case. */
bool rfl_spelling_is_placeholder(rfl_string text);
/* What one spelling looks like: RFL_NULL if it is empty, a placeholder or NaN, RFL_BOOLEAN,
 * RFL_FLOAT for any number with a digit, RFL_TIMESTAMP for any moment, or RFL_TEXT. */
rfl_kind rfl_spelling_kind(rfl_string text);
/* Only true and false, in any letter case. */
bool rfl_boolean_read(rfl_string text, bool *out);

enum {
    RFL_NUMBER_PLUS = 1 << 0,
    RFL_NUMBER_MINUS = 1 << 1,
    RFL_NUMBER_FRACTION = 1 << 2,
    RFL_NUMBER_EXPONENT = 1 << 3,
    RFL_NUMBER_INFINITE = 1 << 4,
    RFL_NUMBER_NAN = 1 << 5,
    RFL_NUMBER_GROUPED = 1 << 6, /* has thousands separators... */
    RFL_NUMBER_LOOSE = 1 << 7,   /* ...that addresses and telephone numbers have too: . or space */
    RFL_NUMBER_PADDED = 1 << 8,  /* has a leading zero */
    RFL_NUMBER_TRUNCATED = 1 << 9, /* has more than 19 significant digits */
};

/* Has the magnitude digits * 10^exponent. */
typedef struct {
    uint64_t digits;
    int32_t exponent;
    uint32_t whole, scale; /* how many digits were written before and after the decimal mark */
    unsigned traits;
} rfl_number;

/* `mark` is the decimal mark, a point or a comma. Thousands may be set apart by the other of the
 * two, by an apostrophe or by a space, breaking or not. */
bool rfl_number_read(rfl_string text, char mark, rfl_number *out);
/* A shortcut for the commonest numbers: at most eight bytes of digits, with no leading zero and
 * perhaps a point between two of them. Reads eight bytes. What it accepts, it reads as
 * rfl_number_read does with a point. */
RFL_INLINE bool rfl_number_read_short(rfl_string text, rfl_number *out) {
    const uint64_t ones = 0x0101010101010101;
    if (text.size - 1 >= 8) return false;
    /* The last character goes to the top byte, and zeros fill up the front. */
    unsigned spare = 8 * (8 - (unsigned)text.size);
    uint64_t raw = rfl_load64(text.data), word = (raw ^ ones * '0') << spare;
    uint64_t others = ((word + ones * (0x80 - 10)) | word) & ones << 7;
    uint32_t whole = (uint32_t)text.size, scale = 0;
    if (others) {
        unsigned at = (unsigned)__builtin_ctzll(others) - 7;
        if (others & (others - 1) || (uint8_t)(word >> at) != ('.' ^ '0')) return false;
        if (at == spare || at == 56) return false;
        scale = (56 - at) / 8;
        whole -= scale + 1;
        word = word >> (at + 8) << (at + 8) | (word & rfl_low_bits(at)) << 8;
    }
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    word = (word * 10000 + (word >> 32)) & 0xffffffff;
    *out = (rfl_number){word, -(int32_t)scale, whole, scale, scale ? RFL_NUMBER_FRACTION : 0};
    return (char)raw != '0' || whole == 1;
}
/* The number times 10^scale; false unless that is a whole number of 64 bits. */
bool rfl_number_scale(const rfl_number *number, unsigned scale, int64_t *out);
/* The nearest double; false if the number is too large for one. */
bool rfl_number_to_float(const rfl_number *number, double *out);
/* Whether the nearest double prints as the same number. */
bool rfl_number_fits_float(const rfl_number *number);

typedef struct {
    int64_t micros; /* since 1970, in UTC */
    bool has_time;
    bool ambiguous; /* with day and month swapped, it would be another moment or none */
    bool truncated; /* it is finer than a microsecond */
} rfl_moment;

/* Dates as in 2024-01-31, 2024/1/31, 1/31/24, 31.01.2024, 31-Jan-2024 and "Wed, January 31, 2024",
 * with an optional time and zone. A year of two digits lies from 1969 to 2068. */
bool rfl_moment_read(rfl_string text, bool day_first, rfl_moment *out);
