#include "tests/formats/column/sample.h"

#include <math.h>
#include <stdlib.h>

static rfl_string random_text(void) {
    static const char *const pieces[] = {"a", "b", "ab", "alloc", "_", "\xc3\xa9", "\xff", "zz/"};
    enum { MOST_PIECES = 7 };
    char *text = rfl_arena_bytes(rfl_test_worker(), rfl_test_arena(), MOST_PIECES * 5);
    cr_assert_not_null(text);
    size_t size = 0;
    for (size_t count = rfl_test_below(MOST_PIECES + 1); count--;)
        for (const char *c = pieces[rfl_test_below(RFL_LENGTH(pieces))]; *c; c++) text[size++] = *c;
    return (rfl_string){text, size};
}

rfl_value sample_value(rfl_type type) {
    static const int64_t integers[] = {INT64_MIN, INT64_MIN + 1, -1, 0, INT64_MAX - 1, INT64_MAX};
    static const double reals[] = {-INFINITY, -5e-324, -0.0, 0.0, 5e-324, INFINITY, NAN, -NAN};
    int64_t small = (int64_t)rfl_test_below(2001) - 1000;
    bool extreme = rfl_test_below(6) == 0;
    switch (type.kind) {
    case RFL_TEXT: return (rfl_value){.string = random_text()};
    case RFL_BOOLEAN: return (rfl_value){.integer = small & 1};
    case RFL_FLOAT:
        return (rfl_value){.real = extreme ? reals[rfl_test_below(RFL_LENGTH(reals))]
                                           : (double)small / 7};
    case RFL_INTEGER:
        return (rfl_value){.integer =
                               extreme ? integers[rfl_test_below(RFL_LENGTH(integers))] : small};
    case RFL_TIMESTAMP: return (rfl_value){.integer = (int64_t)rfl_test_random() >> 12};
    default: return (rfl_value){.integer = small};
    }
}

sample sample_random(rfl_type type, uint32_t rows) {
    static const unsigned run_lengths[] = {1, 1, 3, 200}, null_percents[] = {0, 0, 1, 30, 99, 100};
    size_t pool_size = 1 + rfl_test_size(rows);
    rfl_value *pool = rfl_test_array(pool_size, sizeof *pool);
    for (size_t i = 0; i < pool_size; i++) pool[i] = sample_value(type);
    unsigned run = run_lengths[rfl_test_below(RFL_LENGTH(run_lengths))];
    unsigned percent = null_percents[rfl_test_below(RFL_LENGTH(null_percents))];
    sample s = {type, rows, rfl_test_array(rows, sizeof *s.values)};
    for (size_t i = 0; i < rows; i++) {
        if (i && rfl_test_below(run)) {
            s.values[i] = s.values[i - 1];
            continue;
        }
        s.values[i] = pool[rfl_test_below(1 + rfl_test_below(pool_size))];
        s.values[i].is_null = type.kind == RFL_NULL || rfl_test_below(100) < percent;
    }
    return s;
}

bool sample_same(rfl_type type, rfl_value a, rfl_value b) {
    if (rfl_value_compare(type, a, b) != 0) return false;
    return a.is_null || type.kind != RFL_FLOAT || isnan(a.real) || a.integer == b.integer;
}

static int compare_values(const void *a, const void *b, void *type) {
    return rfl_value_compare(*(rfl_type *)type, *(const rfl_value *)a, *(const rfl_value *)b);
}

size_t sample_sort(rfl_type type, rfl_value *values, size_t count) {
    qsort_r(values, count, sizeof *values, compare_values, &type);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || rfl_value_compare(type, values[kept - 1], values[i]))
            values[kept++] = values[i];
    return kept;
}

static int compare_strings(const void *a, const void *b) {
    return rfl_string_compare(*(const rfl_string *)a, *(const rfl_string *)b);
}

static rfl_column_input text_input(const sample *s) {
    rfl_value *sorted = rfl_test_array(s->rows, sizeof *sorted);
    size_t count = 0;
    for (size_t i = 0; i < s->rows; i++)
        if (!s->values[i].is_null) sorted[count++] = s->values[i];
    count = sample_sort(s->type, sorted, count);
    rfl_string *values = rfl_test_array(count, sizeof *values);
    for (size_t i = 0; i < count; i++) values[i] = sorted[i].string;
    uint32_t *codes = rfl_test_array(s->rows, sizeof *codes);
    for (size_t i = 0; i < s->rows; i++) {
        const rfl_string *found = values + count;
        if (!s->values[i].is_null)
            found = bsearch(&s->values[i].string, values, count, sizeof *values, compare_strings);
        codes[i] = (uint32_t)(found - values);
    }
    return (rfl_column_input){s->type, s->rows, values, (uint32_t)count, codes};
}

rfl_column_input sample_input(const sample *s) {
    if (s->type.kind == RFL_TEXT) return text_input(s);
    int64_t *keys = rfl_test_array(s->rows, sizeof *keys);
    uint64_t *nulls = rfl_test_array(rfl_words_for(s->rows), sizeof *nulls);
    for (size_t i = 0; i < s->rows; i++) {
        rfl_value value = s->values[i];
        keys[i] = s->type.kind == RFL_FLOAT ? rfl_float_to_key(value.real) : value.integer;
        if (value.is_null) rfl_bit_set(nulls, i);
    }
    return (rfl_column_input){s->type, s->rows, .keys = keys, .nulls = nulls};
}

rfl_column_image *sample_image(rfl_worker *w, const sample *s, rfl_column_options options) {
    rfl_column_input input = sample_input(s);
    rfl_column_image *image;
    RFL_ASSERT_OK(w, rfl_column_build(w, &input, &options, &image));
    return image;
}

rfl_region sample_store(rfl_worker *w, const sample *s, rfl_column_options options) {
    rfl_column_image *image = sample_image(w, s, options);
    size_t count, size = 0;
    const rfl_string *spans = rfl_column_image_spans(image, &count);
    for (size_t i = 0; i < count; i++) size += spans[i].size;
    uint8_t *bytes = rfl_test_array(size, 1);
    for (size_t i = 0, at = 0; i < count; at += spans[i++].size)
        memcpy(bytes + at, spans[i].data, spans[i].size);
    rfl_column_image_free(image);
    return (rfl_region){bytes, size, NULL, "the column"};
}

const rfl_column *sample_column(rfl_worker *w, const sample *s, rfl_column_options options) {
    const rfl_column *column;
    RFL_ASSERT_OK(w, rfl_column_open(w, rfl_test_arena(), sample_store(w, s, options), &column));
    return column;
}

rfl_status sample_check(rfl_worker *w, const sample *s, const rfl_column *column) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_vector values;
    RFL_TRY(rfl_column_read(w, &w->scratch, column, rfl_rows_all((rfl_range){0, column->rows}),
                            &values));
    bool same = column->rows == s->rows && rfl_type_equal(column->type, s->type);
    for (size_t i = 0; same && i < s->rows; i++)
        same = sample_same(s->type, s->values[i], rfl_vector_get(&values, i));
    if (!same) cr_assert_fail("a %s column holds other values", column->encoding->name);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
