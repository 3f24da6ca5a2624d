/* DESCRIBE and SHOW TABLES. Their answers are known while binding, so each is a list of rows. */
#include "engine/sql/bind/binder.h"

/* Text with no data is NULL. */
static rfl_status bind_text(rfl_sql *sql, rfl_string text, const rfl_expr **out) {
    rfl_value value = {.string = text.data ? text : RFL_STRING(""), .is_null = !text.data};
    return rfl_expr_constant(sql->b, rfl_type_of(RFL_TEXT), value, out);
}

/* A name that CAST takes. */
static rfl_status name_type(rfl_sql *sql, rfl_type type, rfl_string *out) {
    static const char *const formats[] = {
        [RFL_NULL] = "\"NULL\"",          [RFL_BOOLEAN] = "BOOLEAN", [RFL_INTEGER] = "BIGINT",
        [RFL_DECIMAL] = "DECIMAL(%d,%d)", [RFL_FLOAT] = "DOUBLE",    [RFL_DATE] = "DATE",
        [RFL_TIMESTAMP] = "TIMESTAMP",    [RFL_TEXT] = "VARCHAR",    [RFL_HUGEINT] = "HUGEINT"};
    const char *name;
    RFL_TRY_ALLOC(
        name, rfl_arena_printf(sql->w, sql->arena, formats[type.kind], type.precision, type.scale));
    *out = rfl_string_of(name);
    return RFL_OK;
}

/* The last four columns say nothing, and are there for scripts that were written for DuckDB. */
rfl_status rfl_bind_describe(rfl_binder binder, const rfl_query_syntax *syntax, rfl_relation *out) {
    enum { WIDTH = 6 };
    static const char *const headings[WIDTH] = {"column_name", "column_type", "null",
                                                "key",         "default",     "extra"};
    rfl_sql *sql = binder.sql;
    rfl_relation described;
    RFL_TRY(rfl_bind_query(binder, syntax, &described));
    rfl_row_list rows = {.count = described.count, .width = WIDTH};
    RFL_NEW(sql->w, sql->arena, rows.names, WIDTH);
    RFL_NEW(sql->w, sql->arena, rows.cells, rows.count * WIDTH);
    for (size_t i = 0; i < WIDTH; i++) rows.names[i] = rfl_string_of(headings[i]);
    for (size_t row = 0; row < rows.count; row++) {
        rfl_string cells[WIDTH] = {described.names[row], {0}, RFL_STRING("YES")};
        RFL_TRY(name_type(sql, binder.query->slot_types[described.slots[row]], &cells[1]));
        for (size_t i = 0; i < WIDTH; i++)
            RFL_TRY(bind_text(sql, cells[i], &rows.cells[row * WIDTH + i]));
    }
    return rfl_bind_rows(&binder, syntax->at, rows, out);
}

/* A list cannot be empty, so no tables are one row under a limit of 0. */
rfl_status rfl_bind_show_tables(rfl_binder binder, rfl_string at, rfl_relation *out) {
    rfl_sql *sql = binder.sql;
    rfl_string *tables;
    size_t count;
    RFL_TRY(binder.catalog->list(sql->w, sql->arena, binder.catalog, &tables, &count));
    rfl_row_list rows = {.count = RFL_MAX(count, 1), .width = 1};
    RFL_NEW(sql->w, sql->arena, rows.names, 1);
    RFL_NEW(sql->w, sql->arena, rows.cells, rows.count);
    rows.names[0] = RFL_STRING("name");
    for (size_t i = 0; i < rows.count; i++)
        RFL_TRY(bind_text(sql, count ? tables[i] : (rfl_string){0}, &rows.cells[i]));
    RFL_TRY(rfl_bind_rows(&binder, at, rows, out));
    return count ? RFL_OK : rfl_bind_node(sql, RFL_NODE_LIMIT, &out->plan);
}
