/* A set of column names, numbered as they are added. Names match as rfl_name_equal has it. */
#pragma once

#include "kernels/worker.h"

enum { RFL_MAX_COLUMNS = 1 << 16 };

/* Starts as {0}. */
typedef struct {
    rfl_string *items; /* each with a terminator */
    uint32_t count, mask;
    uint32_t *slots; /* a number plus 1, or 0 */
} rfl_names;

/* The number of `name`, or names->count if it is not there. */
uint32_t rfl_names_find(const rfl_names *names, rfl_string name);
/* Gives the number of `name`, after adding a copy of it if it is new. */
rfl_status rfl_names_add(rfl_worker *w, rfl_arena *arena, rfl_names *names, rfl_string name,
                         uint32_t *out);
/* What repeat number `repeat` of a name is called: "a" for 1, "a_2" for 2. */
rfl_status rfl_name_repeat(rfl_worker *w, rfl_arena *arena, rfl_string name, size_t repeat,
                           rfl_string *out);
/* Adds a header's names to an empty set. A blank one becomes "column3", by its place, and a repeat
 * "a_2"; either gives way to every name that the header spells out. Leaves memory in the scratch.
 */
rfl_status rfl_names_of_header(rfl_worker *w, rfl_arena *arena, const rfl_string *names,
                               size_t count, rfl_names *out);
