/* The work loop's promises: each item once, the lowest error, and no hang. */
#include <omp.h>
#include <sys/wait.h>
#include <unistd.h>

#include "kernels/threads/loop.h"
#include "tests/support/support.h"

TestSuite(loop, .timeout = 60);

enum { MOST_ITEMS = 600 };

typedef struct {
    atomic_uint runs[MOST_ITEMS];
    bool fails[MOST_ITEMS];
} tally;

static rfl_worker *worker_with(unsigned threads, const char *topology) {
    return rfl_test_worker_with((rfl_settings){.threads = threads, .topology = topology});
}

static rfl_worker *any_worker(void) {
    const char *topologies[] = {NULL, "node:2 core:2 pu:1", "node:8 core:1 pu:2"};
    return worker_with(1 + (unsigned)rfl_test_below(9), topologies[rfl_test_below(3)]);
}

static rfl_status count_run(rfl_worker *w, void *job, size_t item) {
    tally *items = job;
    char *scratch;
    RFL_SCRATCH(w, scratch, 1000);
    items->runs[item]++;
    return items->fails[item] ? rfl_fail(w, RFL_INVALID, "item %zu.", item) : RFL_OK;
}

static bool ran_once(const tally *items, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (items->runs[i] != 1) return false;
    return true;
}

static bool runs_all(rfl_worker *w, size_t count) {
    tally items = {0};
    return rfl_parallel_for(w, count, count_run, &items) == RFL_OK && ran_once(&items, count) &&
           items.runs[count] == 0;
}

Test(loop, runs_each_item_once_and_rewinds_scratch) {
    for (int round = 0; round < 20; round++) {
        rfl_worker *w = any_worker();
        for (int i = 0; i < 5; i++) cr_assert(runs_all(w, rfl_test_size(MOST_ITEMS - 1)));
        for (unsigned i = 0; i < w->context->threads; i++)
            cr_assert(!w[i].scratch.chunk && !w[i].in_loop);
    }
}

Test(loop, reports_the_lowest_failure) {
    for (int round = 0; round < 60; round++) {
        rfl_worker *w = any_worker();
        tally items = {0};
        size_t lowest = rfl_test_below(MOST_ITEMS);
        for (size_t i = lowest; i < MOST_ITEMS; i += 1 + rfl_test_below(40)) items.fails[i] = true;
        RFL_ASSERT_FAILS(w, rfl_parallel_for(w, MOST_ITEMS, count_run, &items), RFL_INVALID,
                         rfl_arena_printf(w, rfl_test_arena(), "item %zu.", lowest));
        cr_assert(ran_once(&items, lowest + 1));
    }
}

static rfl_status cancel_context(rfl_worker *w, void *job, size_t item) {
    (void)item;
    ++*(atomic_uint *)job;
    atomic_store(&w->context->cancelled, true);
    return RFL_OK;
}

Test(loop, stops_when_cancelled) {
    for (unsigned threads = 1; threads <= 4; threads++) {
        rfl_worker *w = worker_with(threads, NULL);
        atomic_uint started = 0;
        RFL_ASSERT_FAILS(w, rfl_parallel_for(w, 1000, cancel_context, &started), RFL_CANCELLED,
                         "cancelled");
        cr_assert_leq(started, threads);
        atomic_store(&w->context->cancelled, false);
        cr_assert(runs_all(w, 100));
    }
}

static rfl_status expect_worker(rfl_worker *w, void *job, size_t item) {
    return w == job ? RFL_OK : rfl_fail(w, RFL_INVALID, "item %zu left its worker", item);
}

static rfl_status start_inner_loop(rfl_worker *w, void *job, size_t item) {
    (void)job, (void)item;
    return rfl_parallel_for(w, 50, expect_worker, w);
}

Test(loop, inner_loops_stay_on_their_worker) {
    rfl_worker *w = worker_with(4, NULL);
    RFL_ASSERT_OK(w, rfl_parallel_for(w, 50, start_inner_loop, NULL));
}

static rfl_status note_parallelism(rfl_worker *w, void *job, size_t item) {
    ((unsigned *)job)[item] = rfl_parallelism(w);
    return RFL_OK;
}

Test(loop, one_item_leaves_the_threads_free) {
    rfl_worker *w = worker_with(4, NULL);
    unsigned seen[2];
    RFL_ASSERT_OK(w, rfl_parallel_for(w, 1, note_parallelism, seen));
    cr_assert_eq(seen[0], 4);
    RFL_ASSERT_OK(w, rfl_parallel_for(w, 2, note_parallelism, seen));
    cr_assert(seen[0] == 1 && seen[1] == 1);
}

Test(loop, finishes_when_openmp_grants_one_thread) {
    omp_set_max_active_levels(0);
    cr_assert(runs_all(worker_with(8, "node:8 core:1 pu:1"), 100));
}

Test(loop, works_on_both_sides_of_a_fork) {
    rfl_worker *w = worker_with(3, NULL);
    cr_assert(runs_all(w, 100));
    pid_t child = fork();
    if (child == 0) {
        alarm(30);
        _exit(!runs_all(w, 100));
    }
    cr_assert(runs_all(w, 100));
    int status;
    cr_assert(waitpid(child, &status, 0) == child && status == 0);
}
