/* The oracle for riffle_column: a column read whole by SQL, as a plain array of spellings. */
#pragma once

#include "tests/engine/query/ask.h"

typedef struct {
    riffle_type type;
    const char **cells; /* NULL for NULL */
    size_t rows;
} rfl_plain;

/* Column `v` of a table. */
rfl_plain rfl_plain_read(riffle_db *db, const char *table);
/* The same through a handle, which the caller closes. */
riffle_column *rfl_plain_open(riffle_db *db, const char *table);

int rfl_plain_compare(const rfl_plain *plain, const char *a, const char *b);
/* The match's texts have terminators. */
bool rfl_plain_matches(const rfl_plain *plain, const riffle_match *match, size_t row);
/* The values of some rows that match, in row order. */
rfl_plain rfl_plain_keep(const rfl_plain *plain, riffle_range rows, const riffle_match *match);
rfl_plain rfl_plain_sorted(rfl_plain values);
/* Of sorted values. `counts`, if given, has room for as many. */
rfl_plain rfl_plain_distinct(rfl_plain sorted, size_t *counts);

static inline riffle_text rfl_text(const char *text) {
    return (riffle_text){text, strlen(text)};
}

/* With a terminator; NULL for NULL. */
const char *rfl_spelling(riffle_text text);

#define RFL_ASSERT_DONE(db, call) cr_assert((call) == RIFFLE_OK, "%s", riffle_message(db))
