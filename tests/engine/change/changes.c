/* What changes do to types, encodings, batches and large tables. */
#include <stdlib.h>
#include <sys/stat.h>

#include "engine/table/snapshot.h"
#include "formats/column/stored.h"
#include "tests/engine/change/calls.h"

static riffle_db *db;

static void set_up(void) {
    db = rfl_test_db("");
}

TestSuite(changes, .init = set_up);

/* Lasts until the handle next looks at the table. */
static const rfl_table *table_of(riffle_db *handle, const char *name) {
    rfl_table *table;
    RFL_ASSERT_OK(handle->w, rfl_db_table(handle, name, &table));
    rfl_table_close(table);
    return table;
}

Test(changes, written_numbers_widen_without_loss) {
    rfl_test_fill(db, "t", "small,big,price\n1,1,1.50\n", "");
    EXPECT_ROWS(db, "INSERT INTO t VALUES (123456, 9007199254740993, 12345.678)", "1\n");
    EXPECT_OK(db, load_file(db, "t", rfl_test_write("f.csv", "small,big\n0.5,1e300\n"), ""));
    EXPECT_ROWS(db, "SELECT * FROM t",
                "1.0|1|1.50\n123456.0|9007199254740993|12345.68\n0.5|1e300|NULL\n");
    const rfl_field *fields = table_of(db, "t")->fields;
    cr_assert(fields[0].type.precision == 7 && fields[1].type.kind == RFL_TEXT &&
              fields[2].type.precision == 7);
}

Test(changes, compaction_keeps_values_of_narrower_segments) {
    rfl_test_fill(db, "t", "a,b,c\n1,1,2024-02-29\n2,,2024-03-01\n", "");
    rfl_test_fill(db, "t", "a,b,c,d\nx,2.5,2024-03-01 10:00:00,true\n", "");
    const char *before = rfl_test_ask(db, "SELECT * FROM t");
    EXPECT_OK(db, riffle_compact(db, "t", NULL));
    EXPECT_ROWS(db, "SELECT * FROM t", before);
    cr_assert_eq(table_of(db, "t")->segment_count, 1);
}

Test(changes, rewriting_keeps_what_a_load_asked_for) {
    rfl_test_fill(db, "t", "n,w\n1,a\n2,b\n3,c\n",
                  "--store n=trie --store w=runs --suffix-index w");
    rfl_test_fill(db, "t", "n,w\n4,d\n", "");
    EXPECT_ROWS(db, "UPDATE t SET w = 'e' WHERE n = 2", "1\n");
    for (int round = 0; round < 2; round++) {
        const rfl_table *table = table_of(db, "t");
        for (size_t segment = 0; segment < table->segment_count; segment++) {
            const rfl_column *n, *w;
            RFL_ASSERT_OK(db->w, rfl_table_column(db->w, table, segment, 0, &n));
            RFL_ASSERT_OK(db->w, rfl_table_column(db->w, table, segment, 1, &w));
            cr_assert(!strcmp(n->encoding->name, "trie") && !strcmp(w->encoding->name, "runs") &&
                      w->state->suffixes);
        }
        cr_assert_str_eq(table->format, "csv");
        EXPECT_OK(db, riffle_compact(db, "t", NULL));
    }
}

Test(changes, compaction_leaves_full_clean_segments_alone) {
    const riffle_option *small = rfl_test_options("--segment-rows 3");
    rfl_test_fill(db, "t", "n\n1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n", "--segment-rows 3");
    EXPECT_ROWS(db, "DELETE FROM t WHERE n = 5", "1\n");
    EXPECT_OK(db, riffle_compact(db, "t", small));
    cr_assert_eq(count_files("t/*.segment"), 4 + 1);
    EXPECT_OK(db, riffle_compact(db, "t", small));
    cr_assert_eq(newest_commit("t"), 3);
}

Test(changes, a_batch_is_remembered_until_a_rollback_to_before_it) {
    rfl_test_write("f.csv", "n\n1\n");
    EXPECT_OK(db, load_file(db, "t", "f.csv", "--batch-id mon"));
    EXPECT_OK(db, load_file(db, "t", "f.csv", "--batch-id monday"));
    EXPECT_OK(db, riffle_compact(db, "t", NULL));
    EXPECT_OK(db, riffle_vacuum(db, "t", NULL));
    EXPECT_OK(db, load_file(db, "t", "f.csv", "--batch-id tuesday"));
    RFL_ASSERT_HOLDS(rfl_test_load_with(db, "t", "gone.csv", "--batch-id mon").notices, "already");
    EXPECT_OK(db, riffle_rollback(db, "t", 3));
    EXPECT_OK(db, load_file(db, "t", "f.csv", "--batch-id monday"));
    EXPECT_ROWS(db, "SELECT count(*) FROM t", "2\n");
    EXPECT_OK(db, load_file(db, "t", "f.csv", "--batch-id tuesday"));
    EXPECT_ROWS(db, "SELECT count(*) FROM t", "3\n");
}

Test(changes, create_wants_a_plain_name_and_finds_another_spelling) {
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "CREATE TABLE \"a/b\" AS SELECT 1"), "cannot name a table");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "CREATE TABLE \".t\" AS SELECT 1"), "cannot name a table");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "CREATE TABLE t AS SELECT CAST('x' AS integer)"), "error");
    cr_assert_eq(count_files("*"), 0);
    EXPECT_ROWS(db, "CREATE TABLE Hits AS SELECT 1 AS n, NULL AS later WHERE false", "0\n");
    EXPECT_ROWS(db, "INSERT INTO hits VALUES (2, 'x')", "1\n");
    EXPECT_ROWS(db, "CREATE OR REPLACE TABLE hits AS SELECT later, n / 4 AS f FROM hits", "1\n");
    EXPECT_ROWS(db, "SELECT * FROM hits", "x|0.5\n");
    cr_assert_eq(count_files("*"), 1);
}

Test(changes, a_statement_that_fails_or_finds_nothing_makes_no_commit) {
    rfl_test_fill(db, "t", "n,w\n1,2\n2,x\n", "");
    EXPECT_ROWS(db, "DELETE FROM t WHERE n > 2", "0\n");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "UPDATE t SET n = CAST(w AS integer)"), "error");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "DELETE FROM t; SELECT 1"), "several statements");
    cr_assert_eq(count_files("t/*"), 3);
}

Test(changes, a_file_in_a_query_leaves_nothing_behind) {
    cr_assert(mkdir("scratch", 0777) == 0);
    db = rfl_test_db("--temp-dir scratch");
    rfl_test_write("f.csv", "n,w\n1,a\n2,b\n");
    rfl_test_write("bad.csv", "n,w\n1,a\n2,\"b\n");
    EXPECT_ROWS(db, "CREATE TABLE t AS SELECT w FROM 'f.csv' WHERE n = 2", "1\n");
    EXPECT_ROWS(db, "SELECT n FROM 'f.csv' AS f JOIN t ON f.w = t.w", "2\n");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "SELECT * FROM 'bad.csv'"), "bad.csv");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "SELECT * FROM 'gone.csv'"), "gone.csv");
    cr_assert_eq(count_files("scratch/*"), 0);
}

Test(changes, a_sort_puts_floats_and_nulls_where_sql_does) {
    rfl_test_fill(db, "t", "f,n\nnan,1\n0.0,2\n,3\n-0.0,4\n-inf,5\n0.0,6\n1e9,7\n",
                  "--type f=float --sort-by f --segment-rows 2");
    EXPECT_ROWS(db, "SELECT n FROM t", "5\n2\n4\n6\n7\n1\n3\n");
    EXPECT_FAILURE(db, riffle_compact(db, "t", rfl_test_options("--sort-by n,g")), RIFFLE_INVALID,
                   "no column \"g\"");
}

enum { MANY = 600000 };

static const char *write_many(void) {
    rfl_buffer csv = {0};
    rfl_test_print(&csv, "n,w\n");
    for (size_t i = 0; i < MANY; i++) rfl_test_print(&csv, "%zu,w%zu\n", i, i * 7919 % 100003);
    return rfl_test_write("many.csv", (const char *)csv.data);
}

Test(changes, sorts_and_updates_go_beyond_memory) {
    riffle_db *small = rfl_test_db("--memory 16M");
    EXPECT_OK(db, load_file(db, "plain", write_many(), ""));
    EXPECT_OK(small, load_file(small, "t", "many.csv", "--sort-by w"));
    cr_assert_gt(table_of(db, "t")->segment_count, 4);
    EXPECT_ROWS(small, "UPDATE t SET n = -n WHERE n % 3 > 0", "400000\n");
    EXPECT_OK(small, riffle_compact(small, "t", NULL));
    cr_assert(!strcmp(rfl_test_ask(db, "SELECT abs(n), w FROM t"),
                      rfl_test_ask(db, "SELECT n, w FROM plain ORDER BY w, n")));
}

Test(changes, few_runs_cut_a_piece_and_many_braid_it) {
    EXPECT_OK(db, load_file(db, "t", write_many(), ""));
    EXPECT_ROWS(db, "UPDATE t SET w = 'new' WHERE n BETWEEN 10 AND 19 OR n = 599999", "11\n");
    EXPECT_ROWS(db, "DELETE FROM t WHERE n = 300000 OR n BETWEEN 400000 AND 400009", "11\n");
    const rfl_lineup *lineup = &rfl_table_manifest(table_of(db, "t"))->lineup;
    cr_assert(lineup->piece_count == 6 && lineup->braid_count == 0);
    EXPECT_ROWS(db, "SELECT _row, n FROM t WHERE w = 'new' AND n > 18 OR n = 300001",
                "19|19\n300000|300001\n599988|599999\n");
    EXPECT_ROWS(db, "DELETE FROM t WHERE n % 100 = 50", "6000\n");
    lineup = &rfl_table_manifest(table_of(db, "t"))->lineup;
    cr_assert(lineup->piece_count == 6 && lineup->braid_count == 3);
    EXPECT_ROWS(db, "SELECT count(*), max(_row) FROM t WHERE n < 500000", "494989|494988\n");
}

/* With a checksum that fits, as a faulty writer would leave it. */
Test(changes, a_damaged_braid_gives_an_error_or_some_answer) {
    rfl_buffer csv = {0};
    rfl_test_print(&csv, "n\n");
    for (int i = 0; i < 100; i++) rfl_test_print(&csv, "%d\n", i);
    rfl_test_fill(db, "t", (const char *)csv.data, "");
    EXPECT_ROWS(db, "UPDATE t SET n = -n WHERE n % 7 = 3", "14\n");
    const char *path = "t/00000002.manifest";
    rfl_string file = rfl_test_read(path);
    char *bytes = (char *)file.data, *end = bytes + file.size - sizeof(uint64_t);
    size_t refused = 0;
    for (char *at = memmem(bytes, file.size, "BRAIDS", 6); at < end; at++) {
        char flip = (char)(1 << rfl_test_below(8));
        *at ^= flip;
        uint64_t checksum = rfl_checksum(bytes, (size_t)(end - bytes));
        memcpy(end, &checksum, sizeof checksum);
        rfl_test_write_bytes(path, file);
        riffle_db *fresh;
        cr_assert_eq(riffle_open(&fresh, ".", NULL), RIFFLE_OK);
        rfl_test_ask(fresh, "SELECT _row, n FROM t");
        rfl_test_ask(fresh, "SELECT n FROM t ORDER BY _row DESC LIMIT 40");
        refused += riffle_verify(fresh, "t") != RIFFLE_OK;
        riffle_close(fresh);
        *at ^= flip;
    }
    cr_assert_gt(refused, 150);
}
