/* The number kernels. */
#include "tests/kernels/harness/harness.h"

void rfl_check_numbers(rfl_check *c) {
    if (RFL_CHECK_KERNEL(c, numbers.sum64))
        for (size_t count = 0; count <= 300; count++) {
            rfl_check_case(c, "%zu values", count);
            const int64_t *in = rfl_check_memory(c, count * sizeof *in, 0);
            RFL_CHECK(c,
                      c->tested.numbers.sum64(in, count) == c->portable.numbers.sum64(in, count));
        }
}
