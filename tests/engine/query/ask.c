#include "tests/engine/query/ask.h"

static const char *failure(riffle_db *db) {
    return rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "error: %s", riffle_message(db));
}

static void show_row(riffle_result *result, size_t row, rfl_buffer *text) {
    rfl_worker *w = rfl_test_worker();
    for (size_t column = 0, columns = riffle_result_columns(result); column < columns; column++) {
        riffle_text value = riffle_result_text(result, column, row);
        if (riffle_result_is_null(result, column, row)) value = (riffle_text){"NULL", 4};
        RFL_ASSERT_OK(w, rfl_buffer_printf(w, text, "%.*s%c", (int)value.size, value.data,
                                           column + 1 < columns ? '|' : '\n'));
    }
}

const char *rfl_test_show(riffle_db *db, riffle_result *result) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer text = {0};
    riffle_status status;
    size_t rows;
    while ((status = riffle_result_next(result, &rows)) == RIFFLE_OK && rows)
        for (size_t row = 0; row < rows; row++) show_row(result, row, &text);
    const char *shown =
        rfl_arena_copy(w, rfl_test_arena(), (rfl_string){(char *)text.data, text.size});
    rfl_buffer_free(&text);
    riffle_result_free(result);
    return status == RIFFLE_OK ? shown : failure(db);
}

const char *rfl_test_ask(riffle_db *db, const char *sql) {
    riffle_result *result;
    return riffle_query(db, sql, NULL, &result) == RIFFLE_OK ? rfl_test_show(db, result)
                                                             : failure(db);
}

void rfl_test_fill(riffle_db *db, const char *table, const char *csv, const char *options) {
    rfl_loaded loaded = rfl_test_load_with(db, table, rfl_test_write("fill.csv", csv), options);
    cr_assert_eq(loaded.status, RIFFLE_OK, "%s", loaded.message);
}
