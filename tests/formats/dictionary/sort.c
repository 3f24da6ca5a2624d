/* The string sort against qsort. */
#include "formats/dictionary/sort.h"

#include "tests/formats/dictionary/strings.h"

static void check_ranks(strings all) {
    rfl_worker *w = rfl_test_worker();
    strings expected = distinct_strings(all);
    uint32_t *ranks = rfl_test_array(all.count, sizeof *ranks), distinct;
    rfl_string *sorted = rfl_test_array(all.count, sizeof *sorted);
    RFL_ASSERT_OK(w, rfl_strings_rank(w, all.items, all.count, ranks, sorted, &distinct));
    cr_assert_eq(distinct, expected.count);
    size_t wrong = 0;
    for (uint32_t i = 0; i < distinct; i++)
        wrong += !rfl_string_equal(sorted[i], expected.items[i]);
    for (uint32_t i = 0; i < all.count; i++)
        wrong += ranks[i] >= distinct || !rfl_string_equal(sorted[ranks[i]], all.items[i]);
    cr_assert_eq(wrong, 0, "of %u strings", all.count);
}

Test(sort, ranks_small_inputs) {
    for (int round = 0; round < 100; round++)
        check_ranks(random_strings(round % STRINGS_KINDS, rfl_test_size(2000)));
}

Test(sort, ranks_inputs_that_threads_split) {
    check_ranks(random_strings(STRINGS_EXTREMES, 250000));
    check_ranks(random_strings(STRINGS_PATHS, 70000));
}

Test(sort, ranks_equal_strings_with_and_without_a_stranger) {
    strings all = {rfl_test_array(140000, sizeof *all.items), 140000};
    for (uint32_t i = 0; i < all.count; i++)
        all.items[i] = RFL_STRING("the same twenty-two ...\0\0\0\0\0\0\0\0");
    for (uint32_t i = 0; i < all.count; i++) all.items[i].size = 22;
    check_ranks(all);
    all.items[100000].size--;
    check_ranks(all);
}

Test(sort, ranks_strings_that_share_a_megabyte) {
    enum { SIZE = 1 << 20 };
    const char *zeros = rfl_test_array(SIZE, 1);
    rfl_string items[] = {{zeros, SIZE}, {zeros, SIZE - 1}, {NULL, 0}, {zeros, SIZE}, {zeros, 11}};
    check_ranks((strings){items, RFL_LENGTH(items)});
}
