/* Where segments are cut, how they are stored, and the way out and back in. */
#include "tests/engine/load/fixture.h"

static const rfl_column *stored_column(const rfl_table *table, size_t segment, size_t field) {
    rfl_worker *w = rfl_test_worker();
    const rfl_column *column;
    RFL_ASSERT_OK(w, rfl_table_column(w, table, segment, field, &column));
    return column;
}

static rfl_table *open_table(const char *path) {
    rfl_worker *w = rfl_test_worker();
    rfl_table *table;
    RFL_ASSERT_OK(w, rfl_table_open(w, path, &table));
    return table;
}

/* Columns that repeat, run, and never repeat; the last is a number until the last row. */
static const char *write_rows(size_t rows) {
    rfl_buffer text = {0}, table = {0};
    rfl_test_print(&text, "id,kind,run,token,late\n");
    rfl_test_print(&table, "id integer|kind text|run integer|token text|late text\n");
    for (size_t i = 0; i < rows; i++) {
        unsigned kind = (unsigned)rfl_test_below(300);
        unsigned long long token = rfl_test_random();
        const char *zeros = i + 1 == rows ? "x" : i / 1000 % 7 == 3 ? ".0" : "";
        rfl_test_print(&text, "%zu,k%u,%zu,t%llx,%u%s\n", i, kind, i / 100, token, kind, zeros);
        rfl_test_print(&table, "%zu|'k%u'|%zu|'t%llx'|'%u%s'\n", i, kind, i / 100, token, kind,
                       zeros);
    }
    rfl_test_write("in", (char *)text.data);
    return (char *)table.data;
}

Test(segments, are_cut_at_exactly_the_given_rows) {
    const char *expected = write_rows(10000);
    RFL_ASSERT_LOADS(rfl_test_load("t", "in", "--segment-rows 999 --chunk-size 20K"), expected,
                     "\"late\" is text");
    rfl_table *table = open_table("t");
    cr_assert_eq(table->segment_count, 11);
    for (size_t i = 0; i < table->segment_count; i++) {
        cr_assert_eq(stored_column(table, i, 0)->rows, i < 10 ? 999 : 10);
        cr_assert_eq(stored_column(table, i, 4)->type.kind, RFL_TEXT);
    }
    rfl_table_close(table);
}

Test(segments, are_cut_sooner_where_memory_demands) {
    const char *expected = write_rows(300000);
    riffle_db *db = rfl_test_db("--memory 16M");
    rfl_loaded loaded = rfl_test_load_with(db, NULL, rfl_test_pipe(rfl_test_read("in")), "");
    RFL_ASSERT_LOADS(loaded, expected, "\"late\" is text");
    cr_assert(loaded.segments > 2 && loaded.segments < 30, "%zu segments", loaded.segments);
}

Test(segments, hold_a_chunk_with_more_spellings_than_16_bits_count) {
    const char *expected = write_rows(80000);
    rfl_loaded loaded = rfl_test_load(NULL, "in", "--chunk-size 16M");
    RFL_ASSERT_LOADS(loaded, expected, "");
    cr_assert_eq(loaded.segments, 1);
}

Test(segments, hold_thousands_of_columns_and_megabytes_in_a_field) {
    rfl_buffer text = {0}, table = {0};
    for (int row = 0; row < 3; row++)
        for (int i = 0; i < 3000; i++) {
            rfl_test_print(&text, row ? "%d%c" : "c%d%c", i + row, i < 2999 ? ',' : '\n');
            rfl_test_print(&table, row ? "%d%c" : "c%d integer%c", i + row, i < 2999 ? '|' : '\n');
        }
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, (char *)text.data, ""), (char *)table.data, NULL);

    enum { LONG = 5 << 20 };
    char *field = memset(rfl_test_array(LONG + 1, 1), 'x', LONG);
    for (size_t i = 50; i < LONG; i += 100) field[i] = '\n';
    rfl_test_write("in", rfl_test_print(&(rfl_buffer){0}, "a,b\n1,\"%s\"\n2,y\n", field));
    RFL_ASSERT_LOADS(rfl_test_load(NULL, "in", "--chunk-size 16K"),
                     rfl_test_print(&(rfl_buffer){0}, "a integer|b text\n1|'%s'\n2|'y'\n", field),
                     NULL);
    RFL_ASSERT_REFUSED(rfl_test_load_with(rfl_test_db("--memory 16M"), NULL, "in", ""),
                       "in, line 2: a record is longer");
}

Test(segments, spend_no_memory_on_keys_that_a_row_lacks) {
    rfl_buffer text = {0};
    for (int row = 0; row < 20000; row++) rfl_test_print(&text, "{\"key%d\":%d}\n", row % 500, row);
    riffle_db *db = rfl_test_db("--memory 32M --threads 2");
    const char *path = rfl_test_write("in", (char *)text.data);
    cr_assert_eq(riffle_load(db, "t", &path, 1, NULL, NULL), RIFFLE_OK, "%s", riffle_message(db));
    rfl_table *table = open_table("t");
    cr_assert(table->field_count == 500 && table->segment_count == 1);
    cr_assert_eq(stored_column(table, 0, 499)->nulls, 20000 - 40);
    cr_assert_eq(stored_column(table, 0, 499)->max, 19999);
    rfl_table_close(table);
}

Test(segments, take_the_encodings_that_are_asked_for) {
    const char *expected = write_rows(3000);
    for (rfl_encoding_id id = RFL_ENCODING_PACKED; id <= RFL_ENCODING_SYMBOLS; id++) {
        const rfl_encoding *encoding = rfl_encoding_get(id);
        const char *options = rfl_test_print(
            &(rfl_buffer){0}, "--store *=%s --store ID=runs --suffix-index token", encoding->name);
        if (id == RFL_ENCODING_SYMBOLS) options = "--store *=symbols --store ID=runs --favor size";
        RFL_ASSERT_LOADS(rfl_test_load(encoding->name, "in", options), expected, "");
        rfl_table *table = open_table(encoding->name);
        cr_assert_str_eq(stored_column(table, 0, 0)->encoding->name, "runs");
        cr_assert_eq(stored_column(table, 0, 1)->encoding, encoding);
        rfl_table_close(table);
    }
    RFL_ASSERT_REFUSED(rfl_test_load(NULL, "in", "--store id=symbols"), "column \"id\"");
}

static int collect(void *buffer, const void *data, size_t size) {
    rfl_test_print(buffer, "%.*s", (int)size, (const char *)data);
    return 0;
}

static void assert_round_trips(const char *table, const char *jsonl) {
    static const char *const formats[] = {"csv", "tsv", "jsonl"};
    riffle_db *db = rfl_test_db("");
    const char *expected = rfl_test_load_text(table, jsonl, "").table;
    cr_assert(*expected);
    for (size_t i = 0; i < RFL_LENGTH(formats); i++) {
        rfl_buffer text = {0};
        riffle_option options[] = {{"format", formats[i]}, {NULL}};
        cr_assert_eq(riffle_export(db, table, options, collect, &text), RIFFLE_OK, "%s",
                     riffle_message(db));
        RFL_ASSERT_LOADS(rfl_test_load_text(NULL, (char *)text.data, ""), expected, "");
    }
}

Test(segments, export_then_load_gives_the_same_table) {
    assert_round_trips(
        "types", "{\"i\":-9223372036854775808,\"d\":0.10,\"f\":1e-300,\"b\":true,\"day\":\"0001-01-"
                 "01\",\"n\":null}\n"
                 "{\"d\":-12.5,\"f\":\"NaN\",\"at\":\"2024-02-29T19:45:00.000001Z\",\"o\":{"
                 "\"list\":[1,\"a\"]}}\n"
                 "{\"i\":7,\"f\":\"-Infinity\",\"b\":false,\"at\":\"1969-12-31T23:59:59Z\"}\n");
    assert_round_trips(
        "alone",
        "{\"a;b\":null}\n{\"a;b\":\"x;y\"}\n{\"a;b\":\"\"}\n{\"a;b\":\" \"}\n{\"a;b\":null}\n");

    static const char *const pieces[] = {",",    ";",      "|",       "\\t", "\\n",   "\\r",
                                         "\\\"", "\\\\",   " ",       "NA",  "\\\\N", "1",
                                         "a",    "\u00e9", "\\u001b", "=",   "'"};
    rfl_buffer text = {0};
    for (int row = 0; row < 2000; row++)
        for (int column = 0; column < 3; column++) {
            rfl_test_print(&text, "%c\"name, \\\"%d\\\"\":\"", column ? ',' : '{', column);
            for (size_t n = rfl_test_below(4); n > 0; n--)
                rfl_test_print(&text, "%s", pieces[rfl_test_below(RFL_LENGTH(pieces))]);
            rfl_test_print(&text, column == 2 ? "\"}\n" : "\"");
        }
    assert_round_trips("texts", (char *)text.data);
}
