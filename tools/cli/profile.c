#include "tools/cli/profile.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/perf_event.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tools/cli/allocator.h"
#include "tools/cli/messages.h"
#include "tools/cli/process.h"

enum {
    SHORTEST_ITEM = 5, /* microseconds: writing a shorter one would cost more than it did */
    SAMPLE_EVERY = 2000,
    EVENTS = 4,
};

static const struct {
    const char *name;
    uint64_t config;
} events[EVENTS] = {
    {"cycles", PERF_COUNT_HW_CPU_CYCLES},
    {"instructions", PERF_COUNT_HW_INSTRUCTIONS},
    {"cache misses", PERF_COUNT_HW_CACHE_MISSES},
    {"branch misses", PERF_COUNT_HW_BRANCH_MISSES},
};

typedef struct {
    FILE *file;
    double origin; /* in microseconds, as all times here are */
} trace;

/* The calling thread's. Its counters stay open until the process ends. */
static _Thread_local struct {
    bool is_known;
    int counters[EVENTS]; /* negative where the kernel offers none */
    double sampled;
} self;

static void introduce(const trace *t, unsigned thread) {
    self.is_known = true;
    for (int e = 0; e < EVENTS; e++) {
        struct perf_event_attr wanted = {.type = PERF_TYPE_HARDWARE,
                                         .size = sizeof wanted,
                                         .config = events[e].config,
                                         .exclude_kernel = 1,
                                         .exclude_hv = 1};
        self.counters[e] =
            (int)syscall(SYS_perf_event_open, &wanted, 0, -1, -1, PERF_FLAG_FD_CLOEXEC);
    }
    fprintf(t->file,
            ",\n{\"ph\":\"M\",\"pid\":1,\"tid\":%u,\"name\":\"thread_name\","
            "\"args\":{\"name\":\"thread %u\"}}",
            thread + 1, thread);
}

static void write_count(const trace *t, double now, const char *owner, const char *name,
                        uint64_t value) {
    fprintf(t->file,
            ",\n{\"ph\":\"C\",\"pid\":1,\"name\":\"%s\",\"ts\":%.3f,\"args\":{\"%s\":%" PRIu64 "}}",
            owner, now, name, value);
}

/* The totals of the calling thread so far, and on the first thread the heap's. */
static void sample(const trace *t, unsigned thread, double now) {
    char owner[32];
    struct rusage usage;
    cli_heap heap;
    self.sampled = now;
    snprintf(owner, sizeof owner, "thread %u", thread);
    if (getrusage(RUSAGE_THREAD, &usage) == 0) {
        write_count(t, now, owner, "minor page faults", (uint64_t)usage.ru_minflt);
        write_count(t, now, owner, "major page faults", (uint64_t)usage.ru_majflt);
    }
    for (int e = 0; e < EVENTS; e++) {
        uint64_t value;
        if (self.counters[e] >= 0 && read(self.counters[e], &value, sizeof value) == sizeof value)
            write_count(t, now, owner, events[e].name, value);
    }
    if (thread > 0 || !cli_allocator_measure(&heap)) return;
    write_count(t, now, "jemalloc", "allocated bytes", heap.allocated);
    write_count(t, now, "jemalloc", "resident bytes", heap.resident);
}

static void write_work(void *user, const riffle_work *work) {
    const trace *t = user;
    double start = (double)work->started / 1e3 - t->origin;
    double duration = (double)(work->ended - work->started) / 1e3;
    if (duration < SHORTEST_ITEM) return;
    bool is_first = !self.is_known;
    if (is_first) introduce(t, work->thread);
    fprintf(t->file,
            ",\n{\"ph\":\"X\",\"pid\":1,\"tid\":%u,\"name\":\"%s\",\"ts\":%.3f,\"dur\":%.3f,"
            "\"args\":{\"item\":%" PRIu64 ",\"items\":%" PRIu64 ",\"node\":%u,\"home\":%u}}",
            work->thread + 1, work->name, start, duration, work->item, work->items, work->node,
            work->home);
    if (is_first || start + duration - self.sampled >= SAMPLE_EVERY)
        sample(t, work->thread, start + duration);
}

cli_status cli_profile_run(riffle_db *db, const cli_arguments *arguments, const char *path) {
    trace t = {fopen(path, "we")};
    if (!t.file) return cli_fail("cannot write the profile %s: %s", path, strerror(errno));
    fprintf(t.file, "[{\"ph\":\"M\",\"pid\":1,\"name\":\"process_name\","
                    "\"args\":{\"name\":\"riffle\"}}");
    introduce(&t, 0);
    sample(&t, 0, 0);
    fprintf(t.file, ",\n{\"ph\":\"B\",\"pid\":1,\"tid\":1,\"name\":\"%s\",\"ts\":0}",
            arguments->command->name);
    t.origin = cli_seconds() * 1e6;

    riffle_on_work(db, write_work, &t);
    cli_status status = arguments->command->run(db, arguments);
    riffle_on_work(db, NULL, NULL);

    double end = cli_seconds() * 1e6 - t.origin;
    sample(&t, 0, end);
    fprintf(t.file, ",\n{\"ph\":\"E\",\"pid\":1,\"tid\":1,\"ts\":%.3f}]\n", end);
    bool failed = ferror(t.file);
    if (fclose(t.file) != 0 || failed) return cli_fail("cannot write all of the profile %s", path);
    return status;
}
