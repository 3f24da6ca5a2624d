/* jemalloc, with an arena for each NUMA node, so that memory freed on a node is used again there.
 * In a build without jemalloc these do nothing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Call first. Freed memory normally stays mapped for some seconds, so that the next query need not
 * fault it in again. Bulk work returns large blocks at once, so that they do not pile up, and
 * so does any work with blocks that are a noticeable part of its limit. */
void cli_allocator_tune(bool bulk, size_t limit);
/* Makes the calling thread allocate from a node's arena. */
void cli_allocator_use_node(unsigned node);

typedef struct {
    size_t allocated, resident;
} cli_heap;

/* False without jemalloc or its statistics. Costs tens of microseconds. */
bool cli_allocator_measure(cli_heap *out);
