/* Values to and from text, in the spellings of SQL. Nothing here depends on the locale. */
#pragma once

#include "formats/value/value.h"

enum { RFL_FORMAT_MAX = 64 };

/* Writes a value that is neither NULL nor text, as DuckDB casts it to text, and returns its size.
 * A float gets the fewest digits that read back as the same number. */
size_t rfl_value_format(rfl_type type, rfl_value value, char out[static RFL_FORMAT_MAX]);

/* Reads all of `text` as CAST reads it; false if it is not a value of the type. Rounds to the
 * scale of a decimal. */
bool rfl_value_parse(rfl_type type, rfl_string text, rfl_value *out);
