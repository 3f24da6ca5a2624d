/* The calendar against the C library's. */
#include "formats/value/calendar.h"

#include <time.h>

#include "tests/support/support.h"

static void check_day(int64_t days) {
    time_t seconds = days * 86400;
    struct tm expected;
    rfl_civil date = rfl_civil_from_days(days);
    int64_t back;
    if (!gmtime_r(&seconds, &expected) || date.year != expected.tm_year + 1900 ||
        date.month != expected.tm_mon + 1 || date.day != expected.tm_mday ||
        !rfl_date_make(date.year, date.month, date.day, &back) || back != days)
        cr_assert_fail("day %lld gave %d-%d-%d", (long long)days, date.year, date.month, date.day);
}

Test(calendar, agrees_with_gmtime) {
    for (int64_t days = -RFL_CYCLE_DAYS; days <= RFL_CYCLE_DAYS; days++) check_day(days);
    for (int i = 0; i < 100000; i++)
        check_day((int64_t)rfl_test_below(2 * (uint64_t)RFL_LAST_DAY) - RFL_LAST_DAY);
    check_day(RFL_LAST_DAY);
    check_day(-RFL_LAST_DAY);
    cr_assert_eq(rfl_civil_to_days((rfl_civil){1970, 1, 1}), 0);
}

Test(calendar, refuses_dates_that_do_not_exist) {
    static const int64_t dates[][3] = {{2023, 2, 29},    {1900, 2, 29},     {2024, 4, 31},
                                       {2024, 13, 1},    {2024, 0, 1},      {2024, 1, 0},
                                       {5881580, 7, 11}, {INT64_MIN, 1, 1}, {INT64_MAX, 1, 1}};
    int64_t days;
    for (size_t i = 0; i < RFL_LENGTH(dates); i++)
        cr_assert_not(rfl_date_make(dates[i][0], dates[i][1], dates[i][2], &days), "date %zu", i);
}

Test(calendar, scanning_leaves_the_rest) {
    rfl_string text = RFL_STRING("1970-01-03 01:00-0130]");
    int64_t value;
    cr_assert_not(rfl_scan_time(&text, &value));
    cr_assert(rfl_scan_date(&text, &value) && value == 2);
    cr_assert(rfl_string_equal(text, RFL_STRING(" 01:00-0130]")));
    text = RFL_STRING("01:00-0130]");
    cr_assert(rfl_scan_time(&text, &value) && value == RFL_HOUR);
    cr_assert(rfl_scan_offset(&text, &value) && value == -90 * RFL_MINUTE);
    cr_assert(rfl_string_equal(text, RFL_STRING("]")));
}
