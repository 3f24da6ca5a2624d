/* Operators and conditionals. Every answer is DuckDB's, and so is every refusal. */
#include "tests/engine/expr/notation.h"

Test(operators, arithmetic) {
    static const example examples[] = {
        {"+(1, 2)", "3: integer"},
        {"+(" MOST ", 1)", "error: overflow in " MOST " + 1"},
        {"-(" LEAST ", 1)", "error: overflow"},
        {"*(4294967296, 4294967296)", "error: overflow"},
        {"-(" LEAST ")", "error: overflow"},
        {"-(2.50)", "-2.50: decimal"},
        {"-(0e0)", "-0.0: float"},
        {"+(2.5)", "2.5: decimal"},
        {"+(" MOST ", 1::hugeint)", "9223372036854775808: hugeint"},
        {"*('1e38'::hugeint, 2)", "error: overflow"},
        {"-(1::hugeint, 3)", "-2: hugeint"},
        {"+(1.25, 2)", "3.25: decimal"},
        {"-(1, 0.04)", "0.96: decimal"},
        {"+(99.9, 0.11)", "100.01: decimal"},
        {"+(" MOST ", 0.5)", MOST ".5: decimal"},
        {"*(1.25, -0.5)", "-0.625: decimal"},
        {"*(" MOST ", 1.5)", "13835058055282163710.5: decimal"},
        {"*(2.5::decimal(30,1), 0.25)", "0.625: decimal"},
        {"*(3::hugeint, 0.5)", "1.5: decimal"},
        {"+('9e37'::decimal(38,0), '9e37'::decimal(38,0))", "error: overflow"},
        {"*(1::decimal(38,20), 1::decimal(38,20))", "error: 40 digits after the point"},
        {"/(7, 2)", "3.5: float"},
        {"/(1.5, 0)", "inf: float"},
        {"/(0, 0)", "nan: float"},
        {"//(-7, 2)", "-3: integer"},
        {"//(7, 2)", "3: integer"},
        {"//(7.5, 2)", "3.75: float"},
        {"//(-7::hugeint, 2)", "-3: hugeint"},
        {"//(1, 0)", "error: division by zero in 1 // 0"},
        {"//(1e0, 0)", "error: division by zero"},
        {"//(" LEAST ", -1)", "error: overflow"},
        {"%(-7, 2)", "-1: integer"},
        {"%(7.55, 2.1)", "1.25: decimal"},
        {"%(7.5, 2)", "1.5: decimal"},
        {"%(7::hugeint, -4)", "3: hugeint"},
        {"%(-5.5e0, 2)", "-1.5: float"},
        {"%(1, 0)", "error: division by zero"},
        {"%(1.5, 0)", "error: division by zero"},
        {"%(1e0, 0)", "nan: float"},
        {"*(1e308, 10)", "inf: float"},
        {"+(0.1, 0.2e0)", "0.30000000000000004: float"},
        {"-(1, 0.5e0)", "0.5: float"},
        {"+(1, null)", "NULL"},
        {"*(null::integer, 1.5)", "NULL"},
        {"+(true, 1)", "error: cannot take (boolean, integer); it takes (integer, integer) or"},
    };
    check_examples(examples, RFL_LENGTH(examples));
}

Test(operators, comparisons) {
    static const example examples[] = {
        {"<(2, 2.5)", "true: boolean"},
        {"<=(3, 2.5)", "false: boolean"},
        {"=(2, 2.0)", "true: boolean"},
        {"=(2, 2.5)", "false: boolean"},
        {"<>(2, 2.5)", "true: boolean"},
        {">=(-2, -2.5)", "true: boolean"},
        {">(9.99, 1000)", "false: boolean"},
        {"<(9.99, 1000)", "true: boolean"},
        {">(9.99, -1000)", "true: boolean"},
        {"=(0.1, 0.1e0)", "true: boolean"},
        {"<(1::hugeint, 1.5)", "true: boolean"},
        {"=(" MOST ", 9223372036854775806e0)", "true: boolean"},
        {"<(" MOST ", 'nan'::float)", "true: boolean"},
        {"=(true, 1)", "true: boolean"},
        {"<(false, true)", "true: boolean"},
        {"=('nan'::float, 'nan'::float)", "true: boolean"},
        {">('nan'::float, 'inf'::float)", "true: boolean"},
        {"<=('nan'::float, 1e0)", "false: boolean"},
        {"=(0e0, -0e0)", "true: boolean"},
        {"<('a', 'ab')", "true: boolean"},
        {">('é', 'z')", "true: boolean"},
        {"=('', '')", "true: boolean"},
        {"=(1, null)", "NULL"},
        {"=(null, null)", "NULL"},
        {"<(" LEAP_DAY ", '2024-02-29 00:00:01'::timestamp)", "true: boolean"},
        {"=(" LEAP_DAY ", '2024-02-29'::timestamp)", "true: boolean"},
        {">=(" LEAP_DAY ", #'2024-03-01')", "false: boolean"},
        {"=(12, '12')", "true: boolean"},
        {"<(1.5, #'2')", "true: boolean"},
        {"=(1, 'one')", "error: cannot read 'one' as integer"},
        {"<(" LEAP_DAY ", 1)", "error: cannot mix"},
        {"is distinct from(1, null)", "true: boolean"},
        {"is distinct from(null, null)", "false: boolean"},
        {"is distinct from(1, 1.0)", "false: boolean"},
        {"is null(null::text)", "true: boolean"},
        {"is null('')", "false: boolean"},
    };
    check_examples(examples, RFL_LENGTH(examples));
}

Test(operators, lists) {
    static const example examples[] = {
        {"in(2, 1, 2, 2)", "true: boolean"},
        {"in(3, 1, 2)", "false: boolean"},
        {"in(3, 1, null)", "NULL"},
        {"in(1, 1, null)", "true: boolean"},
        {"in(null, 1, 2)", "NULL"},
        {"in(1, null, null)", "NULL"},
        {"in(2, 1.5, 2.0)", "true: boolean"},
        {"in(2, 1.5, 2.5)", "false: boolean"},
        {"in(2, 2)", "true: boolean"},
        {"in(0.5e0, 1, 0.5)", "true: boolean"},
        {"in(" MOST ", 1e0, 9223372036854775806e0)", "true: boolean"},
        {"in('b', 'a', 'b')", "true: boolean"},
        {"in('j', #'a', #'b', #'c', #'d', #'e', #'f', #'g', #'h', #'j')", "true: boolean"},
        {"in(" LEAP_DAY ", #'2024-02-29', #'2025-01-01')", "true: boolean"},
        {"in(1::hugeint, 2, 1)", "true: boolean"},
    };
    check_examples(examples, RFL_LENGTH(examples));
}

Test(operators, logic) {
    static const example examples[] = {
        {"and(true, null)", "NULL"},
        {"and(null, false)", "false: boolean"},
        {"and(true, true, true)", "true: boolean"},
        {"or(false, null)", "NULL"},
        {"or(null, true)", "true: boolean"},
        {"or(false, or(false, false))", "false: boolean"},
        {"not(null)", "NULL"},
        {"not(false)", "true: boolean"},
        {"and(1, 2.5)", "true: boolean"},
    };
    check_examples(examples, RFL_LENGTH(examples));
}

Test(operators, conditionals) {
    static const example examples[] = {
        {"case(false, 1, true, 2.5, 3)", "2.5: decimal"},
        {"case(null, 'a', 'b')", "b: text"},
        {"case(false, 1, null)", "NULL"},
        {"case(true, null, null)", "NULL"},
        {"case(true, 1, //(1, 0))", "1: integer"},
        {"case(false, 1, //(1, 0))", "error: division by zero"},
        {"case(true, " LEAP_DAY ", " AFTERNOON ")", "2024-02-29 00:00:00: timestamp"},
        {"case(true, 1, " LEAP_DAY ")", "error: cannot mix"},
        {"if(0, 'a', 'b')", "b: text"},
        {"coalesce(null, null::text, 'c')", "c: text"},
        {"coalesce(1, //(1, 0))", "1: integer"},
        {"coalesce(null, 1, 2.50)", "1.00: decimal"},
        {"coalesce(null::integer, #'7')", "7: integer"},
        {"coalesce(null)", "NULL"},
        {"ifnull(null, 1e0)", "1.0: float"},
        {"nullif(1, 1.0)", "NULL"},
        {"nullif(1, 1.5)", "1: integer"},
        {"nullif('a', null)", "a: text"},
        {"greatest(1, null, 2.5)", "2.5: decimal"},
        {"least(null, 'b', 'a')", "a: text"},
        {"greatest(null::integer, null)", "NULL"},
        {"greatest('nan'::float, 1)", "nan: float"},
        {"least(" LEAP_DAY ", " AFTERNOON ")", "2021-01-03 14:05:06.789: timestamp"},
    };
    check_examples(examples, RFL_LENGTH(examples));
}

Test(operators, casts) {
    static const example examples[] = {
        {"lower('X'):?integer", "NULL"},
        {"lower('X')::integer", "error: cannot read 'x' as integer"},
        {"+(1, 1.5)::integer", "3: integer"},
        {"*(100, 100):?decimal(3,0)", "NULL"},
        {"+(1, 1)::text", "2: text"},
        {"+(" LEAP_DAY ", 1)::integer", "error: cannot cast date to integer"},
    };
    check_examples(examples, RFL_LENGTH(examples));
}
