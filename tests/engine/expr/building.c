/* What the planner relies on: the shapes of nodes, their equality and printing, and the limits. */
#include "tests/engine/expr/notation.h"

static const char *const names[] = {"n", "price", "day", "name", "x"};

static const rfl_expr *build(const char *text) {
    static const rfl_type types[] = {
        {RFL_INTEGER}, {RFL_DECIMAL, 6, 2}, {RFL_DATE}, {RFL_TEXT}, {RFL_FLOAT}};
    notation n = notation_start(0);
    for (size_t i = 0; i < RFL_LENGTH(types); i++) n.columns[i].type = types[i];
    const rfl_expr *expr;
    RFL_ASSERT_OK(n.builder.w, notation_build(&n, text, &expr));
    rfl_builder_close(&n.builder);
    return expr;
}

static const example shapes[] = {
    {"<($0, 2.5)", "n < 3"},
    {">=(2.5e0, $0)", "n <= 2"},
    {"=($0, 2.5)", "n > " MOST},
    {"<>($1, 0.001)", "price <= 9999.99"},
    {">($1, 24)", "price > 24.00"},
    {"=($1, 0.1e0)", "price = 0.10"},
    {"=($0, 1e18)", "CAST(n AS FLOAT) = 1e+18"},
    {"<($2, + interval('1994-01-01', 12, 0, 0))", "day < DATE '1995-01-01'"},
    {"=($2, '2024-02-29')", "day = DATE '2024-02-29'"},
    {"in($0, 3, 1.5, null, 1, 3)", "n IN (1, 3, NULL)"},
    {"in($0, 3, 1)", "n IN (1, 3)"},
    {"in($0, 1, length($3))", "n = 1 OR n = length(name)"},
    {"and(and(true, is null($0)), or(like($3, 'a%'), not(contains($3, 'b'))))",
     "n IS NULL AND (name LIKE 'a%' OR NOT contains(name, 'b'))"},
    {"like($3, 'b%')", "name LIKE 'b%'"},
    {"ilike($3, 'b%')", "name ILIKE 'b%'"},
    {"ilike($3, 'b%', '!')", "name ILIKE 'b%' ESCAPE '!'"},
    {"regexp_matches($3, 'a')", "regexp_matches(name, 'a')"},
    {"regexp_matches($3, 'b')", "regexp_matches(name, 'b')"},
    {"*(+($0, 1), -(3, 1))", "(n + 1) * 2"},
    {"/($4, 0e0)", "x / 0.0"},
    {"/($4, -0e0)", "x / -0.0"},
    {"nullif($3, '')", "CASE WHEN name = '' THEN NULL ELSE name END"},
    {"extract('yr', $2)", "year(day)"},
    {"upper($3):?date", "TRY_CAST(upper(name) AS DATE)"},
};

Test(building, shapes_print_and_compare) {
    rfl_worker *w = rfl_test_worker();
    for (size_t i = 0; i < RFL_LENGTH(shapes); i++) {
        const rfl_expr *expr = build(shapes[i].text);
        rfl_buffer text = {0};
        RFL_ASSERT_OK(w, rfl_expr_print(w, expr, names, &text));
        cr_expect_str_eq((const char *)text.data, shapes[i].answer);
        rfl_buffer_free(&text);
        for (size_t j = 0; j < RFL_LENGTH(shapes); j++)
            cr_expect_eq(rfl_expr_equal(expr, build(shapes[j].text)), i == j, "%zu and %zu", i, j);
    }
}

Test(building, constant_needles_become_patterns) {
    const rfl_expr *expr = build("starts_with($3, 'a%')");
    const rfl_like *like = expr->data;
    cr_assert(expr->function->op == RFL_OP_LIKE && expr->arg_count == 1);
    cr_assert(like->shape == RFL_LIKE_PREFIX && rfl_string_equal(like->prefix, RFL_STRING("a%")));
}

Test(building, decimals_stay_narrow_while_they_can) {
    cr_assert_str_eq(rfl_type_name(build("*(*($1, -(1, $1)), 100)")->type).text, "decimal(16,4)");
    cr_assert_str_eq(rfl_type_name(build("*($1, $0)")->type).text, "decimal(25,2)");
    cr_assert_str_eq(rfl_type_name(build("coalesce($1, 0)")->type).text, "decimal(6,2)");
}

Test(building, deep_and_self_repeating_trees_are_refused) {
    static const char *const functions[] = {"+", "nullif"};
    for (size_t i = 0; i < RFL_LENGTH(functions); i++) {
        rfl_builder b = notation_start(0).builder;
        const rfl_expr *args[] = {build("$0"), build("1")};
        rfl_status status = RFL_OK;
        for (int level = 0; level < 2000 && status == RFL_OK; level++)
            status = rfl_expr_call(&b, functions[i], args, 2, &args[0]);
        RFL_ASSERT_FAILS(b.w, status, RFL_UNSUPPORTED, "too large");
    }
}

/* Each difference that docs/functions.md lists and that can be seen here. */
Test(building, differences_from_duckdb) {
    static const example examples[] = {
        {"*(9999999999999.99, 9999999999999.99)", "99999999999999800000000000.0001: decimal"},
        {"+(2147483647, 1)", "2147483648: integer"},
        {"coalesce(1::decimal(38,0), 0.25)", "1.00: decimal"},
        {"<(1.5, #'1000')", "true: boolean"},
        {"year(#'2024-02-29')", "2024: integer"},
        {"-(" AFTERNOON ", " LEAP_DAY ")", "error: use date_diff"},
        {"substring('abc', " LEAST ", " MOST ")", "ab: text"},
        {"length('a\xff\xc3')", "3: integer"},
        {"upper('a\xff\xc3\xa9')", "A\xff\xc3\x89: text"},
        {"rtrim('\xc3\xa9\xa9', '\xa9')", "\xc3\xa9: text"},
        {"regexp_extract('\xff"
         "ab\xff', '.+')",
         "ab: text"},
        {"regexp_matches('aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa!', #'^(a+)+$')",
         "error: too much work"},
        {"lenght('a')", "error: no function \"lenght\""},
    };
    check_examples(examples, RFL_LENGTH(examples));
}

Test(building, any_allocation_may_fail) {
    const char *text = "case(in('a', 'b', 'a'), regexp_replace(lower('AB'), 'a|(b)', 'x'), "
                       "concat(//(1, 0)))";
    rfl_worker *w = rfl_test_worker();
    rfl_budget *budget = &w->context->budget;
    for (unsigned in_slots = 0; in_slots < 256; in_slots += 51)
        for (size_t countdown = 1;; countdown++) {
            rfl_arena arena = {0};
            notation n = {{w, &arena}, in_slots};
            rfl_arena_free(&w->scratch);
            size_t before = budget->used;
            budget->fail_in = countdown;
            const char *answer = notation_answer(&n, text);
            bool failed = atomic_exchange(&budget->fail_in, 0) == 0;
            rfl_arena_free(&arena);
            rfl_arena_free(&w->scratch);
            cr_assert_eq(budget->used, before);
            cr_assert(strstr(answer, failed ? "out of memory" : "xb: text"), "%s", answer);
            if (!failed) break;
        }
}
