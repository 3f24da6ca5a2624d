/* Checks each instruction set's kernels against the portable ones, and times them, in the manner of
 * checkasm (x264, dav1d). A group's function is called once for each usable set:
 *
 *   if (RFL_CHECK_KERNEL(c, bits.popcount)) {
 *       for (size_t count = 0; count <= 300; count++) {
 *           rfl_check_case(c, "%zu words", count);
 *           const uint64_t *words = rfl_check_memory(c, count * 8, 0);
 *           RFL_CHECK(c, c->tested.bits.popcount(words, count) ==
 *                            c->portable.bits.popcount(words, count));
 *       }
 *       const uint64_t *words = rfl_check_memory(c, 4096 * 8, 0);
 *       RFL_BENCH(c, 4096) c->tested.bits.popcount(words, 4096);
 *   }
 *
 * Usage: check-kernels [--bench] [PART OF A KERNEL'S NAME]. RFL_SEED changes the data. */
#pragma once

#include "kernels/kernels.h"

typedef struct {
    rfl_kernels portable;
    rfl_kernels tested; /* the portable ones too, once: against the guard pages, and to be timed */
    rfl_kernels below;  /* of the set that `tested` overrides */
} rfl_check;

void rfl_check_bits(rfl_check *c);
void rfl_check_bytes(rfl_check *c);
void rfl_check_fields(rfl_check *c);
void rfl_check_numbers(rfl_check *c);

/* Starts on a kernel. False if the tested set has no version of its own, or it was not asked for.
 */
#define RFL_CHECK_KERNEL(c, member)                                                                \
    rfl_check_kernel(c, #member, (c)->tested.member != (c)->below.member)
bool rfl_check_kernel(rfl_check *c, const char *name, bool is_own);

/* Starts a case: says what a failure or a crash is to report, and takes back all memory. */
void rfl_check_case(rfl_check *c, const char *format, ...) RFL_PRINTF(2, 3);

/* `size` random bytes, then `slack` more, then a page that faults. So the start is aligned only as
 * far as size + slack is. A case can have 32 of these, each of up to 16 MiB. */
void *rfl_check_memory(rfl_check *c, size_t size, size_t slack);
uint64_t rfl_check_random(rfl_check *c);
/* Below `bound`, which is not 0. */
uint64_t rfl_check_below(rfl_check *c, uint64_t bound);

/* The first failure of each kernel is printed, and any failure fails the program. */
#define RFL_CHECK(c, condition) rfl_check_that(c, condition, #condition)
#define RFL_CHECK_SAME(c, a, b, size) RFL_CHECK(c, memcmp(a, b, size) == 0)
void rfl_check_that(rfl_check *c, bool holds, const char *condition);

/* Under --bench, repeats the next statement and prints its best time for one of its `items`, with
 * the name of the case. Otherwise skips it. */
#define RFL_BENCH(c, items) while (rfl_check_repeat(c, items))
bool rfl_check_repeat(rfl_check *c, size_t items);
