/* The three output formats, against texts written out here and a byte-by-byte model. */
#include "formats/output/output.h"

#include <math.h>
#include <stdio.h>

#include "tests/support/support.h"

static const char *written(rfl_output output, const rfl_vector *columns, size_t rows) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer out = {0};
    RFL_ASSERT_OK(w, rfl_output_header(w, &output, &out));
    RFL_ASSERT_OK(w, rfl_output_rows(w, &output, columns, rows, &out));
    char *text = rfl_arena_copy(w, rfl_test_arena(), (rfl_string){(char *)out.data, out.size});
    rfl_buffer_free(&out);
    return text;
}

/* One row of `text` and the number 1, without the header. */
static const char *row_of(rfl_output_format format, bool safe, rfl_string text) {
    rfl_string names[] = {RFL_STRING("a"), RFL_STRING("b")};
    rfl_vector columns[] = {{{RFL_TEXT}, {&text}}, {{RFL_INTEGER}, {&(int64_t){1}}}};
    const char *all = written((rfl_output){format, 2, names, safe}, columns, 1);
    return format == RFL_OUTPUT_JSONL ? all : all + strlen("a,b\n");
}

Test(output, every_type_and_null) {
    uint8_t nulls[] = {0, 1};
    rfl_vector columns[] = {
        {{RFL_BOOLEAN}, {(int64_t[]){1, 0}}, nulls},
        {{RFL_DECIMAL, 4, 2}, {(int64_t[]){-5, 0}}, nulls},
        {{RFL_HUGEINT}, {(rfl_wide[]){(rfl_wide)1 << 64, 0}}, nulls},
        {{RFL_FLOAT}, {(double[]){1e20, -INFINITY}}},
        {{RFL_DATE}, {(int64_t[]){0, 0}}, nulls},
        {{RFL_TIMESTAMP}, {(int64_t[]){1500000, 0}}, nulls},
        {{RFL_TEXT}, {(rfl_string[]){{"", 0}, {"x", 1}}}, nulls},
    };
    rfl_string names[] = {{"b", 1}, {"n;", 2}, {"h\"", 2}, {"f", 1}, {"d", 1}, {"s", 1}, {"t", 1}};
    cr_assert_str_eq(written((rfl_output){RFL_OUTPUT_CSV, 7, names}, columns, 2),
                     "b,\"n;\",\"h\"\"\",f,d,s,t\n"
                     "true,-0.05,18446744073709551616,1e+20,1970-01-01,1970-01-01 00:00:01.5,\"\"\n"
                     ",,,-inf,,,\n");
    cr_assert_str_eq(written((rfl_output){RFL_OUTPUT_JSONL, 7, names}, columns, 2),
                     "{\"b\":true,\"n;\":-0.05,\"h\\\"\":18446744073709551616,\"f\":1e+20,"
                     "\"d\":\"1970-01-01\",\"s\":\"1970-01-01 00:00:01.5\",\"t\":\"\"}\n"
                     "{\"b\":null,\"n;\":null,\"h\\\"\":null,\"f\":\"-Infinity\",\"d\":null,"
                     "\"s\":null,\"t\":null}\n");
    cr_assert_str_eq(written((rfl_output){RFL_OUTPUT_TSV, 2, names}, columns, 0), "b\t\"n;\"\n");
}

Test(output, a_lone_column_quotes_any_delimiter) {
    rfl_vector column = {{RFL_TEXT}, {(rfl_string[]){{"a|b", 3}, {"c", 1}, {"", 0}}}};
    column.nulls = (uint8_t[]){0, 0, 1};
    cr_assert_str_eq(written((rfl_output){RFL_OUTPUT_CSV, 1, &RFL_STRING("t")}, &column, 3),
                     "t\n\"a|b\"\nc\n\n");
}

Test(output, formulas_are_disarmed_on_request) {
    cr_assert_str_eq(row_of(RFL_OUTPUT_CSV, false, RFL_STRING("=1+1")), "=1+1,1\n");
    cr_assert_str_eq(row_of(RFL_OUTPUT_CSV, true, RFL_STRING("=1+1")), "\"'=1+1\",1\n");
    cr_assert_str_eq(row_of(RFL_OUTPUT_TSV, true, RFL_STRING("@\"a")), "\"'@\"\"a\"\t1\n");
    cr_assert_str_eq(row_of(RFL_OUTPUT_CSV, true, RFL_STRING("a=b")), "a=b,1\n");
}

Test(output, json_keeps_bytes_that_are_not_utf8) {
    cr_assert_str_eq(
        row_of(RFL_OUTPUT_JSONL, false, RFL_STRING("\0é\xe9\xed\xa0\x80\xc2\x9b😀\xf0\x9f")),
        "{\"a\":\"\\u0000é\\udce9\\udced\\udca0\\udc80\\u009b😀\\udcf0\\udc9f\",\"b\":1}\n");
}

/* Puts each byte that matters at each place of texts of each size. */
Test(output, special_bytes_are_found_anywhere) {
    static const struct {
        char byte;
        bool csv, tsv; /* whether it forces quotes */
        const char *json;
    } bytes[] = {
        {'y', false, false, "y"},        {',', true, false, ","},
        {'\t', false, true, "\\t"},      {'\n', true, true, "\\n"},
        {'\r', true, true, "\\r"},       {'"', true, true, "\\\""},
        {'\\', false, false, "\\\\"},    {' ', false, false, " "},
        {0x7f, false, false, "\\u007f"}, {(char)0xff, false, false, "\\udcff"},
        {0x1b, false, false, "\\u001b"},
    };
    static const char filler[] = "abcdefghijklmnopqrstuvwxyz";
    for (size_t b = 0; b < RFL_LENGTH(bytes); b++)
        for (int size = 1; size < (int)sizeof filler; size++)
            for (int at = 0; at < size; at++) {
                char text[sizeof filler], expected[80], c = bytes[b].byte;
                memcpy(text, filler, sizeof filler);
                text[at] = c;
                rfl_string value = {text, (size_t)size};
                int after = size - at - 1;
                bool padded = (c == ' ' || c == '\t') && (!at || !after);
                for (int tabs = 0; tabs < 2; tabs++) {
                    const char *quote = padded || (tabs ? bytes[b].tsv : bytes[b].csv) ? "\"" : "";
                    (void)snprintf(expected, sizeof expected, "%s%.*s%s%.*s%s%c1\n", quote, at + 1,
                                   text, c == '"' ? "\"" : "", after, text + at + 1, quote,
                                   tabs ? '\t' : ',');
                    cr_assert_str_eq(row_of(tabs ? RFL_OUTPUT_TSV : RFL_OUTPUT_CSV, false, value),
                                     expected);
                }
                (void)snprintf(expected, sizeof expected, "{\"a\":\"%.*s%s%.*s\",\"b\":1}\n", at,
                               text, bytes[b].json, after, text + at + 1);
                cr_assert_str_eq(row_of(RFL_OUTPUT_JSONL, false, value), expected);
            }
}
