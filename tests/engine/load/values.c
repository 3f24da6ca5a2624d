/* Types and values, one column at a time. */
#include "tests/engine/load/fixture.h"

/* Loads a column "v" whose fields are set apart by |, and shows it in the same way. */
static rfl_loaded load_column(const char *table, const char *fields, const char *options) {
    char *text = (char *)rfl_test_print(&(rfl_buffer){0}, "v|%s|", fields);
    for (char *c = text; (c = strchr(c, '|'));) *c = '\n';
    const char *all =
        rfl_test_print(&(rfl_buffer){0}, "--delimiter ~%s%s", *options ? " " : "", options);
    rfl_loaded loaded = rfl_test_load_text(table, text, all);
    for (char *c = (char *)loaded.table; (c = strchr(c, '\n'));) *c = c[1] ? '|' : '\0';
    return loaded;
}

/* With a segment for each row, every later row may overturn what has been written. */
static void assert_column(const char *fields, const char *options, const char *expected,
                          const char *notice, int line) {
    const char *row_by_row = rfl_test_print(&(rfl_buffer){0}, "--segment-rows 1 --chunk-size 1%s%s",
                                            *options ? " " : "", options);
    rfl_assert_loads(load_column(NULL, fields, options), expected, notice, line);
    rfl_assert_loads(load_column(NULL, fields, row_by_row), expected, notice ? "" : NULL, line);
}

#define COLUMN(fields, options, expected, notice)                                                  \
    assert_column(fields, options, "v " expected, notice, __LINE__)

Test(values, each_type_is_found) {
    COLUMN("1||-20| 3 ", "", "integer|1|NULL|-20|3", NULL);
    COLUMN("1|2.50|-.125", "", "decimal(4,3)|1.000|2.500|-0.125", NULL);
    COLUMN("1|2.5e3|1E-2", "", "float|1.0|2500.0|0.01", NULL);
    COLUMN("NaN|1.5|-Infinity", "", "float|nan|1.5|-inf", NULL);
    COLUMN("true|FALSE|", "", "boolean|true|false|NULL", NULL);
    COLUMN("2024-02-29|1969-12-31", "", "date|2024-02-29|1969-12-31", NULL);
    COLUMN("2024-02-29|2024-03-01T01:15:00.25+05:30", "",
           "timestamp|2024-02-29 00:00:00|2024-02-29 19:45:00.25", NULL);
    COLUMN("a| b |\"\"|", "", "text|'a'|' b '|''|NULL", NULL);
    COLUMN("|", "", "null|NULL|NULL", NULL);
}

Test(values, placeholders_are_null_only_among_numbers_and_dates) {
    COLUMN("NA|N/A|1|NULL|\\N|n/a| ", "", "integer|NULL|NULL|1|NULL|NULL|NULL|NULL", NULL);
    COLUMN("NA|2024-01-31", "", "date|NULL|2024-01-31", NULL);
    COLUMN("NA|NO|NULL", "", "text|'NA'|'NO'|'NULL'", NULL);
    COLUMN("NA|NA", "", "text|'NA'|'NA'", NULL);
    COLUMN("Nan|inf", "", "text|'Nan'|'inf'", NULL);
    COLUMN("true|NA", "", "text|'true'|'NA'", NULL);
    COLUMN("1|NA|x", "", "text|'1'|'NA'|'x'", "because of \"x\"");
    COLUMN("1|\"\"", "", "text|'1'|''", "because of \"\"");
}

Test(values, numbers_that_would_lose_something_are_text) {
    COLUMN("420|0420|0", "", "text|'420'|'0420'|'0'", "because of \"0420\"");
    COLUMN("1.5|01.5", "", "text|'1.5'|'01.5'", "01.5");
    COLUMN("9223372036854775807|-9223372036854775808", "",
           "integer|9223372036854775807|-9223372036854775808", NULL);
    COLUMN("1|9223372036854775808", "", "text|'1'|'9223372036854775808'", NULL);
    COLUMN("1|123456789012345678901", "", "text|'1'|'123456789012345678901'", "because of");
    COLUMN("9007199254740993|1e0", "", "text|'9007199254740993'|'1e0'", NULL);
    COLUMN("1|1e999", "", "text|'1'|'1e999'", NULL);
    COLUMN("+4930123|+15550100", "", "text|'+4930123'|'+15550100'", NULL);
    COLUMN("+5|-3", "", "integer|5|-3", NULL);
}

Test(values, decimals_are_exact_and_floats_keep_every_digit) {
    COLUMN("1234567890123456.78|0.1", "", "decimal(18,2)|1234567890123456.78|0.10", NULL);
    COLUMN("108.29898967438659|3.7050214663535663", "",
           "float|108.29898967438659|3.7050214663535663", NULL);
    COLUMN("100|0.10000000000000001", "", "text|'100'|'0.10000000000000001'", NULL);
    COLUMN("1.500000000000000000000e+00", "", "float|1.5", NULL);
}

Test(values, separators_count_where_the_column_leaves_no_doubt) {
    COLUMN("1,234|1,234.5", "", "decimal(5,1)|1234.0|1234.5", NULL);
    COLUMN("1,234|1,234,567", "", "integer|1234|1234567", NULL);
    COLUMN("1,234|0,5", "", "decimal(4,3)|1.234|0.500", NULL);
    COLUMN("1.234|1.234,5", "", "decimal(5,1)|1234.0|1234.5", NULL);
    COLUMN("1\u00a0234|1 234,5", "", "decimal(5,1)|1234.0|1234.5", NULL);
    COLUMN("1'234|12", "", "integer|1234|12", NULL);
    COLUMN("1.234|2.500", "", "decimal(4,3)|1.234|2.500", NULL);
    COLUMN("1,234|12", "", "text|'1,234'|'12'", "--decimal");
    COLUMN("1,234|12", "--decimal point", "integer|1234|12", NULL);
    COLUMN("1,234|12", "--decimal comma", "decimal(5,3)|1.234|12.000", NULL);
    COLUMN("192.168.100.200", "", "text|'192.168.100.200'", "--decimal");
    COLUMN("555 123 456", "", "text|'555 123 456'", "--decimal");
    COLUMN("1.5|2,5", "", "text|'1.5'|'2,5'", "because of \"2,5\"");
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, "a;b\nx;1.234\n", ""),
                     "a text|b decimal(4,3)\n'x'|1.234\n", "--decimal comma");
}

Test(values, the_whole_column_settles_day_against_month) {
    COLUMN("1/2/2024|1/31/24", "", "date|2024-01-02|2024-01-31", NULL);
    COLUMN("01.02.2024|31.01.2024", "", "date|2024-02-01|2024-01-31", NULL);
    COLUMN("3/3/2024|2024-01-31|31 Jan 2024", "", "date|2024-03-03|2024-01-31|2024-01-31", NULL);
    COLUMN("1/2/2024|3/4/2024", "", "text|'1/2/2024'|'3/4/2024'", "--date-order");
    COLUMN("1/2/2024|3/4/2024", "--date-order dmy", "date|2024-02-01|2024-04-03", NULL);
    COLUMN("1/31/2024|31/1/2024", "", "text|'1/31/2024'|'31/1/2024'", "because of \"31/1/2024\"");
    COLUMN("2024-01-31|2023-02-29", "", "text|'2024-01-31'|'2023-02-29'", "2023-02-29");
    COLUMN("2024-01-31 10:00:00.123456789", "", "text|'2024-01-31 10:00:00.123456789'", "--type");
}

Test(values, late_text_keeps_every_spelling) {
    COLUMN("1.50| 2|1e3|NA|7||x", "", "text|'1.50'|' 2'|'1e3'|'NA'|'7'|NULL|'x'", "\"x\"");
    COLUMN("TRUE|false|1", "", "text|'TRUE'|'false'|'1'", "\"1\"");
    COLUMN("2024-01-31T10:00Z|2024-01-31|soon", "", "text|'2024-01-31T10:00Z'|'2024-01-31'|'soon'",
           "soon");
}

Test(values, a_given_type_overrides_the_guess) {
    COLUMN("1|2", "--type V=text", "text|'1'|'2'", NULL);
    COLUMN("007|1.0|NA|\"\"|1,234", "--type v=integer", "integer|7|1|NULL|NULL|1234", NULL);
    COLUMN("1|2.5", "--type v=decimal(9, 2)", "decimal(9,2)|1.00|2.50", NULL);
    COLUMN("9007199254740993.0000000001", "--type v=float", "float|9007199254740994.0", NULL);
    COLUMN("t|0|NA", "--type v=boolean", "boolean|true|false|NULL", NULL);
    COLUMN("2024-01-31 10:00:00.123456789", "--type v=timestamp",
           "timestamp|2024-01-31 10:00:00.123456", NULL);
    COLUMN("|", "--type v=date", "date|NULL|NULL", NULL);
}

Test(values, a_value_that_cannot_have_its_given_type_is_a_bad_row) {
    RFL_ASSERT_REFUSED(load_column(NULL, "1|2|2.5|x", "--type v=integer"),
                       "in, line 4: column \"v\" has the value \"2.5\"");
    RFL_ASSERT_REFUSED(load_column(NULL, "100.5", "--type v=decimal(3,1)"), "line 2");
    RFL_ASSERT_REFUSED(load_column(NULL, "2024-01-31 10:00", "--type v=date"), "line 2");
    RFL_ASSERT_REFUSED(load_column(NULL, "1/2/2024", "--type v=date"), "--date-order");
    RFL_ASSERT_REFUSED(load_column(NULL, "1", "--type v=real number"), "is not a type");
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, "a,b\n1,2\nx,y\n3,4,5\n6,7\nz,8",
                                        "--type a=integer --bad-rows bad"),
                     "a integer|b integer\n1|2\n6|7\n",
                     "3 bad rows set aside in bad, the first at line 3");
    cr_assert_str_eq(rfl_test_read("bad").data, "x,y\n3,4,5\nz,8\n");
}

Test(values, appended_values_are_read_in_the_light_of_the_table) {
    RFL_ASSERT_LOADS(load_column("words", "x", ""), "v text|'x'", NULL);
    RFL_ASSERT_LOADS(load_column("words", "1.50|2|NA", ""), "v text|'x'|'1.50'|'2'|'NA'", NULL);
    RFL_ASSERT_LOADS(load_column("numbers", "1", ""), "v integer|1", NULL);
    RFL_ASSERT_LOADS(load_column("numbers", "NA", ""), "v integer|1|NULL", NULL);
    RFL_ASSERT_LOADS(load_column("numbers", "31 Jan 2024", ""), "v text|'1'|NULL|'31 Jan 2024'",
                     "widens");
    RFL_ASSERT_LOADS(load_column("dates", "2024-01-31", ""), "v date|2024-01-31", NULL);
    rfl_loaded doubtful = load_column("dates", "1/2/2024", "");
    cr_assert(doubtful.status == RIFFLE_INVALID && strstr(doubtful.message, "--date-order"));
    cr_assert_str_eq(doubtful.table, "v date|2024-01-31");
}
