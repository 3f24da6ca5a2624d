/* riffle_info, against counts over the samples. */
#include <stdlib.h>

#include "engine/riffle.h"
#include "tests/engine/table/fixture.h"

enum { NAME, TYPE, ENCODING, DISTINCT, NULLS, BYTES, BITS_PER_ROW, DISTINCT_IS };

typedef struct {
    riffle_db *db;
    riffle_result *result;
} report;

static report report_on(const batch *batches, size_t count, size_t fields) {
    rfl_worker *w = rfl_test_worker();
    report r;
    size_t rows;
    RFL_ASSERT_OK(w, append_batches(w, path_of("t"), batches, count));
    cr_assert_eq(riffle_open(&r.db, rfl_test_folder(), NULL), RIFFLE_OK);
    cr_assert_eq(riffle_info(r.db, "t", &r.result), RIFFLE_OK, "%s", riffle_message(r.db));
    cr_assert(riffle_result_next(r.result, &rows) == RIFFLE_OK && rows == fields);
    return r;
}

static void close_report(report r) {
    riffle_result_free(r.result);
    riffle_close(r.db);
}

static void expect_cell(report r, size_t column, size_t row, const char *expected) {
    riffle_text text = riffle_result_text(r.result, column, row);
    rfl_string cell = {text.data, text.size};
    cr_expect(rfl_string_equal(cell, rfl_string_of(expected)), "%.*s", RFL_SHOW(cell));
}

Test(info, counts_are_exact_across_coded_segments) {
    enum { SEGMENTS = 5, ROWS = 400 };
    static const rfl_type types[] = {{RFL_TEXT}, {RFL_DATE}};
    batch batches[SEGMENTS];
    for (size_t i = 0; i < SEGMENTS; i++)
        batches[i] = (batch){i ? 2 : 1,
                             {"word", "day"},
                             {sample_random(types[0], ROWS), sample_random(types[1], ROWS)},
                             {RFL_ENCODING_TRIE}};
    report r = report_on(batches, SEGMENTS, 2);
    for (size_t field = 0; field < 2; field++) {
        rfl_value *values = rfl_test_array(SEGMENTS * ROWS, sizeof *values);
        size_t count = 0;
        for (const batch *b = batches; b < batches + SEGMENTS; b++)
            for (size_t i = 0; field < b->count && i < ROWS; i++)
                if (!b->columns[field].values[i].is_null)
                    values[count++] = b->columns[field].values[i];
        expect_cell(r, NAME, field, batches->names[field]);
        expect_cell(r, TYPE, field, rfl_type_name(types[field]).text);
        expect_cell(r, DISTINCT_IS, field, "exact");
        cr_expect_eq(riffle_result_integer(r.result, NULLS, field),
                     (int64_t)(SEGMENTS * ROWS - count));
        cr_expect_eq(riffle_result_integer(r.result, DISTINCT, field),
                     (int64_t)sample_sort(types[field], values, count));
        cr_expect_float_eq(riffle_result_float(r.result, BITS_PER_ROW, field),
                           riffle_result_float(r.result, BYTES, field) * 8 / (SEGMENTS * ROWS),
                           0.006);
    }
    close_report(r);
}

Test(info, says_when_it_estimates) {
    batch batches[] = {
        {2, {"id", "again"}, {counting(0, 9000), counting(0, 9000)}, {RFL_ENCODING_PACKED}},
        {2, {"id", "again"}, {counting(9000, 9000), counting(0, 9000)}, {RFL_ENCODING_RUNS}}};
    report r = report_on(batches, 2, 2);
    expect_cell(r, ENCODING, 0, "packed+runs");
    expect_cell(r, DISTINCT_IS, 0, "estimate");
    cr_expect_lt(llabs(riffle_result_integer(r.result, DISTINCT, 0) - 18000), 900);
    cr_expect_lt(llabs(riffle_result_integer(r.result, DISTINCT, 1) - 9000), 450);
    close_report(r);
}
