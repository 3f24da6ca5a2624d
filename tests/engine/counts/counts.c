/* Count indexes as a user of riffle.h sees them. */
#include <errno.h>

#include "engine/riffle.h"
#include "tests/support/support.h"

#define RUNS(...)                                                                                  \
    (riffle_run[]){__VA_ARGS__}, sizeof((riffle_run[]){__VA_ARGS__}) / sizeof(riffle_run)
#define ASSERT_OK(index, call)                                                                     \
    cr_assert((call) == RIFFLE_OK, "%s", riffle_count_index_message(index))
#define ASSERT_FAILS(index, call, status, text)                                                    \
    cr_assert((call) == (status) && strstr(riffle_count_index_message(index), text), "%s",         \
              riffle_count_index_message(index))

static riffle_count_index *index_of(riffle_run_kind kind, const riffle_run *runs, size_t count) {
    riffle_count_index *index = riffle_count_index_create(kind);
    cr_assert_not_null(index);
    ASSERT_OK(index, riffle_count_index_replace(index, 0, 0, runs, count));
    return index;
}

static bool reads_as(const riffle_count_index *index, int64_t position, const riffle_run *want,
                     size_t count) {
    riffle_run got[16];
    return riffle_count_index_read(index, position, got, RFL_LENGTH(got)) == count &&
           memcmp(got, want, count * sizeof *got) == 0;
}

Test(counts, the_papers_examples) {
    riffle_count_index *index =
        index_of(RIFFLE_RUNS_EQUAL, RUNS({'a', 2}, {'b', 3}, {'a', 3}, {'b', 2}));
    int64_t value;
    ASSERT_OK(index, riffle_count_index_get(index, 7, &value));
    cr_assert_eq(value, 'a');
    ASSERT_OK(index, riffle_count_index_replace(index, 5, 0, RUNS({'a', 4}, {'c', 2})));
    cr_assert(reads_as(index, 3, RUNS({'b', 2}, {'a', 4}, {'c', 2}, {'a', 3}, {'b', 2})));
    ASSERT_OK(index, riffle_count_index_replace(index, 9, 2, NULL, 0));
    cr_assert(reads_as(index, 0, RUNS({'a', 2}, {'b', 3}, {'a', 7}, {'b', 2})));
    cr_assert(riffle_count_index_entries(index) == 14 && riffle_count_index_runs(index) == 4);
    riffle_count_index_free(index);
}

Test(counts, consecutive_runs_split_and_join_again) {
    riffle_count_index *index = index_of(RIFFLE_RUNS_CONSECUTIVE, RUNS({100, 10}));
    ASSERT_OK(index, riffle_count_index_replace(index, 4, 0, RUNS({INT64_MAX, 2})));
    cr_assert(reads_as(index, 1, RUNS({101, 3}, {INT64_MAX, 2}, {104, 6})));
    int64_t value;
    ASSERT_OK(index, riffle_count_index_get(index, 5, &value));
    cr_assert_eq(value, INT64_MIN);
    ASSERT_OK(index, riffle_count_index_replace(index, 4, 2, NULL, 0));
    cr_assert(reads_as(index, 0, RUNS({100, 10})));
    riffle_count_index_free(index);
}

Test(counts, rank_and_select_follow_the_running_sum) {
    enum { SIZE = 3000 };
    for (uint64_t values = 2; values <= 4; values++) { /* a bitmap first */
        int64_t entries[SIZE] = {0}, sum = 0, got;
        riffle_count_index *index = index_of(RIFFLE_RUNS_SUMMED, RUNS({0, SIZE}));
        for (size_t round = 0; round < SIZE; round++) {
            int64_t at = (int64_t)rfl_test_below(SIZE), value = (int64_t)rfl_test_below(values);
            entries[at] = value;
            ASSERT_OK(index, riffle_count_index_replace(index, at, 1, RUNS({value, 1})));
        }
        for (int64_t at = 0; at <= SIZE; at++) {
            cr_assert(riffle_count_index_rank(index, at, &got) == RIFFLE_OK && got == sum);
            for (int64_t unit = 0; at < SIZE && unit < entries[at]; unit++, sum++)
                cr_assert(riffle_count_index_select(index, sum, &got) == RIFFLE_OK && got == at);
        }
        ASSERT_FAILS(index, riffle_count_index_select(index, sum, &got), RIFFLE_INVALID, "outside");
        riffle_count_index_free(index);
    }
}

Test(counts, bad_arguments_are_refused_and_change_nothing) {
    riffle_count_index *index = index_of(RIFFLE_RUNS_SUMMED, RUNS({3, 5}));
    const struct {
        int64_t position, length;
        riffle_run run;
        const char *message;
    } cases[] = {
        {6, 0, {1, 1}, "outside"},          {-1, 0, {1, 1}, "outside"},
        {2, 4, {1, 1}, "outside"},          {2, -1, {1, 1}, "outside"},
        {2, INT64_MAX, {1, 1}, "outside"},  {0, 0, {1, -1}, "negative length"},
        {0, 0, {-1, 1}, "negative value"},  {0, 0, {0, INT64_MAX - 4}, "2^63"},
        {0, 0, {INT64_MAX / 2, 3}, "2^63"}, {0, 0, {INT64_MAX - 14, 1}, "2^63"},
    };
    for (size_t i = 0; i < RFL_LENGTH(cases); i++)
        ASSERT_FAILS(
            index,
            riffle_count_index_replace(index, cases[i].position, cases[i].length, &cases[i].run, 1),
            RIFFLE_INVALID, cases[i].message);
    int64_t got;
    ASSERT_FAILS(index, riffle_count_index_get(index, 5, &got), RIFFLE_INVALID, "position 5");
    ASSERT_FAILS(index, riffle_count_index_rank(index, -1, &got), RIFFLE_INVALID, "position -1");
    cr_assert(reads_as(index, 0, RUNS({3, 5})));
    cr_assert_eq(riffle_count_index_read(index, -1, &(riffle_run){0}, 1), 0);
    cr_assert_eq(riffle_count_index_read(index, 5, &(riffle_run){0}, 1), 0);
    riffle_count_index_free(index);

    index = index_of(RIFFLE_RUNS_EQUAL, RUNS({-1, INT64_MAX - 1}, {7, 1}));
    ASSERT_OK(index, riffle_count_index_get(index, INT64_MAX - 1, &got));
    cr_assert_eq(got, 7);
    ASSERT_FAILS(index, riffle_count_index_rank(index, 0, &got), RIFFLE_INVALID, "no sums");
    riffle_count_index_free(index);
    cr_assert_null(riffle_count_index_create((riffle_run_kind)3));
}

static int keep(void *buffer, const void *data, size_t size) {
    if (!buffer) return ENOSPC;
    return rfl_buffer_append(rfl_test_worker(), buffer, data, size) == RFL_OK ? 0 : ENOMEM;
}

Test(counts, thawing_gives_back_the_entries_and_the_kind) {
    riffle_count_index *index = index_of(RIFFLE_RUNS_CONSECUTIVE, RUNS({5, 3}, {-9, INT32_MAX}));
    riffle_count_index *other = index_of(RIFFLE_RUNS_EQUAL, RUNS({1, 1}));
    rfl_buffer frozen = {0};
    ASSERT_FAILS(index, riffle_count_index_freeze(index, keep, NULL), RIFFLE_IO, strerror(ENOSPC));
    ASSERT_OK(index, riffle_count_index_freeze(index, keep, &frozen));
    for (size_t size = 0; size < frozen.size; size++)
        ASSERT_FAILS(other, riffle_count_index_thaw(other, frozen.data, size), RIFFLE_CORRUPT,
                     "damaged");
    cr_assert(reads_as(other, 0, RUNS({1, 1})));
    ASSERT_OK(other, riffle_count_index_thaw(other, frozen.data, frozen.size));
    cr_assert(reads_as(other, 1, RUNS({6, 2}, {-9, INT32_MAX})));
    rfl_buffer_free(&frozen);
    riffle_count_index_free(index);
    riffle_count_index_free(other);
}
