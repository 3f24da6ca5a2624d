/* JSON, from the file to the table. */
#include "tests/engine/load/fixture.h"

#define LOADS(text, options, table, notice)                                                        \
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, text, options), table, notice)
#define REFUSED(text, options, message)                                                            \
    RFL_ASSERT_REFUSED(rfl_test_load_text(NULL, text, options), message)

static const char two_rows[] = "a integer\n1\n2\n";

Test(json, records_are_laid_out_in_any_way) {
    LOADS("{\"a\":1}\n\n \n{ \"a\" : 2 }", "", two_rows, NULL);
    LOADS("\ufeff{\"a\":1}\r\n{\"a\":2}\r\n", "", two_rows, NULL);
    LOADS("{\"a\":1}\r{\"a\":2}\r", "", two_rows, NULL);
    LOADS(" [{\"a\":1},\n{\"a\":\n2}\n]\n", "", two_rows, NULL);
    LOADS("{\n  \"a\": 1\n}\n{\n  \"a\": 2\n}\n", "", two_rows, NULL);
    LOADS("{\"a\":1}{\"a\":2}", "", two_rows, NULL);
    LOADS("// a comment\n[{\"a\":1},{\"a\":2}]", "--skip 1", two_rows, NULL);
    LOADS("{}\n{\"a\":1}\n", "", "a integer\nNULL\n1\n", NULL);
}

Test(json, objects_become_dotted_columns_and_arrays_stay_text) {
    LOADS("{\"a\":{\"b\":1,\"c\":{\"d\":true}},\"e\":[1, "
          "{\"f\":\"]\\n\"}]}\n{\"a.b\":2,\"c\":3,\"e\":{}}\n",
          "",
          "a.b integer|a.c.d boolean|e text|c integer\n1|true|'[1, "
          "{\"f\":\"]\\n\"}]'|NULL\n2|NULL|'{}'|3\n",
          NULL);
}

Test(json, a_repeated_key_loses_no_value) {
    LOADS("{\"a\":1,\"A\":2,\"a\":3,\"\":4}\n{\"a\":5,\"a\":6}\n", "",
          "a integer|a_2 integer|a_3 integer|_ integer\n1|2|3|4\n5|6|NULL|NULL\n", NULL);
}

Test(json, strings_are_text_or_dates_and_mixed_kinds_are_text) {
    LOADS("{\"a\":\"1\",\"b\":1.50,\"c\":true,\"d\":\"2024-03-01T01:15:00+05:30\",\"e\":\"NA\","
          "\"f\":\"true\"}\n"
          "{\"a\":\"2\",\"b\":\"2\",\"c\":1e0,\"d\":null,\"e\":2,\"f\":\"false\"}\n",
          "",
          "a text|b text|c text|d timestamp|e integer|f text\n'1'|'1.50'|'true'|2024-02-29 "
          "19:45:00|NULL|'true'\n"
          "'2'|'2'|'1e0'|NULL|2|'false'\n",
          "");
    LOADS("{\"a\":\"1\"}\n{\"a\":2}\n", "--type a=integer", two_rows, NULL);
}

Test(json, escapes_are_decoded) {
    LOADS("{\"\\u0061\":\"\\\"\\\\\\/\\b\\f\\n\\r\\t\\u00e9\\u20AC\\ud834\\udd1e!\"}", "",
          "a text\n'\"\\/\b\f\n\r\t\u00e9\u20ac\U0001d11e!'\n", NULL);
}

Test(json, an_escaped_stray_byte_comes_back) {
    LOADS("{\"a\":\"caf\\udce9\"}", "", "a text\n'caf\xe9'\n", NULL);
}

Test(json, each_kind_of_invalid_value_is_refused) {
    static const char *const values[] = {
        "",
        "01",
        "-",
        "+1",
        "1.",
        ".5",
        "1e",
        "1e+",
        "0x1",
        "1 2",
        "- 1",
        "NaN",
        "Infinity",
        "tru",
        "True",
        "nulll",
        "'a'",
        "a",
        "\"a",
        "\"a\tb\"",
        "\"\\x\"",
        "\"\\u12\"",
        "\"\\u12g4\"",
        "\"\\ud800\"",
        "\"\\udc00\\ud800\"",
        "\"\\",
        "\"\xff\"",
        "\"\xc0\xaf\"",
        "\"\xed\xa0\x80\"",
        "[",
        "[1",
        "[1,]",
        "[,1]",
        "[1 2]",
        "[1}",
        "[]]",
        "[1:2]",
        "[\"\\x\"]",
        "[01]",
        "{",
        "{\"b\"}",
        "{\"b\":}",
        "{\"b\" 1}",
        "{b:1}",
        "{1:1}",
        "{\"b\":1,}",
        "{,}",
        "{\"b\":1]",
        "[{\"b\":1,}]",
        "[{\"b\"}]",
        "[{1:1}]",
        "1,",
        "1}",
        "1 /* c */",
        "\f1",
    };
    for (size_t i = 0; i < RFL_LENGTH(values); i++) {
        REFUSED(rfl_test_print(&(rfl_buffer){0}, "{\"a\":1}\n{\"a\":%s}\n{\"a\":2}\n", values[i]),
                "", "in, line 2: ");
        REFUSED(rfl_test_print(&(rfl_buffer){0}, "[{\"a\":1},\n{\"a\":%s}]", values[i]), "",
                "in, line 2: ");
    }
}

Test(json, each_kind_of_invalid_layout_is_refused) {
    REFUSED("{\"a\":1}\n[1]\n", "", "line 2: broken JSON: expected an object at `[1]`");
    REFUSED("{\"a\":1}\n{\"a\":2},\n", "", "line 2: broken JSON: expected nothing after");
    REFUSED("{\"a\":1\n{\"a\":2}\n", "",
            "line 1: broken JSON: expected a comma or }, but the record ends");
    REFUSED("[{\"a\":1},\n]", "", "line 2: broken JSON: expected an object");
    REFUSED("[{\"a\":1}\n{\"a\":2}]", "", "line 2: broken JSON: expected a comma or ]");
    REFUSED("[{\"a\":1},\n2]", "", "line 2: broken JSON: expected an object");
    REFUSED("[{\"a\":1}\n", "", "never closed");
    REFUSED("[{\"a\":1}]\n[]", "", "line 2: broken JSON: expected nothing after the array");
}

Test(json, deep_nesting_is_kept_or_refused) {
    rfl_buffer objects = {0}, arrays = {0};
    for (int i = 0; i < 2000; i++)
        rfl_test_print(&objects, i < 1000 ? "{\"a\":" : i == 1000 ? "1}" : "}");
    cr_assert(
        strstr(rfl_test_load_text(NULL, (char *)objects.data, "").table, ".a.a text\n'{\"a\":{"));
    for (int i = 0; i < 100000; i++) rfl_test_print(&arrays, i ? "[" : "{\"a\":");
    REFUSED((char *)arrays.data, "", "nested over");
}

Test(json, a_bad_record_leaves_no_trace) {
    LOADS("{\"a\":1}\n{\"a\":\"x\",\"b\":2,\n{\"a\":2}\n", "--bad-rows bad", two_rows,
          "the first at line 2");
    cr_assert_str_eq(rfl_test_read("bad").data, "{\"a\":\"x\",\"b\":2,\n");
    LOADS("[{\"a\":1},7,{\"a\":x},{\"a\":2},{\"a\"", "--bad-rows bad", two_rows, "3 bad rows");
    cr_assert_str_eq(rfl_test_read("bad").data, "7\n{\"a\":x}\n{\"a\"\n");
}

/* Each record has some of the keys, from any one on; the last key comes late. */
static void add_record(size_t row, rfl_buffer *text, rfl_buffer *table) {
    static const char *const members[][2] = {{"\"n\":%u", "%u"},
                                             {"\"s\":\"}\\\"%u\\\\\"", "'}\"%u\\'"},
                                             {"\"o\":{\"a rather long key\":%u}", "%u"},
                                             {"\"late\" : [%u]", "'[%u]'"}};
    enum { KEYS = RFL_LENGTH(members) };
    unsigned values[KEYS], written = 0;
    for (size_t i = 0; i < KEYS; i++) {
        values[i] = i == KEYS - 1 && row < 30000 ? 0 : (unsigned)rfl_test_below(5) + !row;
        rfl_test_print(table, values[i] ? members[i][1] : "NULL", values[i]);
        rfl_test_print(table, i + 1 < KEYS ? "|" : "\n");
    }
    rfl_test_print(text, "{");
    for (size_t i = 0, first = row % 8 == 7 ? rfl_test_below(KEYS) : 0; i < KEYS; i++) {
        size_t key = (first + i) % KEYS;
        if (values[key] && written++) rfl_test_print(text, ",");
        if (values[key]) rfl_test_print(text, members[key][0], values[key]);
    }
    rfl_test_print(text, "}");
}

Test(json, keys_come_at_any_row_and_in_any_order) {
    for (int in_array = 0; in_array < 2; in_array++) {
        rfl_buffer text = {0}, table = {0};
        rfl_test_print(&table, "n integer|s text|o.a rather long key integer|late text\n");
        for (size_t row = 0; row < 40000; row++) {
            if (in_array) rfl_test_print(&text, row ? "," : "[");
            add_record(row, &text, &table);
            if (!in_array) rfl_test_print(&text, "\n");
        }
        if (in_array) rfl_test_print(&text, "]");
        LOADS((char *)text.data, "--chunk-size 3K --segment-rows 25000", (char *)table.data, NULL);
    }
}
