/* Values to and from text, in the spellings of SQL. Nothing here depends on the locale. */
#pragma once

#include "formats/value/value.h"

enum { RFL_FORMAT_MAX = 64 };

/* Writes a value that is neither NULL nor text, as DuckDB casts it to text, and returns its size.
 * A float gets the fewest digits that read back as the same number. A digit always precedes a
 * point. There is no terminator. */
size_t rfl_value_format(rfl_type type, rfl_value value, char out[static RFL_FORMAT_MAX]);

/* The same for callers that know the type. Each needs room for RFL_FORMAT_MAX bytes, and returns
 * the end of its text. An integer is a decimal of scale 0. */
char *rfl_format_decimal(char *out, int64_t value, unsigned scale);
char *rfl_format_float(char *out, double value);
char *rfl_format_date(char *out, int64_t days);
char *rfl_format_timestamp(char *out, int64_t timestamp);
/* With zeros in front, up to a width of at most 39. */
char *rfl_format_digits(char *out, uint64_t value, unsigned width);

/* Reads all of `text` as CAST reads it; false if it is not a value of the type. Rounds to the
 * scale of a decimal, and converts a timestamp with an offset to UTC. */
bool rfl_value_parse(rfl_type type, rfl_string text, rfl_value *out);
