/* Values bound to a statement. */
#include "tests/engine/query/ask.h"

#define TEXT(literal) .text = {literal, sizeof(literal) - 1}
#define ASK(db, sql, ...)                                                                          \
    ask(db, sql, (riffle_parameter[]){__VA_ARGS__}, RFL_LENGTH(((riffle_parameter[]){__VA_ARGS__})))

static const char *ask(riffle_db *db, const char *sql, const riffle_parameter *given,
                       size_t count) {
    riffle_result *result;
    if (riffle_query_with(db, sql, NULL, given, count, NULL, &result) != RIFFLE_OK)
        return riffle_message(db);
    return rfl_test_show(db, result);
}

static riffle_parameter integer(const char *name, int64_t value) {
    return (riffle_parameter){name, RIFFLE_INTEGER, .integer = value};
}

Test(parameters, every_type_comes_as_a_number_or_as_text) {
    static const struct {
        riffle_parameter given;
        const char *shown;
    } cases[] = {
        {{NULL, RIFFLE_NULL}, "NULL\n"},
        {{NULL, RIFFLE_BOOLEAN, .integer = 1}, "true\n"},
        {{NULL, RIFFLE_INTEGER, .integer = INT64_MIN}, "-9223372036854775808\n"},
        {{NULL, RIFFLE_HUGEINT, .integer = -1}, "-1\n"},
        {{NULL, RIFFLE_HUGEINT, TEXT("18446744073709551616")}, "18446744073709551616\n"},
        {{NULL, RIFFLE_DECIMAL, TEXT("-12.50")}, "-12.50\n"},
        {{NULL, RIFFLE_DECIMAL, TEXT("1.5E-3")}, "0.0015\n"},
        {{NULL, RIFFLE_DECIMAL, TEXT("1.5E+3")}, "1500\n"},
        {{NULL, RIFFLE_FLOAT, .real = 0.1}, "0.1\n"},
        {{NULL, RIFFLE_DATE, .integer = 10}, "1970-01-11\n"},
        {{NULL, RIFFLE_TIMESTAMP, TEXT("2024-02-29 19:45:00+01")}, "2024-02-29 18:45:00\n"},
        {{NULL, RIFFLE_TEXT, TEXT("'; DELETE FROM t --")}, "'; DELETE FROM t --\n"},
        {{NULL, RIFFLE_TEXT}, "parameter $1: its text is missing"},
        {{NULL, RIFFLE_DATE, .integer = INT64_MAX}, "parameter $1: it is out of range for date"},
        {{NULL, RIFFLE_INTEGER, TEXT("x")}, "parameter $1: cannot read 'x' as integer"},
        {{NULL, RIFFLE_DECIMAL, TEXT("1e38")},
         "parameter $1: cannot read '1e38' as a decimal of at most 38 digits"},
        {{NULL, (riffle_type)99}, "parameter $1: there is no such type"},
    };
    riffle_db *db = rfl_test_db("");
    for (size_t i = 0; i < RFL_LENGTH(cases); i++)
        cr_assert_str_eq(ask(db, "SELECT ?", &cases[i].given, 1), cases[i].shown);
}

Test(parameters, they_are_found_by_place_number_and_name) {
    riffle_db *db = rfl_test_db("");
    riffle_parameter one = integer(NULL, 1), two = integer(NULL, 2), three = integer(NULL, 3);
    cr_assert_str_eq(ASK(db, "SELECT $2, '?', ?, -$1 -- ?", one, two, three), "2|?|3|-1\n");
    cr_assert_str_eq(ASK(db, "SELECT $b, $A, $b", integer("a", 1), integer("b", 2)), "2|1|2\n");
    cr_assert_str_eq(ASK(db, "SELECT (SELECT ?), (SELECT ?) GROUP BY ALL", one, two), "1|2\n");
    RFL_ASSERT_HOLDS(ASK(db, "SELECT ?, ?", one), "column 11: parameter $2 has no value");
    RFL_ASSERT_HOLDS(ASK(db, "SELECT $0", one), "parameter $0 has no value");
    RFL_ASSERT_HOLDS(ASK(db, "SELECT $2", one, two), "does not use parameter $1");
    RFL_ASSERT_HOLDS(ASK(db, "SELECT * FROM ?", one), "expected");
}

Test(parameters, they_act_as_literals_do) {
    riffle_db *db = rfl_test_db("");
    rfl_test_fill(db, "t", "n,name,day\n1,a,2024-01-01\n2,b,2024-01-02\n3,a,2024-01-03\n", "");
    riffle_parameter a = {NULL, RIFFLE_TEXT, TEXT("a")}, one = integer(NULL, 1);
    cr_assert_str_eq(ASK(db, "SELECT n FROM t WHERE name = ? LIMIT ? OFFSET $2", a, one), "3\n");
    cr_assert_str_eq(ASK(db, "SELECT n FROM t WHERE day + INTERVAL (?) DAY > ?", one,
                         {NULL, RIFFLE_TEXT, TEXT("2024-01-03")}),
                     "3\n");
    cr_assert_str_eq(ASK(db, "EXPLAIN SELECT count(*) FROM t WHERE name = ?", a),
                     rfl_test_ask(db, "EXPLAIN SELECT count(*) FROM t WHERE name = 'a'"));
    RFL_ASSERT_HOLDS(ASK(db, "SELECT n FROM t ORDER BY ?", one), "ordering by a constant");
    RFL_ASSERT_HOLDS(ASK(db, "DELETE FROM t", one), "does not use");
    cr_assert_str_eq(ASK(db, "UPDATE t SET n = n + ? WHERE name IN (?)", one, a), "2\n");
    cr_assert_str_eq(rfl_test_ask(db, "SELECT n FROM t"), "2\n2\n4\n");
}
