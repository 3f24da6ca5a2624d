#include "tools/cli/allocator.h"

#ifdef HAVE_JEMALLOC

#include <jemalloc/jemalloc.h>
#include <stdio.h>

enum { ARENAS = 64 };

/* An arena costs nothing until it is used. Large blocks get no arena of their own, which all nodes
 * would share. */
const char *malloc_conf = "narenas:64,oversize_threshold:0,dirty_decay_ms:5000";

/* A free stretch of this many bytes goes straight back to the system. */
static size_t return_from;

void cli_allocator_tune(bool bulk, size_t limit) {
    return_from = (size_t)(bulk ? 16 : 512) << 20;
    if (return_from > limit / 32) return_from = limit / 32;
    cli_allocator_use_node(0);
}

void cli_allocator_use_node(unsigned node) {
    unsigned arena = node % ARENAS;
    char name[64];
    snprintf(name, sizeof name, "arena.%u.oversize_threshold", arena);
    if (mallctl("thread.arena", NULL, NULL, &arena, sizeof arena) == 0)
        mallctl(name, NULL, NULL, &return_from, sizeof return_from);
}

static size_t statistic(const char *name) {
    size_t value = 0, size = sizeof value;
    mallctl(name, &value, &size, NULL, 0);
    return value;
}

bool cli_allocator_measure(cli_heap *out) {
    uint64_t epoch = 1; /* any value refreshes the statistics */
    if (mallctl("epoch", NULL, NULL, &epoch, sizeof epoch) != 0) return false;
    *out = (cli_heap){statistic("stats.allocated"), statistic("stats.resident")};
    return out->resident > 0;
}

#else

bool cli_allocator_measure(cli_heap *out) {
    (void)out;
    return false;
}

void cli_allocator_tune(bool bulk, size_t limit) {
    (void)bulk, (void)limit;
}

void cli_allocator_use_node(unsigned node) {
    (void)node;
}

#endif
