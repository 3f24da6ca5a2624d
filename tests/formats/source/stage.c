/* Staged chunks against plain arrays. */
#include "formats/source/stage.h"

#include "tests/support/support.h"

/* `variety` spellings that differ in any one place, in runs of about `run` rows; some are NULL. */
static rfl_string *random_values(size_t rows, size_t variety, size_t run) {
    rfl_string *values = rfl_test_array(rows, sizeof *values);
    for (size_t i = 0; i < rows; i++) {
        if (i && rfl_test_below(run)) {
            values[i] = values[i - 1];
            continue;
        }
        uint32_t pick = (uint32_t)rfl_test_below(variety), size = pick % 43;
        if (variety > 1 && pick % 50 == 1) continue;
        char *bytes = memset(rfl_test_array(size + 8, 1), pick % 2, size);
        memcpy(bytes + (size > 4 ? pick / 43 % (size - 3) : 0), &pick, sizeof pick);
        bytes[size] = (char)rfl_test_random();
        values[i] = (rfl_string){bytes, size};
    }
    return values;
}

static void assert_holds(const rfl_spellings *column, const rfl_string *values, size_t rows) {
    uint32_t *ids = rfl_test_array(rows, sizeof *ids), used = 0;
    cr_assert_eq(column->rows, rows);
    rfl_spellings_widen(column, 0, rows, ids);
    for (size_t i = 0; i < rows; i++) {
        bool right =
            values[i].data
                ? ids[i] && rfl_string_equal(rfl_spellings_get(column, ids[i] - 1), values[i])
                : !ids[i];
        if (!right) cr_assert_fail("row %zu", i);
        used += ids[i] == used + 1;
    }
    cr_assert_eq(used, column->count);
}

Test(stage, chunks_and_their_slices_hold_what_was_put) {
    static const size_t shapes[][3] = {{0, 1, 1},        {100, 1, 1},      {3000, 200, 1},
                                       {20000, 900, 30}, {20000, 5000, 1}, {90000, 1 << 30, 1},
                                       {70, 9, 1}};
    rfl_worker *w = rfl_test_worker();
    rfl_stage stage = {0};
    for (size_t shape = 0; shape < RFL_LENGTH(shapes); shape++) {
        uint32_t rows = (uint32_t)shapes[shape][0], full, sparse;
        rfl_string *values = random_values(rows, shapes[shape][1], shapes[shape][2]);
        rfl_string *some = rfl_test_array(rows, sizeof *some);
        rfl_stage_begin(&stage, NULL, '\n');
        RFL_ASSERT_OK(w, rfl_stage_column(w, &stage, RFL_STRING("full"), 0, &full));
        RFL_ASSERT_OK(w, rfl_stage_column(w, &stage, RFL_STRING("sparse"), 0, &sparse));
        for (size_t at = 0, count; at < rows; at += count) {
            count = 1 + rfl_test_below(RFL_MIN(rows - at, 400));
            RFL_ASSERT_OK(w, rfl_stage_put(w, &stage, full, values + at, count));
            if (!rfl_test_below(shape % 2 ? 30 : 2))
                RFL_ASSERT_OK(w, rfl_stage_put(w, &stage, sparse,
                                               memcpy(some + at, values + at, count * sizeof *some),
                                               count));
            RFL_ASSERT_OK(w, rfl_stage_end_batch(w, &stage, NULL, count));
        }
        rfl_chunk *chunk, *slice;
        RFL_ASSERT_OK(w, rfl_stage_seal(w, &stage, &chunk));
        assert_holds(&chunk->columns[full].spellings, values, rows);
        assert_holds(&chunk->columns[sparse].spellings, some, rows);
        cr_assert_leq(chunk->columns[full].spellings.count, shapes[shape][1]);
        RFL_ASSERT_OK(w, rfl_stage_slice(w, &stage, chunk, rows / 3, rows / 2, &slice));
        assert_holds(&slice->columns[sparse].spellings, some + rows / 3, rows / 2);
        rfl_free(chunk);
        rfl_free(slice);
    }
    rfl_stage_free(&stage);
}
