/* A DISTINCT measure is fed in two steps. While the input runs, its argument is one more key of a
 * second set of groups; afterwards each of those is one row for the measure. */
#include "engine/group/aggregate.h"

#include "engine/exec/slots.h"
#include "engine/group/groups.h"
#include "kernels/threads/loop.h"

typedef struct aggregate aggregate;

/* The distinct values of one argument under one filter, in each group. */
typedef struct {
    aggregate *owner;
    const rfl_measure *first; /* of the measures that share it */
    rfl_slots slots;
    rfl_groups *groups;
} distinct_set;

struct aggregate {
    rfl_operator base;
    rfl_grouping grouping;
    rfl_state *states;      /* by measure */
    distinct_set **sources; /* by measure: absent for one that reads the input */
    distinct_set *sets;
    size_t set_count;
    rfl_groups *groups;
    bool reads_input; /* else the distinct sets bring every group */
};

static rfl_status find_groups(rfl_worker *w, rfl_groups *groups, const rfl_batch *batch,
                              uint64_t ***records) {
    rfl_packed_keys keys;
    RFL_SCRATCH(w, *records, batch->rows);
    RFL_TRY(rfl_keys_pack(w, &groups->keys, batch, &keys));
    return groups->class->find(w, groups, &keys, batch->rows, *records);
}

/* Marks the rows whose `filter` is true and whose `present` is not NULL, and counts them. Each may
 * be absent. */
static size_t mark_rows(const rfl_worker *w, const rfl_vector *filter, const rfl_vector *present,
                        size_t rows, uint64_t *bits) {
    memset(bits, 0, rfl_words_for(rows) * sizeof *bits);
    if (filter)
        rfl_vector_truths(w, filter, rows, bits);
    else
        rfl_bits_set(bits, 0, rows);
    if (present) rfl_vector_drop_nulls(present, rows, bits);
    return w->kernels->bits.popcount(bits, rfl_words_for(rows));
}

static const rfl_vector *column_or_null(const rfl_batch *batch, rfl_slot slot) {
    return slot == RFL_NO_SLOT ? NULL : &batch->columns[slot];
}

/* `records` has one for each row if the rows are `grouped`, and else one for all. */
static rfl_status update(rfl_worker *w, const aggregate *self, size_t measure,
                         const rfl_batch *batch, uint64_t *const *records, bool grouped) {
    const rfl_state *state = &self->states[measure];
    const rfl_measure *spec = &self->grouping.measures[measure];
    bool direct = !self->sources[measure];
    const rfl_vector *arg = column_or_null(batch, spec->arg.slot);
    const rfl_vector *filter = direct ? column_or_null(batch, spec->filter) : NULL;
    const rfl_vector *weight = direct ? column_or_null(batch, self->grouping.weight) : NULL;
    rfl_state_input in = {arg ? *arg : (rfl_vector){.data = NULL}, weight ? weight->ints : NULL,
                          batch->rows};
    in.values.nulls = NULL;

    uint64_t kept[RFL_BATCH_ROWS / 64];
    if (filter || (arg && arg->nulls)) in.count = mark_rows(w, filter, arg, batch->rows, kept);
    if (in.count == 0) return RFL_OK;
    bool thinned = in.count < batch->rows;
    if (thinned && arg)
        RFL_TRY(rfl_vector_keep(w, &w->scratch, arg, batch->rows, kept, &in.values));
    if (thinned && weight) {
        rfl_vector weights;
        RFL_TRY(rfl_vector_keep(w, &w->scratch, weight, batch->rows, kept, &weights));
        in.weights = weights.ints;
    }
    if (!grouped && !weight && state->class->update_one) {
        state->class->update_one(w, state, records[0], &in);
        return RFL_OK;
    }
    if (grouped && !thinned) return state->class->update(w, state, records, &in);
    uint64_t **picked;
    RFL_SCRATCH(w, picked, in.count);
    if (grouped)
        w->kernels->bits.compress64((const uint64_t *)records, kept, batch->rows,
                                    (uint64_t *)picked);
    else
        for (size_t i = 0; i < in.count; i++) picked[i] = records[0];
    return state->class->update(w, state, picked, &in);
}

/* As every batch is without keys, and most are where the keys come in long runs. */
static bool is_one_group(const rfl_grouping *grouping, const rfl_batch *batch) {
    for (size_t k = 0; k < grouping->key_count; k++) {
        const rfl_vector *key = &batch->columns[grouping->keys[k].slot];
        size_t size = rfl_type_size(key->type);
        if (key->nulls ||
            memcmp(key->data, (const char *)key->data + size, (batch->rows - 1) * size) != 0)
            return false;
    }
    return true;
}

/* Feeds a batch to the measures that take their rows from `source`. */
static rfl_status feed(rfl_worker *w, const aggregate *self, const distinct_set *source,
                       const rfl_batch *batch) {
    uint64_t **records;
    bool grouped = !is_one_group(&self->grouping, batch);
    RFL_TRY(find_groups(w, self->groups, &(rfl_batch){grouped ? batch->rows : 1, batch->columns},
                        &records));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t m = 0; m < self->grouping.measure_count; m++) {
        if (self->sources[m] == source) RFL_TRY(update(w, self, m, batch, records, grouped));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return rfl_groups_relieve(w, self->groups);
}

static rfl_status add_distinct(rfl_worker *w, const distinct_set *set, const rfl_batch *batch) {
    uint64_t **records;
    if (set->first->filter == RFL_NO_SLOT) return find_groups(w, set->groups, batch, &records);
    rfl_batch passed;
    uint32_t *rows;
    uint64_t kept[RFL_BATCH_ROWS / 64];
    RFL_SCRATCH(w, rows, batch->rows);
    rfl_vector_truths(w, &batch->columns[set->first->filter], batch->rows, kept);
    size_t count = w->kernels->bits.positions(kept, rfl_words_for(batch->rows), 0, rows);
    RFL_TRY(rfl_batch_create(w, set->groups->exec, &passed));
    for (size_t i = 0; i < set->slots.count; i++)
        passed.columns[set->slots.slots[i]] = batch->columns[set->slots.slots[i]];
    RFL_TRY(rfl_batch_pick(w, &passed, set->slots, rows, count));
    return count ? find_groups(w, set->groups, &passed, &records) : RFL_OK;
}

static rfl_status consume(rfl_worker *w, void *state, rfl_batch *batch, uint64_t position) {
    (void)position;
    const aggregate *self = state;
    if (self->reads_input) RFL_TRY(feed(w, self, NULL, batch));
    for (size_t s = 0; s < self->set_count; s++) {
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        RFL_TRY(add_distinct(w, &self->sets[s], batch));
        RFL_TRY(rfl_groups_relieve(w, self->sets[s].groups));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status feed_distinct(rfl_worker *w, void *state, uint64_t *const *records,
                                size_t count) {
    const distinct_set *set = state;
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, set->groups->exec, &batch));
    RFL_TRY(rfl_keys_unpack(w, &set->groups->keys, records, count, &batch));
    return feed(w, set->owner, set, &batch);
}

static rfl_status feed_distinct_part(rfl_worker *w, void *job, size_t part) {
    distinct_set *set = job;
    return rfl_groups_visit(w, set->groups, part, feed_distinct, set);
}

static rfl_status prepare(rfl_worker *w, rfl_operator *op) {
    aggregate *self = (aggregate *)op;
    if (self->grouping.key_count == 0) { /* its one group exists even if no row comes */
        uint64_t **records;
        RFL_TRY(find_groups(w, self->groups, &(rfl_batch){.rows = 1}, &records));
    }
    RFL_TRY(rfl_operator_drain(w, op->input, consume, self));
    for (size_t s = 0; s < self->set_count; s++) {
        size_t parts;
        RFL_TRY(rfl_groups_finish(w, self->sets[s].groups, &parts));
        RFL_TRY(rfl_parallel_for(w, parts, feed_distinct_part, &self->sets[s]));
        rfl_groups_release(self->sets[s].groups);
    }
    return rfl_groups_finish(w, self->groups, &op->units);
}

typedef struct {
    const aggregate *self;
    rfl_sink *sink;
} emitter;

static rfl_status emit(rfl_worker *w, void *state, uint64_t *const *records, size_t count) {
    const aggregate *self = ((emitter *)state)->self;
    rfl_sink *sink = ((emitter *)state)->sink;
    if (sink->wanted == 0) return RFL_OK;
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, self->base.exec, &batch));
    RFL_TRY(rfl_keys_unpack(w, &self->groups->keys, records, count, &batch));
    for (size_t m = 0; m < self->grouping.measure_count; m++) {
        const rfl_state *measure = &self->states[m];
        rfl_vector *column = &batch.columns[self->grouping.measures[m].slot];
        RFL_TRY(rfl_vector_create(w, &w->scratch, measure->output, count, true, column));
        RFL_TRY(measure->class->finish(w, measure, records, count, column));
        if (!memchr(column->nulls, 1, count)) column->nulls = NULL;
    }
    return sink->push(w, sink, &batch);
}

static rfl_status run(rfl_worker *w, rfl_operator *op, size_t unit, rfl_sink *sink) {
    const aggregate *self = (const aggregate *)op;
    return rfl_groups_visit(w, self->groups, unit, emit, &(emitter){self, sink});
}

static rfl_status describe(rfl_worker *w, const rfl_operator *op, rfl_buffer *out) {
    const aggregate *self = (const aggregate *)op;
    const rfl_grouping *grouping = &self->grouping;
    const char *const *names = op->exec->query->slot_names;
    RFL_TRY(rfl_buffer_printf(w, out, "aggregate"));
    for (size_t m = 0; m < grouping->measure_count; m++)
        RFL_TRY(
            rfl_buffer_printf(w, out, "%s%s", m ? ", " : " ", names[grouping->measures[m].slot]));
    for (size_t k = 0; k < grouping->key_count; k++)
        RFL_TRY(
            rfl_buffer_printf(w, out, "%s%s", k ? ", " : " by ", names[grouping->keys[k].slot]));
    return grouping->key_count ? rfl_buffer_printf(w, out, " (%s)", self->groups->class->name)
                               : RFL_OK;
}

static bool sum_fits(rfl_slot_bounds bounds, uint64_t rows) {
    rfl_wide largest = RFL_MAX(-(rfl_wide)bounds.low, (rfl_wide)bounds.high);
    return bounds.bounded && rows <= INT64_MAX && largest * rows <= INT64_MAX;
}

static const rfl_state_class *class_of(const rfl_measure *measure, rfl_type input, uint64_t rows) {
    switch (measure->kind) {
    case RFL_COUNT_ROWS:
    case RFL_COUNT: return rfl_count_class();
    case RFL_SUM:
    case RFL_AVG: return rfl_sum_class(input, sum_fits(measure->arg.bounds, rows));
    case RFL_MIN:
    case RFL_MAX: return rfl_extreme_class(input);
    case RFL_QUANTILE_DISC:
    case RFL_QUANTILE_CONT: return rfl_quantile_class();
    default: return rfl_variance_class();
    }
}

static bool counts_every_row(const aggregate *self, size_t measure) {
    const rfl_measure *spec = &self->grouping.measures[measure];
    return self->states[measure].class->counts && !spec->distinct && spec->filter == RFL_NO_SLOT &&
           (spec->arg.slot == RFL_NO_SLOT || spec->arg.bounds.never_null);
}

/* Picks the smallest state that counts every row, if there is one, to do so for the sums too. */
static const rfl_state *share_counter(aggregate *self) {
    const rfl_state *counter = NULL;
    for (size_t m = 0; m < self->grouping.measure_count; m++)
        if (counts_every_row(self, m) &&
            (!counter || self->states[m].class->size < counter->class->size))
            counter = &self->states[m];
    for (size_t m = 0; m < self->grouping.measure_count; m++) {
        rfl_state *state = &self->states[m];
        if (state == counter || state->class == rfl_count_class() || !counts_every_row(self, m))
            continue;
        state->class = rfl_bare_sum_class();
        state->counter = counter;
    }
    return counter;
}

static rfl_status distinct_set_for(aggregate *self, const rfl_measure *measure,
                                   distinct_set **out) {
    for (*out = self->sets; *out < self->sets + self->set_count; ++*out)
        if ((*out)->first->arg.slot == measure->arg.slot &&
            (*out)->first->filter == measure->filter)
            return RFL_OK;
    rfl_builder *b = self->base.exec->builder;
    distinct_set *set = &self->sets[self->set_count++];
    *set = (distinct_set){self, measure};
    size_t count = self->grouping.key_count;
    rfl_key *keys;
    RFL_NEW(b->w, b->arena, keys, count + 1);
    for (size_t k = 0; k <= count; k++) {
        keys[k] = k < count ? self->grouping.keys[k] : measure->arg;
        RFL_TRY(rfl_slots_add(b, &set->slots, keys[k].slot));
    }
    return rfl_groups_create(self->base.exec, keys, count + 1, NULL, 0, NULL,
                             self->base.input->estimate, &set->groups);
}

/* At most the input's rows, and at most what the keys' bounds leave room for. */
static uint64_t estimate_groups(const aggregate *self) {
    const rfl_key_layout *keys = &self->groups->keys;
    uint64_t rows = self->base.input->estimate;
    if (keys->words > 1 || keys->strings) return rows;
    return RFL_MIN(rows, RFL_MIN(keys->greatest, RFL_NO_LIMIT - 1) + 1);
}

rfl_status rfl_aggregate_operator(rfl_operator *input, const rfl_grouping *grouping,
                                  rfl_operator **out) {
    static const rfl_operator_class class = {prepare, run, describe};
    rfl_exec *exec = input->exec;
    rfl_builder *b = exec->builder;
    size_t count = grouping->measure_count;
    aggregate *self;
    RFL_NEW_OPERATOR(exec, self, &class, input);
    RFL_NEW(b->w, b->arena, self->states, count);
    RFL_NEW(b->w, b->arena, self->sources, count);
    RFL_NEW(b->w, b->arena, self->sets, count);
    self->grouping = *grouping;
    self->reads_input = count == 0;
    for (size_t m = 0; m < count; m++) {
        const rfl_measure *measure = &grouping->measures[m];
        const rfl_type *types = exec->query->slot_types;
        rfl_type type =
            measure->arg.slot == RFL_NO_SLOT ? rfl_type_of(RFL_NULL) : types[measure->arg.slot];
        self->states[m] = (rfl_state){class_of(measure, type, input->most_rows), measure->kind,
                                      type, types[measure->slot], measure->fraction};
        if (measure->distinct) RFL_TRY(distinct_set_for(self, measure, &self->sources[m]));
        self->reads_input |= !measure->distinct || measure->filter != RFL_NO_SLOT;
    }
    const rfl_state *counter = share_counter(self);
    /* In these cases a thread may find a record, and count no row in it. */
    if (!grouping->key_count || grouping->weight != RFL_NO_SLOT || self->set_count) counter = NULL;
    RFL_TRY(rfl_groups_create(exec, grouping->keys, grouping->key_count, self->states, count,
                              counter, input->estimate, &self->groups));
    self->base.estimate = estimate_groups(self);
    self->base.most_rows = RFL_MAX(input->most_rows, 1);
    *out = &self->base;
    return RFL_OK;
}
