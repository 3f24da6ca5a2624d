/* Seats, homes and stealing on synthetic topologies, and binding on the real one. */
#include <pthread.h>

#include "kernels/threads/placement.h"
#include "tests/kernels/threads/recording.h"
#include "tests/support/support.h"

TestSuite(placement, .timeout = 60);

/* Items that wait for each other keep all threads in step, whatever the scheduler does. */
typedef struct {
    pthread_barrier_t barrier;
    int processors[64]; /* in each worker's affinity mask */
} lockstep;

static int processors_in_mask(void) {
    rfl_processors mask;
    if (sched_getaffinity(0, sizeof mask, mask.parts) != 0) return 0;
    return CPU_COUNT_S(sizeof mask, mask.parts);
}

static rfl_status keep_step(rfl_worker *w, void *job, size_t item) {
    (void)item;
    lockstep *step = job;
    step->processors[w->id] = processors_in_mask();
    pthread_barrier_wait(&step->barrier);
    return RFL_OK;
}

static const lockstep *run_in_step(rfl_worker *w, size_t rounds) {
    lockstep *step = rfl_test_array(1, sizeof *step);
    pthread_barrier_init(&step->barrier, NULL, w->context->threads);
    RFL_ASSERT_OK(w, rfl_parallel_for(w, rounds * w->context->threads, keep_step, step));
    pthread_barrier_destroy(&step->barrier);
    return step;
}

static rfl_worker *worker_on(unsigned nodes, unsigned threads) {
    const char *topology =
        rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), "node:%u core:2 pu:1", nodes);
    return rfl_test_worker_with((rfl_settings){.threads = threads, .topology = topology});
}

Test(placement, even_work_stays_at_home) {
    for (unsigned nodes = 2; nodes <= 8; nodes *= 4) {
        rfl_worker *w = worker_on(nodes, 2 * nodes);
        rfl_recording *recording = rfl_recording_start(w->context->team);
        run_in_step(w, 5);
        cr_assert_eq(recording->count, 10 * nodes);
        cr_assert_eq(rfl_recording_check(recording, nodes), 0);
    }
}

Test(placement, a_node_with_spare_threads_steals) {
    rfl_worker *w = worker_on(2, 3);
    rfl_recording *recording = rfl_recording_start(w->context->team);
    run_in_step(w, 4); /* six items a node: the lone thread of node 1 gets through four */
    cr_assert_eq(rfl_recording_check(recording, 2), 2);
}

static atomic_uint placed_on[8];

static void note_placed(unsigned node) {
    placed_on[node]++;
}

Test(placement, each_thread_is_told_its_node_once) {
    rfl_worker *w = worker_on(8, 16);
    rfl_team_pin(w->context->team, note_placed);
    run_in_step(w, 1);
    run_in_step(w, 1);
    for (unsigned node = 0; node < 8; node++) cr_assert_eq(placed_on[node], 2);
}

Test(placement, only_a_full_team_gets_a_processor_each) {
    rfl_worker *w = rfl_test_worker();
    for (unsigned threads = 1; threads <= 20; threads++) {
        rfl_placement *placement;
        RFL_ASSERT_OK(w, rfl_placement_create(w, "node:4 core:2 pu:2", threads, &placement));
        cr_assert_eq(placement->node_count, RFL_MIN(threads, 4));
        bool taken[16] = {[0] = true}; /* by the caller */
        for (unsigned worker = 0; worker < threads; worker++) {
            rfl_seat seat = placement->seats[worker];
            cr_assert_eq(seat.node, worker % 4);
            cr_assert_eq(seat.processor != RFL_WHOLE_NODE, threads == 16 && worker > 0);
            if (seat.processor == RFL_WHOLE_NODE) continue;
            cr_assert(seat.processor / 4 == (int)seat.node && !taken[seat.processor]);
            taken[seat.processor] = true;
        }
        rfl_placement_destroy(placement);
    }
}

Test(placement, nodes_of_memory_alone_get_no_seat) {
    rfl_worker *w = rfl_test_worker();
    rfl_placement *placement;
    RFL_ASSERT_OK(w, rfl_placement_create(w, "pack:2 [numa] [numa] pu:2", 4, &placement));
    cr_assert_eq(placement->node_count, 2);
    rfl_placement_destroy(placement);
}

Test(placement, a_bad_topology_is_an_error) {
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 2, .topology = "no such"});
    RFL_ASSERT_FAILS(w, rfl_parallel_for(w, 2, keep_step, NULL), RFL_INVALID, "no such");
}

/* Narrows the mask to at most `count` of its processors, and returns how many there are. */
static int narrow_mask(int count) {
    rfl_processors mask;
    cr_assert_eq(sched_getaffinity(0, sizeof mask, mask.parts), 0);
    for (size_t last = 8 * sizeof mask; CPU_COUNT_S(sizeof mask, mask.parts) > count;)
        CPU_CLR_S(--last, sizeof mask, mask.parts);
    cr_assert_eq(sched_setaffinity(0, sizeof mask, mask.parts), 0);
    return processors_in_mask();
}

Test(placement, threads_are_bound_only_on_request) {
    if (narrow_mask(2) < 2) cr_skip_test("needs two processors");
    rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 2});
    cr_assert_eq(run_in_step(w, 1)->processors[1], 2);
    rfl_team_pin(w->context->team, NULL);
    cr_assert_eq(run_in_step(w, 1)->processors[1], 1);
}

Test(placement, the_affinity_mask_bounds_the_threads) {
    narrow_mask(1);
    cr_assert_eq(rfl_usable_threads(), 1);
}
