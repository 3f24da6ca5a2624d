/* The parser and the binder alone, on tables that have a schema and no rows: the plans that they
 * make, and what happens to statements that are huge, deep or broken. */
#include <stdlib.h>

#include "engine/sql/sql.h"
#include "tests/support/support.h"

enum { COLUMNS = 10000 };

/* The tables t and wide have the integer columns c0, c1 and so on. */
static rfl_status open_table(rfl_worker *w, rfl_catalog *catalog, rfl_string name,
                             const rfl_table **out) {
    (void)catalog;
    static rfl_table narrow = {.field_count = 3, .format = ""},
                     wide = {.field_count = COLUMNS, .format = ""};
    if (!wide.fields) {
        rfl_field *fields = rfl_test_array(COLUMNS, sizeof *fields);
        for (size_t i = 0; i < COLUMNS; i++)
            fields[i] = (rfl_field){rfl_string_of(rfl_arena_printf(w, rfl_test_arena(), "c%zu", i)),
                                    {RFL_INTEGER}};
        narrow.fields = wide.fields = fields;
    }
    *out = rfl_name_equal(name, RFL_STRING("t"))      ? &narrow
           : rfl_name_equal(name, RFL_STRING("wide")) ? &wide
                                                      : NULL;
    return RFL_OK;
}

static rfl_status list_tables(rfl_worker *w, rfl_arena *arena, rfl_catalog *catalog,
                              rfl_string **names, size_t *count) {
    (void)w, (void)arena, (void)catalog;
    *names = NULL;
    *count = 0;
    return RFL_OK;
}

static rfl_arena arena;
static rfl_statement statement; /* valid until the next is compiled */

static void free_arena(void) {
    rfl_arena_free(&arena);
}

TestSuite(compile, .fini = free_arena);

static rfl_status compile_at(rfl_string script, size_t *offset) {
    free_arena();
    rfl_builder b = {rfl_test_worker(), &arena};
    rfl_catalog catalog = {open_table, list_tables};
    rfl_status status = rfl_sql_compile(&b, &catalog, script, offset, &statement);
    rfl_builder_close(&b);
    return status;
}

static rfl_status compile(const char *sql) {
    return compile_at(rfl_string_of(sql), &(size_t){0});
}

/* A statement with a part repeated before its middle and another after it. Within a part, # is the
 * number of the repeat, and @ the number after that. */
typedef struct {
    const char *start, *opening, *middle, *closing;
} pattern;

static rfl_status compile_repeated(pattern p, size_t count) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer sql = {0};
    const char *parts[] = {p.start, p.opening, p.middle, p.closing ? p.closing : ""};
    rfl_status status = RFL_OK;
    for (size_t part = 0; part < RFL_LENGTH(parts); part++)
        for (size_t i = 0; i < (part % 2 ? count : 1); i++)
            for (const char *c = parts[part]; *c && status == RFL_OK; c++)
                status = *c == '#' || *c == '@' ? rfl_buffer_printf(w, &sql, "%zu", i + (*c == '@'))
                                                : rfl_buffer_append(w, &sql, c, 1);
    cr_assert_eq(status, RFL_OK);
    status = compile_at((rfl_string){(const char *)sql.data, sql.size}, &(size_t){0});
    rfl_buffer_free(&sql);
    return status;
}

Test(compile, a_script_is_taken_statement_by_statement) {
    rfl_string script = RFL_STRING(";; SELECT ';' -- ;\n; EXPLAIN SELECT 2;\nSELECT nope; /**/ ;");
    rfl_worker *w = rfl_test_worker();
    size_t offset = 0;
    RFL_ASSERT_OK(w, compile_at(script, &offset));
    cr_assert_eq(statement.kind, RFL_STATEMENT_SELECT);
    RFL_ASSERT_OK(w, compile_at(script, &offset));
    cr_assert_eq(statement.kind, RFL_STATEMENT_EXPLAIN);
    RFL_ASSERT_FAILS(w, compile_at(script, &offset), RFL_INVALID, "line 3, column 8");
    RFL_ASSERT_OK(w, compile_at(script, &offset));
    cr_assert(statement.kind == RFL_STATEMENT_NONE && offset == script.size);
}

Test(compile, equal_aggregates_share_a_slot) {
    RFL_ASSERT_OK(
        rfl_test_worker(),
        compile("SELECT c0, count(*), count(1), avg(c1), MEAN(t.c1) FROM t GROUP BY c0, 1"));
    const rfl_node *root = statement.query.root;
    const rfl_slot *outputs = statement.query.outputs;
    cr_assert(root->kind == RFL_NODE_AGGREGATE && root->input->kind == RFL_NODE_SCAN);
    cr_assert(root->definition_count == 1 && root->aggregate_count == 2);
    cr_assert(outputs[1] == outputs[2] && outputs[3] == outputs[4] && outputs[1] != outputs[3]);
}

Test(compile, a_sort_uses_the_slots_of_the_select_list) {
    RFL_ASSERT_OK(rfl_test_worker(), compile("SELECT c0, c1 + 1 FROM t ORDER BY t.C1 + 1"));
    const rfl_node *sort = statement.query.root;
    cr_assert_eq(sort->input->definition_count, 1);
    cr_assert_eq(sort->sort_keys[0].expr->function->op, RFL_OP_SLOT);
    cr_assert_eq(sort->sort_keys[0].expr->slot, statement.query.outputs[1]);
}

static void assert_outputs(const char *sql, rfl_statement_kind kind, const char *expected) {
    rfl_worker *w = rfl_test_worker();
    RFL_ASSERT_OK(w, compile(sql));
    const rfl_query *query = &statement.query;
    const char *got = statement.target.data;
    for (size_t i = 0; i < query->output_count; i++)
        got = rfl_arena_printf(w, &arena, "%s, %s %s", got, query->output_names[i].data,
                               rfl_type_name(query->slot_types[query->outputs[i]]).text);
    cr_assert_str_eq(got, expected);
    cr_assert(statement.kind == kind && !statement.table == (kind == RFL_STATEMENT_CREATE));
}

Test(compile, a_change_is_a_query_for_its_rows) {
    assert_outputs("DELETE FROM T x WHERE x.c0 IN (SELECT 1)", RFL_STATEMENT_DELETE,
                   "T, _row integer");
    assert_outputs("UPDATE t SET c2 = '5', C0 = c1 / 2 WHERE _row > 0", RFL_STATEMENT_UPDATE,
                   "t, _row integer, c0 integer, c1 integer, c2 integer");
    assert_outputs("INSERT INTO t (c2, c0) VALUES ('1', 2.5), (TRUE, NULL)", RFL_STATEMENT_INSERT,
                   "t, c0 integer, c1 integer, c2 integer");
    assert_outputs("INSERT INTO t (SELECT 1.5, sum(c0), NULL FROM t)", RFL_STATEMENT_INSERT,
                   "t, c0 integer, c1 integer, c2 integer");
    assert_outputs("CREATE OR REPLACE TABLE t (a) AS SELECT sum(c0), sum(1.25) AS a, 0.5 FROM t",
                   RFL_STATEMENT_CREATE, "t, a integer, a_1 decimal(18,2), 0.5 decimal(2,1)");
    cr_assert(statement.replace);
}

Test(compile, length_has_no_limit) {
    static const struct {
        pattern pattern;
        size_t count;
    } cases[] = {
        {{"FROM t WHERE c0 IN (", "#, ", "-1)"}, 100000},
        {{"FROM t WHERE ", "c0 = # OR ", "FALSE"}, 100000},
        {{"FROM t WHERE ", "c0 <> # AND ", "TRUE"}, 100000},
        {{"SELECT CASE c0 ", "WHEN # THEN @ ", "END FROM t"}, COLUMNS},
        {{"", "SELECT # UNION ", "SELECT 0"}, COLUMNS},
        {{"", "SELECT # EXCEPT ", "SELECT 0"}, COLUMNS},
        {{"WITH ", "w# AS (SELECT #), ", "w AS (FROM w7) FROM w"}, COLUMNS},
        {{"SELECT ", "c# + 1, sum(c#), ", "1 FROM wide GROUP BY ALL ORDER BY 1", ", c# + 1"},
         COLUMNS},
        {{"SELECT DISTINCT * FROM (SELECT ", "c0, ", "* FROM wide)"}, COLUMNS},
        {{"FROM wide a JOIN wide b USING (", "c@, ", "c0)"}, COLUMNS - 1},
    };
    for (size_t i = 0; i < RFL_LENGTH(cases); i++)
        RFL_ASSERT_OK(rfl_test_worker(), compile_repeated(cases[i].pattern, cases[i].count));
}

Test(compile, depth_has_a_limit) {
    static const pattern patterns[] = {
        {"SELECT ", "(", "1", ")"},
        {"SELECT ", "NOT ", "TRUE"},
        {"SELECT ", "- ", "c0 FROM t"},
        {"SELECT c0", " + c1", " FROM t"},
        {"SELECT c0 AS x FROM t WHERE c0", "::BIGINT", ""},
        {"SELECT ", "abs(", "1", ")"},
        {"SELECT ", "CASE WHEN TRUE THEN ", "1", " END"},
        {"SELECT ", "(SELECT ", "1", ")"},
        {"SELECT ", "(SELECT #), ", "1"},
        {"SELECT ", "TRUE IN (", "TRUE", ")"},
        {"SELECT ", "DATE '2024-01-01' + INTERVAL (day(", "DATE '2024-01-01'", ")) DAY"},
        {"", "(", "SELECT 1", ")"},
        {"", "(", "SELECT 1", " LIMIT 1)"},
        {"FROM ", "(FROM ", "t", ")"},
        {"FROM ", "(", "t", ")"},
        {"FROM ", "t AS t#, ", "t"},
        {"FROM t", " JOIN t AS t# ON TRUE", ""},
        {"", "SELECT 1 UNION SELECT 2 EXCEPT ", "SELECT 3"},
        {"", "WITH w AS (", "SELECT 1", ") FROM w"},
    };
    rfl_worker *w = rfl_test_worker();
    for (size_t i = 0; i < RFL_LENGTH(patterns); i++) {
        RFL_ASSERT_OK(w, compile_repeated(patterns[i], 60));
        RFL_ASSERT_FAILS(w, compile_repeated(patterns[i], 5000), RFL_UNSUPPORTED, "levels deep");
    }
}

Test(compile, doubling_has_a_limit) {
    static const pattern patterns[] = {
        {"SELECT 1.5e0 AS a0", ", a# + a# AS a@", ""},
        {"WITH w0 AS (SELECT 1)", ", w@ AS (FROM w# UNION ALL FROM w#)", " FROM w0",
         " UNION FROM w@"},
        {"FROM t WHERE ", "(", "TRUE", " BETWEEN FALSE AND TRUE)"},
        {"SELECT ", "CASE ", "1", " WHEN 1 THEN 2 WHEN 2 THEN 1 END"},
    };
    rfl_worker *w = rfl_test_worker();
    for (size_t i = 0; i < RFL_LENGTH(patterns); i++) {
        RFL_ASSERT_OK(w, compile_repeated(patterns[i], 8));
        RFL_ASSERT_FAILS(w, compile_repeated(patterns[i], 50), RFL_UNSUPPORTED, "too large");
    }
}

static const char sample[] =
    "WITH w(a) AS (SELECT c0 FROM t WHERE c1 NOT BETWEEN -1.5e0 AND .5 /* é */ LIMIT 3) "
    "SELECT DISTINCT x.*, count(*) FILTER (WHERE 'a''' LIKE '%' ESCAPE '!') AS \"n\", "
    "CASE a WHEN 1 THEN TRY_CAST(a AS INT) ELSE a::DECIMAL(9, 2) END, (SELECT max(c2) FROM t), "
    "extract(year FROM DATE '2024-01-01' + INTERVAL '1 day 02:00'), trim(BOTH 'x' FROM 'y') "
    "FROM w x LEFT JOIN (FROM w UNION SELECT 1) USING (a), t WHERE c0 IN (FROM w) OR c1 IN (1, 2) "
    "GROUP BY ALL HAVING median(c1) IS NOT NULL ORDER BY 1 DESC NULLS FIRST, n OFFSET 1";

Test(compile, damaged_text_gives_a_plan_or_a_placed_error) {
    rfl_worker *w = rfl_test_worker();
    RFL_ASSERT_OK(w, compile(sample));
    for (int round = 0; round < 5000; round++) {
        size_t size = round % 2 ? sizeof sample - 1 : 1 + rfl_test_below(sizeof sample - 1);
        char *text = malloc(size); /* with no terminator and no slack */
        cr_assert(text);
        memcpy(text, sample, size);
        size_t at = rfl_test_below(size), from = rfl_test_below(size);
        size_t span = rfl_test_below(RFL_MIN(size - RFL_MAX(at, from), 12) + 1);
        if (round % 3 == 0) memcpy(text + at, sample + from, span);
        if (round % 3 == 1) memset(text + at, ' ', span);
        if (round % 3 == 2) text[at] = (char)rfl_test_random();
        rfl_status status = compile_at((rfl_string){text, size}, &(size_t){0});
        bool placed = strncmp(w->error.message, "line ", 5) == 0 && strchr(w->error.message, '^');
        if (status != RFL_OK && !placed)
            cr_assert_fail("%.*s: %s", (int)size, text, w->error.message);
        free(text);
    }
}

Test(compile, a_failed_allocation_is_an_error) {
    rfl_worker *w = rfl_test_worker();
    RFL_ASSERT_OK(w, compile(sample));
    rfl_status status = RFL_NOMEM;
    for (size_t nth = 1; status == RFL_NOMEM; nth++) {
        w->context->budget.fail_in = nth;
        status = compile(sample);
    }
    cr_assert_eq(status, RFL_OK, "%s", w->error.message);
}
