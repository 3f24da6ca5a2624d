/* Loads and compactions as jobs, against riffle_load and riffle_compact. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/engine/change/calls.h"
#include "tests/engine/cluster/schedule.h"

enum { MOST_FILES = 6 };

/* This program's locks are as on NFS, where an exclusive one needs a descriptor that can write. */
int flock(int fd, int operation) {
    if (!(operation & LOCK_EX) || (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY)
        return (int)syscall(SYS_flock, fd, operation);
    errno = EBADF;
    return -1;
}

typedef struct {
    const char *paths[MOST_FILES];
    size_t count;
} files;

/* The texts end with NULL. */
static files write_files(const char *const *texts) {
    files all = {{NULL}};
    for (; texts[all.count]; all.count++)
        all.paths[all.count] = rfl_test_write(say("in%zu", all.count), texts[all.count]);
    return all;
}

#define FILES(...) write_files((const char *[]){__VA_ARGS__, NULL})

static riffle_job *start_load(riffle_db *db, const char *table, files in, const char *flags) {
    riffle_job *job;
    EXPECT_OK(db, riffle_job_load(db, table, in.paths, in.count, rfl_test_options(flags),
                                  MOST_FILES, &job));
    return job;
}

static riffle_status complete(riffle_job *job, riffle_db *worker) {
    riffle_result *summary;
    riffle_status status = schedule_job(job, worker, &summary);
    riffle_result_free(summary);
    return status;
}

static void note(void *notices, const char *message) {
    rfl_test_print(notices, "%s\n", message);
}

/* All that a user can see of a load: its notices and its error, or else the table. */
static const char *outcome(riffle_db *db, files in, const char *before, const char *flags,
                           bool as_job) {
    rfl_buffer seen = {0};
    riffle_job *job;
    const riffle_option *options = rfl_test_options(flags);
    remove_folder("t");
    if (before) rfl_test_fill(db, "t", before, "");
    riffle_on_notice(db, note, &seen);
    riffle_status status = as_job ? riffle_job_load(db, "t", in.paths, in.count, options, 4, &job)
                                  : riffle_load(db, "t", in.paths, in.count, options, NULL);
    if (as_job && status == RIFFLE_OK) status = complete(job, db);
    riffle_on_notice(db, NULL, NULL);
    if (status != RIFFLE_OK) {
        cr_assert_eq(count_files("t/*.segment"), before != NULL);
        return say("error %d: %s", status, riffle_message(db));
    }
    EXPECT_OK(db, riffle_verify(db, "t"));
    return rfl_test_print(&seen, "%s%s%s", rfl_test_ask(db, "DESCRIBE t"),
                          rfl_test_ask(db, "FROM t"),
                          access("bad", F_OK) == 0 ? rfl_test_read("bad").data : "");
}

static const char *expect_as_one_load(riffle_db *db, files in, const char *before,
                                      const char *flags) {
    const char *expected = outcome(db, in, before, flags, false),
               *got = outcome(db, in, before, flags, true);
    cr_assert_str_eq(got, expected, "with \"%s\", a job gave\n%s\nand one load\n%s", flags, got,
                     expected);
    return got;
}

Test(job_loads, settle_types_by_all_the_files) {
    riffle_db *db = rfl_test_db("");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, FILES("a\n1.50\n+2\n", "a\n3\n", "a\nx\n"), NULL, ""),
                     "1.50\n+2\n3\nx\n");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, FILES("d\n1/2/2024\n", "d\n13/2/2024\n"), NULL, ""),
                     "2024-02-01\n");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, FILES("a;b\n1.234;x\n", "a;b\n1,5;y\n"), NULL, ""),
                     "1234.0|x\n");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, FILES("a,b\nNA,x\n", "a,b\n7,y\n"), NULL, ""),
                     "NULL|x\n");
}

Test(job_loads, hold_an_encoding_against_the_final_type) {
    riffle_db *db = rfl_test_db("");
    const char *flags = "--store a=symbols";
    RFL_ASSERT_HOLDS(expect_as_one_load(db, FILES("a\n1\n", "a\nx\n"), NULL, flags), "1\nx\n");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, FILES("a\n1\n", "a\n2\n"), NULL, flags), "only text");
}

/* Each file draws from one kind of spelling for a column, so that files often disagree. */
static const char *random_file(void) {
    static const char *const kinds[][3] = {
        {"1", "-20", ""},       {"1.5", "2.25", "3"},
        {"1e3", "NaN", "2"},    {"NA", "", "NULL"},
        {"007", "8", "9"},      {"\"1,234\"", "5", "6"},
        {"\"1,5\"", "4", ""},   {"+1", "+2", "3"},
        {"1/2/2024", "", "NA"}, {"25/2/2024", "1/3/2024", ""},
        {"2/25/2024", "", ""},  {"2024-01-31 19:45", "2024-02-01", ""},
        {"true", "FALSE", ""},  {"x", "1", "\"\""},
        {"", "", ""},           {"123456789012345678", "1", ""},
    };
    static const char *const headers[] = {"id,a,b", "id,a,b", "id,B,a", "id,c,a"};
    rfl_buffer text = {0};
    if (rfl_test_below(20) == 0) return "";
    size_t a = rfl_test_below(8), b = rfl_test_below(RFL_LENGTH(kinds));
    const char *all = rfl_test_print(&text, "%s\n", headers[rfl_test_below(RFL_LENGTH(headers))]);
    for (size_t row = rfl_test_below(4); row; row--)
        all = rfl_test_print(&text, "r%zu,%s,%s\n", row, kinds[a][rfl_test_below(3)],
                             kinds[b][rfl_test_below(3)]);
    return all;
}

Test(job_loads, equal_one_load_on_random_files) {
    static const char *const flags[] = {"",
                                        "--header yes --segment-rows 2",
                                        "--strict-schema",
                                        "--replace",
                                        "--rename c=b --file-column file",
                                        "--sort-by a",
                                        "--at 0 --type a=float --bad-rows bad"};
    riffle_db *db = rfl_test_db("--threads 1");
    for (int round = 0; round < 80; round++) {
        const char *texts[MOST_FILES + 1] = {NULL};
        for (size_t count = 1 + rfl_test_below(MOST_FILES); count--;) texts[count] = random_file();
        (void)unlink("bad");
        expect_as_one_load(db, write_files(texts), round % 3 ? NULL : "id,a\nr0,12\n",
                           flags[rfl_test_below(RFL_LENGTH(flags))]);
    }
}

Test(job_loads, take_plain_text_and_json) {
    riffle_db *db = rfl_test_db("");
    expect_as_one_load(db, FILES("12\n", "It was a dark night.\r\nNo end"), NULL, "--format text");
    expect_as_one_load(db, FILES("{\"a\": 1}\n", "{\"b\": {\"c\": 2}, \"a\": \"x\"}\n"), NULL, "");
}

Test(job_loads, place_optional_columns_as_one_load_does) {
    expect_as_one_load(rfl_test_db(""),
                       FILES("::1 - - [29/Feb/2024:19:45:00 +0000] \"GET / HTTP/1.1\" 200 5\n",
                             "::1 - - [29/Feb/2024:19:45:01 +0000] \"quit\" 400 -\n"),
                       NULL, "");
}

Test(job_loads, take_xml) {
    riffle_db *db = rfl_test_db("");
    files in = FILES("<?xml version='1.0'?><r><a n='1'/><a n='2'/></r>", "<r><a n='3'/></r>");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, in, NULL, "--format xml"), "3");
    EXPECT_ROWS(db, "SELECT count(*) FROM t", "3\n");
    riffle_result *result;
    EXPECT_OK(db, schedule_query(db, "SELECT count(*) FROM t", 2, &result));
    cr_assert_str_eq(rfl_test_show(db, result), "3\n");
}

Test(job_loads, name_a_bad_line_and_leave_nothing) {
    riffle_db *db = rfl_test_db("");
    files in = FILES("a,b\n1,2\n", "a,b\n1,2\n3,4\n5,6\n7,8,9\n");
    RFL_ASSERT_HOLDS(expect_as_one_load(db, in, NULL, ""), "in1, line 5");
    cr_assert_eq(count_files("t"), 0);
    riffle_job *job;
    in.paths[1] = rfl_test_pipe(RFL_STRING("a,b\n"));
    EXPECT_FAILURE(db, riffle_job_load(db, "t", in.paths, 2, NULL, 2, &job), RIFFLE_INVALID,
                   "only load files");
}

Test(job_loads, survive_repeated_tasks_and_vacuums) {
    riffle_db *db = rfl_test_db(""), *other = rfl_test_db("");
    rfl_test_fill(db, "t", "a\n0\n", "");
    riffle_job *job = start_load(db, "t", FILES("a\n1.0\n", "a\nx\n", "a\n3\n"), "");
    const riffle_task *tasks;
    for (size_t expected = 3; expected > 1; expected--) {
        cr_assert_eq(riffle_job_tasks(job, &tasks), expected);
        EXPECT_OK(other, schedule_round(job, other, 2));
        EXPECT_OK(other, riffle_vacuum(other, "t", NULL));
        EXPECT_ROWS(other, "FROM t", "0\n");
    }
    EXPECT_OK(db, complete(job, other));
    EXPECT_ROWS(db, "FROM t", "0\n1.0\nx\n3\n");
    cr_assert_eq(count_files("t/*.segment"), 4);
    cr_assert_eq(count_files("t/*.tmp"), 0);
    cr_assert_eq(newest_commit("t"), 2);
}

Test(job_loads, land_a_batch_once) {
    riffle_db *db = rfl_test_db("");
    files in = FILES("a\n1\n", "a\n2\n");
    riffle_job *first = start_load(db, "t", in, "--batch-id monday"),
               *rival = start_load(db, "t", in, "--batch-id monday");
    EXPECT_OK(db, complete(first, db));
    EXPECT_OK(db, complete(rival, db));
    riffle_job *late = start_load(db, "t", in, "--batch-id monday");
    const riffle_task *tasks;
    cr_assert_eq(riffle_job_tasks(late, &tasks), 0);
    EXPECT_OK(db, complete(late, db));
    EXPECT_ROWS(db, "FROM t", "1\n2\n");
    cr_assert_eq(count_files("t/*.segment"), 2);
}

Test(job_loads, leave_nothing_of_a_task_that_comes_too_late) {
    riffle_db *db = rfl_test_db("");
    riffle_job *job = start_load(db, "t", FILES("a\n1\n"), "");
    const riffle_task *tasks;
    riffle_text out;
    riffle_job_tasks(job, &tasks);
    riffle_text order = {rfl_test_array(tasks->order.size, 1), tasks->order.size};
    memcpy((char *)order.data, tasks->order.data, order.size);
    EXPECT_OK(db, schedule_round(job, db, 1));
    riffle_job_free(job);
    EXPECT_FAILURE(db, schedule_task(db, order, NULL, 0, &out), RIFFLE_IO, "the job has ended");
    free((void *)out.data);
    cr_assert_eq(count_files("t"), 0);
}

Test(job_loads, notice_a_file_that_changes_between_rounds) {
    riffle_db *db = rfl_test_db("");
    riffle_job *job = start_load(db, "t", FILES("a,b\n1,10\n", "a,b\nx,20\n"), "");
    EXPECT_OK(db, schedule_round(job, db, 1));
    rfl_test_write("in0", "a,b\n1,yy\n");
    EXPECT_FAILURE(db, complete(job, db), RIFFLE_CONFLICT, "in0 or a file after it changed");
}

Test(job_loads, conflict_with_a_commit_that_makes_text_of_their_numbers) {
    riffle_db *db = rfl_test_db("");
    riffle_job *job = start_load(db, "t", FILES("a\n1.50\n", "a\n2\n"), "");
    rfl_test_fill(db, "t", "a\nx\n", "");
    EXPECT_FAILURE(db, complete(job, db), RIFFLE_CONFLICT, "try again");
    cr_assert_eq(count_files("t/*.segment"), 1);
}

Test(job_loads, change_all_or_nothing_wherever_memory_runs_out) {
    riffle_db *db = rfl_test_db("--threads 1");
    files in = FILES("a\n1\n", "a\nx\n");
    for (size_t nth = 1, left = 0; !left; nth++) {
        riffle_job *job;
        db->context->budget.fail_in = nth;
        riffle_status status = riffle_job_load(db, "t", in.paths, in.count, NULL, 2, &job);
        if (status == RIFFLE_OK) status = complete(job, db);
        left = atomic_exchange(&db->context->budget.fail_in, 0);
        cr_assert(status == RIFFLE_OK || status == RIFFLE_NOMEM, "%s", riffle_message(db));
        if (status == RIFFLE_OK) EXPECT_ROWS(db, "FROM t", "1\nx\n");
        cr_assert_eq(count_files("t/*.manifest"), status == RIFFLE_OK);
        remove_folder("t");
    }
}

/* ---- Compaction ---- */

/* Two full segments of 100 rows, between small ones and deleted rows. */
static riffle_db *prepare_fragments(void) {
    static const int sizes[] = {30, 30, 30, 30, 100, 100, 7, 100, 60, 60, 60};
    riffle_db *db = rfl_test_db("");
    for (int load = 0, id = 0; load < (int)RFL_LENGTH(sizes); load++) {
        rfl_buffer csv = {0};
        const char *text = rfl_test_print(&csv, "id,word\n");
        for (int row = 0; row < sizes[load]; row++, id++)
            text = rfl_test_print(&csv, "%d,w%d\n", id, id % 13);
        rfl_test_fill(db, "t", text, "");
    }
    EXPECT_ROWS(db, "DELETE FROM t WHERE id > 330 AND id % 9 = 0", "31\n");
    return db;
}

static riffle_job *start_compaction(riffle_db *db, const char *flags) {
    riffle_job *job;
    EXPECT_OK(db, riffle_job_compact(db, "t", rfl_test_options(flags), 3, &job));
    return job;
}

Test(job_compactions, keep_the_rows_and_the_full_segments) {
    riffle_db *db = prepare_fragments(), *other = rfl_test_db("");
    const char *rows = rfl_test_ask(db, "FROM t");
    riffle_job *job = start_compaction(db, "--segment-rows 100");
    const riffle_task *tasks;
    cr_assert_eq(riffle_job_tasks(job, &tasks), 3);
    EXPECT_OK(other, schedule_round(job, other, 2));
    rfl_test_fill(other, "t", "id,word\n-1,late\n", "");
    EXPECT_OK(other, riffle_vacuum(other, "t", NULL));
    EXPECT_OK(db, complete(job, other));
    EXPECT_ROWS(db, "FROM t", say("%s-1|late\n", rows));
    cr_assert_eq(count_files("t/*.segment"), 11 + 1 + 5);
    EXPECT_OK(other, riffle_vacuum(other, "t", NULL));
    cr_assert_eq(count_files("t/*.segment"), 2 + 1 + 5);
    EXPECT_OK(db, riffle_verify(db, "t"));
}

Test(job_compactions, make_no_commit_for_a_compact_table_and_can_sort) {
    riffle_db *db = prepare_fragments();
    const char *sorted = rfl_test_ask(db, "FROM t ORDER BY word, id");
    for (int again = 0; again < 2; again++) EXPECT_OK(db, complete(start_compaction(db, ""), db));
    cr_assert_eq(newest_commit("t"), 13);
    EXPECT_OK(db, complete(start_compaction(db, "--sort-by word"), db));
    EXPECT_ROWS(db, "FROM t", sorted);
}

Test(job_compactions, take_more_segments_than_one_task_maps) {
    riffle_db *db = rfl_test_db("");
    rfl_test_fill(db, "t", "n,word\n1,a\n2,b\n3,a\n", "");
    for (int doubling = 0; doubling < 11; doubling++)
        EXPECT_OK(db, riffle_merge(db, "t", (const char *[]){"t"}, 1, NULL));
    riffle_result *result;
    EXPECT_OK(db, schedule_query(db, "EXPLAIN SELECT sum(n) FROM t", 1, &result));
    RFL_ASSERT_HOLDS(rfl_test_show(db, result), "1|totals|t|2|0\n");
    const char *rows = rfl_test_ask(db, "FROM t");
    EXPECT_OK(db, complete(start_compaction(db, "--segment-rows 1000"), db));
    EXPECT_ROWS(db, "FROM t", rows);
    EXPECT_OK(db, riffle_vacuum(db, "t", NULL));
    cr_assert_eq(count_files("t/*.segment"), 7);
}

Test(job_compactions, conflict_with_a_delete) {
    riffle_db *db = prepare_fragments();
    riffle_job *job = start_compaction(db, "--segment-rows 100");
    EXPECT_ROWS(db, "DELETE FROM t WHERE id = 5", "1\n");
    EXPECT_FAILURE(db, complete(job, db), RIFFLE_CONFLICT, "conflicts with commit 13");
    cr_assert_eq(count_files("t/*.segment"), 11);
}
