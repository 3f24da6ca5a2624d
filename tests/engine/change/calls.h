/* Shorthands for changing tables in the test's folder. Options are written as on a command line. */
#pragma once

#include "tests/engine/query/ask.h"

#define EXPECT_OK(db, call) cr_assert((call) == RIFFLE_OK, "%s: %s", #call, riffle_message(db))
#define EXPECT_FAILURE(db, call, status, text)                                                     \
    cr_assert((call) == (status) && strstr(riffle_message(db), text), "%s: %s", #call,             \
              riffle_message(db))
#define EXPECT_ROWS(db, sql, rows)                                                                 \
    do {                                                                                           \
        const char *got_ = rfl_test_ask(db, sql);                                                  \
        cr_assert_str_eq(got_, rows, "%s gave\n%s", sql, got_);                                    \
    } while (0)

/* Lasts as long as the test. */
const char *say(const char *format, ...) RFL_PRINTF(1, 2);
riffle_status load_file(riffle_db *db, const char *table, const char *path, const char *flags);

uint64_t newest_commit(const char *table);
/* The paths that match a pattern, with NULL after the last. */
const char **find_files(const char *pattern);
size_t count_files(const char *pattern);
/* Accepts one that does not exist. */
void remove_folder(const char *path);
