/* The program around the checks: guarded memory, reports and timing. */
#include "tests/kernels/harness/harness.h"

#include <assert.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum {
    SLOTS = 32,
    SLOT_SIZE = 16 << 20,
    GUARD_SIZE = 64 << 10, /* a whole number of pages on any machine */
    BENCH_BATCH = 16,      /* repeats between two readings of the clock */
    BENCH_NANOSECONDS = 10 * 1000 * 1000,
};

typedef struct {
    rfl_check check; /* first, so that its address is the harness's */
    const char *wanted, *kernel;
    bool bench, kernel_failed;
    unsigned kernels, failures;
    uint64_t seed, random;
    uint8_t *slots;
    size_t slots_used;
    struct {
        uint64_t repeats, start, batch_start, best;
    } timer;
} harness;

/* The set, the kernel and the case. Global, since the signal handler prints it. */
static char place[256];

static void report_crash(int signal_number) {
    (void)signal_number;
    static const char verdict[] = ": touched memory out of bounds\n";
    if (write(STDERR_FILENO, place, strlen(place)) < 0 ||
        write(STDERR_FILENO, verdict, sizeof verdict - 1) < 0)
        _exit(2);
    _exit(1);
}

bool rfl_check_kernel(rfl_check *c, const char *name, bool is_own) {
    harness *h = (harness *)c;
    if (!is_own || !strstr(name, h->wanted)) return false;
    h->kernel = name;
    h->kernel_failed = false;
    h->kernels++;
    h->random = h->seed;
    rfl_check_case(c, "%s", "");
    return true;
}

void rfl_check_case(rfl_check *c, const char *format, ...) {
    harness *h = (harness *)c;
    int used = snprintf(place, sizeof place, "%-6s %-24s ", rfl_isa_name(c->tested.isa), h->kernel);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place + used, sizeof place - (size_t)used, format, arguments);
    va_end(arguments);
    h->slots_used = 0;
}

/* SplitMix64 (Steele, Lea and Flood). */
uint64_t rfl_check_random(rfl_check *c) {
    uint64_t x = ((harness *)c)->random += UINT64_C(0x9e3779b97f4a7c15);
    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

uint64_t rfl_check_below(rfl_check *c, uint64_t bound) {
    return rfl_check_random(c) % bound;
}

static uint8_t *guard_of(const harness *h, size_t slot) {
    return h->slots + slot * (SLOT_SIZE + GUARD_SIZE) + SLOT_SIZE;
}

void *rfl_check_memory(rfl_check *c, size_t size, size_t slack) {
    harness *h = (harness *)c;
    assert(h->slots_used < SLOTS && size + slack <= SLOT_SIZE);
    uint8_t *guard = guard_of(h, h->slots_used++);
    uint64_t *words = (uint64_t *)guard;
    for (size_t i = rfl_divide_up(size + slack, 8); i > 0; i--) *--words = rfl_check_random(c);
    return guard - size - slack;
}

void rfl_check_that(rfl_check *c, bool holds, const char *condition) {
    harness *h = (harness *)c;
    if (holds || h->kernel_failed) return;
    h->kernel_failed = true;
    h->failures++;
    fprintf(stderr, "%s: not true: %s\n", place, condition);
}

static uint64_t nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

bool rfl_check_repeat(rfl_check *c, size_t items) {
    harness *h = (harness *)c;
    if (!h->bench) return false;
    if (h->timer.repeats++ % BENCH_BATCH) return true;
    uint64_t now = nanoseconds();
    if (h->timer.repeats == 1) {
        h->timer.start = now;
        h->timer.best = UINT64_MAX;
    } else {
        h->timer.best = RFL_MIN(h->timer.best, now - h->timer.batch_start);
    }
    h->timer.batch_start = now;
    if (now - h->timer.start < BENCH_NANOSECONDS) return true;
    printf("%-60s %8.3f ns an item\n", place, (double)h->timer.best / BENCH_BATCH / (double)items);
    h->timer.repeats = 0;
    return false;
}

static bool map_slots(harness *h) {
    h->slots = mmap(NULL, (size_t)SLOTS * (SLOT_SIZE + GUARD_SIZE), PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (h->slots == MAP_FAILED) return false;
    for (size_t slot = 0; slot < SLOTS; slot++)
        if (mprotect(guard_of(h, slot), GUARD_SIZE, PROT_NONE) != 0) return false;
    return true;
}

int main(int argc, char **argv) {
    const char *seed = getenv("RFL_SEED");
    harness h = {.wanted = "", .seed = seed ? strtoull(seed, NULL, 0) : 1};
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--bench") == 0)
            h.bench = true;
        else
            h.wanted = argv[i];
    }
    if (!map_slots(&h)) {
        perror("cannot map guarded memory");
        return 2;
    }
    signal(SIGSEGV, report_crash);

    h.check.portable = rfl_kernels_for(RFL_ISA_SCALAR);
    for (rfl_isa isa = 0; isa < RFL_ISA_COUNT; isa++) {
        if (!rfl_isa_usable(isa)) continue;
        h.check.below = h.check.tested;
        h.check.tested = rfl_kernels_for(isa);
        rfl_check_bits(&h.check);
        rfl_check_bytes(&h.check);
        rfl_check_fields(&h.check);
        rfl_check_numbers(&h.check);
    }
    printf("%u kernels checked, %u failed (RFL_SEED=%" PRIu64 ")\n", h.kernels, h.failures, h.seed);
    return h.failures > 0 || h.kernels == 0;
}
