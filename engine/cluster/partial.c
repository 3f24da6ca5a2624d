/* An aggregate in three steps, each of which is an ordinary aggregate of plain rows. It takes one
 * or more passes over its input, and each pass is a phase that sends, with the group's keys:
 *
 *   totals    counts, sums and extremes. An average is its exact sum and its count
 *   values    for DISTINCT and quantiles: each value of one argument, and how many rows have it
 *   moments   for variances: the count, mean and variance of one argument
 *
 * The last step reads the rows of all passes, each weighted by the rows that it stands for. */
#include "engine/cluster/split.h"
#include "engine/exec/slots.h"

typedef enum { TOTALS, VALUES, MOMENTS } pass_kind;

/* An aggregate, and a projection that finishes its results. */
typedef struct {
    rfl_node *group, *finish;
} step;

typedef struct {
    pass_kind kind;
    const rfl_expr *argument; /* which is NULL where its filter fails */
    step partial, merge;
    rfl_slots sent, merged;
    const rfl_expr *value, *variance; /* as later steps read them; a mean is a value */
    bool weighted;
} pass;

typedef struct {
    rfl_split *s;
    rfl_builder *b;
    const rfl_node *whole;
    rfl_slot *keys, weight; /* as they are sent */
    pass *passes;
    size_t pass_count;
    step last;
} splitter;

static const rfl_type INTEGER = {RFL_INTEGER}, HUGEINT = {RFL_HUGEINT}, FLOAT = {RFL_FLOAT};

#define CALL(job, out, name, ...)                                                                  \
    rfl_expr_call((job)->b, name, (const rfl_expr *[]){__VA_ARGS__},                               \
                  RFL_LENGTH(((const rfl_expr *[]){__VA_ARGS__})), out)

/* ---- Building plans ---- */

static rfl_status new_slot(const splitter *job, rfl_type type, rfl_slot *out) {
    return rfl_query_add_slot(job->b, job->s->exec->query, "partial", type, out);
}

static rfl_status read_slot(const splitter *job, rfl_slot slot, const rfl_expr **out) {
    return rfl_expr_slot(job->b, slot, job->s->exec->query->slot_types[slot], out);
}

static rfl_status define(const splitter *job, rfl_node *node, rfl_slot slot, const rfl_expr *expr) {
    RFL_TRY(rfl_expr_cast(job->b, expr, job->s->exec->query->slot_types[slot], false, &expr));
    RFL_GROW(job->b->w, job->b->arena, node->definitions, node->definition_count);
    node->definitions[node->definition_count++] = (rfl_definition){slot, expr};
    return RFL_OK;
}

static rfl_status add_key(const splitter *job, step to, const rfl_expr *key, const rfl_expr **out) {
    rfl_slot slot;
    RFL_TRY(new_slot(job, key->type, &slot));
    RFL_TRY(define(job, to.group, slot, key));
    return read_slot(job, slot, out);
}

static rfl_status measure(const splitter *job, step in, rfl_aggregate aggregate, rfl_type type,
                          const rfl_expr **out) {
    rfl_node *node = in.group;
    RFL_TRY(new_slot(job, type, &aggregate.slot));
    RFL_GROW(job->b->w, job->b->arena, node->aggregates, node->aggregate_count);
    node->aggregates[node->aggregate_count++] = aggregate;
    return read_slot(job, aggregate.slot, out);
}

static rfl_status open_step(const splitter *job, rfl_node *input, step *out) {
    RFL_TRY(rfl_split_stack(job->s, RFL_NODE_AGGREGATE, &input));
    *out = (step){input, input};
    return rfl_split_stack(job->s, RFL_NODE_PROJECT, &out->finish);
}

/* Slots are sent in the order of this list, which is not that of a set. */
static rfl_status append(const splitter *job, rfl_slots *list, rfl_slot slot) {
    RFL_GROW(job->b->w, job->b->arena, list->slots, list->count);
    list->slots[list->count++] = slot;
    return RFL_OK;
}

/* Adds a column to a pass's rows, from what its two steps give. */
static rfl_status send(const splitter *job, pass *p, rfl_slot slot, const rfl_expr *partial,
                       const rfl_expr *merged) {
    rfl_slot again;
    RFL_TRY(new_slot(job, job->s->exec->query->slot_types[slot], &again));
    RFL_TRY(define(job, p->partial.finish, slot, partial));
    RFL_TRY(define(job, p->merge.finish, again, merged));
    RFL_TRY(append(job, &p->sent, slot));
    return append(job, &p->merged, again);
}

static rfl_status send_key(const splitter *job, pass *p, rfl_slot slot, const rfl_expr *key) {
    const rfl_expr *merged;
    RFL_TRY(add_key(job, p->partial, key, &key));
    RFL_TRY(read_slot(job, slot, &merged));
    RFL_TRY(add_key(job, p->merge, merged, &merged));
    return send(job, p, slot, key, merged);
}

/* Counts add up, sums add up, and the extreme of extremes is the extreme. */
static rfl_status combine(const splitter *job, step in, rfl_aggregate_kind kind, rfl_slot slot,
                          const rfl_expr **out) {
    bool counts = kind == RFL_COUNT || kind == RFL_COUNT_ROWS;
    const rfl_expr *parts;
    RFL_TRY(read_slot(job, slot, &parts));
    return measure(job, in, (rfl_aggregate){counts ? RFL_SUM : kind, .arg = parts},
                   counts ? HUGEINT : parts->type, out);
}

static rfl_status send_total(const splitter *job, pass *p, rfl_slot slot, rfl_aggregate total) {
    const rfl_expr *partial, *merged;
    RFL_TRY(measure(job, p->partial, total, job->s->exec->query->slot_types[slot], &partial));
    RFL_TRY(combine(job, p->merge, total.kind, slot, &merged));
    return send(job, p, slot, partial, merged);
}

/* Finds a pass, or starts one that sends just the keys. */
static rfl_status pass_for(splitter *job, pass_kind kind, const rfl_expr *argument, pass **out) {
    for (size_t i = 0; i < job->pass_count; i++) {
        *out = &job->passes[i];
        if ((*out)->kind == kind && (!argument || rfl_expr_equal((*out)->argument, argument)))
            return RFL_OK;
    }
    RFL_GROW(job->b->w, job->b->arena, job->passes, job->pass_count);
    pass *p = *out = &job->passes[job->pass_count++];
    *p = (pass){kind, argument};
    RFL_TRY(open_step(job, job->whole->input, &p->partial));
    RFL_TRY(open_step(job, NULL, &p->merge));
    for (size_t k = 0; k < job->whole->definition_count; k++)
        RFL_TRY(send_key(job, p, job->keys[k], job->whole->definitions[k].expr));
    return RFL_OK;
}

static rfl_status pass_over_argument(splitter *job, pass_kind kind, const rfl_aggregate *a,
                                     pass **out) {
    const rfl_expr *argument = a->arg, *null;
    if (a->filter) {
        RFL_TRY(rfl_expr_constant(job->b, a->arg->type, (rfl_value){.is_null = true}, &null));
        RFL_TRY(CALL(job, &argument, "case", a->filter, a->arg, null));
        RFL_TRY(rfl_expr_cast(job->b, argument, a->arg->type, false, &argument));
    }
    return pass_for(job, kind, argument, out);
}

/* ---- Totals ---- */

static rfl_status by_total(splitter *job, rfl_aggregate total, rfl_type type,
                           const rfl_expr **out) {
    pass *p;
    rfl_slot slot;
    RFL_TRY(pass_for(job, TOTALS, NULL, &p));
    RFL_TRY(new_slot(job, type, &slot));
    RFL_TRY(send_total(job, p, slot, total));
    return combine(job, job->last, total.kind, slot, out);
}

/* Divides as the aggregate does in one process, so that the last bit is the same. */
static rfl_status evaluate_mean(rfl_worker *w, const rfl_expr *expr, const rfl_batch *batch,
                                rfl_vector *out) {
    rfl_vector sums, counts;
    RFL_TRY(rfl_expr_evaluate(w, expr->args[0], batch, &sums));
    RFL_TRY(rfl_expr_evaluate(w, expr->args[1], batch, &counts));
    RFL_TRY(rfl_vector_create(w, &w->scratch, FLOAT, batch->rows, false, out));
    long double unit = (long double)rfl_power_of_ten(((const rfl_type *)expr->data)->scale);
    out->nulls = sums.nulls;
    for (size_t i = 0; i < batch->rows; i++) {
        long double rows = (long double)RFL_MAX(counts.wides[i], 1);
        out->floats[i] = sums.type.kind == RFL_FLOAT
                             ? sums.floats[i] / (double)rows
                             : (double)((long double)sums.wides[i] / (unit * rows));
    }
    return RFL_OK;
}

static rfl_status by_sum_and_count(splitter *job, rfl_aggregate a, const rfl_expr **out) {
    static const rfl_function divide = {"mean", RFL_OP_OTHER, evaluate_mean};
    rfl_expr *mean;
    RFL_NEW(job->b->w, job->b->arena, mean, 1);
    *mean = (rfl_expr){&divide, FLOAT, .arg_count = 2, &a.arg->type, .depth = 1, .size = 2};
    RFL_NEW(job->b->w, job->b->arena, mean->args, 2);
    *out = mean;
    a.kind = RFL_SUM;
    RFL_TRY(by_total(job, a, a.arg->type.kind == RFL_FLOAT ? FLOAT : HUGEINT, &mean->args[0]));
    a.kind = RFL_COUNT;
    return by_total(job, a, INTEGER, &mean->args[1]);
}

/* ---- Values ---- */

static rfl_status by_values(splitter *job, rfl_aggregate a, rfl_type type, const rfl_expr **out) {
    pass *p;
    RFL_TRY(pass_over_argument(job, VALUES, &a, &p));
    if (!p->value) {
        rfl_slot slot;
        RFL_TRY(new_slot(job, p->argument->type, &slot));
        RFL_TRY(send_key(job, p, slot, p->argument));
        RFL_TRY(read_slot(job, slot, &p->value));
    }
    if (!a.distinct && !p->weighted)
        RFL_TRY(send_total(job, p, job->weight, (rfl_aggregate){RFL_COUNT_ROWS}));
    p->weighted |= !a.distinct;
    a.arg = p->value;
    a.filter = NULL;
    return measure(job, job->last, a, type, out);
}

/* ---- Moments ---- */

typedef struct {
    const rfl_expr *count, *mean, *variance;
} moments;

/* The variance of several parts is that of their means, plus the mean of their own (`within`).
 * Equal values must have just that value for their mean, which a sum and a division can miss. */
static rfl_status find_moments(const splitter *job, step in, const rfl_expr *value,
                               const rfl_expr *within, moments *out) {
    const rfl_expr *least, *zero, *equal;
    RFL_TRY(measure(job, in, (rfl_aggregate){RFL_COUNT, .arg = value}, INTEGER, &out->count));
    RFL_TRY(measure(job, in, (rfl_aggregate){RFL_VAR_POP, .arg = value}, FLOAT, &out->variance));
    RFL_TRY(measure(job, in, (rfl_aggregate){RFL_AVG, .arg = value}, FLOAT, &out->mean));
    RFL_TRY(measure(job, in, (rfl_aggregate){RFL_MIN, .arg = value}, FLOAT, &least));
    RFL_TRY(rfl_expr_constant(job->b, FLOAT, (rfl_value){.real = 0}, &zero));
    RFL_TRY(CALL(job, &equal, "=", out->variance, zero));
    RFL_TRY(CALL(job, &out->mean, "case", equal, least, out->mean));
    if (!within) return RFL_OK;
    RFL_TRY(measure(job, in, (rfl_aggregate){RFL_AVG, .arg = within}, FLOAT, &within));
    return CALL(job, &out->variance, "+", out->variance, within);
}

static rfl_status send_moments(const splitter *job, pass *p) {
    rfl_slot mean, variance;
    moments partial, merged;
    RFL_TRY(new_slot(job, FLOAT, &mean));
    RFL_TRY(new_slot(job, FLOAT, &variance));
    RFL_TRY(read_slot(job, mean, &p->value));
    RFL_TRY(read_slot(job, variance, &p->variance));
    RFL_TRY(read_slot(job, job->weight, &p->merge.group->weight));
    RFL_TRY(find_moments(job, p->partial, p->argument, NULL, &partial));
    RFL_TRY(find_moments(job, p->merge, p->value, p->variance, &merged));
    p->weighted = true;
    RFL_TRY(send(job, p, job->weight, partial.count, merged.count));
    RFL_TRY(send(job, p, mean, partial.mean, merged.mean));
    return send(job, p, variance, partial.variance, merged.variance);
}

static rfl_status by_moments(splitter *job, rfl_aggregate a, const rfl_expr **out) {
    pass *p;
    moments all;
    RFL_TRY(pass_over_argument(job, MOMENTS, &a, &p));
    if (!p->value) RFL_TRY(send_moments(job, p));
    RFL_TRY(find_moments(job, job->last, p->value, p->variance, &all));
    *out = all.variance;
    if (a.kind == RFL_VAR_SAMP || a.kind == RFL_STDDEV_SAMP) {
        const rfl_expr *one, *scale;
        RFL_TRY(rfl_expr_constant(job->b, INTEGER, (rfl_value){.integer = 1}, &one));
        RFL_TRY(CALL(job, &scale, "nullif", all.count, one));
        RFL_TRY(CALL(job, &scale, "-", scale, one));
        RFL_TRY(CALL(job, &scale, "/", all.count, scale));
        RFL_TRY(CALL(job, out, "*", *out, scale));
    }
    bool root = a.kind == RFL_STDDEV_SAMP || a.kind == RFL_STDDEV_POP;
    return root ? CALL(job, out, "sqrt", *out) : RFL_OK;
}

/* ---- The whole aggregate ---- */

static rfl_status split_one(splitter *job, rfl_aggregate a, const rfl_expr **out) {
    rfl_type type = job->s->exec->query->slot_types[a.slot];
    if (a.distinct) return by_values(job, a, type, out);
    switch (a.kind) {
    case RFL_COUNT_ROWS:
    case RFL_COUNT:
    case RFL_SUM:
    case RFL_MIN:
    case RFL_MAX: return by_total(job, a, type, out);
    case RFL_AVG: return by_sum_and_count(job, a, out);
    case RFL_QUANTILE_DISC:
    case RFL_QUANTILE_CONT: return by_values(job, a, type, out);
    case RFL_VAR_SAMP:
    case RFL_VAR_POP:
    case RFL_STDDEV_SAMP:
    case RFL_STDDEV_POP: break;
    }
    return by_moments(job, a, out);
}

static rfl_status add_phases(const splitter *job, rfl_phase phase) {
    static const char *const gifts[] = {"totals", "distinct values", "moments"};
    for (const pass *p = job->passes; p < job->passes + job->pass_count; p++) {
        phase.gives = p->kind == VALUES && p->weighted ? "a histogram" : gifts[p->kind];
        phase.work = (rfl_fragment){p->partial.finish, p->sent};
        phase.merge = (rfl_fragment){p->merge.finish, p->merged};
        RFL_TRY(rfl_split_add_phase(job->s, phase));
        RFL_TRY(rfl_split_inlet(job->s, 1, RFL_NO_SLOT, &p->merge.group->input));
        if (p->weighted) RFL_TRY(read_slot(job, job->weight, &job->last.group->weight));
    }
    return rfl_split_inlet(job->s, job->pass_count, job->weight, &job->last.group->input);
}

rfl_status rfl_split_aggregate(rfl_split *s, rfl_node **at, rfl_slots need, rfl_phase model) {
    const rfl_node *whole = *at;
    splitter job = {s, s->b, whole};
    const rfl_expr *result;
    RFL_TRY(new_slot(&job, INTEGER, &job.weight));
    RFL_TRY(open_step(&job, NULL, &job.last));
    RFL_NEW(s->b->w, s->b->arena, job.keys, whole->definition_count);
    for (size_t k = 0; k < whole->definition_count; k++) {
        RFL_TRY(new_slot(&job, whole->definitions[k].expr->type, &job.keys[k]));
        RFL_TRY(read_slot(&job, job.keys[k], &result));
        RFL_TRY(define(&job, job.last.group, whole->definitions[k].slot, result));
    }
    for (size_t i = 0; i < whole->aggregate_count; i++) {
        if (!rfl_slots_has(need, whole->aggregates[i].slot)) continue;
        RFL_TRY(split_one(&job, whole->aggregates[i], &result));
        RFL_TRY(define(&job, job.last.finish, whole->aggregates[i].slot, result));
    }
    pass *keys_alone;
    if (job.pass_count == 0) RFL_TRY(pass_for(&job, TOTALS, NULL, &keys_alone));
    *at = job.last.finish;
    return add_phases(&job, model);
}
