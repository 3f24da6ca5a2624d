#include "kernels/worker.h"

#include <stdlib.h>

#include "kernels/threads/loop.h"

rfl_context *rfl_context_create(const rfl_settings *settings) {
    rfl_context *context = calloc(1, sizeof *context);
    if (!context) return NULL;
    context->kernels = rfl_kernels_for(settings->isa);
    context->budget.limit = settings->memory ? settings->memory : rfl_usable_memory() / 4 * 3;
    unsigned threads = settings->threads ? settings->threads : rfl_usable_threads();
    context->workers = aligned_alloc(_Alignof(rfl_worker), threads * sizeof(rfl_worker));
    context->team = rfl_team_create(settings, threads);
    if (!context->workers || !context->team) {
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
    free(context);
}
