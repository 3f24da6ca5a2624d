/* Another writer, or a vacuum, at the worst moment: just before a change takes its commit's number.
 */
#include <errno.h>
#include <unistd.h>

#include "formats/file/file.h"
#include "tests/engine/change/calls.h"

static riffle_db *db, *other;

static void set_up(void) {
    db = rfl_test_db("");
    other = rfl_test_db("");
    rfl_test_write("first.csv", "n\n1\n2\n3\n4\n");
    rfl_test_write("nine.csv", "n\n9\n");
    EXPECT_OK(db, load_file(db, "t", "first.csv", "--segment-rows 3"));
}

TestSuite(races, .init = set_up);

static void (*rival)(void);

static int interfere(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    (void)hook, (void)path;
    void (*run)(void) = operation == RFL_FILE_MOVE ? rival : NULL;
    if (run) rival = NULL, run();
    return 0;
}

static void race_with(void (*run)(void)) {
    static rfl_file_hook hook = {interfere};
    rival = run;
    db->context->file_hook = &hook;
}

static void append(void) {
    EXPECT_OK(other, load_file(other, "t", "nine.csv", ""));
}

static void delete_first(void) {
    EXPECT_ROWS(other, "DELETE FROM t WHERE _row = 0", "1\n");
}

Test(races, an_append_conflicts_with_nothing_that_edits) {
    race_with(append);
    EXPECT_ROWS(db, "DELETE FROM t WHERE n IN (2, 9)", "1\n");
    race_with(append);
    EXPECT_ROWS(db, "UPDATE t SET n = n * 10 WHERE n > 1", "3\n");
    race_with(append);
    EXPECT_OK(db, riffle_compact(db, "t", rfl_test_options("--sort-by n")));
    race_with(append);
    EXPECT_OK(db, load_file(db, "t", "first.csv", "--at 1"));
    EXPECT_ROWS(db, "SELECT n FROM t", "1\n1\n2\n3\n4\n9\n30\n40\n90\n9\n9\n");
    race_with(delete_first);
    EXPECT_ROWS(db, "INSERT INTO t VALUES (5)", "1\n");
    EXPECT_ROWS(db, "SELECT count(*), sum(n) FROM t", "11|202\n");
}

Test(races, the_second_of_two_edits_fails_and_leaves_nothing) {
    race_with(delete_first);
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "UPDATE t SET n = 0 WHERE n = 3"), "conflicts with commit 2");
    race_with(delete_first);
    EXPECT_FAILURE(db, riffle_compact(db, "t", NULL), RIFFLE_CONFLICT, "try again");
    race_with(delete_first);
    EXPECT_FAILURE(db, load_file(db, "t", "nine.csv", "--at 2"), RIFFLE_CONFLICT, "commit 4");
    EXPECT_ROWS(db, "SELECT n FROM t", "4\n");
    cr_assert_eq(count_files("t/*"), 4 + 2 + 1);
}

Test(races, what_would_lose_an_unseen_append_fails) {
    race_with(append);
    EXPECT_FAILURE(db, riffle_rollback(db, "t", 1), RIFFLE_CONFLICT, "commit 2");
    race_with(append);
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "CREATE OR REPLACE TABLE t AS SELECT -n FROM t"), "commit 3");
    EXPECT_ROWS(db, "SELECT count(*) FROM t", "6\n");
}

static void load_batch(void) {
    EXPECT_OK(other, load_file(other, "t", "nine.csv", "--batch-id night"));
}

Test(races, two_tries_of_one_batch_land_once) {
    race_with(load_batch);
    EXPECT_OK(db, load_file(db, "t", "nine.csv", "--batch-id night"));
    EXPECT_ROWS(db, "SELECT count(*) FROM t", "5\n");
    cr_assert_eq(count_files("t/*"), 2 + 3 + 1);
}

static void churn(void) {
    append();
    append();
    EXPECT_OK(other, riffle_compact(other, "t", NULL));
    EXPECT_OK(other, riffle_vacuum(other, "t", NULL));
}

Test(races, a_vacuum_spares_a_running_load) {
    race_with(churn);
    EXPECT_OK(db, load_file(db, "t", "first.csv", ""));
    EXPECT_ROWS(db, "SELECT count(*), sum(n) FROM t", "10|38\n");
}

Test(races, a_vacuum_does_not_free_the_number_of_a_first_commit) {
    remove_folder("t");
    race_with(churn);
    EXPECT_OK(db, load_file(db, "t", "first.csv", ""));
    EXPECT_ROWS(db, "SELECT count(*), sum(n) FROM t", "6|28\n");
}

Test(races, a_vacuum_spares_a_running_query) {
    riffle_result *result;
    EXPECT_OK(db, riffle_query(db, "SELECT n FROM t", NULL, &result));
    churn();
    cr_assert_eq(count_files("t/*.manifest"), 4);
    cr_assert_str_eq(rfl_test_show(db, result), "1\n2\n3\n4\n");
    EXPECT_OK(db, riffle_vacuum(db, "t", NULL));
    cr_assert_eq(count_files("t/*"), 3);
}

Test(races, a_mark_that_lags_behind_a_vacuum_is_passed_over) {
    rfl_string mark = rfl_test_read("t/latest");
    churn();
    rfl_test_write_bytes("t/latest", mark);
    EXPECT_ROWS(db, "SELECT count(*) FROM t", "6\n");
}

static int refuse_links(rfl_file_hook *hook, rfl_file_operation operation, const char *path) {
    (void)hook, (void)path;
    return operation == RFL_FILE_LINK ? EXDEV : 0;
}

Test(races, a_merge_copies_what_it_cannot_link) {
    static rfl_file_hook hook = {refuse_links};
    db->context->file_hook = &hook;
    EXPECT_OK(db, riffle_merge(db, "u", (const char *[]){"t"}, 1, NULL));
    for (const char **file = find_files("t/*.segment"); *file; file++)
        cr_assert_eq(truncate(*file, 0), 0);
    EXPECT_ROWS(db, "SELECT n FROM u", "1\n2\n3\n4\n");
}
