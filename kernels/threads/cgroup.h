/* The limits that Linux control groups, of version 1 or 2, put on this process. Each is the
 * tightest of its own group and all above it, or UINT64_MAX if there is none. A call reads a few
 * small files. `root` is put before their paths: it is "", but for tests. */
#pragma once

#include <stdint.h>

/* The CPU quota in processors, rounded up. */
uint64_t rfl_cgroup_processors(const char *root);
/* In bytes. */
uint64_t rfl_cgroup_memory(const char *root);
