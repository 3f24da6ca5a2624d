#include "kernels/worker.h"

#include <stdlib.h>

#include "kernels/threads/loop.h"

enum { LEAST_MEMORY_PER_THREAD = 8 << 20 };

static unsigned default_threads(size_t memory) {
    size_t usable = rfl_usable_threads();
    return (unsigned)RFL_MAX(RFL_MIN(usable, memory / LEAST_MEMORY_PER_THREAD), 1);
}

static const char *default_temp_dir(void) {
    const char *named = secure_getenv("TMPDIR");
    return named && *named ? named : "/tmp";
}

rfl_context *rfl_context_create(const rfl_settings *settings) {
    rfl_context *context = calloc(1, sizeof *context);
    if (!context) return NULL;
    context->kernels = rfl_kernels_for(settings->isa);
    context->budget.limit = settings->memory ? settings->memory : rfl_usable_memory() / 4 * 3;
    unsigned threads =
        settings->threads ? settings->threads : default_threads(context->budget.limit);
    context->temp_dir = strdup(settings->temp_dir ? settings->temp_dir : default_temp_dir());
    context->workers = aligned_alloc(_Alignof(rfl_worker), threads * sizeof(rfl_worker));
    context->team = rfl_team_create(settings, threads);
    if (!context->workers || !context->team || !context->temp_dir) {
        rfl_context_destroy(context);
        return NULL;
    }
    context->threads = threads;
    for (unsigned i = 0; i < threads; i++)
        context->workers[i] = (rfl_worker){context, &context->kernels, .id = i};
    return context;
}

void rfl_context_destroy(rfl_context *context) {
    if (!context) return;
    for (unsigned i = 0; i < context->threads; i++) rfl_arena_free(&context->workers[i].scratch);
    rfl_team_destroy(context->team);
    free(context->workers);
    free(context->temp_dir);
    free(context);
}
