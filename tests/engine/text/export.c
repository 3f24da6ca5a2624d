/* Every byte of a text comes back after the table has been changed, and so do its options. */
#include "engine/table/use.h"
#include "formats/words/tree.h"
#include "tests/engine/change/calls.h"

/* The lines of the files below, as they should be exported. */
static const rfl_string LINES[] = {
#define LINE(bytes)                                                                                \
    { bytes, sizeof(bytes) - 1 }
    LINE("\xef\xbb\xbfmarked, ni\xc3\xb1o\r\n"),
    LINE("  two  spaces \n"),
    LINE("no end"),
    LINE("latin ni\xf1o\n"),
    LINE("\r\n"),
    LINE("se\xf1or\r"),
    LINE("\xff\xfen\0i\0\xf1\0o\0\n\0"),
    LINE("\0\xd8\n\0"),
    LINE("z\0\r\0\n\0"),
    LINE("\0\1\xff\x81 bytes\n"),
    LINE("\xc3\n"),
    LINE(" "),
};

/* A letter for each line: a is the first. */
static rfl_string join(const char *letters) {
    char *bytes = rfl_test_array(strlen(letters), 32), *end = bytes;
    for (; *letters; letters++)
        end = mempcpy(end, LINES[*letters - 'a'].data, LINES[*letters - 'a'].size);
    return (rfl_string){bytes, (size_t)(end - bytes)};
}

static int append(void *user, const void *data, size_t size) {
    return rfl_buffer_append(rfl_test_worker(), user, data, size) != RFL_OK;
}

static void expect_export(riffle_db *db, const char *letters) {
    rfl_buffer bytes = {0};
    EXPECT_OK(db, riffle_export(db, "t", NULL, append, &bytes));
    bool same = rfl_string_equal((rfl_string){(char *)bytes.data, bytes.size}, join(letters));
    rfl_buffer_free(&bytes);
    cr_assert(same, "lines %s", letters);
    EXPECT_OK(db, riffle_verify(db, "t"));
}

static void load_lines(riffle_db *db, const char *table, const char *letters, const char *flags) {
    const char *path = rfl_test_write_bytes(say("%s.txt", letters), join(letters));
    EXPECT_OK(db, load_file(db, table, path, flags));
}

Test(export, is_exact_after_every_kind_of_change) {
    riffle_db *db = rfl_test_db("");
    load_lines(db, "t", "abc", "");
    load_lines(db, "t", "", "");
    load_lines(db, "t", "def", "--segment-rows 2");
    load_lines(db, "u", "ghi", "");
    load_lines(db, "u", "jkl", "");
    EXPECT_OK(db, riffle_merge(db, "t", (const char *[]){"u"}, 1, rfl_test_options("--at 1")));
    expect_export(db, "aghijklbcdef");
    EXPECT_OK(db, riffle_compact(db, "t", NULL));
    expect_export(db, "aghijklbcdef");
    EXPECT_ROWS(db, "DELETE FROM t WHERE line = 2 AND file IN ('abc.txt', 'jkl.txt')", "2\n");
    expect_export(db, "aghijlcdef");
    EXPECT_ROWS(db, "UPDATE t SET text = text WHERE line <> 3", "6\n");
    expect_export(db, "aghijlcdef");
    EXPECT_ROWS(db, "UPDATE t SET text = 'latin niño' WHERE file = 'def.txt' AND line = 2", "1\n");
    EXPECT_ROWS(
        db, "UPDATE t SET _form = 'lf,charset=Windows-1252' WHERE file = 'def.txt' AND line = 2",
        "1\n");
    expect_export(db, "aghijlcddf");
    EXPECT_OK(db, riffle_compact(db, "t", rfl_test_options("--segment-rows 4")));
    expect_export(db, "aghijlcddf");
    EXPECT_ROWS(db, "SELECT count(*) FROM t WHERE has_phrase(text, 'niño')", "4\n");

    EXPECT_OK(db, riffle_export(db, "t", rfl_test_options("--folder out"), NULL, NULL));
    const char *const files[][2] = {
        {"abc", "ac"}, {"", ""}, {"def", "ddf"}, {"ghi", "ghi"}, {"jkl", "jl"}};
    for (size_t i = 0; i < RFL_LENGTH(files); i++)
        cr_assert(
            rfl_string_equal(rfl_test_read(say("out/%s.txt", files[i][0])), join(files[i][1])),
            "%s.txt", files[i][0]);
}

Test(export, refuses_what_a_line_cannot_hold) {
    riffle_db *db = rfl_test_db("");
    load_lines(db, "t", "def", "");
    EXPECT_ROWS(db, "UPDATE t SET text = '字' WHERE line = 1", "1\n");
    rfl_buffer bytes = {0};
    EXPECT_FAILURE(db, riffle_export(db, "t", NULL, append, &bytes), RIFFLE_INVALID, "cannot hold");
    EXPECT_ROWS(db, "UPDATE t SET _form = NULL WHERE line = 1", "1\n");
    bytes.size = 0;
    EXPECT_OK(db, riffle_export(db, "t", NULL, append, &bytes));
    cr_assert(bytes.size > 4 && memcmp(bytes.data, "字\n", 4) == 0);
    rfl_buffer_free(&bytes);
}

/* Of the segment that holds the last row. */
static void expect_options(riffle_db *db, rfl_byte_code code, unsigned block_shift) {
    rfl_table *table;
    const rfl_use *use;
    const rfl_column *column;
    uint32_t row;
    RFL_ASSERT_OK(db->w, rfl_db_table(db, "t", &table));
    RFL_ASSERT_OK(db->w, rfl_table_find_row(db->w, table, table->rows - 1, &use, &row));
    RFL_ASSERT_OK(db->w, rfl_table_column(db->w, table, use->segment, 2, &column));
    cr_assert_str_eq(column->encoding->name, "words");
    rfl_words_header header = ((const rfl_words *)column->view)->header;
    rfl_table_close(table);
    cr_assert(header.code == code && header.block_shift == block_shift, "code %d, shift %d",
              header.code, header.block_shift);
}

Test(export, the_table_remembers_its_word_options) {
    riffle_db *db = rfl_test_db("");
    load_lines(db, "t", "abc", "--word-code dense --word-block 512");
    load_lines(db, "t", "def", "");
    expect_options(db, RFL_CODE_DENSE, 9);
    EXPECT_ROWS(db, "UPDATE t SET text = 'new' WHERE line = 3", "2\n");
    expect_options(db, RFL_CODE_DENSE, 9);
    EXPECT_OK(db, riffle_compact(db, "t", NULL));
    expect_options(db, RFL_CODE_DENSE, 9);
    load_lines(db, "t", "ghi", "--word-code huffman");
    expect_options(db, RFL_CODE_HUFFMAN, 9);
    EXPECT_OK(db, riffle_compact(db, "t", NULL));
    expect_options(db, RFL_CODE_HUFFMAN, 9);
}
