/* What the fuzzers feed. A target takes any bytes, and aborts if riffle breaks a promise on them.
 * libFuzzer drives them through fuzzer.c, and the ordinary tests through replay.c. */
#pragma once

#include "kernels/base.h"

typedef struct {
    const char *name; /* its seeds and past faults are in inputs/NAME.txt */
    void (*run)(const uint8_t *data, size_t size);
} rfl_fuzz_target;

/* NULL if there is none. */
const rfl_fuzz_target *rfl_fuzz_target_named(const char *name);
