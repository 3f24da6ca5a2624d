/* libFuzzer's entry, for the target that $RFL_FUZZ names. Targets change the current folder, so the
 * paths on the command line must be absolute. */
#include <stdlib.h>

#include "tests/damage/specimen.h"
#include "tests/fuzz/targets.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *name = getenv("RFL_FUZZ");
    const rfl_fuzz_target *target = name ? rfl_fuzz_target_named(name) : NULL;
    RFL_REQUIRE(target, "RFL_FUZZ must name a target");
    target->run(data, size);
    return 0;
}
