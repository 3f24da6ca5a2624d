/* Columns whose bytes are wrong and have no checksums: any answer will do, but no crash or hang. */
#include "formats/column/stored.h"
#include "tests/formats/column/sample.h"

enum { ROWS = 300 };

static rfl_status use_filter(rfl_worker *w, const rfl_column *column, const rfl_test *test,
                             rfl_rows rows) {
    const rfl_filter *filter;
    uint64_t bits[ROWS / 64 + 1 + RFL_SLACK / 8];
    uint32_t count;
    RFL_TRY(rfl_filter_prepare(w, rfl_test_arena(), column, test, &filter));
    RFL_TRY(rfl_filter_apply(w, filter, rows, bits));
    return rfl_filter_count(w, filter, rows.range, &count);
}

/* Each operation runs whether or not the ones before it fail. Gives how many did. */
static int use(rfl_worker *w, rfl_region region) {
    static const uint32_t some[] = {0, 77, ROWS - 1};
    const rfl_column *column;
    if (rfl_column_open(w, rfl_test_arena(), region, &column) != RFL_OK || column->rows != ROWS)
        return 1;
    rfl_rows all = rfl_rows_all((rfl_range){0, ROWS}), part = rfl_rows_all((rfl_range){70, 250});
    rfl_like like = rfl_like_of(RFL_LIKE_SUFFIX, RFL_STRING("b"));
    rfl_test range = {RFL_TEST_RANGE, true, {sample_value(column->type), true}};
    rfl_test pattern = {RFL_TEST_LIKE, .like = &like}, is_null = {RFL_TEST_IS_NULL};
    rfl_vector values;
    int failures = !!rfl_column_read(w, &w->scratch, column, all, &values);
    failures += !!rfl_column_gather(w, &w->scratch, column, some, RFL_LENGTH(some), &values);
    failures += !!use_filter(w, column, &range, part);
    failures += !!use_filter(w, column, &is_null, all);
    if (column->type.kind == RFL_TEXT) failures += !!use_filter(w, column, &pattern, all);
    if (column->coded)
        failures +=
            !!rfl_column_histogram(w, column, part, rfl_test_array(column->distinct + 1, 4));
    return failures + !!rfl_column_verify(w, column);
}

static void sweep(rfl_kind kind, rfl_column_options options) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 1, .isa = rfl_isa_best()});
    sample s = {rfl_type_of(kind), ROWS, rfl_test_array(ROWS, sizeof *s.values)};
    for (size_t i = 0; i < ROWS; i++) {
        s.values[i] = i < 40 ? sample_value(s.type) : s.values[rfl_test_below(i)];
        s.values[i].is_null = i % 9 == 8;
    }
    rfl_region region = sample_store(w, &s, options);
    cr_assert_eq(use(w, region), 0);
    uint8_t *bytes = (uint8_t *)region.data;
    size_t noticed = 0;
    for (size_t at = 0; at < region.size; at++) {
        rfl_mark mark = rfl_arena_mark(rfl_test_arena());
        uint8_t kept = bytes[at], wrong[] = {kept ^ 1 << rfl_test_below(8), (uint8_t)~kept};
        for (size_t i = 0; i < RFL_LENGTH(wrong); i++) {
            bytes[at] = wrong[i];
            noticed += use(w, region) != 0;
        }
        bytes[at] = kept;
        noticed += use(w, (rfl_region){bytes, at, NULL, "a cut"}) != 0;
        rfl_arena_rewind(&w->scratch, (rfl_mark){0});
        rfl_arena_rewind(rfl_test_arena(), mark);
    }
    cr_assert_gt(noticed, region.size);
}

Test(damage, every_byte_of_every_encoding) {
    for (rfl_encoding_id id = 0; id < RFL_ENCODING_COUNT; id++) {
        if (!rfl_encoding_get(id)) continue;
        sweep(RFL_TEXT, (rfl_column_options){id, .suffix_index = id == RFL_ENCODING_TRIE});
        if (sample_holds_numbers(id)) sweep(RFL_INTEGER, (rfl_column_options){id});
    }
}

Test(damage, later_features_are_refused_by_name_or_passed_over) {
    rfl_worker *w = rfl_test_worker();
    sample s = sample_random(rfl_type_of(RFL_TEXT), ROWS);
    rfl_region region = sample_store(w, &s, (rfl_column_options){.suffix_index = true});
    rfl_column_header *header = (rfl_column_header *)region.data;
    uint8_t *last_tag = (uint8_t *)(header + 1) + 8 * (header->part_count - 1);
    const rfl_column *column;

    *last_tag = RFL_PART_OPTIONAL + 5;
    RFL_ASSERT_OK(w, rfl_column_open(w, rfl_test_arena(), region, &column));
    RFL_ASSERT_OK(w, sample_check(w, &s, column));
    *last_tag = 99;
    RFL_ASSERT_FAILS(w, rfl_column_open(w, rfl_test_arena(), region, &column), RFL_UNSUPPORTED,
                     "part 99");
    header->encoding = 77;
    RFL_ASSERT_FAILS(w, rfl_column_open(w, rfl_test_arena(), region, &column), RFL_UNSUPPORTED,
                     "encoding 77");
}
