/* Expressions for tests, written as calls: `+(1, abs(-2.5))`, `is null(null)`.
 *
 * A literal is a number, true, false, null or 'text', and may be followed by a cast: `::date`,
 * `::decimal(9,2)`, or `:?integer` for a lenient one. So may a call. A literal, with its cast, can
 * stand in a slot rather than be a constant, unless `#` precedes it. `$2` is the test's own slot 2.
 */
#pragma once

#include "engine/expr/expr.h"
#include "tests/support/support.h"

enum { NOTATION_SLOTS = 16, NOTATION_ROWS = 3 };

#define MOST "9223372036854775807"
#define LEAST "-9223372036854775808"
#define LEAP_DAY "'2024-02-29'::date"
#define AFTERNOON "'2021-01-03 14:05:06.789'::timestamp"

typedef struct {
    rfl_builder builder;
    unsigned in_slots; /* bit i puts literal number i into slot i, in each of NOTATION_ROWS rows */
    unsigned literals; /* how many were met */
    rfl_vector columns[NOTATION_SLOTS];
} notation;

notation notation_start(unsigned in_slots);
rfl_status notation_build(notation *n, const char *text, const rfl_expr **out);

/* "value: kind" such as "2.50: decimal" or "NULL", or "error: message". Lasts until the next call.
 */
const char *notation_answer(notation *n, const char *text);

typedef struct {
    const char *text, *answer; /* an error's message need only hold the words given */
} example;

/* Checks each with every choice of which literals are constants. */
void check_examples(const example *examples, size_t count);
