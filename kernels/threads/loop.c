#include "kernels/threads/loop.h"

#include <stdlib.h>
#include <unistd.h>

struct rfl_team {
    unsigned threads;
};

rfl_status rfl_parallel_for(rfl_worker *w, size_t count, rfl_task *task, void *job) {
    for (size_t item = 0; item < count; item++) {
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        rfl_status status = task(w, job, item);
        rfl_arena_rewind(&w->scratch, mark);
        RFL_TRY(status);
    }
    return RFL_OK;
}

rfl_team *rfl_team_create(const rfl_settings *settings, unsigned threads) {
    (void)settings;
    rfl_team *team = malloc(sizeof *team);
    if (team) team->threads = threads;
    return team;
}

void rfl_team_destroy(rfl_team *team) {
    free(team);
}

unsigned rfl_usable_threads(void) {
    return 1;
}

size_t rfl_usable_memory(void) {
    return (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
}
