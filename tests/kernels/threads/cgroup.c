/* Control group limits, read from made-up copies of /proc and /sys. */
#include <stdio.h>
#include <sys/stat.h>

#include "kernels/threads/cgroup.h"
#include "tests/support/support.h"

static void put(const char *name, const char *text) {
    char *path =
        rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "%s/%s", rfl_test_folder(), name);
    for (char *slash = path + strlen(rfl_test_folder()); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        (void)mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    cr_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void expect_limits(uint64_t processors, uint64_t memory) {
    cr_assert_eq(rfl_cgroup_processors(rfl_test_folder()), processors);
    cr_assert_eq(rfl_cgroup_memory(rfl_test_folder()), memory);
}

Test(cgroup, no_files_mean_no_limits) {
    expect_limits(UINT64_MAX, UINT64_MAX);
    put("proc/self/cgroup", "nonsense\n\n0::/\n");
    expect_limits(UINT64_MAX, UINT64_MAX);
}

Test(cgroup, version_2_takes_the_tightest_ancestor) {
    put("proc/self/cgroup", "0::/jobs/nightly\n");
    put("sys/fs/cgroup/jobs/nightly/cpu.max", "max 100000\n");
    put("sys/fs/cgroup/jobs/nightly/memory.max", "max\n");
    expect_limits(UINT64_MAX, UINT64_MAX);
    put("sys/fs/cgroup/jobs/cpu.max", "250000 100000\n");
    put("sys/fs/cgroup/jobs/memory.max", "8000000\n");
    expect_limits(3, 8000000);
    put("sys/fs/cgroup/jobs/nightly/cpu.max", "1000 100000\n");
    put("sys/fs/cgroup/jobs/nightly/memory.high", "5000000\n");
    expect_limits(1, 5000000);
}

Test(cgroup, version_1_in_a_container_that_sees_only_its_own_group) {
    put("proc/self/cgroup", "5:cpuset:/other\n4:memory:/box/7\n3:cpuacct,cpu:/box/7\n0::/\n");
    put("sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "1\n");
    put("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
    put("sys/fs/cgroup/cpu/cpu.cfs_period_us", "50000\n");
    put("sys/fs/cgroup/memory/memory.limit_in_bytes", "1073741824\n");
    expect_limits(UINT64_MAX, 1 << 30);
    put("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "200000\n");
    expect_limits(4, 1 << 30);
}
