/* The papers' examples, odd values, and calls that must be refused. */
#include "engine/sequence/order.h"
#include "tests/engine/sequence/plain.h"

#define ASSERT_REFUSED(db, call, text)                                                             \
    cr_assert((call) == RIFFLE_INVALID && strstr(riffle_message(db), text), "%s",                  \
              riffle_message(db))

static riffle_match match_of(riffle_match_kind kind, const char *value) {
    return (riffle_match){kind, rfl_text(value)};
}

static riffle_column *column_of(riffle_db *db, const char *table, const char *csv,
                                const char *options) {
    rfl_test_fill(db, table, csv, options);
    return rfl_plain_open(db, table);
}

static const char *positions(riffle_db *db, riffle_column *column, riffle_match match) {
    riffle_result *result;
    RFL_ASSERT_DONE(db, riffle_column_positions(column, NULL, &match, &result));
    return rfl_test_show(db, result);
}

static int64_t count_of(riffle_db *db, riffle_column *column, riffle_match match) {
    int64_t count;
    RFL_ASSERT_DONE(db, riffle_column_rank(column, NULL, &match, NULL, 1, &count));
    return count;
}

/* The searches of Böttcher, Hartel and Manuel's evaluation, and their insertion of "database". */
Test(sequence, wavelet_trie_paper) {
    riffle_db *db = rfl_test_db("");
    const char *options = "--header yes --store v=prefix-trie";
    riffle_column *text = column_of(
        db, "text", "v\nfile\nidentifier\neach\nfile\nidentified\ne\nf\nidentification\n", options);
    cr_assert_str_eq(positions(db, text, match_of(RIFFLE_MATCH_EQUAL, "file")), "0\n3\n");
    cr_assert_str_eq(positions(db, text, match_of(RIFFLE_MATCH_PREFIX, "e")), "2\n5\n");
    riffle_match range = {RIFFLE_MATCH_BETWEEN, rfl_text("e"), rfl_text("f")};
    cr_assert_str_eq(positions(db, text, range), "2\n5\n6\n");
    range =
        (riffle_match){RIFFLE_MATCH_BETWEEN, rfl_text("identification"), rfl_text("identifier")};
    cr_assert_str_eq(positions(db, text, range), "1\n4\n7\n");

    riffle_column *word = column_of(db, "word", "v\ndatabase\n", options);
    RFL_ASSERT_DONE(db, riffle_column_merge(text, NULL, 2, word, NULL, "merged"));
    cr_assert_str_eq(rfl_test_ask(db, "SELECT v FROM merged LIMIT 4"),
                     "file\nidentifier\ndatabase\neach\n");
    RFL_ASSERT_DONE(db, riffle_column_keep(text, NULL, &range, "kept"));
    cr_assert_str_eq(rfl_test_ask(db, "SELECT v FROM kept"),
                     "identifier\nidentified\nidentification\n");
    riffle_result *info;
    RFL_ASSERT_DONE(db, riffle_info(db, "merged", &info));
    RFL_ASSERT_HOLDS(rfl_test_show(db, info), "prefix-trie");
    riffle_column_close(text);
    riffle_column_close(word);
}

/* The values of the leaf and of the index node in You's paper. */
Test(sequence, dictionary_paper) {
    riffle_db *db = rfl_test_db("");
    riffle_column *column = column_of(
        db, "t", "v\naab\nWHOLE MILK - HALF GALLON\namq\nbc\nam\nWHOLE MILK - GALLON\naab\n",
        "--header yes --suffix-index v");
    riffle_match matches[] = {match_of(RIFFLE_MATCH_EQUAL, "aab"),
                              match_of(RIFFLE_MATCH_PREFIX, "am"),
                              {RIFFLE_MATCH_ANY}};
    riffle_range found[3], wanted[] = {{2, 3}, {3, 5}, {0, 6}};
    RFL_ASSERT_DONE(db, riffle_column_encode(column, matches, 3, found));
    cr_assert_arr_eq(found, wanted, sizeof wanted);
    const int64_t *codes;
    riffle_text suffix = rfl_text("GALLON"), value;
    RFL_ASSERT_DONE(db, riffle_column_encode_suffix(column, &suffix, 1, &codes, found));
    cr_assert(found->begin == 0 && found->end == 2 && codes[0] == 0 && codes[1] == 1);
    RFL_ASSERT_DONE(db, riffle_column_decode(column, &codes[1], 1, &value));
    cr_assert_str_eq(rfl_spelling(value), "WHOLE MILK - HALF GALLON");
    riffle_column_close(column);
}

Test(sequence, prefixes_that_end_in_the_highest_byte) {
    riffle_db *db = rfl_test_db("");
    const char *json = "{\"v\":\"a\\udcff\"}\n{\"v\":\"a\\udcff\\udcffz\"}\n{\"v\":\"b\"}\n"
                       "{\"v\":\"\\udcff\"}\n{\"v\":\"\"}\n{\"v\":null}\n";
    riffle_column *column = column_of(db, "t", json, "--format jsonl --keep-empty-rows");
    cr_assert_eq(count_of(db, column, match_of(RIFFLE_MATCH_PREFIX, "a\xff")), 2);
    cr_assert_eq(count_of(db, column, match_of(RIFFLE_MATCH_PREFIX, "\xff")), 1);
    cr_assert_eq(count_of(db, column, (riffle_match){RIFFLE_MATCH_PREFIX}), 5);
    riffle_text values[2];
    RFL_ASSERT_DONE(db, riffle_column_access(column, (int64_t[]){4, 5}, 2, values));
    cr_assert(values[0].data && !values[0].size && !values[1].data);
    riffle_column_close(column);
}

Test(sequence, text_is_never_rounded_to_a_value) {
    riffle_db *db = rfl_test_db("");
    riffle_column *numbers = column_of(db, "n", "v\n2\n3\n300\n0\n", "--header yes");
    const char *same[] = {"3", "3.00", "3e2", "30e-1", "0.0e-9"};
    const char *none[] = {"2.5", "25e-1", "3.00000000000000000000001", "x", ""};
    for (size_t i = 0; i < RFL_LENGTH(same); i++) {
        riffle_match equal = match_of(RIFFLE_MATCH_EQUAL, none[i]);
        cr_assert_eq(count_of(db, numbers, match_of(RIFFLE_MATCH_EQUAL, same[i])), 1, "%s",
                     same[i]);
        cr_assert_eq(count_of(db, numbers, equal), 0, "%s", none[i]);
        cr_assert_str_empty(positions(db, numbers, equal));
    }
    riffle_column *prices = column_of(db, "p", "v\n1.25\n2.50\n", "--header yes");
    cr_assert_str_eq(positions(db, prices, match_of(RIFFLE_MATCH_LESS, "1000000")), "0\n1\n");
    riffle_column *days = column_of(db, "d", "v\n2024-02-29\n", "--header yes");
    cr_assert_eq(count_of(db, days, match_of(RIFFLE_MATCH_EQUAL, "2024-02-29 00:00:00")), 1);
    cr_assert_eq(count_of(db, days, match_of(RIFFLE_MATCH_EQUAL, "2024-02-29 12:00:00")), 0);
    riffle_column_close(numbers);
    riffle_column_close(prices);
    riffle_column_close(days);
}

Test(sequence, a_column_of_nulls_has_no_values) {
    riffle_db *db = rfl_test_db("");
    riffle_column *column = column_of(db, "t", "id,v\n1,\n2,\n", "--header yes");
    riffle_match match = match_of(RIFFLE_MATCH_PREFIX, "a");
    riffle_range codes;
    riffle_text value;
    cr_assert_eq(count_of(db, column, match), 0);
    cr_assert_str_empty(positions(db, column, match));
    RFL_ASSERT_DONE(db, riffle_column_encode(column, &match, 1, &codes));
    RFL_ASSERT_DONE(db, riffle_column_quantile(column, NULL, &(double){0.5}, 1, &value));
    cr_assert(codes.begin == codes.end && !value.data);
    RFL_ASSERT_DONE(db, riffle_column_merge(column, NULL, 1, column, NULL, "twice"));
    cr_assert_str_eq(rfl_test_ask(db, "SELECT count(*), count(v) FROM twice"), "4|0\n");
    riffle_column_close(column);
}

Test(sequence, a_handle_keeps_its_snapshot) {
    riffle_db *db = rfl_test_db("");
    riffle_column *column = column_of(db, "t", "v\nb\nd\n", "--header yes");
    rfl_test_fill(db, "t", "v\na\nb\n", "--header yes");
    cr_assert_eq(count_of(db, column, match_of(RIFFLE_MATCH_EQUAL, "b")), 1);
    riffle_result *result;
    RFL_ASSERT_DONE(db, riffle_column_distinct(column, NULL, NULL, &result));
    riffle_column_close(column);
    cr_assert_str_eq(rfl_test_show(db, result), "b|1\nd|1\n");
}

Test(sequence, only_tries_are_quick) {
    riffle_db *db = rfl_test_db("");
    rfl_test_fill(db, "t", "a,b\nx,1\ny,2\n", "--header yes --store a=trie --store b=packed");
    rfl_table *table;
    bool quick[2];
    RFL_ASSERT_OK(db->w, rfl_db_table(db, "t", &table));
    for (size_t i = 0; i < 2; i++)
        RFL_ASSERT_OK(db->w, rfl_sequence_is_quick(db->w, table, i, &quick[i]));
    cr_assert(quick[0] && !quick[1]);
    rfl_table_close(table);
}

Test(sequence, bad_calls_are_explained) {
    riffle_db *db = rfl_test_db("");
    riffle_column *column = column_of(db, "t", "v,host\n1,a\n2,b\n", "--header yes"), *missing;
    riffle_match prefix = match_of(RIFFLE_MATCH_PREFIX, "1"),
                 half = match_of(RIFFLE_MATCH_LESS, ".5");
    riffle_text value;
    riffle_result *result;
    int64_t number = 2;
    ASSERT_REFUSED(db, riffle_column_open(db, "t", "hots", &missing), "did you mean \"host\"");
    cr_assert_null(missing);
    ASSERT_REFUSED(db, riffle_column_access(column, &number, 1, &value), "has no row 2");
    ASSERT_REFUSED(db, riffle_column_rank(column, NULL, &prefix, NULL, 1, &number), "only text");
    ASSERT_REFUSED(db, riffle_column_positions(column, NULL, &half, &result), "which is integer");
    ASSERT_REFUSED(db, riffle_column_distinct(column, &(riffle_range){2, 1}, NULL, &result), "2:1");
    ASSERT_REFUSED(db, riffle_column_quantile(column, NULL, &(double){1.5}, 1, &value), "0 to 1");
    ASSERT_REFUSED(db, riffle_column_merge(column, NULL, 3, column, NULL, "u"), "from 0 to 2");
    ASSERT_REFUSED(db, riffle_column_keep(column, NULL, NULL, "t"), "exists already");
    cr_assert_str_eq(rfl_test_ask(db, "SELECT count(*) FROM t"), "2\n");
    riffle_column_close(column);
}

/* Everything that recodes, unites or writes, on a column of two segments. */
static riffle_status work(riffle_db *db, riffle_column *column) {
    riffle_text value = rfl_text("b");
    const int64_t *codes;
    riffle_range found;
    riffle_status status = riffle_column_encode_suffix(column, &value, 1, &codes, &found);
    if (status == RIFFLE_OK) status = riffle_column_kth(column, NULL, &(int64_t){2}, 1, &value);
    if (status == RIFFLE_OK) cr_assert_str_eq(rfl_spelling(value), "b");
    if (status == RIFFLE_OK) status = riffle_column_merge(column, NULL, 1, column, NULL, "u");
    cr_assert(status == RIFFLE_OK || status == RIFFLE_NOMEM, "%s", riffle_message(db));
    return status;
}

Test(sequence, any_allocation_may_fail) {
    riffle_db *db = rfl_test_db("--threads 1");
    rfl_test_fill(db, "t", "v\nb\nab\nc\nb\n", "--header yes --store v=symbols --segment-rows 2");
    size_t attempt = 0;
    for (riffle_status status = RIFFLE_NOMEM; status != RIFFLE_OK;) {
        riffle_column *column;
        atomic_store(&db->context->budget.fail_in, ++attempt);
        status = riffle_column_open(db, "t", "v", &column);
        if (status == RIFFLE_OK) status = work(db, column);
        riffle_column_close(column);
    }
    atomic_store(&db->context->budget.fail_in, 0);
    cr_assert_gt(attempt, 10);
    cr_assert_str_eq(rfl_test_ask(db, "SELECT count(*) FROM u"), "8\n");
}
