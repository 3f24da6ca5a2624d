/* riffle_info: what each column is and what it costs, from its headers and dictionaries. Only a
 * segment with dead rows is read. */
#include <math.h>
#include <stdlib.h>

#include "engine/api/report.h"
#include "engine/table/use.h"
#include "engine/xml/store.h"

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

/* The live rows of one segment's column. */
typedef struct {
    const rfl_column *column;
    uint32_t values;  /* that are not NULL */
    uint32_t *counts; /* of each code, if the column is coded and may have dead rows */
} part;

/* One field, over all segments. */
typedef struct {
    part *parts; /* in the end, only those that hold a value */
    size_t count;
    uint64_t nulls, bytes, distinct;
    bool exact;
    bool used[RFL_ENCODING_COUNT];
} summary;

static bool occurs(const part *p, size_t code) {
    return !p->counts || p->counts[code];
}

/* Without codes, each value is taken to have had an equal share of the rows, and dead rows to have
 * been picked at random. */
static double distinct_in(const part *p) {
    const rfl_column *column = p->column;
    double stored = column->rows - column->nulls;
    double dead = RFL_MAX(1 - p->values / stored, 0); /* even if pieces overlap */
    if (!p->counts) return column->distinct * (1 - pow(dead, stored / column->distinct));
    uint32_t distinct = 0;
    for (size_t code = 0; code < column->distinct; code++) distinct += occurs(p, code);
    return distinct;
}

static rfl_status count_nulls(rfl_worker *w, rfl_arena *arena, part *p, rfl_rows rows,
                              uint32_t *nulls) {
    static const rfl_test is_null = {RFL_TEST_IS_NULL};
    const rfl_column *column = p->column;
    if (column->coded) {
        if (!p->counts) RFL_NEW(w, arena, p->counts, (size_t)column->distinct + 1);
        uint32_t before = p->counts[column->distinct];
        RFL_TRY(rfl_column_histogram(w, column, rows, p->counts));
        *nulls = p->counts[column->distinct] - before;
        return RFL_OK;
    }
    const rfl_filter *filter;
    uint64_t *bits;
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    RFL_SCRATCH(w, bits, words);
    RFL_TRY(rfl_filter_prepare(w, arena, column, &is_null, &filter));
    RFL_TRY(rfl_filter_apply(w, filter, rows, bits));
    *nulls = (uint32_t)w->kernels->bits.popcount(bits, words);
    return RFL_OK;
}

static rfl_status add_use(rfl_worker *w, rfl_arena *arena, const rfl_use *use, summary *sum) {
    enum { STEP = 1 << 18 };
    part *p = &sum->parts[use->segment];
    uint32_t nulls = p->column ? p->column->nulls : use->rows;
    if (p->column && use->rows < p->column->rows) {
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        nulls = 0;
        for (uint64_t first = use->range.begin; first < use->range.end; first += STEP) {
            rfl_range range = {(uint32_t)first, (uint32_t)RFL_MIN(first + STEP, use->range.end)};
            rfl_rows rows;
            uint32_t found = 0;
            RFL_TRY(rfl_use_live(w, use, range, &rows));
            if (rows.count) RFL_TRY(count_nulls(w, arena, p, rows, &found));
            nulls += found;
            rfl_arena_rewind(&w->scratch, mark);
        }
    }
    sum->nulls += nulls;
    p->values += use->rows - nulls;
    return RFL_OK;
}

static rfl_status collect(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                          summary *sum) {
    RFL_NEW(w, arena, sum->parts, table->segment_count);
    for (size_t segment = 0; segment < table->segment_count; segment++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, table, segment, field, &column));
        if (!column) continue;
        sum->bytes += column->bytes;
        sum->used[rfl_encoding_named(column->encoding->name)] = true;
        if (column->distinct) sum->parts[segment].column = column;
    }
    const rfl_use *uses;
    size_t use_count;
    RFL_TRY(rfl_table_uses(w, table, &uses, &use_count));
    for (size_t i = 0; i < use_count; i++) RFL_TRY(add_use(w, arena, &uses[i], sum));
    for (size_t segment = 0; segment < table->segment_count; segment++)
        if (sum->parts[segment].values) sum->parts[sum->count++] = sum->parts[segment];
    return RFL_OK;
}

static rfl_status unite_strings(rfl_worker *w, rfl_arena *arena, summary *sum) {
    const rfl_dictionary **dictionaries;
    rfl_dictionary_union all;
    uint64_t *live;
    RFL_ARRAY(w, arena, dictionaries, sum->count);
    for (size_t i = 0; i < sum->count; i++) dictionaries[i] = sum->parts[i].column->dictionary;
    RFL_TRY(rfl_dictionary_unite(w, arena, dictionaries, sum->count, &all));
    RFL_NEW(w, arena, live, rfl_words_for(all.count));
    for (size_t i = 0; i < sum->count; i++)
        for (size_t code = 0; code < sum->parts[i].column->distinct; code++)
            if (occurs(&sum->parts[i], code)) rfl_bit_set(live, all.ranks[i][code]);
    sum->distinct = w->kernels->bits.popcount(live, rfl_words_for(all.count));
    return RFL_OK;
}

static int compare_keys(const void *a, const void *b) {
    int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

static rfl_status unite_numbers(rfl_worker *w, rfl_arena *arena, summary *sum) {
    size_t room = 0, count = 0;
    int64_t *all;
    for (size_t i = 0; i < sum->count; i++) room += sum->parts[i].column->distinct;
    RFL_ARRAY(w, arena, all, room);
    for (size_t i = 0; i < sum->count; i++) {
        const rfl_column *column = sum->parts[i].column;
        const int64_t *keys;
        RFL_TRY(rfl_column_keys(w, column, &keys));
        for (size_t code = 0; code < column->distinct; code++) {
            bool zero = column->type.kind == RFL_FLOAT && rfl_float_from_key(keys[code]) == 0;
            if (occurs(&sum->parts[i], code)) all[count++] = zero ? 0 : keys[code];
        }
    }
    qsort(all, count, sizeof *all, compare_keys);
    for (size_t i = 0; i < count; i++) sum->distinct += i == 0 || all[i] != all[i - 1];
    return RFL_OK;
}

/* A segment whose keys lie beyond those seen so far adds all its distinct values. Any other is
 * taken to repeat the earlier segments as much as it repeats itself. */
static uint64_t estimate_distinct(const summary *sum, bool same_type) {
    const rfl_column *first = sum->parts->column;
    bool keyed = same_type && first->type.kind != RFL_TEXT;
    double total = distinct_in(sum->parts);
    int64_t min = first->min, max = first->max;
    for (size_t i = 1; i < sum->count; i++) {
        const rfl_column *column = sum->parts[i].column;
        double distinct = distinct_in(&sum->parts[i]), novelty = distinct / sum->parts[i].values;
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
    const rfl_column *first = sum->parts->column;
    bool coded = true, same_type = true, text = first->type.kind == RFL_TEXT;
    for (size_t i = 0; i < sum->count; i++) {
        const rfl_column *column = sum->parts[i].column;
        coded &= column->coded;
        same_type &=
            column->type.kind == first->type.kind && column->type.scale == first->type.scale;
    }
    if (coded && same_type && sum->count > 1)
        return text ? unite_strings(w, arena, sum) : unite_numbers(w, arena, sum);
    sum->exact = sum->count == 1 && coded;
    sum->distinct = estimate_distinct(sum, same_type);
    return RFL_OK;
}

static rfl_status summarise(rfl_worker *w, const rfl_table *table, size_t field, summary *sum) {
    rfl_arena arena = {0};
    rfl_status status = collect(w, &arena, table, field, sum);
    if (status == RFL_OK) status = count_distinct(w, &arena, sum);
    rfl_arena_free(&arena);
    return status;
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
    cells[TYPE] = rfl_text_cell(type);
    cells[ENCODING] = rfl_text_cell(*encodings ? encodings : "none");
    cells[DISTINCT] = rfl_integer_cell(sum.distinct);
    cells[NULLS] = rfl_integer_cell(sum.nulls);
    cells[BYTES] = rfl_integer_cell(sum.bytes);
    cells[BITS_PER_ROW] = (rfl_value){.integer = llround(hundredths), .is_null = !table->rows};
    cells[DISTINCT_IS] = rfl_text_cell(sum.exact ? "exact" : "estimate");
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
    if (status == RFL_OK)
        status = (rfl_table_is_xml(snapshot) ? rfl_xml_info : report)(db, snapshot, out);
    rfl_table_close(snapshot);
    return rfl_db_finish(db, status);
}
