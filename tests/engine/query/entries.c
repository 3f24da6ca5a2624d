/* The sorts of entries, against qsort. */
#include "engine/exec/entries.h"

#include <stdlib.h>

#include "tests/support/support.h"

static bool by_address(const void *state, const uint8_t *a, const uint8_t *b) {
    (void)state;
    return a < b;
}

static int by_prefix_then_address(const void *a, const void *b) {
    const rfl_sort_entry *x = a, *y = b;
    if (x->prefix != y->prefix) return x->prefix < y->prefix ? -1 : 1;
    return (x->record > y->record) - (x->record < y->record);
}

Test(entries, both_sorts_agree_with_qsort) {
    enum { MOST = 150000 };
    rfl_worker *w = rfl_test_worker();
    const uint8_t *records = rfl_test_array(MOST, 1);
    rfl_sort_entry *ours = rfl_test_array(MOST, sizeof *ours),
                   *theirs = rfl_test_array(MOST, sizeof *ours);
    for (int round = 0; round < 40; round++) {
        size_t count = rfl_test_size(MOST), prefixes = rfl_test_size(MOST) + 1;
        bool by_digits = round % 2, skewed = round % 4 > 1;
        for (size_t i = 0; i < count; i++) {
            uint64_t prefix = rfl_test_below(prefixes) << (skewed ? rfl_test_below(64) : 0);
            ours[i] = theirs[i] =
                (rfl_sort_entry){prefix, records + (by_digits ? i : count - 1 - i)};
        }
        qsort(theirs, count, sizeof *theirs, by_prefix_then_address);
        RFL_ASSERT_OK(w, by_digits ? rfl_radix_sort(w, ours, count)
                                   : rfl_merge_sort(w, ours, count, by_address, NULL));
        cr_assert(memcmp(ours, theirs, count * sizeof *ours) == 0, "%zu entries", count);
    }
}
