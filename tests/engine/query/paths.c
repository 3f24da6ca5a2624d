/* Which path a query takes, and how little it reads. Its answers are the SQL tests' business. */
#include <stdlib.h>

#include "tests/engine/query/ask.h"

enum { WORDS = 20000 };

/* Word i is about as frequent as 1 / i. */
static unsigned skewed_word(void) {
    return (unsigned)rfl_test_below(rfl_test_below(rfl_test_below(WORDS) + 1) + 1);
}

static riffle_db *words_table(size_t rows, const char *options, unsigned *counts) {
    riffle_db *db = rfl_test_db("");
    rfl_buffer csv = {0};
    const char *text = rfl_test_print(&csv, "part,word,n\n");
    for (size_t row = 0; row < rows; row++) {
        unsigned word = skewed_word();
        if (counts) counts[word]++;
        text = rfl_test_print(&csv, "p%zu,w%05u,%u\n", row * 8 / rows, word,
                              (unsigned)rfl_test_below(1000));
    }
    rfl_test_fill(db, "t", text, options);
    return db;
}

/* The share of the column `word` that a query claims, in a snapshot that nothing has read yet. */
static double share_read(const char *sql, unsigned expected) {
    riffle_db *db = rfl_test_db("");
    cr_assert_eq(strtoul(rfl_test_ask(db, sql), NULL, 10), expected, "%s", sql);
    const rfl_column *column;
    RFL_ASSERT_OK(db->w, rfl_table_column(db->w, db->tables[0], 0, 1, &column));
    cr_assert_str_eq(column->encoding->name, "trie");
    return (double)rfl_region_touched(rfl_column_region(column)) / (double)column->bytes;
}

Test(paths, an_equality_filter_reads_a_small_share_of_a_trie) {
    unsigned *counts = rfl_test_array(WORDS, sizeof *counts);
    words_table(1000000, "", counts);
    cr_assert_lt(share_read("SELECT count(*) FROM t WHERE word = 'w00700'", counts[700]), 0.05);
    cr_assert_lt(share_read("SELECT count(n) FROM t WHERE word = 'w00700'", counts[700]), 0.3);
    cr_assert_gt(share_read("SELECT count(*) FROM t WHERE length(word) + n >= 0", 1000000), 0.8);
}

Test(paths, explain_names_the_path_of_each_predicate) {
    static const char *const cases[][2] = {
        {"count(*) FROM t WHERE word = 'w00003'", "count from stored counts"},
        {"count(*) FROM t WHERE word BETWEEN 'w00001' AND 'w00004'", "codes 1 to 4 of"},
        {"n FROM t WHERE word LIKE 'w0000%'", "codes 0 to 9 of"},
        {"n FROM t WHERE word LIKE '%17%'", "scattered codes"},
        {"n FROM t WHERE length(word || 'x') = 7", "every row passes"},
        {"n FROM t WHERE upper(word) LIKE '%5'", "once per distinct value"},
        {"n FROM t WHERE word = 'absent'", "(0 of 1 segments"},
        {"n FROM t WHERE part = 'p3'", "runs: "},
        {"word FROM t WHERE n > 990", "packed: "},
        {"word FROM t WHERE n % 7 = _row % 7", "evaluated on the rows that are left"},
        {"word FROM t WHERE _row < 10", "by position"},
        {"word, count(*) FROM t WHERE n < 500 GROUP BY word", "histogram of word"},
        {"word, count(*) FROM t GROUP BY word ORDER BY 2 DESC LIMIT 3", "thinned to the top 3"},
        {"part, word, sum(n) FROM t GROUP BY ALL", "part as codes, word as codes"},
        {"max(n) FROM t", "compute 999"},
        {"count(n) FROM t", "compute 50000"},
        {"count(DISTINCT part) FROM t", "compute 8"},
        {"count(*), sum(_row) FROM t GROUP BY n // 10 * 1000000000", "(array)"},
        {"* FROM t ORDER BY n LIMIT 3", "fetch_word(_row)"},
        {"median(word) FROM t WHERE _row BETWEEN 5 AND 40000", "by ranks in the trie"},
        {"quantile_disc(word, 0.9) FROM t WHERE part BETWEEN 'p2' AND 'p4'",
         "by ranks in the trie"},
        {"DISTINCT word FROM t WHERE _row < 100", "by walking a range of the trie"},
        {"word FROM t WHERE part = 'p1' GROUP BY 1 ORDER BY count(*) DESC LIMIT 2", "by walking"},
        {"a.n FROM t a JOIN t b USING (word) WHERE b._row < 3", "(pushed into the scan)"},
        {"n FROM t WHERE word IN (SELECT word FROM t WHERE _row < 3)", "inner join"},
    };
    riffle_db *db = words_table(50000, "", NULL);
    for (size_t i = 0; i < RFL_LENGTH(cases); i++) {
        const char *sql =
            rfl_arena_printf(db->w, rfl_test_arena(), "EXPLAIN SELECT %s", cases[i][0]);
        RFL_ASSERT_HOLDS(rfl_test_ask(db, sql), cases[i][1]);
    }
}

/* The leaders of the whole table need not lead any one segment. */
Test(paths, thinning_keeps_the_most_frequent_values_of_many_segments) {
    unsigned *counts = rfl_test_array(WORDS, sizeof *counts);
    rfl_buffer csv = {0}, expected = {0};
    const char *text = rfl_test_print(&csv, "word\n"), *leaders = "";
    for (unsigned row = 0; row < 200000; row++) {
        unsigned word = row % 50 == 0 ? WORDS - 1 - row / 20000 : skewed_word();
        counts[word]++;
        text = rfl_test_print(&csv, "w%05u\n", word);
    }
    riffle_db *db = rfl_test_db("");
    rfl_test_fill(db, "t", text, "--segment-rows 20000");
    for (unsigned top = 1; top <= 40; top++) {
        unsigned best = 0;
        for (unsigned word = 0; word < WORDS; word++)
            if (counts[word] > counts[best]) best = word;
        leaders = rfl_test_print(&expected, "w%05u|%u\n", best, counts[best]);
        counts[best] = 0;
        const char *sql = rfl_arena_printf(
            db->w, rfl_test_arena(),
            "SELECT word, count(*) FROM t GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT %u", top);
        cr_assert_str_eq(rfl_test_ask(db, sql), leaders);
    }
}

/* The second pass appends to the table of the first. `n + _row >= 0` holds for every row, and hides
 * from the planner that the rest is a range. */
Test(paths, a_row_range_is_answered_as_any_other_filter_is) {
    static const char *const queries[] = {
        "SELECT median(word), quantile(word, 0.1), quantile_cont(n, 0.33) FROM t WHERE %s%s",
        "SELECT word, count(*) FROM t WHERE %s%s GROUP BY 1 ORDER BY 2 DESC, 1 DESC LIMIT 7",
        "SELECT word, count(*) FROM t WHERE %s%s GROUP BY 1 ORDER BY 1",
    };
    static const char *const layouts[] = {"--store n=trie", "--store n=trie --segment-rows 7000"};
    for (size_t layout = 0; layout < RFL_LENGTH(layouts); layout++) {
        riffle_db *db = words_table(30000, layouts[layout], NULL);
        for (size_t round = 0; round < 60; round++) {
            size_t first = rfl_test_size(30000);
            const char *sql[2],
                *range =
                    round % 5
                        ? rfl_arena_printf(db->w, rfl_test_arena(), "_row BETWEEN %zu AND %zu",
                                           first, first + rfl_test_size(20000))
                        : rfl_arena_printf(db->w, rfl_test_arena(), "part >= 'p%zu'", first % 9);
            for (int hidden = 0; hidden < 2; hidden++)
                sql[hidden] = rfl_arena_printf(db->w, rfl_test_arena(), queries[round % 3], range,
                                               hidden ? " AND n + _row >= 0" : "");
            const char *expected = rfl_test_ask(db, sql[1]);
            cr_assert(!strstr(expected, "error"), "%s", expected);
            cr_assert_str_eq(rfl_test_ask(db, sql[0]), expected, "%s", sql[0]);
        }
    }
}
