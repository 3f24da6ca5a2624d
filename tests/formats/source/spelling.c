/* Numbers against strtod, and moments against gmtime and strftime. */
#include "formats/source/spelling.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tests/support/support.h"

Test(spelling, numbers_agree_with_strtod) {
    for (int round = 0; round < 50000; round++) {
        char text[64], again[64];
        uint64_t whole = rfl_test_below(1000),
                 fraction = rfl_test_below(UINT64_C(1) << rfl_test_below(54));
        (void)snprintf(text, sizeof text, "%s%" PRIu64 ".%" PRIu64 "e%d", round % 2 ? "-" : "",
                       whole, fraction, (int)rfl_test_below(600) - 300);
        rfl_number number;
        double value;
        cr_assert(rfl_number_read(rfl_string_of(text), '.', &number) &&
                  rfl_number_to_float(&number, &value));
        cr_assert(value == strtod(text, NULL), "%s", text);
        if (!rfl_number_fits_float(&number)) {
            cr_assert_geq(number.digits, UINT64_C(1000000000000000), "%s", text);
            continue;
        }
        /* A number that fits is one of the shortest that give its float. */
        int digits = 0;
        do (void)snprintf(again, sizeof again, "%.*e", digits++, value);
        while (strtod(again, NULL) != value);
        while (number.digits && number.digits % 10 == 0) number.digits /= 10;
        cr_assert_leq(snprintf(NULL, 0, "%" PRIu64, number.digits), digits, "%s", text);
    }
}

Test(spelling, the_shortcut_agrees_with_the_full_reader) {
    static const char letters[] = "0001234567899999..,-e/:\x80\xb0\xff";
    size_t accepted = 0;
    for (int round = 0; round < 300000; round++) {
        char text[16];
        for (size_t i = 0; i < sizeof text; i++)
            text[i] = letters[rfl_test_below(round % 2 ? 18 : sizeof letters - 1)];
        rfl_string spelling = {text, rfl_test_below(10)};
        rfl_number quick, full;
        if (!rfl_number_read_short(spelling, &quick)) continue;
        accepted++;
        if (!rfl_number_read(spelling, '.', &full) || quick.digits != full.digits ||
            quick.exponent != full.exponent || quick.whole != full.whole ||
            quick.scale != full.scale || quick.traits != full.traits)
            cr_assert_fail("%.*s", RFL_SHOW(spelling));
    }
    cr_assert_gt(accepted, 50000);
}

Test(spelling, groups_have_three_digits_and_one_separator) {
    static const char *const good[] = {"1,234,567.5", "1'234'567.5", "1 234 567.50",
                                       "1\u202f234\u202f567.5"};
    static const char *const bad[] = {"",          "-",        ".",       "1.",     "1,23",
                                      "1,2345",    "1234,567", "0,123",   "01,234", ",123",
                                      "1,234 567", "1,234,",   "1.234,5", "1e",     "1e5x",
                                      "1 2",       "--1",      "0x10",    "1_000"};
    rfl_number number;
    int64_t tenths;
    for (size_t i = 0; i < RFL_LENGTH(good); i++)
        cr_assert(rfl_number_read(rfl_string_of(good[i]), '.', &number) &&
                      rfl_number_scale(&number, 1, &tenths) && tenths == 12345675 &&
                      !rfl_number_scale(&number, 0, &tenths),
                  "%s", good[i]);
    for (size_t i = 0; i < RFL_LENGTH(bad); i++)
        cr_assert(!rfl_number_read(rfl_string_of(bad[i]), '.', &number), "%s", bad[i]);
}

Test(spelling, moments_agree_with_strftime) {
    static const struct {
        const char *format;
        bool day_first;
        int unit; /* the seconds to which it is exact */
    } spellings[] = {
        {"%Y-%m-%d", true, 86400},
        {"%Y/%-m/%-d", false, 86400},
        {"%Y.%m.%d", false, 86400},
        {"%-m/%-d/%y", false, 86400},
        {"%d.%m.%Y", true, 86400},
        {"%d-%m-%Y", true, 86400},
        {"%d-%b-%y", false, 86400},
        {"%-d %B %Y", false, 86400},
        {"%A, %B %-d, %Y", true, 86400},
        {"%Y-%b-%d", false, 86400},
        {"%Y-%m-%dT%H:%M:%S%z", false, 1},
        {"%Y-%m-%d %H:%M %z", true, 60},
        {"%d/%b/%Y:%H:%M:%S %z", false, 1},
        {"%a, %d %b %Y %H:%M:%S GMT%z", false, 1},
        {"%-m/%-d/%Y %-I:%M:%S %p", false, 1},
        {"%a %b %e %H:%M:%S UTC %Y", false, 1},
    };
    for (size_t round = 0; round < 50000; round++) {
        size_t i = round % RFL_LENGTH(spellings);
        time_t utc =
            ((time_t)rfl_test_below(3100000000) / spellings[i].unit - 300) * spellings[i].unit;
        long offset =
            strstr(spellings[i].format, "%z") ? ((long)rfl_test_below(105) - 48) * 900 : 0;
        struct tm parts;
        gmtime_r(&(time_t){utc + offset}, &parts);
        parts.tm_gmtoff = offset;
        char text[64];
        rfl_moment moment;
        cr_assert(rfl_moment_read(
                      (rfl_string){text, strftime(text, sizeof text, spellings[i].format, &parts)},
                      spellings[i].day_first, &moment),
                  "%s", text);
        cr_assert(moment.micros == utc * 1000000 && moment.has_time == (spellings[i].unit < 86400),
                  "%s", text);
    }
}

Test(spelling, what_only_resembles_a_moment_is_text) {
    static const char *const texts[] = {
        "2023-02-29",
        "2024-13-01",
        "2024-00-10",
        "0000-01-01",
        "2024-01",
        "2024-01-",
        "2024-01/31",
        "2024.1.2",
        "1.2.10",
        "10-11-12",
        "1/2/3",
        "1/2/202",
        "13/13/2024",
        "May",
        "May 2024",
        "Mayo 1 2024",
        "Jan 31 10:00:00",
        "10:00:00",
        "2024-01-31 24:00",
        "2024-01-31 10:60",
        "2024-01-31 10",
        "2024-01-31T",
        "2024-01-311",
        "2024-01-31 13:00 PM",
        "2024-01-31 10:00 CST",
        "2024-01-31 10:00+5",
        "2024-01-31 10:00:00.",
        "555-12-3456",
    };
    for (size_t i = 0; i < RFL_LENGTH(texts); i++)
        cr_assert_eq(rfl_spelling_kind(rfl_string_of(texts[i])), RFL_TEXT, "%s", texts[i]);
}
