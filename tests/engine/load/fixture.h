/* Loads files through riffle.h, and shows the table as text. The test's folder becomes the current
 * one. Options are written as on a command line: "--header no --type a=text". */
#pragma once

#include "engine/api/db.h"
#include "tests/support/support.h"

typedef struct {
    riffle_status status;
    const char *message; /* of a failure */
    const char *notices; /* each ends with a line end */
    const char *summary; /* cells joined by | and rows ended by a line end */
    /* The table afterwards, or "" if there is none: "a integer|b text\n1|'x'\n2|NULL\n". */
    const char *table;
    size_t segments;
} rfl_loaded;

/* Both return `name`. */
const char *rfl_test_write_bytes(const char *name, rfl_string bytes);
const char *rfl_test_write(const char *name, const char *text);
/* With a terminator after its end. */
rfl_string rfl_test_read(const char *path);
/* Appends to a buffer that lasts as long as the test, and returns all of its text. */
const char *rfl_test_print(rfl_buffer *buffer, const char *format, ...) RFL_PRINTF(2, 3);
/* Text in one member of an archive: "gzip", "zstd", "bzip2" or "xz". */
rfl_string rfl_test_compress(const char *codec, rfl_string text);
/* A path from which `bytes` can be read once, as they trickle through a pipe. */
const char *rfl_test_pipe(rfl_string bytes);

/* From "--name value --switch". After "--name=", spaces at the end count. */
const riffle_option *rfl_test_options(const char *text);
/* A handle that closes when the test ends. Options default to three threads. */
riffle_db *rfl_test_db(const char *options);
/* `paths` are set apart by spaces. A NULL table is a new one. */
rfl_loaded rfl_test_load_with(riffle_db *db, const char *table, const char *paths,
                              const char *options);
rfl_loaded rfl_test_load(const char *table, const char *paths, const char *options);
/* From a file called "in". */
rfl_loaded rfl_test_load_text(const char *table, const char *text, const char *options);

/* The load succeeded, and left this table. Some notice holds `notice`, or there is none for NULL.
 */
#define RFL_ASSERT_LOADS(loaded, table, notice) rfl_assert_loads(loaded, table, notice, __LINE__)
void rfl_assert_loads(rfl_loaded loaded, const char *table, const char *notice, int line);
/* The load failed with a message that holds `text`, and left no table. */
#define RFL_ASSERT_REFUSED(loaded, text) rfl_assert_refused(loaded, text, __LINE__)
void rfl_assert_refused(rfl_loaded loaded, const char *text, int line);
