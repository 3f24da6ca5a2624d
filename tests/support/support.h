/* What all C tests share: a worker, seeded random numbers, memory and a folder. Criterion runs each
 * test in a process of its own, and all of these last until that process ends. */
#pragma once

#include <criterion/criterion.h>

#include "kernels/worker.h"

/* A worker of a new context. */
rfl_worker *rfl_test_worker_with(rfl_settings settings);
/* The same one on every call: three threads, and the best instruction set. */
rfl_worker *rfl_test_worker(void);
/* Runs the next statement once for each instruction set that this machine has. */
#define RFL_EACH_ISA(isa)                                                                          \
    for (rfl_isa isa = 0; (isa) < RFL_ISA_COUNT; (isa)++)                                          \
        if (rfl_isa_usable(isa))

/* Asserts that a call succeeds, or that it fails with a status and a message that holds `text`. */
#define RFL_ASSERT_OK(w, call) cr_assert((call) == RFL_OK, "%s: %s", #call, (w)->error.message)
#define RFL_ASSERT_FAILS(w, call, status, text)                                                    \
    cr_assert((call) == (status) && strstr((w)->error.message, text), "%s: %s", #call,             \
              (w)->error.message)

rfl_arena *rfl_test_arena(void);
/* Zeroed, aligned and with slack. */
void *rfl_test_array(size_t count, size_t size);
/* An empty folder, removed at the end. */
const char *rfl_test_folder(void);

/* The sequence is fixed, unless RFL_SEED is set. */
uint64_t rfl_test_random(void);
/* Below `bound`, which is not 0. */
uint64_t rfl_test_below(uint64_t bound);
/* At most `limit`, and often 0, 1 or next to a power of two. */
size_t rfl_test_size(size_t limit);
