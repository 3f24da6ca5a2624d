/* Conversion between types, for SQL's CAST and for reading a segment under a wider schema. */
#pragma once

#include "formats/value/value.h"

bool rfl_cast_exists(rfl_type from, rfl_type to);

/* A value that does not fit is RFL_INVALID, or becomes NULL if `lenient`. `out` may share arrays
 * with `in`, and may be `in`. */
rfl_status rfl_vector_cast(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           rfl_type to, bool lenient, rfl_vector *out);
