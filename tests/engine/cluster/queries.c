/* Queries as jobs, against riffle_query. tests/sql runs each of its cases as a job too. */
#include <stdlib.h>

#include "tests/engine/change/calls.h"
#include "tests/engine/cluster/schedule.h"

enum { ROWS = 7000, WIDE = 70 };

/* `big` has 70 segments, and `small` has one. */
static riffle_db *prepare(void) {
    riffle_db *db = rfl_test_db("");
    rfl_buffer csv = {0};
    const char *text = rfl_test_print(&csv, "id,k,word,price,x\n");
    for (int i = 0; i < ROWS; i++)
        text = rfl_test_print(&csv, "%d,%d,%s,%d.%02d,%de-1\n", i, (int)rfl_test_below(9),
                              i % 11 ? say("w%d", (int)rfl_test_below(i / 20 + 1)) : "",
                              (int)rfl_test_below(90), i % 100, 5 * (int)rfl_test_below(400));
    rfl_test_fill(db, "big", text, "--segment-rows 100");
    rfl_test_fill(db, "small", "k,name\n1,one\n2,two\n2,deux\n77,many\n", "");
    return db;
}

static const char *ask_job(riffle_db *db, const char *sql, size_t width) {
    riffle_result *result;
    if (schedule_query(db, sql, width, &result) == RIFFLE_OK) return rfl_test_show(db, result);
    return say("error: %s", riffle_message(db));
}

static const char *const queries[] = {
    "SELECT count(*), count(word), sum(price), avg(price), avg(id), min(word), max(x) FROM big",
    ("SELECT count(*), sum(id), avg(x), median(x), stddev(x), count(DISTINCT k) FROM big "
     "WHERE id < 0"),
    ("SELECT k, count(DISTINCT word), count(DISTINCT price), sum(DISTINCT x), count(*), "
     "median(price), quantile_disc(word, 0.9), median(DISTINCT price) FROM big GROUP BY k "
     "ORDER BY k"),
    ("SELECT k, round(stddev(x), 7), round(var_pop(price) FILTER (WHERE id % 500 = 0), 7), "
     "median(id) FILTER (WHERE k = 3), avg(id) FILTER (WHERE k > 6) FROM big GROUP BY k ORDER BY "
     "k"),
    "SELECT stddev(0.1e0 + 0 * id), round(var_samp(1e9 + k), 3) FROM big",
    "SELECT word, count(*) AS n FROM big GROUP BY word ORDER BY n DESC, word LIMIT 10",
    "SELECT count(DISTINCT k), k FROM big GROUP BY k HAVING sum(id) > 0 ORDER BY k",
    "SELECT DISTINCT k, word IS NULL FROM big ORDER BY ALL",
    "SELECT * FROM big",
    "SELECT _row, word FROM big WHERE k = 4 AND _row BETWEEN 150 AND 6000",
    "SELECT id, word FROM big ORDER BY k DESC LIMIT 900 OFFSET 20",
    "SELECT id FROM big WHERE k = 2 LIMIT 50 OFFSET 300",
    "SELECT name, count(*), sum(price) FROM big JOIN small USING (k) GROUP BY name ORDER BY name",
    "SELECT name, count(*) FROM big LEFT JOIN small USING (k) GROUP BY name ORDER BY name",
    "SELECT name, count(id) FROM small LEFT JOIN big USING (k) GROUP BY name ORDER BY name",
    "SELECT count(*) FROM big a, big b WHERE a.id = b.id + 150",
    "SELECT count(*) FROM big WHERE price > (SELECT avg(price) FROM big)",
    "SELECT name FROM small WHERE k NOT IN (SELECT k FROM big)",
    "SELECT max(n) FROM (SELECT count(*) AS n FROM big GROUP BY word)",
    ("SELECT count(*) FROM (SELECT word FROM big WHERE k = 1 EXCEPT SELECT word FROM big "
     "WHERE k = 2)"),
    "SELECT * FROM (SELECT k, sum(word::INT) FROM big GROUP BY k) WHERE k = 99",
    "SELECT 1 FROM (SELECT sum(word::INT) FROM big)",
};

static void expect_same_answers(riffle_db *db) {
    for (size_t i = 0; i < RFL_LENGTH(queries); i++) {
        const char *expected = rfl_test_ask(db, queries[i]);
        cr_assert(!strstr(expected, "error"), "%s: %s", queries[i], expected);
        for (size_t width = 1; width <= WIDE; width += width < 3 ? 2 : WIDE - 3)
            cr_assert_str_eq(ask_job(db, queries[i], width), expected, "%s in %zu gave\n%.300s",
                             queries[i], width, ask_job(db, queries[i], width));
    }
}

Test(job_queries, answer_as_one_process_does) {
    expect_same_answers(prepare());
}

Test(job_queries, see_deleted_and_updated_rows_in_their_places) {
    riffle_db *db = prepare();
    EXPECT_ROWS(db, "DELETE FROM big WHERE id % 7 = 0 OR id BETWEEN 950 AND 1250", "1258\n");
    EXPECT_ROWS(db, "UPDATE big SET word = 'new' WHERE id % 7 = 3 AND id > 1250", "821\n");
    expect_same_answers(db);
}

Test(job_queries, explain_what_is_shared_out) {
    static const char *const plans[][2] = {
        {"SELECT avg(id) FROM big", "1|totals|big|70|11\n2|the result|NULL|1|0\n"},
        {"SELECT count(DISTINCT k), median(x) FROM big JOIN small USING (k)",
         "1|distinct values|big|70|11\n2|a histogram|big|70|11\n3|the result|NULL|1|0\n"},
        {"SELECT id FROM big ORDER BY x LIMIT 3",
         "1|the top rows|big|70|11\n2|the result|NULL|1|0\n"},
        {"SELECT id FROM big WHERE x > (SELECT variance(x) FROM big)",
         "1|moments|big|70|11\n2|a subquery's rows|NULL|1|0\n3|rows|big|70|0\n"},
        {"SELECT * FROM big LIMIT 3", "1|the result|NULL|1|0\n"},
        {"SELECT count(*) FROM small LEFT JOIN big USING (k)", "1|the result|NULL|1|0\n"},
    };
    riffle_db *db = prepare();
    for (size_t i = 0; i < RFL_LENGTH(plans); i++) {
        const char *plan = ask_job(db, say("EXPLAIN %s", plans[i][0]), WIDE);
        cr_assert_str_eq(plan, plans[i][1], "%s has\n%s", plans[i][0], plan);
    }
}

static riffle_job *start(riffle_db *db, const char *sql) {
    riffle_job *job;
    EXPECT_OK(db, riffle_job_query(db, sql, NULL, NULL, 0, NULL, 2, &job));
    return job;
}

Test(job_queries, keep_their_snapshot_through_a_vacuum) {
    riffle_db *db = prepare(), *other = rfl_test_db("");
    riffle_job *job = start(db, "SELECT count(*), sum(id) FROM big");
    rfl_test_fill(other, "big", "id\n1\n", "--replace");
    EXPECT_ROWS(db, "SELECT count(*) FROM big", "1\n"); /* so that only the job holds the old one */
    EXPECT_OK(other, riffle_vacuum(other, "big", NULL));
    riffle_result *result;
    EXPECT_OK(other, schedule_job(job, other, &result));
    cr_assert_str_eq(rfl_test_show(db, result), "7000|24496500\n");
    EXPECT_OK(other, riffle_vacuum(other, "big", NULL));
    cr_assert_eq(count_files("big/*.segment"), 1);
}

Test(job_queries, refuse_another_table_under_the_same_name) {
    riffle_db *db = prepare();
    riffle_job *job = start(db, "SELECT count(*) FROM small");
    riffle_result *result;
    remove_folder("small");
    rfl_test_fill(db, "small", "k\n1\n", "");
    EXPECT_FAILURE(db, schedule_job(job, db, &result), RIFFLE_IO, "cannot find commit 1");
}

Test(job_queries, refuse_outputs_that_are_lost_repeated_or_damaged) {
    riffle_db *db = prepare();
    riffle_job *job = start(db, "SELECT sum(id) FROM big");
    const riffle_task *tasks;
    riffle_text parts[2], out;
    cr_assert_eq(riffle_job_tasks(job, &tasks), 3);
    for (int i = 0; i < 2; i++)
        EXPECT_OK(db, schedule_task(db, tasks[i].order, NULL, 0, &parts[i]));
    riffle_text last = tasks[2].order, twice[] = {parts[0], parts[0]};
    EXPECT_FAILURE(db, schedule_task(db, last, parts, 1, &out), RIFFLE_INVALID, "in place of 2");
    free((void *)out.data);
    EXPECT_FAILURE(db, schedule_task(db, last, twice, 2, &out), RIFFLE_INVALID, "of task 1");
    free((void *)out.data);
    for (size_t at = 0; at < parts[1].size; at++) {
        riffle_text cut[] = {parts[0], {parts[1].data, at}};
        EXPECT_FAILURE(db, schedule_task(db, last, cut, 2, &out), RIFFLE_CORRUPT, "damaged");
        free((void *)out.data);
        ((char *)parts[1].data)[at] ^= 4;
        EXPECT_FAILURE(db, schedule_task(db, last, parts, 2, &out), RIFFLE_CORRUPT, "damaged");
        free((void *)out.data);
        ((char *)parts[1].data)[at] ^= 4;
    }
    riffle_result *result;
    EXPECT_FAILURE(db, riffle_job_report(job, parts, 1), RIFFLE_INVALID, "of task 2");
    EXPECT_FAILURE(db, riffle_job_finish(job, &result), RIFFLE_INVALID, "is over");
    for (int i = 0; i < 2; i++) free((void *)parts[i].data);
    riffle_job_free(job);
}

Test(job_queries, fail_cleanly_wherever_memory_runs_out) {
    riffle_db *db = prepare();
    const char *sql = "SELECT count(DISTINCT word), avg(price) FROM big WHERE id < 300";
    const char *expected = rfl_test_ask(db, sql);
    for (size_t nth = 1;; nth++) {
        db->context->budget.fail_in = nth;
        const char *got = ask_job(db, sql, 2);
        bool was_hit = db->context->budget.fail_in == 0;
        db->context->budget.fail_in = 0;
        cr_assert(strcmp(got, expected) == 0 || (was_hit && strstr(got, "memory")), "%s", got);
        if (!was_hit) break;
    }
}
