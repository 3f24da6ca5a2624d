#include "tests/support/support.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_CONTEXTS = 256 };

static rfl_context *contexts[MOST_CONTEXTS];
static size_t context_count;
static rfl_arena arena;
static char *folder;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

__attribute__((destructor)) static void clean_up(void) {
    if (folder) (void)nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    rfl_arena_free(&arena);
    while (context_count) rfl_context_destroy(contexts[--context_count]);
}

rfl_worker *rfl_test_worker_with(rfl_settings settings) {
    rfl_context *context = rfl_context_create(&settings);
    if (!context || context_count == MOST_CONTEXTS) abort();
    contexts[context_count++] = context;
    return context->workers;
}

rfl_worker *rfl_test_worker(void) {
    static rfl_worker *worker;
    if (!worker) worker = rfl_test_worker_with((rfl_settings){.threads = 3, .isa = rfl_isa_best()});
    return worker;
}

rfl_arena *rfl_test_arena(void) {
    return &arena;
}

void *rfl_test_array(size_t count, size_t size) {
    void *array = rfl_arena_array(rfl_test_worker(), &arena, count, size);
    if (!array) abort();
    return memset(array, 0, count * size);
}

const char *rfl_test_folder(void) {
    if (folder) return folder;
    const char *parent = getenv("TMPDIR");
    folder =
        rfl_arena_printf(rfl_test_worker(), &arena, "%s/riffle-XXXXXX", parent ? parent : "/tmp");
    if (!folder || !mkdtemp(folder)) abort();
    return folder;
}

/* SplitMix64, by Steele, Lea and Flood. */
uint64_t rfl_test_random(void) {
    static uint64_t state;
    static bool seeded;
    if (!seeded) {
        const char *seed = getenv("RFL_SEED");
        state = seed ? strtoull(seed, NULL, 0) : 1;
        seeded = true;
    }
    uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

uint64_t rfl_test_below(uint64_t bound) {
    return rfl_test_random() % bound;
}

size_t rfl_test_size(size_t limit) {
    if (rfl_test_below(2)) return rfl_test_below(limit + 1);
    size_t edge = ((size_t)1 << rfl_test_below(rfl_bit_width(limit) + 1)) + rfl_test_below(3) - 1;
    return RFL_MIN(edge, limit);
}
