/* The work loop: a queue of items for each NUMA node, drained by one OpenMP region. */
#include "kernels/threads/loop.h"

#include <assert.h>
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "kernels/threads/cgroup.h"
#include "kernels/threads/placement.h"

/* The items of one node that no thread has taken: [next, end). */
typedef struct {
    _Alignas(RFL_CACHE_LINE) atomic_size_t next;
    size_t end;
} item_queue;

struct rfl_team {
    unsigned threads;
    /* The threads that loops ask for. It never falls, as OpenMP ends those that a region omits. */
    unsigned width;
    uint64_t loops;

    char *topology;           /* synthetic, or NULL */
    rfl_placement *placement; /* NULL until the first parallel loop */
    item_queue *queues;       /* one for each node of the placement */

    bool pin;
    void (*on_placed)(unsigned node);
    pid_t *pinned; /* for each worker, the thread that was last bound to its seat */

    rfl_item_observer *observer;
    void *observer_user;
};

typedef struct {
    rfl_team *team;
    uint64_t number;
    size_t count;
    rfl_task *task;
    const char *name;
    void *job;
} item_loop;

/* The lowest item that has failed so far. */
typedef struct {
    atomic_size_t item; /* the loop's count while there is none */
    rfl_error error;
    atomic_flag busy; /* a lock of the loop's own: OpenMP's critical sections are the process's */
} first_failure;

uint64_t rfl_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static rfl_status run_item(rfl_worker *w, const item_loop *loop, size_t item, unsigned home) {
    if (atomic_load_explicit(&w->context->cancelled, memory_order_relaxed))
        return rfl_fail(w, RFL_CANCELLED, "cancelled");
    const rfl_team *team = loop->team;
    uint64_t started = team->observer ? rfl_nanoseconds() : 0;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_status status = loop->task(w, loop->job, item);
    rfl_arena_rewind(&w->scratch, mark);
    if (team->observer)
        team->observer(team->observer_user,
                       &(rfl_item_record){loop->name, loop->number, item, loop->count, w->id,
                                          w->node, home, started, rfl_nanoseconds()});
    return status;
}

static void note_failure(first_failure *failure, size_t item, rfl_status status,
                         const rfl_worker *w) {
    while (atomic_flag_test_and_set(&failure->busy)) continue;
    if (item < atomic_load(&failure->item)) {
        atomic_store(&failure->item, item);
        failure->error = w->error;
        failure->error.status = status;
    }
    atomic_flag_clear(&failure->busy);
}

/* Runs items of one node until none is left, or those left are above a failed one. */
static void drain(rfl_worker *w, const item_loop *loop, unsigned node, first_failure *failure) {
    item_queue *queue = &loop->team->queues[node];
    unsigned home = loop->team->placement->nodes[node].number;
    for (;;) {
        size_t item = atomic_fetch_add_explicit(&queue->next, 1, memory_order_relaxed);
        if (item >= queue->end || item > atomic_load(&failure->item)) return;
        rfl_status status = run_item(w, loop, item, home);
        if (status != RFL_OK) note_failure(failure, item, status, w);
    }
}

/* Places the calling thread as worker `w`, and returns the index of its node. */
static unsigned take_seat(rfl_team *team, rfl_worker *w) {
    const rfl_placement *placement = team->placement;
    unsigned node = team->pin ? placement->seats[w->id].node : rfl_placement_find(placement, w->id);
    w->node = placement->nodes[node].number;
    if (team->pin && team->pinned[w->id] != gettid()) {
        team->pinned[w->id] = gettid();
        /* A user who has told OpenMP how to bind its threads has the last word. */
        if (omp_get_proc_bind() == omp_proc_bind_false) rfl_placement_bind(placement, w->id);
        if (team->on_placed) team->on_placed(w->node);
    }
    return node;
}

static void work(rfl_worker *w, const item_loop *loop, first_failure *failure) {
    unsigned own = take_seat(loop->team, w), nodes = loop->team->placement->node_count;
    w->in_loop = true;
    for (unsigned step = 0; step < nodes; step++) drain(w, loop, (own + step) % nodes, failure);
    w->in_loop = false;
}

static rfl_status place_team(rfl_worker *w, rfl_team *team) {
    if (!team->placement)
        RFL_TRY(rfl_placement_create(w, team->topology, team->threads, &team->placement));
    team->queues = aligned_alloc(RFL_CACHE_LINE, team->placement->node_count * sizeof(item_queue));
    return team->queues ? RFL_OK : rfl_fail(w, RFL_NOMEM, "out of memory while starting threads");
}

static void deal_items(rfl_team *team, size_t count) {
    unsigned nodes = team->placement->node_count;
    assert(nodes > 0);
    for (unsigned node = 0; node < nodes; node++) {
        atomic_init(&team->queues[node].next, (size_t)((rfl_uwide)count * node / nodes));
        team->queues[node].end = (size_t)((rfl_uwide)count * (node + 1) / nodes);
    }
    size_t wanted = RFL_MIN(rfl_round_up(count, nodes), team->threads);
    team->width = RFL_MAX(team->width, (unsigned)wanted);
}

static rfl_status run_together(rfl_worker *w, item_loop *loop) {
    rfl_team *team = loop->team;
    if (!team->queues) RFL_TRY(place_team(w, team));
    deal_items(team, loop->count);
    loop->number = ++team->loops;
    first_failure failure;
    atomic_init(&failure.item, loop->count);
    atomic_flag_clear(&failure.busy);

#pragma omp parallel num_threads(team->width)
    work(&w->context->workers[omp_get_thread_num()], loop, &failure);

    if (atomic_load(&failure.item) == loop->count) return RFL_OK;
    w->error = failure.error;
    return w->error.status;
}

rfl_status rfl_parallel_named(rfl_worker *w, size_t count, rfl_task *task, const char *name,
                              void *job) {
    item_loop loop = {w->context->team, .count = count, .task = task, .name = name, .job = job};
    if (count > 1 && rfl_parallelism(w) > 1) return run_together(w, &loop);
    for (size_t item = 0; item < count; item++) RFL_TRY(run_item(w, &loop, item, w->node));
    return RFL_OK;
}

/* A forked child has none of its parent's threads, and GCC's OpenMP would wait for them for ever.
 * So they are let go before each fork, and the next loop on either side starts new ones. */
static void release_threads(void) {
    (void)omp_pause_resource_all(omp_pause_soft);
}

__attribute__((constructor)) static void prepare_for_forks(void) {
    (void)pthread_atfork(release_threads, NULL, NULL);
}

rfl_team *rfl_team_create(const rfl_settings *settings, unsigned threads) {
    rfl_team *team = calloc(1, sizeof *team);
    if (!team) return NULL;
    team->threads = threads;
    team->pinned = calloc(threads, sizeof *team->pinned);
    team->topology = settings->topology ? strdup(settings->topology) : NULL;
    if (team->pinned && (team->topology || !settings->topology)) return team;
    rfl_team_destroy(team);
    return NULL;
}

void rfl_team_destroy(rfl_team *team) {
    if (!team) return;
    rfl_placement_destroy(team->placement);
    free(team->queues);
    free(team->pinned);
    free(team->topology);
    free(team);
}

void rfl_team_pin(rfl_team *team, void (*on_placed)(unsigned node)) {
    team->pin = true;
    team->on_placed = on_placed;
    memset(team->pinned, 0, team->threads * sizeof *team->pinned);
}

void rfl_team_unpin(rfl_team *team) {
    team->pin = false;
    for (unsigned t = 0; t < team->threads; t++)
        if (team->pinned[t]) rfl_placement_release(team->placement, team->pinned[t]);
}

void rfl_team_observe(rfl_team *team, rfl_item_observer *observer, void *user) {
    team->observer = observer;
    team->observer_user = user;
}

unsigned rfl_usable_threads(void) {
    uint64_t in_mask = (uint64_t)omp_get_num_procs(), in_quota = rfl_cgroup_processors("");
    return (unsigned)RFL_MIN(in_mask, in_quota);
}

size_t rfl_usable_memory(void) {
    uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t allowed = rfl_cgroup_memory("");
    return RFL_MIN(installed, allowed);
}
