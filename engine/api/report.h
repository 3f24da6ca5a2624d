/* Small results that the engine writes out cell by cell: summaries, descriptions and plans. */
#pragma once

#include "engine/api/db.h"

typedef struct {
    const char *name;
    rfl_type type;
} rfl_report_column;

/* A result of `rows` rows, from their cells in row order. Copies all that it needs. */
rfl_status rfl_report_create(riffle_db *db, const rfl_report_column *columns, size_t column_count,
                             const rfl_value *cells, size_t rows, riffle_result **out);

static inline rfl_value rfl_text_cell(const char *text) {
    return (rfl_value){.string = rfl_string_of(text)};
}

static inline rfl_value rfl_integer_cell(uint64_t number) {
    return (rfl_value){.integer = (int64_t)number};
}
