#include "tests/engine/sequence/plain.h"

#include <stdlib.h>

const char *rfl_spelling(riffle_text text) {
    if (!text.data) return NULL;
    return rfl_arena_copy(rfl_test_worker(), rfl_test_arena(), (rfl_string){text.data, text.size});
}

rfl_plain rfl_plain_read(riffle_db *db, const char *table) {
    rfl_worker *w = rfl_test_worker();
    const char *sql = rfl_arena_printf(w, rfl_test_arena(), "SELECT v FROM %s", table);
    riffle_result *result;
    RFL_ASSERT_DONE(db, riffle_query(db, sql, NULL, &result));
    rfl_plain plain = {riffle_result_type(result, 0)};
    for (size_t rows = 1; rows;) {
        RFL_ASSERT_DONE(db, riffle_result_next(result, &rows));
        for (size_t i = 0; i < rows; i++, plain.rows++) {
            plain.cells =
                rfl_arena_grow(w, rfl_test_arena(), plain.cells, plain.rows, sizeof *plain.cells);
            if (!riffle_result_is_null(result, 0, i))
                plain.cells[plain.rows] = rfl_spelling(riffle_result_text(result, 0, i));
        }
    }
    riffle_result_free(result);
    return plain;
}

riffle_column *rfl_plain_open(riffle_db *db, const char *table) {
    riffle_column *column;
    RFL_ASSERT_DONE(db, riffle_column_open(db, table, "v", &column));
    return column;
}

int rfl_plain_compare(const rfl_plain *plain, const char *a, const char *b) {
    if (!a || !b) return !a - !b;
    if (plain->type < RIFFLE_INTEGER || plain->type > RIFFLE_FLOAT) return strcmp(a, b);
    double left = strtod(a, NULL), right = strtod(b, NULL);
    return (left > right) - (left < right);
}

bool rfl_plain_matches(const rfl_plain *plain, const riffle_match *match, size_t row) {
    const char *cell = plain->cells[row];
    if (!cell || match->kind == RIFFLE_MATCH_ANY) return cell;
    int order = rfl_plain_compare(plain, cell, match->value.data);
    switch (match->kind) {
    case RIFFLE_MATCH_EQUAL: return order == 0;
    case RIFFLE_MATCH_PREFIX: return strncmp(cell, match->value.data, match->value.size) == 0;
    case RIFFLE_MATCH_LESS: return order < 0;
    case RIFFLE_MATCH_AT_MOST: return order <= 0;
    case RIFFLE_MATCH_GREATER: return order > 0;
    case RIFFLE_MATCH_AT_LEAST: return order >= 0;
    default: return order >= 0 && rfl_plain_compare(plain, cell, match->last.data) <= 0;
    }
}

rfl_plain rfl_plain_keep(const rfl_plain *plain, riffle_range rows, const riffle_match *match) {
    rfl_plain kept = {plain->type, rfl_test_array(plain->rows, sizeof *kept.cells)};
    for (size_t row = (size_t)rows.begin; row < RFL_MIN((size_t)rows.end, plain->rows); row++)
        if (rfl_plain_matches(plain, match, row)) kept.cells[kept.rows++] = plain->cells[row];
    return kept;
}

static int compare_cells(const void *a, const void *b, void *plain) {
    return rfl_plain_compare(plain, *(const char *const *)a, *(const char *const *)b);
}

rfl_plain rfl_plain_sorted(rfl_plain values) {
    qsort_r(values.cells, values.rows, sizeof *values.cells, compare_cells, &values);
    return values;
}

rfl_plain rfl_plain_distinct(rfl_plain sorted, size_t *counts) {
    rfl_plain distinct = {sorted.type, rfl_test_array(sorted.rows, sizeof *distinct.cells)};
    for (size_t i = 0; i < sorted.rows; i++) {
        if (i == 0 || rfl_plain_compare(&sorted, sorted.cells[i - 1], sorted.cells[i]))
            distinct.cells[distinct.rows++] = sorted.cells[i];
        if (counts) counts[distinct.rows - 1]++;
    }
    return distinct;
}
