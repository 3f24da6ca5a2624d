/* Schemas that change from file to file. */
#include <unistd.h>

#include "tests/engine/load/fixture.h"

Test(drift, columns_match_by_name) {
    rfl_test_write("one", "shop,sold,returned\nquay,120,4\n");
    rfl_test_write("two", " RETURNED ;Shop;sold\n9;mall;140\n");
    rfl_test_write("three", "{\"Sold\": 7, \"shop\": \"web\", \"returned\": 0}\n");
    RFL_ASSERT_LOADS(
        rfl_test_load(NULL, "one two three", ""),
        "shop text|sold integer|returned integer\n'quay'|120|4\n'mall'|140|9\n'web'|7|0\n", NULL);
}

Test(drift, new_and_missing_columns_are_null_and_reported_once) {
    rfl_test_write("one", "a,b\n1,2\n");
    rfl_test_write("two", "a,c,d\n3,4,5\n");
    rfl_loaded loaded = rfl_test_load("t", "one two two", "");
    RFL_ASSERT_LOADS(
        loaded, "a integer|b integer|c integer|d integer\n1|2|NULL|NULL\n3|NULL|4|5\n3|NULL|4|5\n",
        "");
    cr_assert_str_eq(loaded.notices, "two: new columns \"c\", \"d\", NULL in earlier rows\n"
                                     "two: missing column \"b\", NULL in these rows\n");
    cr_assert_str_eq(rfl_test_load("t", "one", "").notices,
                     "one: missing columns \"c\", \"d\", NULL in these rows\n");
}

Test(drift, types_widen_over_old_segments) {
    RFL_ASSERT_LOADS(rfl_test_load_text("t", "n,d,e\n1,2024-01-31,\n", ""),
                     "n integer|d date|e null\n1|2024-01-31|NULL\n", NULL);
    RFL_ASSERT_LOADS(rfl_test_load_text("t", "n,d,e\n2.5,2024-01-31 10:00,x\n", ""),
                     "n decimal(2,1)|d timestamp|e text\n1.0|2024-01-31 "
                     "00:00:00|NULL\n2.5|2024-01-31 10:00:00|'x'\n",
                     "column \"n\" widens from integer to decimal(2,1)\ncolumn \"d\" widens from "
                     "date to timestamp\n");
    cr_assert_str_eq(rfl_test_load_text("t", "n,d,e\n100.5,,\n", "").notices, "");
    cr_assert(strstr(rfl_test_load_text("t", "n,d,e\n1e9,,\n", "").notices, "to float"));
    rfl_loaded loaded = rfl_test_load_text("t", "n,d,e\nmany,,\n", "");
    cr_assert(strstr(loaded.notices, "from float to text because of \"many\""));
    cr_assert_eq(loaded.segments, 5);
}

Test(drift, a_strict_schema_refuses_each_change) {
    const char *table = rfl_test_load_text("t", "a,b\n1,2\n", "--strict-schema").table;
    const char *const changes[][2] = {
        {"a,b,c\n1,2,3\n", "in: new column \"c\""},
        {"a\n1\n", "in: missing column \"b\""},
        {"a,b\n1,2.5\n", "\"b\" would widen from integer to decimal"}};
    for (size_t i = 0; i < RFL_LENGTH(changes); i++) {
        rfl_loaded loaded = rfl_test_load_text("t", changes[i][0], "--strict-schema");
        cr_assert(loaded.status == RIFFLE_INVALID && strstr(loaded.message, changes[i][1]), "%s",
                  loaded.message);
        cr_assert_str_eq(loaded.table, table);
    }
    RFL_ASSERT_LOADS(rfl_test_load_text("t", "B,A\n,300\n", "--strict-schema"),
                     "a integer|b integer\n1|2\n300|NULL\n", NULL);
}

Test(drift, renaming_comes_before_matching_and_typing) {
    rfl_test_write("one", "Last Update,n\n1,2\n");
    rfl_test_write("two", "updated,n\n3,4\n");
    RFL_ASSERT_LOADS(
        rfl_test_load(NULL, "one two", "--rename last update=updated --type updated=text"),
        "updated text|n integer\n'1'|2\n'3'|4\n", NULL);
    RFL_ASSERT_LOADS(rfl_test_load(NULL, "two", "--rename n=updated --rename updated=n"),
                     "n integer|updated integer\n3|4\n", NULL);
    RFL_ASSERT_LOADS(rfl_test_load(NULL, "two", "--rename x=y"), "updated integer|n integer\n3|4\n",
                     "no column \"x\" to rename");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "two", "--rename n=updated"), "two columns");
}

Test(drift, options_for_columns_that_are_not_there_are_refused) {
    rfl_test_write("in", "price,n\n1,2\n");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--type prize=text"), "did you mean \"price\"");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--store elsewhere=runs"), "\"elsewhere\"");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--store n=zip"), "not one of");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--store n"), "a column's name, = and a value");
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--suffix-index n"), "is for text");
}

Test(drift, a_file_without_a_header_takes_the_names_of_the_table) {
    rfl_test_load_text("t", "a,b\n1,2\n", "--file-column from");
    RFL_ASSERT_LOADS(rfl_test_load("t", rfl_test_write("more", "3,4\n"), "--file-column from"),
                     "a integer|b integer|from text\n1|2|'in'\n3|4|'more'\n", "read as data");
}

Test(drift, a_dry_run_shows_guesses_and_schema_and_stores_nothing) {
    rfl_test_write_bytes(
        "in.gz", rfl_test_compress("gzip", RFL_STRING("Report\n\na;b\n1,5;caf\xe9\n1;2;3\n")));
    rfl_loaded loaded = rfl_test_load("t", "in.gz", "--dry-run --bad-rows bad");
    RFL_ASSERT_LOADS(loaded, "", "title lines");
    cr_assert_str_eq(loaded.summary,
                     "in.gz|format|csv\nin.gz|compression|gzip\nin.gz|charset|Windows-1252\n"
                     "in.gz|delimiter|;\nin.gz|quote|\"\nin.gz|trim|no\nin.gz|skip|2\n"
                     "in.gz|header|yes\nload|rows|1\ncolumn|a|decimal(2,1)\ncolumn|b|text\n");
    cr_assert(access("bad", F_OK));
}
