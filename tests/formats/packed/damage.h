/* Damaged copies of stored bytes. */
#pragma once

#include "formats/region/region.h"
#include "tests/support/support.h"

/* Overwrites `copy` with `stored`, but for a few bytes, often near the start, and sometimes cuts it
 * short. */
static inline rfl_region damaged(const rfl_buffer *stored, rfl_buffer *copy) {
    rfl_worker *w = rfl_test_worker();
    rfl_buffer_free(copy);
    size_t size = rfl_test_below(16) ? stored->size : 1 + rfl_test_below(stored->size);
    RFL_ASSERT_OK(w, rfl_buffer_append(w, copy, stored->data, size));
    for (size_t flips = 1 + rfl_test_below(3); flips > 0; flips--) {
        size_t at = rfl_test_below(rfl_test_below(2) ? size : RFL_MIN(size, 160));
        copy->data[at] ^= rfl_test_below(2) ? 1U << rfl_test_below(8) : rfl_test_random();
    }
    return rfl_region_of(copy);
}

/* True if a call on damaged bytes succeeded. It may fail only by reporting the damage. */
static inline bool survived(rfl_status status) {
    cr_assert(status == RFL_OK || status == RFL_CORRUPT);
    return status == RFL_OK;
}
