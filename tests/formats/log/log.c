/* Logs, from the file to the table. */
#include <utime.h>

#include "tests/engine/load/fixture.h"

#define LOADS(text, options, table, notice)                                                        \
    RFL_ASSERT_LOADS(rfl_test_load_text(NULL, text, options), table, notice)
#define REFUSED(text, options, message)                                                            \
    RFL_ASSERT_REFUSED(rfl_test_load_text(NULL, text, options), message)

#define COMMON                                                                                     \
    "client text|ident null|user text|time timestamp|method text|path text|protocol text|"
#define SYSLOG "time timestamp|host text|program text|pid integer|message text\n"

Test(log, the_common_access_log_is_split) {
    LOADS(
        "192.0.2.1 - ann lee [01/Mar/2024:01:15:00 +0530] \"GET /a,b?c=\\\"d HTTP/1.1\" 200 512\r\n"
        "::1 - - [01/Mar/2024:00:00:00 -0100] \"\\x16\\x03 x\" 400 -\n",
        "",
        COMMON "request text|status integer|bytes integer\n"
               "'192.0.2.1'|NULL|'ann lee'|2024-02-29 "
               "19:45:00|'GET'|'/a,b?c=\\\"d'|'HTTP/1.1'|NULL|200|512\n"
               "'::1'|NULL|NULL|2024-03-01 01:00:00|NULL|NULL|NULL|'\\x16\\x03 x'|400|NULL\n",
        NULL);
}

Test(log, a_line_that_does_not_match_is_kept_whole) {
#define START "h - 7 [01/Mar/2024:00:00:00 +0000] \"GET / HTTP/2.0\" 200 0 \"-\" \"Bot (a, b)"
#define VALUES "'h'|NULL|'7'|2024-03-01 00:00:00|'GET'|'/'|'HTTP/2.0'|200|0|NULL|'Bot (a, b)'|"
    LOADS(START "\"\n" START "\n" START "\" 0.003\n", "",
          COMMON
          "status integer|bytes integer|referer null|agent text|extra text|unparsed text\n" VALUES
          "NULL|NULL\n"
          "NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL|'" START "'\n" VALUES
          "'0.003'|NULL\n",
          "1 unmatched line kept whole in the column \"unparsed\", the first at line 2");
}

Test(log, syslog_takes_its_year_from_the_file) {
    rfl_test_write("in", "Feb 29 10:00:00 gate cron[7]: a: b\nDec 31 23:59:59 gate kernel: 12\nJan "
                         " 1 00:00:01 gate -- MARK --\n");
    cr_assert(!utime("in", &(struct utimbuf){0, 1767312000})); /* 2026-01-02 */
    RFL_ASSERT_LOADS(rfl_test_load(NULL, "in", ""),
                     SYSLOG "2024-02-29 10:00:00|'gate'|'cron'|7|'a: b'\n2025-12-31 "
                            "23:59:59|'gate'|'kernel'|NULL|'12'\n"
                            "2026-01-01 00:00:01|'gate'|NULL|NULL|'-- MARK --'\n",
                     "--year");
    LOADS("Mar  1 10:00:00 gate cron[7]: -\n", "--year 1999",
          SYSLOG "1999-03-01 10:00:00|'gate'|'cron'|7|'-'\n", NULL);
}

Test(log, syslog_with_full_times_is_split) {
    LOADS("2024-03-01T01:15:00.5+05:30 gate sshd[22]: a, b\n", "",
          SYSLOG "2024-02-29 19:45:00.5|'gate'|'sshd'|22|'a, b'\n", NULL);
    LOADS("<34>1 2024-03-01T00:00:00Z gate su - ID4 [x a=\"]\"][y] text\n", "",
          "priority integer|time timestamp|host text|program text|pid null|message_id text|data "
          "text|message text\n"
          "34|2024-03-01 00:00:00|'gate'|'su'|NULL|'ID4'|'[x a=\"]\"][y]'|'text'\n",
          NULL);
}

Test(log, a_pattern_names_the_columns) {
    LOADS("WARN 12ms caf\u00e9\n  at x\n\nINFO - -\n",
          "--pattern ^(?<level>[A-Z]+) (?:(?<ms>\\d+)ms|-) (?P<a>.{1,4})$",
          "level text|ms integer|a text|unparsed "
          "text\n'WARN'|12|'caf\u00e9'|NULL\nNULL|NULL|NULL|'  at x'\n'INFO'|NULL|'-'|NULL\n",
          "1 unmatched line");
}

Test(log, a_pattern_that_cannot_work_is_refused) {
    REFUSED("x\n", "--pattern (?<a>", "--pattern: missing closing parenthesis");
    REFUSED("x\n", "--pattern (x)", "named groups");
    REFUSED("x\n", "--pattern (?<a>x)(?<A>y)", "is taken");
    REFUSED("x\n", "--pattern (?<a>x) --format csv", "reads logs");
    REFUSED("x\n", "--format log", "--pattern");
}

Test(log, a_table_that_starts_with_a_time_is_not_a_log) {
    LOADS("Mar  1 10:00:00 2024,a b\n", "",
          "column1 timestamp|column2 text\n2024-03-01 10:00:00|'a b'\n", "as data");
}
