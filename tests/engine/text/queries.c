/* What runs on the index against the same on decoded text, which `|| ''` forces, as a table grows
 * segments of several encodings and loses, changes and repeats rows. */
#include <math.h>
#include <stdlib.h>

#include "tests/engine/change/calls.h"

enum { WORDS = 3000 };

static const char *random_word(void) {
    unsigned word = (unsigned)pow(WORDS, (double)rfl_test_below(1 << 20) / (1 << 20));
    return say("%c%u", word % 3 || rfl_test_below(4) ? 'w' : 'W', word);
}

static const char *random_gap(void) {
    return rfl_test_below(5) ? " " : rfl_test_below(2) ? ", " : " - ";
}

/* Some rows are NULL, and a few are long. */
static void add_rows(riffle_db *db, const char *table, unsigned count, const char *options) {
    rfl_buffer csv = {0};
    const char *text = rfl_test_print(&csv, "id,text\n");
    for (unsigned row = 0; row < count; row++) {
        size_t words = rfl_test_below(500) ? rfl_test_below(12) : 2000;
        rfl_test_print(&csv, "%u,%s", row, words ? "\"" : "");
        for (size_t i = 0; i < words; i++)
            rfl_test_print(&csv, "%s%s", i ? random_gap() : "", random_word());
        text = rfl_test_print(&csv, "%s\n", words ? "\"" : "");
    }
    rfl_test_fill(db, table, text, options);
}

static const char *random_arguments(void) {
    static const char *const ends[] = {"", "", "", "", ",", " "};
    const char *phrase = rfl_test_below(8) ? random_word() : "w1 w1";
    while (rfl_test_below(3) == 0) phrase = say("%s%s%s", phrase, random_gap(), random_word());
    return say("'%s%s'", rfl_test_below(20) ? phrase : "", ends[rfl_test_below(RFL_LENGTH(ends))]);
}

/* In `sql`, @ stands for the text, and ? for a phrase. */
static void compare(riffle_db *db, const char *sql, const char *phrase) {
    const char *answers[2], *statement = NULL;
    for (int plain = 0; plain < 2; plain++) {
        rfl_buffer filled = {0};
        for (const char *at = sql; *at; at++)
            statement = *at == '@'   ? rfl_test_print(&filled, plain ? "(text || '')" : "text")
                        : *at == '?' ? rfl_test_print(&filled, "%s", phrase)
                                     : rfl_test_print(&filled, "%c", *at);
        answers[plain] = rfl_test_ask(db, statement);
    }
    cr_assert(strncmp(answers[0], "error", 5) != 0, "%s: %s", statement, answers[0]);
    cr_assert(strcmp(answers[0], answers[1]) == 0, "%s", statement);
}

static void compare_queries(riffle_db *db, int rounds) {
    static const char *const options[] = {"", "", "i", "p", "ip"};
    for (int round = 0; round < rounds; round++) {
        const char *phrase = random_arguments(), *how = options[round % RFL_LENGTH(options)];
        const char *has = say("has_phrase(@, ?, '%s')", how);
        const char *count = say("phrase_count(@, ?, '%s')", how);
        const char *snippet = say("snippet(@, ?, %d, '%s')", round % 4, how);
        const char *queries[] = {
            say("SELECT _row, id, text, %s, %s FROM t WHERE %s", count, snippet, has),
            say("SELECT count(*) FROM t WHERE %s AND _row BETWEEN 700 AND 6000", has),
            say("SELECT _row FROM t WHERE %s AND has_phrase(@, 'w2') LIMIT 9", has),
            say("SELECT _row FROM t WHERE @ %s '%%' || ? || '%%%s%%'",
                round % 2 ? "LIKE" : "NOT ILIKE", random_word()),
            say("SELECT %s, %s FROM t", count, snippet),
            say("SELECT id FROM t WHERE %s > 1 AND id %% 3 = 0", count),
            say("SELECT %s, %s FROM (SELECT id * 7 %% 9000 AS n, _row AS r FROM t WHERE id < 90) "
                "LEFT JOIN t ON id = n ORDER BY r, 1, 2",
                count, snippet),
        };
        for (size_t i = 0; i < RFL_LENGTH(queries); i++) compare(db, queries[i], phrase);
    }
}

typedef struct {
    char word[8];
    unsigned count;
} tally;

static int by_count(const void *left, const void *right) {
    const tally *a = left, *b = right;
    return a->count == b->count ? strcmp(a->word, b->word) : a->count < b->count ? 1 : -1;
}

static void compare_words(riffle_db *db, const char *condition, size_t top) {
    tally *tallies = rfl_test_array(2 * (size_t)WORDS, sizeof *tallies);
    const char *at = rfl_test_ask(db, say("SELECT text FROM t WHERE %s", condition ?: "true"));
    while ((at = strpbrk(at, "wW"))) {
        tally *found = &tallies[2 * strtoul(at + 1, NULL, 10) + (*at == 'w')];
        memcpy(found->word, at, strcspn(at, " ,\n"));
        found->count++;
        at++;
    }
    qsort(tallies, 2 * (size_t)WORDS, sizeof *tallies, by_count);
    rfl_buffer lines = {0};
    const char *expected = "";
    for (size_t i = 0; i < top && tallies[i].count; i++)
        expected = rfl_test_print(&lines, "%s|%u\n", tallies[i].word, tallies[i].count);
    riffle_option options[] = {
        {"top", say("%zu", top)}, {condition ? "where" : NULL, condition}, {0}};
    riffle_result *result;
    EXPECT_OK(db, riffle_words(db, "t", options, &result));
    cr_assert(strcmp(rfl_test_show(db, result), expected) == 0, "where %s", condition);
}

static void compare_all(riffle_db *db) {
    compare_queries(db, 10);
    compare_words(db, NULL, WORDS);
    compare_words(db, "id % 5 < 2", 17);
    compare_words(db, "id BETWEEN 100 AND 2500", 300);
    compare_words(db, "has_phrase(text, 'w50')", WORDS);
    compare_words(db, "id < 0", 1);
}

Test(queries, agree_with_decoded_text_through_changes) {
    riffle_db *db = rfl_test_db("");
    add_rows(db, "t", 5000, "--store text=words");
    compare_queries(db, 20);
    compare_all(db);
    add_rows(db, "t", 300, "--store text=trie");
    add_rows(db, "t", 300, "--store text=symbols");
    rfl_test_fill(db, "t", "id\n1\n", "");
    add_rows(db, "u", 1500, "--store text=words --word-code dense --word-block 256");
    EXPECT_OK(db,
              riffle_merge(db, "t", (const char *[]){"u", "u"}, 2, rfl_test_options("--at 900")));
    compare_all(db);
    EXPECT_ROWS(db, "DELETE FROM t WHERE id % 100 = 7", "86\n");
    EXPECT_ROWS(db, "UPDATE t SET text = text || ' w1 w1 w1' WHERE id % 100 = 8", "86\n");
    compare_all(db);
}

Test(queries, explain_shows_the_index) {
    riffle_db *db = rfl_test_db("");
    add_rows(db, "t", 3000, "--store text=words");
    const char *plan = rfl_test_ask(db, "EXPLAIN SELECT sum(phrase_count(text, 'w1 w2')) FROM t");
    RFL_ASSERT_HOLDS(plan, "count_from_index_of_text(_row)");
    RFL_ASSERT_HOLDS(plan, "scan _row of");
    plan = rfl_test_ask(
        db, "EXPLAIN SELECT snippet(text, 'w1', 2) FROM t WHERE has_phrase(text, 'w1 w2')");
    RFL_ASSERT_HOLDS(plan, "excerpt_from_index_of_text(_row)");
    RFL_ASSERT_HOLDS(plan, "scan _row of");
    RFL_ASSERT_HOLDS(plan, "vector scan of the root");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "SELECT snippet(text, 'w1', -1) FROM t"),
                     "a negative number");
}

Test(queries, the_planner_gets_the_count_of_a_word) {
    riffle_db *db = rfl_test_db("");
    rfl_test_fill(db, "t", "id,text\n1,a b\n2,b c\n3,c d\n4,c e\n5,f\n", "--store text=words");
    RFL_ASSERT_HOLDS(rfl_test_ask(db, "EXPLAIN SELECT id FROM t WHERE has_phrase(text, 'c')"),
                     "about 3 rows");
}

Test(queries, words_takes_only_a_condition) {
    riffle_db *db = rfl_test_db("");
    add_rows(db, "t", 10, "");
    riffle_result *result;
    riffle_option options[] = {{"where", "true) UNION ALL (SELECT 10"}, {0}};
    EXPECT_FAILURE(db, riffle_words(db, "t", options, &result), RIFFLE_INVALID, "one condition");
}
