/* Runs SQL through riffle.h, and shows the result as text. */
#pragma once

#include "tests/engine/load/fixture.h"

/* Cells joined by | and rows ended by a line end, or "error: " and the message. */
const char *rfl_test_ask(riffle_db *db, const char *sql);
/* The rows that are left of a result, in the same form. Frees it. */
const char *rfl_test_show(riffle_db *db, riffle_result *result);

/* Loads CSV text into a table, with options written as on a command line. */
void rfl_test_fill(riffle_db *db, const char *table, const char *csv, const char *options);

#define RFL_ASSERT_HOLDS(text, part)                                                               \
    do {                                                                                           \
        const char *text_ = (text);                                                                \
        cr_assert(strstr(text_, part), "no \"%s\" in:\n%s", part, text_);                          \
    } while (0)
