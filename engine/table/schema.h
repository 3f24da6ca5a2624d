/* How a table's columns widen as data arrives, without losing a stored value:
 *
 *   null to anything;  integer to decimal to float;  date to timestamp;  anything else to text
 *
 * Numbers become a decimal while the most digits before and after the point add up to 18 or fewer,
 * then a float if every one of them fits a float, and else text. Names match as rfl_name_equal has
 * it. */
#pragma once

#include "engine/table/table.h"

/* Whether values stored under one type can belong to a field of another. */
bool rfl_type_widens_to(rfl_type from, rfl_type to);

/* What either asks for, and the later one's choice where both make one. */
rfl_column_options rfl_store_merge(rfl_column_options earlier, rfl_column_options later);

/* The narrowest field that holds the values of both, under the name of `a`. A decimal that comes of
 * two numeric fields has a precision of whole_digits + scale. */
rfl_field rfl_field_widen(rfl_field a, rfl_field b);

/* The fields of `a`, each widened by its namesake in `b`, and then the rest of `b`. Borrows the
 * names. `places`, which may be NULL, gets the place in the result of each field of `b`. Takes
 * linear time. `arena` is not the worker's scratch. */
rfl_status rfl_schema_merge(rfl_worker *w, rfl_arena *arena, const rfl_field *a, size_t a_count,
                            const rfl_field *b, size_t b_count, size_t *places, rfl_field **out,
                            size_t *out_count);
