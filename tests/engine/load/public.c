/* Files that other people have published, where a copy lies in ../shared/public. */
#include <glob.h>

#include "tests/engine/load/fixture.h"

/* The list ends with NULL. Skips the test if it would be empty. */
static const char *const *public_files(const char *pattern) {
    glob_t found;
    if (glob(rfl_test_print(&(rfl_buffer){0}, PUBLIC_FILES "/%s", pattern), 0, NULL, &found))
        cr_skip_test("there is no %s", pattern);
    const char **paths = rfl_test_array(found.gl_pathc + 1, sizeof *paths);
    for (size_t i = 0; i < found.gl_pathc; i++)
        paths[i] = rfl_test_print(&(rfl_buffer){0}, "%s", found.gl_pathv[i]);
    globfree(&found);
    return paths;
}

/* Through a copy, whose path has no space. */
static rfl_loaded load_file(const char *table, const char *path, const char *options) {
    rfl_loaded loaded =
        rfl_test_load(table, rfl_test_write_bytes("in", rfl_test_read(path)), options);
    cr_assert_eq(loaded.status, RIFFLE_OK, "%s: %s", path, loaded.message);
    return loaded;
}

static int64_t answer(const char *sql) {
    riffle_db *db = rfl_test_db("");
    riffle_result *result;
    size_t rows;
    cr_assert_eq(riffle_query(db, sql, NULL, &result), RIFFLE_OK, "%s", riffle_message(db));
    cr_assert(riffle_result_next(result, &rows) == RIFFLE_OK && rows == 1);
    int64_t value = riffle_result_integer(result, 0, 0);
    riffle_result_free(result);
    return value;
}

Test(public, csv_spectrum_gives_its_expected_values) {
    const char *const *inputs = public_files("csv-spectrum/csvs/*.csv");
    const char *const *expected = public_files("csv-spectrum/json/*.json");
    for (size_t i = 0; inputs[i]; i++) {
        rfl_buffer options = {0};
        for (const char *at = rfl_test_read(inputs[i]).data; !strchr("\r\n", *at);
             at += *at == ',') {
            int size = (int)strcspn(at, ",\r\n");
            rfl_test_print(&options, "%s--type %.*s=text", options.size ? " " : "", size, at);
            at += size;
        }
        RFL_ASSERT_LOADS(load_file(NULL, inputs[i], (char *)options.data),
                         load_file(NULL, expected[i], (char *)options.data).table, NULL);
        cr_assert_str_eq(load_file(NULL, inputs[i], "").table,
                         load_file(NULL, inputs[i], "--header yes").table);
    }
}

Test(public, every_valid_json_document_can_be_a_value) {
    for (const char *const *path = public_files("JSONTestSuite/y_*.json"); *path; path++) {
        const char *record =
            rfl_test_print(&(rfl_buffer){0}, "{\"v\":%s}\n", rfl_test_read(*path).data);
        rfl_loaded loaded = rfl_test_load_text(NULL, record, "");
        cr_assert(!strncmp(loaded.summary, "1|", 2), "%s: %s", *path, loaded.message);
    }
}

Test(public, the_covid_reports_drift_into_one_table) {
    rfl_loaded loaded = {.table = ""};
    for (const char *const *path = public_files("covid-daily-reports/*.csv"); *path; path++)
        loaded = load_file("t", *path, "");
    cr_assert(strstr(loaded.table, "|Last Update timestamp|Confirmed integer|"), "%.600s",
              loaded.table);
    cr_assert(strstr(loaded.table, "|Last_Update timestamp|"), "%.600s", loaded.table);
    cr_assert_eq(answer("SELECT count(*) FROM t"), 15236);
    cr_assert_eq(answer("SELECT sum(confirmed) FROM t"), 58081296);
}

Test(public, the_elastic_examples_load) {
    rfl_loaded log = load_file("log", *public_files("elastic-examples/*.log"), "");
    cr_assert(strstr(log.notices, "1 unmatched line") && strstr(log.notices, "line 8899"), "%s",
              log.notices);
    cr_assert_eq(answer("SELECT count(time) FROM log"), 9999);
    cr_assert_eq(answer("SELECT _row FROM log WHERE unparsed LIKE '198.%bot.html'"), 8898);
    load_file("status", *public_files("elastic-examples/*.jsonl"), "");
    cr_assert_eq(answer("SELECT count(\"connections.accepted\") FROM status"), 500);
}
