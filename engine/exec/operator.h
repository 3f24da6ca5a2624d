/* The executor. A plan is a tree of operators, each of which offers its rows as numbered units of
 * work. Units run on any thread and push batches into a sink; in the order of their numbers they
 * give the operator's rows in order.
 *
 * A streaming operator (filter, project, join) has the units of its input, and stands between the
 * input and the sink. A blocking one (aggregate, sort, limit) drains its input when it is prepared.
 */
#pragma once

#include "engine/plan/logical.h"
#include "engine/spill/spill.h"

typedef struct {
    rfl_slot *slots;
    size_t count;
} rfl_slots;

/* What is known of the values in a slot before the query runs. */
typedef struct {
    bool never_null;
    bool bounded; /* for types held as 64-bit integers: all lie in [low, high] */
    int64_t low, high;
} rfl_slot_bounds;

/* An arena on a cache line of its own. */
typedef struct rfl_pool rfl_pool;
struct rfl_pool {
    _Alignas(RFL_CACHE_LINE) rfl_arena arena;
    rfl_pool *next;
};

/* One running statement. It owns all the memory of its operators, so they need no destructors. */
typedef struct {
    rfl_builder *builder;
    rfl_query *query;
    rfl_pool *pools;        /* every one made */
    rfl_pool *by_worker;    /* one for each thread */
    atomic_size_t expanded; /* bytes of dictionaries held as plain strings */
    size_t promised;        /* bytes that the plan counts on, and will take when it runs */
    rfl_spill spill;
} rfl_exec;

rfl_status rfl_exec_open(rfl_builder *builder, rfl_query *query, rfl_exec *out);
void rfl_exec_close(rfl_exec *exec);
/* The most that one more structure of the plan should take, if it cannot spill. */
size_t rfl_exec_room(const rfl_exec *exec);
/* Empty arenas that the statement frees. Not for use inside a loop. */
rfl_status rfl_exec_pools(rfl_worker *w, rfl_exec *exec, size_t count, rfl_pool **out);

/* Where this worker keeps what must last as long as the statement. */
static inline rfl_arena *rfl_exec_arena(rfl_exec *exec, const rfl_worker *w) {
    return &exec->by_worker[w->id].arena;
}

/* An empty batch in the worker's scratch. */
static inline rfl_status rfl_batch_create(rfl_worker *w, const rfl_exec *exec, rfl_batch *out) {
    out->rows = 0;
    RFL_SCRATCH(w, out->columns, exec->query->slot_count);
    return RFL_OK;
}

/* How many rows of `row_size` bytes a batch should have: fewer than usual if they are very wide. */
size_t rfl_batch_length(const rfl_worker *w, size_t row_size);

/* Keeps only the listed rows of the given slots. */
rfl_status rfl_batch_pick(rfl_worker *w, rfl_batch *batch, rfl_slots slots, const uint32_t *rows,
                          size_t count);

typedef struct rfl_sink rfl_sink;
struct rfl_sink {
    /* Gets a batch that is not empty. It may replace the batch's vectors and leave memory in the
     * scratch, which the source rewinds; it copies what it wants to keep. */
    rfl_status (*push)(rfl_worker *w, rfl_sink *sink, rfl_batch *batch);
    uint64_t wanted; /* more rows than this are of no use, so a source may stop early */
};

typedef struct rfl_operator rfl_operator;

typedef struct {
    /* Prepares the inputs, and sets `units`. If absent, the units are the input's. */
    rfl_status (*prepare)(rfl_worker *w, rfl_operator *op);
    /* Each unit is run at most once. */
    rfl_status (*run)(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink);
    /* Appends a line for EXPLAIN. Each further line of detail starts with a line break. */
    rfl_status (*describe)(rfl_worker *w, const rfl_operator *op, rfl_buffer *out);
} rfl_operator_class;

/* The first member of each kind of operator. */
struct rfl_operator {
    const rfl_operator_class *class;
    rfl_exec *exec;
    rfl_operator *input, *right;
    uint64_t estimate;  /* of its rows */
    uint64_t most_rows; /* that they can stand for, or RFL_NO_LIMIT */
    size_t units;
};

/* Allocates `self`, an operator whose first member is `base`. */
#define RFL_NEW_OPERATOR(exec_, self, class_, input_)                                              \
    do {                                                                                           \
        RFL_NEW((exec_)->builder->w, (exec_)->builder->arena, self, 1);                            \
        rfl_operator_init(&(self)->base, class_, exec_, input_);                                   \
    } while (0)
void rfl_operator_init(rfl_operator *op, const rfl_operator_class *class, rfl_exec *exec,
                       rfl_operator *input);

rfl_status rfl_operator_prepare(rfl_worker *w, rfl_operator *op);

static inline rfl_status rfl_operator_run(rfl_worker *w, rfl_operator *op, size_t unit,
                                          rfl_sink *sink) {
    return op->class->run(w, op, unit, sink);
}

/* Prepares an operator and runs all its units in parallel. `position` grows with the order of the
 * rows, and leaves room for the batch's: the first has position + 0, the next position + 1. */
typedef rfl_status rfl_consumer(rfl_worker *w, void *state, rfl_batch *batch, uint64_t position);
rfl_status rfl_operator_drain(rfl_worker *w, rfl_operator *op, rfl_consumer *consume, void *state);

/* For EXPLAIN: `before`, then the expression or the names of the slots. */
rfl_status rfl_describe_expr(rfl_worker *w, const rfl_exec *exec, const char *before,
                             const rfl_expr *expr, rfl_buffer *out);
rfl_status rfl_describe_slots(rfl_worker *w, const rfl_exec *exec, const char *before,
                              rfl_slots slots, rfl_buffer *out);
