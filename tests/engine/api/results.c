/* Handles, options and results, as a program meets them. */
#include <errno.h>

#include "tests/engine/query/ask.h"

static riffle_db *numbers(size_t rows, const char *db_options) {
    riffle_db *db = rfl_test_db(db_options);
    rfl_buffer csv = {0};
    const char *text = rfl_test_print(&csv, "n,name\n");
    for (size_t n = 0; n < rows; n++) text = rfl_test_print(&csv, "%zu,name %zu\n", n, n % 100);
    rfl_test_fill(db, "t", text, "");
    return db;
}

static riffle_result *start(riffle_db *db, const char *sql) {
    riffle_result *result;
    cr_assert_eq(riffle_query(db, sql, NULL, &result), RIFFLE_OK, "%s", riffle_message(db));
    return result;
}

Test(api, bad_options_are_named) {
    static const char *const cases[][3] = {
        {"thread", "2", "did you mean --threads?"},
        {"threads", "0", "from 1 to"},
        {"threads", NULL, "needs a value"},
        {"isa", "sse", "not one of scalar|"},
        {"memory", "12X", "not a size"},
        {"memory", "1K", "at least 16M"},
    };
    for (size_t i = 0; i < RFL_LENGTH(cases); i++) {
        riffle_db *db;
        cr_assert_eq(riffle_open(&db, ".", (riffle_option[]){{cases[i][0], cases[i][1]}, {NULL}}),
                     RIFFLE_INVALID);
        RFL_ASSERT_HOLDS(riffle_message(db), cases[i][2]);
        riffle_close(db);
    }
    cr_assert_eq(rfl_test_db("--memory 1.5GiB")->context->budget.limit, 3 << 29);
}

Test(api, cells_come_as_integers_floats_and_text) {
    riffle_db *db = rfl_test_db("");
    riffle_result *result =
        start(db, "SELECT -2.75 AS price, 1e300, DATE '1970-01-11', 'x', NULL::INTEGER");
    size_t rows;
    cr_assert(riffle_result_next(result, &rows) == RIFFLE_OK && rows == 1);
    cr_assert_str_eq(riffle_result_name(result, 0), "price");
    cr_assert_eq(riffle_result_type(result, 0), RIFFLE_DECIMAL);
    cr_assert_eq(riffle_result_integer(result, 0, 0), -2);
    cr_assert_eq(riffle_result_float(result, 0, 0), -2.75);
    cr_assert_eq(riffle_result_integer(result, 1, 0), INT64_MAX);
    cr_assert_eq(riffle_result_integer(result, 2, 0), 10);
    cr_assert_eq(riffle_result_integer(result, 3, 0), 0);
    cr_assert(riffle_result_is_null(result, 4, 0));
    cr_assert(riffle_result_next(result, &rows) == RIFFLE_OK && rows == 0);
    riffle_result_free(result);
}

Test(api, an_offset_walks_through_statements) {
    riffle_db *db = rfl_test_db("");
    const char *script = "SELECT 1; ; SELECT 2; -- the end";
    size_t offset = 0;
    riffle_result *result;
    for (int i = 1; i <= 2; i++) {
        cr_assert_eq(riffle_query(db, script, &offset, &result), RIFFLE_OK);
        cr_assert_eq(rfl_test_show(db, result)[0], '0' + i);
    }
    cr_assert(riffle_query(db, script, &offset, &result) == RIFFLE_OK && !result);
    RFL_ASSERT_HOLDS(rfl_test_ask(db, script), "several statements");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, " "), "empty");
}

Test(api, a_result_keeps_its_snapshot_and_the_next_query_sees_the_commit) {
    riffle_db *db = numbers(3, "");
    riffle_result *before = start(db, "SELECT n FROM T");
    rfl_test_fill(rfl_test_db(""), "t", "n,name\n3,late\n", "");
    cr_assert_str_eq(rfl_test_ask(db, "SELECT n FROM t"), "0\n1\n2\n3\n");
    cr_assert_str_eq(rfl_test_show(db, before), "0\n1\n2\n");
}

Test(api, cancelling_stops_one_call_and_ends_its_result) {
    riffle_db *db = numbers(10, "");
    riffle_result *result = start(db, "SELECT n FROM t");
    size_t rows;
    riffle_cancel(db);
    cr_assert_eq(riffle_result_next(result, &rows), RIFFLE_CANCELLED);
    cr_assert_str_eq(rfl_test_ask(db, "SELECT count(*) FROM t"), "10\n");
    cr_assert_str_eq(rfl_test_show(db, result), "error: cancelled");
}

static int collect(void *user, const void *data, size_t size) {
    return rfl_buffer_append(rfl_test_worker(), user, data, size) == RFL_OK ? 0 : ENOMEM;
}

static int refuse(void *user, const void *data, size_t size) {
    (void)user, (void)data, (void)size;
    return ENOSPC;
}

Test(api, writing_takes_the_rows_that_are_left_in_order) {
    enum { ROWS = 200000 };
    riffle_db *db = numbers(ROWS, "");
    riffle_result *result = start(db, "SELECT n FROM t");
    rfl_buffer written = {0}, expected = {0};
    size_t taken;
    cr_assert(riffle_result_next(result, &taken) == RIFFLE_OK && taken < ROWS);
    cr_assert_eq(riffle_result_write(result, NULL, collect, &written), RIFFLE_OK);
    rfl_test_print(&expected, "n\n");
    for (size_t n = taken; n < ROWS; n++) rfl_test_print(&expected, "%zu\n", n);
    cr_assert(written.size == expected.size &&
              memcmp(written.data, expected.data, written.size) == 0);
    rfl_buffer_free(&written);
    riffle_result_free(result);
    cr_assert_eq(riffle_export(db, "t", NULL, refuse, NULL), RIFFLE_IO);
    RFL_ASSERT_HOLDS(riffle_message(db), "No space left");
}

Test(api, a_result_may_be_far_larger_than_memory) {
    numbers(200000, "");
    riffle_db *db = rfl_test_db("--memory 16M");
    riffle_result *result =
        start(db, "SELECT name || name || name, n, n + 1, n + 2, n + 3, n + 4, n + 5 FROM t");
    size_t rows, seen = 0;
    while (riffle_result_next(result, &rows) == RIFFLE_OK && rows) {
        cr_assert_eq(riffle_result_integer(result, 1, 0), seen);
        seen += rows;
    }
    cr_assert_eq(seen, 200000, "%s", riffle_message(db));
    riffle_result_free(result);
}

Test(api, any_allocation_may_fail) {
    static const char *const queries[] = {
        "SELECT upper(name), count(DISTINCT n % 7), median(n) FROM t WHERE name LIKE '%1%' GROUP "
        "BY 1 ORDER BY 1",
        "SELECT a.name, b.n FROM t a LEFT JOIN t b ON a.n = b.n * 2 ORDER BY a.n DESC LIMIT 5",
        "SELECT name FROM t WHERE n < 50 INTERSECT SELECT lower(name) FROM t WHERE n % 9 = 0 ORDER "
        "BY 1",
    };
    numbers(5000, "");
    for (size_t q = 0; q < RFL_LENGTH(queries); q++) {
        riffle_db *db = rfl_test_db("--threads 1");
        rfl_budget *budget = &db->context->budget;
        const char *right = rfl_test_ask(db, queries[q]);
        cr_assert(!strstr(right, "error"), "%s", right);
        for (size_t n = 1; !budget->fail_in; n++) {
            budget->fail_in = n;
            const char *answer = rfl_test_ask(db, queries[q]);
            if (strcmp(answer, right) != 0) RFL_ASSERT_HOLDS(answer, "out of memory");
        }
    }
}
