/* The stored count index against arrays of running totals. */
#include "formats/count_index/count_index.h"
#include "tests/formats/packed/damage.h"

enum { MOST_RUNS = 140000 }; /* enough for three levels */

typedef struct {
    int64_t values[MOST_RUNS], lengths[MOST_RUNS], starts[RFL_MEASURE_COUNT][MOST_RUNS + 1];
    rfl_buffer stored;
    rfl_count_index index;
} model;

static void store_random(rfl_worker *w, model *m, size_t runs) {
    uint64_t longest = UINT64_C(1) << rfl_test_below(38), zeros = 1 + rfl_test_size(300);
    for (size_t i = 0; i < runs; i++) {
        m->lengths[i] = 1 + (int64_t)rfl_test_below(longest);
        m->values[i] = rfl_test_below(zeros) ? 0 : (int64_t)rfl_test_below(100);
        m->starts[RFL_MEASURE_ENTRIES][i + 1] = m->starts[RFL_MEASURE_ENTRIES][i] + m->lengths[i];
        m->starts[RFL_MEASURE_SUM][i + 1] =
            m->starts[RFL_MEASURE_SUM][i] + m->lengths[i] * m->values[i];
    }
    rfl_run_list list = {m->values, m->lengths, (uint32_t)runs,
                         (rfl_run_kind)rfl_test_below(RFL_RUN_KINDS)};
    rfl_buffer_free(&m->stored);
    RFL_ASSERT_OK(w, rfl_count_index_build(w, &list, &m->stored));
    RFL_ASSERT_OK(w, rfl_count_index_open(w, rfl_region_of(&m->stored), &m->index));
    RFL_ASSERT_OK(w, rfl_count_index_verify(w, &m->index));
    cr_assert(m->index.runs == runs && m->index.kind == list.kind);
    for (unsigned measure = 0; measure < m->index.measures; measure++)
        cr_assert_eq(m->index.total[measure], m->starts[measure][runs]);
}

static void check_is_on(const model *m, const rfl_count_cursor *cursor, size_t run) {
    bool right =
        cursor->first + cursor->slot == run && cursor->values[cursor->slot] == m->values[run];
    for (unsigned measure = 0; measure < m->index.measures; measure++)
        right &= memcmp(&cursor->starts[measure][cursor->slot], &m->starts[measure][run],
                        2 * sizeof(int64_t)) == 0;
    cr_assert(right, "run %zu of %u", run, m->index.runs);
}

Test(count_index, finds_runs_and_positions) {
    model *m = rfl_test_array(1, sizeof *m);
    RFL_EACH_ISA(isa) {
        rfl_worker *w = rfl_test_worker_with((rfl_settings){1, .isa = isa});
        for (int round = 0; round < 40; round++) {
            store_random(w, m, round % 10 ? rfl_test_size(9000) : MOST_RUNS);
            rfl_count_cursor cursor;
            rfl_count_cursor_start(&cursor, &m->index);
            for (int query = 0; query < 200 && m->index.runs; query++) {
                uint32_t run = (uint32_t)rfl_test_size(m->index.runs - 1);
                if (query % 2) run = m->index.runs - 1 - run;
                rfl_measure measure = (rfl_measure)rfl_test_below(m->index.measures);
                int64_t start = m->starts[measure][run], end = m->starts[measure][run + 1];
                if (start == end || query % 5 == 0)
                    RFL_ASSERT_OK(w, rfl_count_cursor_visit(w, &cursor, run));
                else
                    RFL_ASSERT_OK(
                        w, rfl_count_cursor_find(w, &cursor, measure, query % 3 ? start : end - 1));
                check_is_on(m, &cursor, run);
            }
        }
        rfl_buffer_free(&m->stored);
    }
}

Test(count_index, damage_gives_an_error_or_a_run_that_covers_the_position) {
    rfl_worker *w = rfl_test_worker();
    model *m = rfl_test_array(1, sizeof *m);
    rfl_buffer copy = {0};
    for (int round = 0; round < 3000; round++) {
        if (round % 30 == 0) store_random(w, m, rfl_test_size(6000));
        rfl_count_index index;
        if (!survived(rfl_count_index_open(w, damaged(&m->stored, &copy), &index))) continue;
        bool sound = survived(rfl_count_index_verify(w, &index));
        rfl_count_cursor cursor;
        rfl_count_cursor_start(&cursor, &index);
        for (unsigned measure = 0; measure < index.measures && index.total[measure]; measure++) {
            int64_t position = (int64_t)rfl_test_below((uint64_t)index.total[measure]);
            const int64_t *starts = cursor.starts[measure];
            if (survived(rfl_count_cursor_find(w, &cursor, measure, position)))
                cr_assert(starts[cursor.slot] <= position && position < starts[cursor.slot + 1]);
            else
                cr_assert_not(sound);
        }
    }
    rfl_buffer_free(&copy);
    rfl_buffer_free(&m->stored);
}
