#include "engine/profile/analyze.h"

#include <inttypes.h>

#include "engine/plan/plan.h"
#include "kernels/threads/loop.h"

typedef struct {
    _Alignas(RFL_CACHE_LINE) uint64_t nanoseconds;
    uint64_t bytes, rows;
} reading;

typedef struct meter meter;

/* What a thread had spent when it was last charged. */
typedef struct {
    _Alignas(RFL_CACHE_LINE) meter *current;
    uint64_t time, claimed;
} account;

/* It shares the inputs of its operator, so that the two are one node of the printed tree. */
struct meter {
    rfl_operator base;
    rfl_operator *measured;
    meter *above;      /* which takes its rows; the root's is itself */
    reading *readings; /* one for each thread */
    account *accounts; /* likewise, shared by all meters */
};

/* Charges the current operator, which it returns, and goes over to `next`. Outside a loop the other
 * threads are idle, and go with the caller. */
static meter *switch_to(rfl_worker *w, meter *next) {
    meter *before = next->accounts[w->id].current;
    uint64_t now = rfl_nanoseconds();
    for (unsigned t = w->id; t < w->id + rfl_parallelism(w); t++) {
        account *own = &next->accounts[t];
        uint64_t claimed = w->context->workers[t].claimed;
        if (own->current) {
            own->current->readings[t].nanoseconds += now - own->time;
            own->current->readings[t].bytes += claimed - own->claimed;
        }
        *own = (account){next, now, claimed};
    }
    return before;
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    meter *self = (meter *)op, *before = switch_to(w, self);
    RFL_TRY(rfl_operator_prepare(w, self->measured));
    op->units = self->measured->units;
    switch_to(w, before);
    return RFL_OK;
}

typedef struct {
    rfl_sink base;
    meter *meter;
    rfl_sink *next;
} tap;

static rfl_status push(rfl_worker *w, rfl_sink *sink, rfl_batch *batch) {
    tap *self = (tap *)sink;
    self->meter->readings[w->id].rows += batch->rows;
    switch_to(w, self->meter->above);
    RFL_TRY(self->next->push(w, self->next, batch));
    sink->wanted = self->next->wanted;
    switch_to(w, self->meter);
    return RFL_OK;
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    meter *self = (meter *)op, *before = switch_to(w, self);
    tap between = {{push, sink->wanted}, self, sink};
    RFL_TRY(rfl_operator_run(w, self->measured, unit, &between.base));
    switch_to(w, before);
    return RFL_OK;
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const meter *self = (const meter *)op;
    unsigned threads = w->context->threads;
    reading sum = {0};
    for (unsigned t = 0; t < threads; t++) {
        sum.nanoseconds += self->readings[t].nanoseconds;
        sum.bytes += self->readings[t].bytes;
        sum.rows += self->readings[t].rows;
    }
    RFL_TRY(self->measured->class->describe(w, self->measured, out));
    return rfl_buffer_printf(w, out, "\ntime: %.3f ms, rows: %" PRIu64 ", bytes touched: %" PRIu64,
                             (double)sum.nanoseconds / 1e6 / threads, sum.rows, sum.bytes);
}

/* Replaces `*place`, and all below it, with their meters. */
static rfl_status install(rfl_worker *w, rfl_operator **place, meter *above, account *accounts) {
    static const rfl_operator_class class = {prepare, run, describe};
    rfl_operator *op = *place;
    meter *self;
    RFL_NEW(w, op->exec->builder->arena, self, 1);
    *self = (meter){.measured = op, .above = above ? above : self, .accounts = accounts};
    RFL_NEW(w, op->exec->builder->arena, self->readings, w->context->threads);
    if (op->input) RFL_TRY(install(w, &op->input, self, accounts));
    if (op->right) RFL_TRY(install(w, &op->right, self, accounts));
    self->base = *op;
    self->base.class = &class;
    *place = &self->base;
    return RFL_OK;
}

static rfl_status drop(rfl_worker *w, void *state, rfl_batch *batch, uint64_t position) {
    (void)w, (void)state, (void)batch, (void)position;
    return RFL_OK;
}

rfl_status rfl_plan_analyze(rfl_worker *w, rfl_operator *root, uint64_t planning, rfl_buffer *out) {
    account *accounts;
    RFL_NEW(w, root->exec->builder->arena, accounts, w->context->threads);
    RFL_TRY(install(w, &root, NULL, accounts));
    switch_to(w, (meter *)root);
    uint64_t started = accounts->time;
    RFL_TRY(rfl_operator_drain(w, root, drop, NULL));
    switch_to(w, (meter *)root);
    RFL_TRY(rfl_plan_explain(w, root, out));
    return rfl_buffer_printf(w, out, "planning: %.3f ms, running: %.3f ms, threads: %u, isa: %s\n",
                             (double)planning / 1e6, (double)(accounts->time - started) / 1e6,
                             w->context->threads, rfl_isa_name(w->kernels->isa));
}
