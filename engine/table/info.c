/* riffle_info: what each column is and what it costs, from its headers and dictionaries. */
#include <math.h>
#include <stdlib.h>

#include "engine/api/report.h"

enum { NAME, TYPE, ENCODING, DISTINCT, NULLS, BYTES, BITS_PER_ROW, DISTINCT_IS, CELL_COUNT };

static const rfl_report_column report_columns[CELL_COUNT] = {
    [NAME] = {"column", {RFL_TEXT}},
    [TYPE] = {"type", {RFL_TEXT}},
    [ENCODING] = {"encoding", {RFL_TEXT}},
    [DISTINCT] = {"distinct", {RFL_INTEGER}},
    [NULLS] = {"nulls", {RFL_INTEGER}},
    [BYTES] = {"bytes", {RFL_INTEGER}},
    [BITS_PER_ROW] = {"bits_per_row", {RFL_DECIMAL, RFL_NARROW_DIGITS, 2}},
    [DISTINCT_IS] = {"distinct_is", {RFL_TEXT}},
};

/* One field, over all segments. */
typedef struct {
    const rfl_column **columns; /* those that hold a value */
    size_t count;
    uint64_t nulls, bytes, distinct;
    bool exact;
    bool used[RFL_ENCODING_COUNT];
} summary;

static rfl_status collect(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                          summary *sum) {
    RFL_ARRAY(w, arena, sum->columns, table->segment_count);
    for (size_t segment = 0; segment < table->segment_count; segment++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, table, segment, field, &column));
        if (!column) continue;
        sum->bytes += column->bytes;
        sum->used[rfl_encoding_named(column->encoding->name)] = true;
        if (column->distinct) sum->columns[sum->count++] = column;
    }
    return RFL_OK;
}

static rfl_status count_nulls(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                              summary *sum) {
    static const rfl_test is_null = {RFL_TEST_IS_NULL};
    for (size_t i = 0; i < table->piece_count; i++) {
        const rfl_piece *piece = &table->pieces[i];
        const rfl_column *column;
        const rfl_filter *filter;
        uint32_t nulls = piece->range.end - piece->range.begin;
        RFL_TRY(rfl_table_column(w, table, piece->segment, field, &column));
        if (column && nulls == column->rows) {
            nulls = column->nulls;
        } else if (column) {
            RFL_TRY(rfl_filter_prepare(w, arena, column, &is_null, &filter));
            RFL_TRY(rfl_filter_count(w, filter, piece->range, &nulls));
        }
        sum->nulls += nulls;
    }
    return RFL_OK;
}

static rfl_status unite_strings(rfl_worker *w, rfl_arena *arena, summary *sum) {
    const rfl_dictionary **dictionaries;
    rfl_dictionary_union all;
    RFL_ARRAY(w, arena, dictionaries, sum->count);
    for (size_t i = 0; i < sum->count; i++) dictionaries[i] = sum->columns[i]->dictionary;
    RFL_TRY(rfl_dictionary_unite(w, arena, dictionaries, sum->count, &all));
    sum->distinct = all.count;
    return RFL_OK;
}

static int compare_keys(const void *a, const void *b) {
    int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

static rfl_status unite_numbers(rfl_worker *w, rfl_arena *arena, summary *sum) {
    size_t count = 0;
    int64_t *all;
    for (size_t i = 0; i < sum->count; i++) count += sum->columns[i]->distinct;
    RFL_ARRAY(w, arena, all, count);
    for (size_t i = 0, at = 0; i < sum->count; i++) {
        const rfl_column *column = sum->columns[i];
        const int64_t *keys;
        RFL_TRY(rfl_column_keys(w, column, &keys));
        for (size_t code = 0; code < column->distinct; code++) {
            bool zero = column->type.kind == RFL_FLOAT && rfl_float_from_key(keys[code]) == 0;
            all[at++] = zero ? 0 : keys[code];
        }
    }
    qsort(all, count, sizeof *all, compare_keys);
    for (size_t i = 0; i < count; i++) sum->distinct += i == 0 || all[i] != all[i - 1];
    return RFL_OK;
}

/* A segment whose keys lie beyond those seen so far adds all its distinct values. Any other is
 * taken to repeat the earlier segments as much as it repeats itself. */
static uint64_t estimate_distinct(const summary *sum, bool same_type) {
    const rfl_column *first = sum->columns[0];
    bool keyed = same_type && first->type.kind != RFL_TEXT;
    double total = first->distinct;
    int64_t min = first->min, max = first->max;
    for (size_t i = 1; i < sum->count; i++) {
        const rfl_column *column = sum->columns[i];
        double distinct = column->distinct, novelty = distinct / (column->rows - column->nulls);
        if (keyed && (column->min >= max || column->max <= min)) novelty = 1;
        total = RFL_MAX(total + distinct * novelty, distinct);
        min = RFL_MIN(min, column->min);
        max = RFL_MAX(max, column->max);
    }
    double span = (double)((uint64_t)max - (uint64_t)min) + 1;
    return (uint64_t)round(keyed ? RFL_MIN(total, span) : total);
}

static rfl_status count_distinct(rfl_worker *w, rfl_arena *arena, summary *sum) {
    sum->exact = true;
    if (sum->count == 0) return RFL_OK;
    const rfl_column *first = sum->columns[0];
    bool coded = true, same_type = true, text = first->type.kind == RFL_TEXT;
    for (size_t i = 0; i < sum->count; i++) {
        const rfl_column *column = sum->columns[i];
        coded &= column->coded;
        same_type &=
            column->type.kind == first->type.kind && column->type.scale == first->type.scale;
    }
    if (coded && same_type && sum->count > 1)
        return text ? unite_strings(w, arena, sum) : unite_numbers(w, arena, sum);
    sum->exact = sum->count == 1 && (coded || text);
    sum->distinct = estimate_distinct(sum, same_type);
    return RFL_OK;
}

static rfl_status summarise(rfl_worker *w, const rfl_table *table, size_t field, summary *sum) {
    rfl_arena arena = {0};
    rfl_status status = collect(w, &arena, table, field, sum);
    if (status == RFL_OK) status = count_nulls(w, &arena, table, field, sum);
    if (status == RFL_OK) status = count_distinct(w, &arena, sum);
    rfl_arena_free(&arena);
    return status;
}

static rfl_value text_cell(const char *text) {
    return (rfl_value){.string = rfl_string_of(text)};
}

static rfl_value integer_cell(uint64_t number) {
    return (rfl_value){.integer = (int64_t)number};
}

/* Its strings go into the worker's scratch. */
static rfl_status describe(rfl_worker *w, const rfl_table *table, size_t field, rfl_value *cells) {
    summary sum = {0};
    const char *type, *encodings = "";
    RFL_TRY(summarise(w, table, field, &sum));
    RFL_TRY_ALLOC(type, rfl_arena_printf(w, &w->scratch, "%s",
                                         rfl_type_name(table->fields[field].type).text));
    for (unsigned id = 0; id < RFL_ENCODING_COUNT; id++)
        if (sum.used[id])
            RFL_TRY_ALLOC(encodings,
                          rfl_arena_printf(w, &w->scratch, "%s%s%s", encodings,
                                           *encodings ? "+" : "", rfl_encoding_get(id)->name));
    double hundredths = table->rows ? 800.0 * (double)sum.bytes / (double)table->rows : 0;
    cells[NAME] = (rfl_value){.string = table->fields[field].name};
    cells[TYPE] = text_cell(type);
    cells[ENCODING] = text_cell(*encodings ? encodings : "none");
    cells[DISTINCT] = integer_cell(sum.distinct);
    cells[NULLS] = integer_cell(sum.nulls);
    cells[BYTES] = integer_cell(sum.bytes);
    cells[BITS_PER_ROW] = (rfl_value){.integer = llround(hundredths), .is_null = !table->rows};
    cells[DISTINCT_IS] = text_cell(sum.exact ? "exact" : "estimate");
    return RFL_OK;
}

static rfl_status report(riffle_db *db, const rfl_table *table, riffle_result **out) {
    rfl_value *cells;
    RFL_SCRATCH(db->w, cells, table->field_count * CELL_COUNT);
    for (size_t field = 0; field < table->field_count; field++)
        RFL_TRY(describe(db->w, table, field, cells + field * CELL_COUNT));
    return rfl_report_create(db, report_columns, CELL_COUNT, cells, table->field_count, out);
}

riffle_status riffle_info(riffle_db *db, const char *table, riffle_result **out) {
    rfl_table *snapshot = NULL;
    *out = NULL;
    rfl_status status = rfl_db_table(db, table, &snapshot);
    if (status == RFL_OK) status = report(db, snapshot, out);
    rfl_table_close(snapshot);
    return rfl_db_finish(db, status);
}
