/* Comparisons for each context of a frame. One with a node set holds if it does for some of its
 * nodes, so it is a join: the side that more contexts share is summed up once, as a hash table or
 * by its extremes, and each value of the other side looks there. */
#include <math.h>
#include <xxhash.h>

#include "engine/xpath/atoms.h"
#include "engine/xpath/evaluate.h"

/* The values of one argument. Those of a group are chained; links are places plus one. */
typedef struct {
    rfl_reach reach; /* without pairs for a plain value, of which each context has one */
    rfl_answers values;
    size_t count;
    uint32_t *firsts, *nexts;
} side;

typedef struct {
    rfl_xpath_op op; /* with the probing side on its left */
    bool numeric;
    side probing, held;
    uint32_t *buckets; /* for =: links to the distinct values of each held group */
    size_t bucket_mask;
} join;

static uint32_t group_at(const side *s, size_t place) {
    return s->reach.pairs.count ? s->reach.pairs.items[place].row : (uint32_t)place;
}

static rfl_status gather(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *arg, bool numeric,
                         side *out) {
    *out = (side){{.groups = frame->contexts.count}, .count = frame->contexts.count};
    if (arg->type != RFL_XPATH_NODES) return rfl_xpath_values(w, frame, arg, &out->values);
    RFL_TRY(rfl_xpath_reach(w, frame, arg, &out->reach));
    out->count = out->reach.pairs.count;
    return rfl_pairs_read(w, frame->outline, out->reach.pairs,
                          numeric ? RFL_XPATH_NUMBER : RFL_XPATH_STRING, &out->values);
}

static rfl_status chain(rfl_worker *w, side *s) {
    RFL_NEW(w, &w->scratch, s->firsts, s->reach.groups);
    RFL_SCRATCH(w, s->nexts, s->count);
    for (uint32_t i = 0; i < s->count; i++) {
        s->nexts[i] = s->firsts[group_at(s, i)];
        s->firsts[group_at(s, i)] = i + 1;
    }
    return RFL_OK;
}

static bool relates(const join *j, rfl_xpath_op op, rfl_answers a, size_t in_a, rfl_answers b,
                    size_t in_b) {
    if (j->numeric) return rfl_xpath_compare(op, a.numbers[in_a], b.numbers[in_b]);
    return rfl_string_equal(a.strings[in_a], b.strings[in_b]) == (op == RFL_XP_EQUAL);
}

/* The bucket that has a value for a held group, or else the free one where it would go. */
static uint32_t *find(const join *j, uint32_t group, rfl_answers values, size_t place) {
    double number = j->numeric ? rfl_float_canonical(values.numbers[place]) : 0;
    rfl_string key =
        j->numeric ? (rfl_string){(char *)&number, sizeof number} : values.strings[place];
    for (size_t at = XXH3_64bits_withSeed(key.data, key.size, group);; at++) {
        uint32_t *bucket = &j->buckets[at & j->bucket_mask];
        if (!*bucket || (group_at(&j->held, *bucket - 1) == group &&
                         relates(j, RFL_XP_EQUAL, values, place, j->held.values, *bucket - 1)))
            return bucket;
    }
}

static bool has_long_chain(const side *s) {
    enum { LONGEST_SCANNED = 8 };
    for (size_t group = 0; group < s->reach.groups; group++) {
        size_t length = 0;
        for (uint32_t link = s->firsts[group]; link; link = s->nexts[link - 1])
            if (++length > LONGEST_SCANNED) return true;
    }
    return false;
}

static rfl_status hash_held(rfl_worker *w, join *j) {
    j->bucket_mask = rfl_low_bits(rfl_bit_width(2 * j->held.count));
    RFL_NEW(w, &w->scratch, j->buckets, j->bucket_mask + 1);
    for (uint32_t i = 0; i < j->held.count; i++)
        if (!j->numeric || !isnan(j->held.values.numbers[i]))
            *find(j, group_at(&j->held, i), j->held.values, i) = i + 1;
    return RFL_OK;
}

/* Leaves each held group the values that settle an inequality: two that differ, or its extreme. */
static void thin_held(join *j) {
    side *s = &j->held;
    for (size_t group = 0; group < s->reach.groups; group++) {
        uint32_t best = s->firsts[group], other = 0;
        if (!best) continue;
        for (uint32_t link = s->nexts[best - 1]; link; link = s->nexts[link - 1]) {
            bool betters = relates(j, j->op, s->values, best - 1, s->values, link - 1);
            if (j->op == RFL_XP_UNEQUAL)
                other = betters ? link : other;
            else if (betters || isnan(s->values.numbers[best - 1]))
                best = link;
        }
        s->firsts[group] = best;
        s->nexts[best - 1] = other;
        if (other) s->nexts[other - 1] = 0;
    }
}

static bool meet(const join *j, uint32_t probing, uint32_t held) {
    for (uint32_t a = j->probing.firsts[probing]; a; a = j->probing.nexts[a - 1]) {
        if (j->buckets && *find(j, held, j->probing.values, a - 1)) return true;
        for (uint32_t b = j->buckets ? 0 : j->held.firsts[held]; b; b = j->held.nexts[b - 1])
            if (relates(j, j->op, j->probing.values, a - 1, j->held.values, b - 1)) return true;
    }
    return false;
}

static rfl_status run_join(rfl_worker *w, join *j, size_t contexts, bool *out) {
    if (j->held.reach.groups > j->probing.reach.groups) {
        side shared = j->probing;
        j->probing = j->held;
        j->held = shared;
        j->op = rfl_xpath_mirror(j->op);
    }
    RFL_TRY(chain(w, &j->probing));
    RFL_TRY(chain(w, &j->held));
    if (j->op != RFL_XP_EQUAL)
        thin_held(j);
    else if (has_long_chain(&j->held))
        RFL_TRY(hash_held(w, j));
    for (size_t i = 0; i < contexts; i++) {
        uint32_t probing = rfl_reach_group(&j->probing.reach, i);
        uint32_t held = rfl_reach_group(&j->held.reach, i);
        bool again = i && probing == rfl_reach_group(&j->probing.reach, i - 1) &&
                     held == rfl_reach_group(&j->held.reach, i - 1);
        out[i] = again ? out[i - 1] : meet(j, probing, held);
    }
    return RFL_OK;
}

static rfl_status compare_for_one(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                                  bool *out) {
    rfl_nodes nodes;
    RFL_TRY(
        rfl_xpath_select(w, frame->outline, expr->args[0], frame->contexts.items->node, &nodes));
    RFL_TRY(rfl_nodes_sift(w, frame->outline, nodes, expr, &nodes));
    *out = rfl_nodes_count(w, frame->outline, nodes) > 0;
    return RFL_OK;
}

static rfl_status compare(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr, bool *out) {
    size_t contexts = frame->contexts.count;
    bool has_nodes = expr->args[0]->type == RFL_XPATH_NODES;
    if (has_nodes && contexts == 1 && expr->args[1]->op == RFL_XP_CONSTANT)
        return compare_for_one(w, frame, expr, out);
    join j = {expr->op, expr->numeric};
    RFL_TRY(gather(w, frame, expr->args[0], j.numeric, &j.probing));
    RFL_TRY(gather(w, frame, expr->args[1], j.numeric, &j.held));
    if (has_nodes) return run_join(w, &j, contexts, out);
    for (size_t i = 0; i < contexts; i++)
        out[i] = relates(&j, j.op, j.probing.values, i, j.held.values, i);
    return RFL_OK;
}

rfl_status rfl_xpath_comparison(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                                rfl_answers *out) {
    RFL_SCRATCH(w, out->truths, frame->contexts.count);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(compare(w, frame, expr, out->truths));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
