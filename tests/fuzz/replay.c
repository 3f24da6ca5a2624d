/* The fuzzers' targets without libFuzzer: their seeds and past faults, and seeded mutants of those.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/targets.h"
#include "tests/support/support.h"

enum { LONGEST = 4096 };

static size_t unescape(const char *line, uint8_t *out) {
    size_t size = 0;
    for (; *line && *line != '\n'; line++) {
        if (*line != '\\') {
            out[size++] = (uint8_t)*line;
        } else if (*++line == 'x') {
            out[size++] = (uint8_t)strtoul((char[]){line[1], line[2], '\0'}, NULL, 16);
            line += 2;
        } else {
            out[size++] = *line == 'n' ? '\n' : *line == 'r' ? '\r' : *line == 't' ? '\t' : '\\';
        }
    }
    return size;
}

/* Overwrites a few bytes, with random ones or with others of the input. */
static void mutate(uint8_t *input, size_t size) {
    for (size_t edits = 1 + rfl_test_below(3); edits--;) {
        uint8_t byte = rfl_test_below(2) ? input[rfl_test_below(size)] : (uint8_t)rfl_test_random();
        input[rfl_test_below(size)] = byte;
    }
}

static void replay(const char *name, size_t mutants) {
    static char line[LONGEST];
    static uint8_t input[LONGEST];
    (void)snprintf(line, sizeof line, INPUTS "/%s.txt", name);
    FILE *file = fopen(line, "r");
    const rfl_fuzz_target *target = rfl_fuzz_target_named(name);
    cr_assert(file && target, "%s", line);
    size_t count = 0;
    while (fgets(line, sizeof line, file)) {
        if (*line == '#') continue;
        for (size_t round = 0; round <= mutants; round++) {
            size_t size = unescape(line, input);
            if (round && size) mutate(input, size);
            target->run(input, size);
        }
        count++;
    }
    (void)fclose(file);
    cr_assert_gt(count, 0);
}

Test(fuzz, csv) {
    replay("csv", 20);
}

Test(fuzz, json) {
    replay("json", 20);
}

Test(fuzz, log) {
    replay("log", 20);
}

Test(fuzz, sql) {
    replay("sql", 20);
}

Test(fuzz, xpath) {
    replay("xpath", 20);
}

Test(fuzz, manifest) {
    replay("manifest", 50);
}

Test(fuzz, segment) {
    replay("segment", 50);
}
