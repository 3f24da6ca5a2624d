/* Reads control group limits from their usual place under /sys/fs/cgroup. */
#include "kernels/threads/cgroup.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "kernels/base.h"

/* What one group's folder allows. */
typedef uint64_t limit_reader(const char *folder);

/* Number `index` of a file's first line. "max", -1, 0 and a missing file all mean no limit. */
static uint64_t read_limit(const char *folder, const char *name, unsigned index) {
    char path[PATH_MAX], line[64];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path) return UINT64_MAX;
    FILE *file = fopen(path, "re");
    if (!file) return UINT64_MAX;
    char *at = fgets(line, sizeof line, file);
    (void)fclose(file);
    long long number = 0;
    for (unsigned i = 0; at && i <= index; i++) number = strtoll(at, &at, 10);
    return number > 0 ? (uint64_t)number : UINT64_MAX;
}

static uint64_t processors_v1(const char *folder) {
    uint64_t quota = read_limit(folder, "cpu.cfs_quota_us", 0);
    if (quota == UINT64_MAX) return quota;
    return rfl_divide_up(quota, read_limit(folder, "cpu.cfs_period_us", 0));
}

static uint64_t processors_v2(const char *folder) {
    uint64_t quota = read_limit(folder, "cpu.max", 0);
    if (quota == UINT64_MAX) return quota;
    return rfl_divide_up(quota, read_limit(folder, "cpu.max", 1));
}

static uint64_t memory_v1(const char *folder) {
    return read_limit(folder, "memory.limit_in_bytes", 0);
}

static uint64_t memory_v2(const char *folder) {
    uint64_t killed = read_limit(folder, "memory.max", 0);
    uint64_t throttled = read_limit(folder, "memory.high", 0);
    return RFL_MIN(killed, throttled);
}

/* Walks from a group up to its hierarchy's mount. In a container the group's path may not exist,
 * and the mount is then the group itself. */
static uint64_t tightest_above(const char *root, const char *hierarchy, char *group,
                               limit_reader *reader) {
    uint64_t tightest = UINT64_MAX;
    if (strcmp(group, "/") == 0) *group = '\0';
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        char folder[PATH_MAX];
        int size = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, hierarchy, group);
        uint64_t limit = size < (int)sizeof folder ? reader(folder) : UINT64_MAX;
        tightest = RFL_MIN(tightest, limit);
    }
    return tightest;
}

static bool list_holds(char *list, const char *name) {
    while (list)
        if (strcmp(strsep(&list, ","), name) == 0) return true;
    return false;
}

/* Each line of /proc/self/cgroup is "number:controllers:group"; version 2 names no controller. */
static uint64_t tightest_limit(const char *root, const char *controller, limit_reader *version1,
                               limit_reader *version2) {
    char line[PATH_MAX];
    (void)snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "re");
    if (!file) return UINT64_MAX;
    uint64_t tightest = UINT64_MAX;
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        (void)strsep(&rest, ":");
        char *controllers = strsep(&rest, ":"), *group = strsep(&rest, "\n");
        if (!controllers || !group) continue;
        uint64_t limit = UINT64_MAX;
        if (!*controllers)
            limit = tightest_above(root, "", group, version2);
        else if (list_holds(controllers, controller))
            limit = tightest_above(root, controller, group, version1);
        tightest = RFL_MIN(tightest, limit);
    }
    (void)fclose(file);
    return tightest;
}

uint64_t rfl_cgroup_processors(const char *root) {
    return tightest_limit(root, "cpu", processors_v1, processors_v2);
}

uint64_t rfl_cgroup_memory(const char *root) {
    return tightest_limit(root, "memory", memory_v1, memory_v2);
}
