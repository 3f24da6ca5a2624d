/* Reading and writing values, against DuckDB's answers and the C library. */
#include "formats/value/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/value/numeral.h"
#include "tests/support/support.h"

static const char *format(rfl_type type, rfl_value value) {
    static char text[RFL_FORMAT_MAX];
    text[rfl_value_format(type, value, text)] = '\0';
    return text;
}

static const struct {
    rfl_type type;
    const char *in, *out; /* NULL if it is refused */
} spellings[] = {
    {{RFL_BOOLEAN}, "YES", "true"},
    {{RFL_BOOLEAN}, "f", "false"},
    {{RFL_BOOLEAN}, "on"},
    {{RFL_INTEGER}, " +1_000\t", "1000"},
    {{RFL_INTEGER}, "-9223372036854775808", "-9223372036854775808"},
    {{RFL_INTEGER}, "9223372036854775808"},
    {{RFL_INTEGER}, "-2.5", "-3"},
    {{RFL_INTEGER}, "15e-1", "2"},
    {{RFL_INTEGER}, "5e-2", "0"},
    {{RFL_INTEGER}, "0e99999999999999999999", "0"},
    {{RFL_INTEGER}, "1e99999999999999999999"},
    {{RFL_INTEGER}, "0x1F", "31"},
    {{RFL_INTEGER}, "0b101", "5"},
    {{RFL_INTEGER}, "0x8000000000000000"},
    {{RFL_INTEGER}, ""},
    {{RFL_INTEGER}, "."},
    {{RFL_INTEGER}, "1e"},
    {{RFL_INTEGER}, "1__0"},
    {{RFL_INTEGER}, "+-1"},
    {{RFL_HUGEINT},
     "-170141183460469231731687303715884105728",
     "-170141183460469231731687303715884105728"},
    {{RFL_HUGEINT}, "170141183460469231731687303715884105728"},
    {{RFL_DECIMAL, 4, 2}, "-.005", "-0.01"},
    {{RFL_DECIMAL, 4, 2}, "99.994", "99.99"},
    {{RFL_DECIMAL, 4, 2}, "99.995"},
    {{RFL_DECIMAL, 18, 9}, "1.5e2", "150.000000000"},
    {{RFL_DECIMAL, 38, 38}, "1e-38", "0.00000000000000000000000000000000000001"},
    {{RFL_DECIMAL, 38, 38}, "-1e-10", "-0.00000000010000000000000000000000000000"},
    {{RFL_DECIMAL, 38, 2}, "1e30", "1000000000000000000000000000000.00"},
    {{RFL_FLOAT}, "1e15", "1000000000000000.0"},
    {{RFL_FLOAT}, "1e16", "1e+16"},
    {{RFL_FLOAT}, "1e23", "1e+23"},
    {{RFL_FLOAT}, "1e-4", "0.0001"},
    {{RFL_FLOAT}, "0.000015", "1.5e-05"},
    {{RFL_FLOAT}, "-0", "-0.0"},
    {{RFL_FLOAT}, "4e-324", "5e-324"},
    {{RFL_FLOAT}, "1e400", "inf"},
    {{RFL_FLOAT}, "-Infinity", "-inf"},
    {{RFL_FLOAT}, "NaN", "nan"},
    {{RFL_FLOAT}, "9007199254740993", "9007199254740992.0"},
    {{RFL_FLOAT}, "9007199254740993.0000000000000001", "9007199254740994.0"},
    {{RFL_FLOAT}, "1,5"},
    {{RFL_DATE}, "2024/2/9", "2024-02-09"},
    {{RFL_DATE}, "2024-01-02 23:00:00-05", "2024-01-02"},
    {{RFL_DATE}, "0000-01-01", "0001-01-01 (BC)"},
    {{RFL_DATE}, "0044-03-15 (BC)", "0044-03-15 (BC)"},
    {{RFL_DATE}, "5881580-07-10", "5881580-07-10"},
    {{RFL_DATE}, "2023-02-29"},
    {{RFL_DATE}, "2024-01-023"},
    {{RFL_DATE}, "2024-01/02"},
    {{RFL_TIMESTAMP}, "1969-12-31T23:59:59.1234567Z", "1969-12-31 23:59:59.123456"},
    {{RFL_TIMESTAMP}, "2024-01-02 3:4:5.010", "2024-01-02 03:04:05.01"},
    {{RFL_TIMESTAMP}, "2024-01-01 01:00 +02:30", "2023-12-31 22:30:00"},
    {{RFL_TIMESTAMP}, "2024-01-02 24:00:00 UTC", "2024-01-03 00:00:00"},
    {{RFL_TIMESTAMP}, "2024-01-02 03:04:60"},
    {{RFL_TIMESTAMP}, "2024-01-02 03:04:05 EST"},
    {{RFL_TIMESTAMP}, "294248-01-01"},
};

Test(text, spellings) {
    for (size_t i = 0; i < RFL_LENGTH(spellings); i++) {
        rfl_value value;
        bool read = rfl_value_parse(spellings[i].type, rfl_string_of(spellings[i].in), &value);
        cr_assert_eq(read, spellings[i].out != NULL, "%s", spellings[i].in);
        if (read) cr_assert_str_eq(format(spellings[i].type, value), spellings[i].out);
    }
}

Test(text, decimals_agree_with_printf) {
    for (int round = 0; round < 20000; round++) {
        uint64_t number = (rfl_test_random() >> rfl_test_below(64)) % rfl_powers_of_ten[18];
        uint8_t scale = (uint8_t)(1 + rfl_test_below(18));
        char expected[300];
        (void)snprintf(expected, sizeof expected, "%" PRIu64 ".%0*" PRIu64,
                       number / rfl_powers_of_ten[scale], scale, number % rfl_powers_of_ten[scale]);
        rfl_type type = {RFL_DECIMAL, 18, scale};
        rfl_value value;
        cr_assert(rfl_value_parse(type, rfl_string_of(expected), &value) &&
                      value.integer == (int64_t)number && !strcmp(format(type, value), expected),
                  "%s", expected);
    }
}

static bool reads_as_strtod(const char *text) {
    rfl_value value;
    return rfl_value_parse(rfl_type_of(RFL_FLOAT), rfl_string_of(text), &value) &&
           value.real == strtod(text, NULL);
}

/* It reads back, and no rounding to fewer digits does; if printf's rounding to as many digits
 * reads back, it is the same. */
static void check_shortest(double value) {
    char text[64];
    int exponent, count = 0;
    uint64_t digits = rfl_float_to_digits(value, &exponent);
    for (uint64_t rest = digits; rest; rest /= 10) count++;
    (void)snprintf(text, sizeof text, "%.*e", RFL_MAX(count - 2, 0), value);
    bool shortest = count == 1 || strtod(text, NULL) != value;
    (void)snprintf(text, sizeof text, "%.*e", count - 1, value);
    rfl_numeral numeral;
    bool nearest = strtod(text, NULL) != value ||
                   (rfl_numeral_read(rfl_string_of(text), &numeral) && numeral.digits == digits);
    const char *written = format(rfl_type_of(RFL_FLOAT), (rfl_value){.real = value});
    if (!shortest || !nearest || strtod(written, NULL) != value || !reads_as_strtod(written))
        cr_assert_fail("%a was written as %s", value, written);
}

Test(text, floats_get_the_shortest_digits) {
    for (int power = -1073; power < 1024; power++) {
        check_shortest(ldexp(1, power));
        check_shortest(nextafter(ldexp(1, power), 0));
    }
    for (int round = 0; round < 40000; round++) {
        check_shortest(rfl_float_from_key(1 + (int64_t)rfl_test_below(0x7fefffffffffffff)));
        check_shortest(
            ldexp((double)(rfl_test_random() >> rfl_test_below(64) | 1), -(int)rfl_test_below(70)));
        check_shortest((double)(1 + rfl_test_below(1000000)) / 1000);
    }
    cr_assert_str_eq(format(rfl_type_of(RFL_FLOAT), (rfl_value){.real = 0.1 + 0.2}),
                     "0.30000000000000004");
}

Test(text, floats_are_read_as_strtod_reads_them) {
    char text[1100];
    for (int round = 0; round < 100000; round++) {
        int reach = round % 2 ? 25 : 350;
        (void)snprintf(text, sizeof text, "%" PRIu64 "e%d", rfl_test_random() >> rfl_test_below(64),
                       (int)rfl_test_below(2 * (uint64_t)reach) - reach);
        if (!reads_as_strtod(text)) cr_assert_fail("%s", text);
    }
    for (int last = 0; last < 2; last++) { /* a tie that only the thousandth digit breaks */
        (void)snprintf(text, sizeof text, "9007199254740993.%01000d", last);
        cr_assert(reads_as_strtod(text));
    }
}
