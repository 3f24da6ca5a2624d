/* Delimited text, from the file to the table. */
#include "tests/engine/load/fixture.h"

#define LOADS(text, options, table, notice)                                                        \
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, text, options), table, notice)
#define REFUSED(text, options, message)                                                            \
    RFL_ASSERT_REFUSED(rfl_test_load_text(NULL, text, options), message)

static const char plain[] = "n integer|s text\n1|'a'\n2|'b'\n";

/* Writes a random field, quoted only if it must be or by chance, and how the table shows it. */
static void add_field(rfl_buffer *text, rfl_buffer *table, char delimiter) {
    static const char letters[] = "\"\"\n\r,;\t| abc";
    char value[200] = {0};
    size_t size = rfl_test_below(20) ? rfl_test_below(6) : rfl_test_below(sizeof value);
    for (size_t i = 0; i < size; i++) value[i] = letters[rfl_test_below(sizeof letters - 1)];
    bool quoted =
        *value == '"' || strpbrk(value, (char[]){delimiter, '\n', '\r', 0}) || !rfl_test_below(4);
    rfl_test_print(table, size || quoted ? "|'%s'" : "|NULL%s", value);
    rfl_test_print(text, quoted ? "%c\"" : "%c", delimiter);
    for (size_t i = 0; i < size; i++)
        rfl_test_print(text, quoted && value[i] == '"' ? "\"%c" : "%c", value[i]);
    if (quoted) rfl_test_print(text, "\"");
}

Test(csv, random_records_survive_any_cut) {
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    size_t round = 0;
    RFL_EACH_ISA(isa) {
        riffle_db *db =
            rfl_test_db(rfl_test_print(&(rfl_buffer){0}, "--isa %s", rfl_isa_name(isa)));
        for (size_t i = 0; i < 8; i++, round++) {
            char d = ",;\t|"[round % 4];
            rfl_buffer text = {0}, table = {0};
            rfl_test_print(&text, "n%ca%cb", d, d);
            rfl_test_print(&table, "n integer|a text|b text\n");
            for (size_t row = 0, rows = i ? 500 : 50000; row < rows; row++) {
                rfl_test_print(&text, "%s%zu", line_ends[round % 3], row);
                rfl_test_print(&table, "%zu", row);
                add_field(&text, &table, d);
                add_field(&text, &table, d);
                rfl_test_print(&table, "\n");
            }
            if (rfl_test_below(2)) rfl_test_print(&text, "%s", line_ends[round % 3]);
            const char *options =
                rfl_test_print(&(rfl_buffer){0}, "--chunk-size %d", 1 << (i ? 2 * i - 2 : 12));
            RFL_ASSERT_LOADS(
                rfl_test_load_with(db, NULL, rfl_test_write("in", (char *)text.data), options),
                (char *)table.data, NULL);
        }
    }
}

Test(csv, the_delimiter_is_guessed) {
    LOADS("n;s\n1;a\n2;b\n", "", plain, NULL);
    LOADS("n\ts\n1\ta\n2\tb\n", "", plain, NULL);
    LOADS("n|s\n1|a\n2|b\n", "", plain, NULL);
    LOADS("sep=:\r\nn:s\r\n1:a\r\n2:b\r\n", "", plain, NULL);
    LOADS("n s\n1 a\n2 b\n", "--delimiter= ", plain, NULL);
    LOADS("n,s\n1,a;b;c\n2,d;e;f\n", "", "n integer|s text\n1|'a;b;c'\n2|'d;e;f'\n", NULL);
    LOADS("cost, net;n\n1,5;2\n2,5;3\n", "", "cost, net decimal(2,1)|n integer\n1.5|2\n2.5|3\n",
          NULL);
    LOADS("s\na;b\nc;d\n", "", "s text\n'a;b'\n'c;d'\n", NULL);
    LOADS("a,b\n1,2\n", "--format tsv", "a,b decimal(2,1)\n1.2\n", NULL);
}

Test(csv, lines_end_in_any_way) {
    LOADS("\ufeff\"n\",\"s\"\r\n1,\"a\"\r\n2,b", "", plain, NULL);
    LOADS("n,s\r1,a\r2,b\r", "", plain, NULL);
    LOADS("n,s\n1,a\r\n2,b\r\r\n", "", plain, NULL);
    LOADS("n,s\n1,a\rb\n", "", "n integer|s text\n1|'a\rb'\n", NULL);
    LOADS("n,\"s\rt\"\n1,a\n", "", "n integer|s\rt text\n1|'a'\n", NULL);
    REFUSED("n,s\r1,a\r2,b,c\r", "", "line 3");
}

Test(csv, title_lines_are_skipped) {
    LOADS("Report\nn,s\n1,a\n2,b\n", "", plain, "title lines");
    LOADS("Report,\n,\nn,s\n1,a\n2,b\n", "", plain, "title lines");
    LOADS("# Exported, today\n# By: me\n\nn;s\n1;a\n2;b\n", "", plain, "title lines");
    LOADS("Left,,Right,\na,b,c,d\n1,2,3,4\n", "",
          "a integer|b integer|c integer|d integer\n1|2|3|4\n", "title lines");
    LOADS("\n\nn,s\n1,a\n2,b\n", "", plain, NULL);
    LOADS("a \"title\nx,y\nn,s\n1,a\n2,b\n", "--skip 2", plain, NULL);
    REFUSED("Report\nn,s\n1,a\n", "--skip 0", "line 2");
    REFUSED("Report\n\nn,s\n1,a\n2,b,c\n3,d\n", "", "line 5");
}

Test(csv, a_header_is_not_mistaken_for_a_title) {
    REFUSED("name\nSmith, John\nDoe, Jane\n", "", "line 2: the row has 2 fields");
    LOADS("s\na;b;c\nd;e;f\n", "", "s text\n'a;b;c'\n'd;e;f'\n", NULL);
    LOADS("k,s\nx,a;b\ny,1;2\nz,3;4\n", "", "k text|s text\n'x'|'a;b'\n'y'|'1;2'\n'z'|'3;4'\n",
          NULL);
    REFUSED("price\n1,5\n2,5\n", "", "line 2");
    REFUSED("a,b\n1,2,3\n4,5,6\n", "", "line 2");
    LOADS(",s\n1,a\n", "", "column1 integer|s text\n1|'a'\n", NULL);
}

Test(csv, the_header_is_guessed) {
    LOADS("1,a\n2,b\n", "", "column1 integer|column2 text\n1|'a'\n2|'b'\n", "read as data");
    LOADS("NA,2024-01-31\n2,2024-02-01\n", "",
          "column1 integer|column2 date\nNULL|2024-01-31\n2|2024-02-01\n", "read as data");
    LOADS("land,2019,2020\nx,1,2\n", "", "land text|2019 integer|2020 integer\n'x'|1|2\n",
          "read as the header");
    LOADS("land,1/22/20\nx,1\n", "", "land text|1/22/20 integer\n'x'|1\n", "read as the header");
    LOADS("1,a\n2,b\n", "--header yes", "1 integer|a text\n2|'b'\n", NULL);
    LOADS("x,a\ny,b\n", "--header no", "column1 text|column2 text\n'x'|'a'\n'y'|'b'\n", NULL);
}

Test(csv, names_are_made_unique) {
    LOADS("a,A, ,a_2,a,column3\n1,2,3,4,5,6\n", "",
          "a integer|A_3 integer|column3_2 integer|a_2 integer|a_4 integer|column3 "
          "integer\n1|2|3|4|5|6\n",
          NULL);
}

Test(csv, a_delimiter_may_end_each_line) {
    LOADS("n,s,\n1,a,\n2,b,\n", "", plain, NULL);
    LOADS("n,s\n1,a,\n2,b,\n", "", plain, NULL);
    LOADS("n,\n1,\n2,b\n", "", "n integer|column2 text\n1|NULL\n2|'b'\n", NULL);
    REFUSED("n,s\n1,a\n2,b,\n", "", "line 3");
}

Test(csv, empty_rows_are_skipped_and_short_ones_padded) {
    LOADS("n,s\n1,a\n\n  \n2,b\n,\n", "", plain, "3 empty rows skipped");
    LOADS("n,s\n,\n\n1,a\n", "--keep-empty-rows", "n integer|s text\nNULL|NULL\n1|'a'\n", "line 3");
    LOADS("n\n1\n\n2\n", "", "n integer\n1\nNULL\n2\n", NULL);
    LOADS("n,s\n1,\"a\nb\"\n2\n", "", "n integer|s text\n1|'a\nb'\n2|NULL\n",
          "1 short row padded with NULLs, the first at line 4");
}

Test(csv, quotes_count_only_at_the_start_of_a_field) {
    LOADS("n,s\n1,5\" nail\n2,a \"b\" \"\"\n3,\"c\" \n", "",
          "n integer|s text\n1|'5\" nail'\n2|'a \"b\" \"\"'\n3|'c'\n", NULL);
    LOADS("n\ts\n1\t\"Al\" Y\n2\t\"b\n", "", "n integer|s text\n1|'\"Al\" Y'\n2|'\"b'\n",
          "ordinary characters");
    LOADS("n,s\n1,\"a\n", "--quote none", "n integer|s text\n1|'\"a'\n", NULL);
    LOADS("n,s\n1,'a'\n'2',b\n", "--quote '", plain, NULL);
    LOADS("\"n\",\"s\"\n\"1\",\"\"\n\"\",\"b\"\n", "", "n integer|s text\n1|''\nNULL|'b'\n", NULL);
}

Test(csv, spaces_are_dropped_only_where_every_row_has_them) {
    LOADS("n, s\n1, a\n2, \"b, \"\n", "", "n integer|s text\n1|'a'\n2|'b, '\n", "--trim");
    LOADS("n,s\n1, a\n2, b\n", "", "n integer|s text\n1|' a'\n2|' b'\n", NULL);
    LOADS("n, s\n1, a\n", "--trim no", "n integer|s text\n1|' a'\n", NULL);
    LOADS("n,s\n1,a \n2, b\n", "--trim yes", plain, NULL);
}

Test(csv, bad_rows_stop_the_load) {
    REFUSED("n,s\n1,\"a\nb\"\n2,b,c\n", "",
            "in, line 4: the row has 3 fields, but the header has 2");
    REFUSED("n,s\n1,a\n2,\"b\n3,c\n", "", "in, line 3: a quote is opened and never closed");
    REFUSED("n,s\n1,\"a\n2,\"b\"\n", "", "in, line 2: a quote is not closed");
    REFUSED("n,s\n1,\"a\\\"b\"\n", "", "in, line 2: a quote is not closed");
    REFUSED("n,s\n1,\"", "", "line 2");
    REFUSED("\n\"n,s\n1,a\n", "", "line 2: a quote is opened");
}

Test(csv, bad_rows_can_be_set_aside) {
    LOADS("n,s\n7,b,c\n8,\"open\n1,a\n2,\"b\"\n9,\"never\nmore\n", "--bad-rows bad", plain,
          "4 bad rows set aside in bad, the first at line 2: the row has 3 fields");
    cr_assert_str_eq(rfl_test_read("bad").data, "7,b,c\n8,\"open\n9,\"never\nmore\n");
}
