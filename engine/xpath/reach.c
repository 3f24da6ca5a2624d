/* Paths on lists: the nodes of each context, apart from those of the others. */
#include "engine/xpath/evaluate.h"
#include "engine/xpath/order.h"

rfl_status rfl_frame_keep(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *condition,
                          rfl_pairs *out) {
    rfl_answers holds;
    rfl_pairs all = frame->contexts;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_xpath_values(w, frame, condition, &holds));
    *out = (rfl_pairs){all.items};
    for (size_t i = 0; i < all.count; i++) {
        all.items[out->count] = all.items[i];
        out->count += holds.truths[i];
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Numbers the nodes of each row, against the document's order if `reversed`. */
static rfl_status count_positions(rfl_worker *w, rfl_frame *frame, size_t rows, bool reversed) {
    rfl_pairs pairs = frame->contexts;
    uint32_t *order, *counts;
    RFL_TRY(rfl_pairs_order_by_row(w, frame->outline, pairs, rows, &order));
    RFL_NEW(w, &w->scratch, counts, rows);
    RFL_SCRATCH(w, frame->positions, pairs.count);
    RFL_SCRATCH(w, frame->sizes, pairs.count);
    for (size_t i = 0; i < pairs.count; i++) {
        uint32_t place = order[reversed ? pairs.count - 1 - i : i];
        frame->positions[place] = ++counts[pairs.items[place].row];
    }
    for (size_t i = 0; i < pairs.count; i++) frame->sizes[i] = counts[pairs.items[i].row];
    return RFL_OK;
}

/* Applies the predicates of a step or a filter. One that is not positional sees each node once. */
static rfl_status narrow(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *step,
                         size_t rows, rfl_pairs *pairs) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = 1; i < step->arg_count && pairs->count; i++) {
        if (step->args[i]->positional) {
            rfl_frame frame = {outline, *pairs};
            RFL_TRY(count_positions(w, &frame, rows, rfl_axis_rises(step->axis)));
            RFL_TRY(rfl_frame_keep(w, &frame, step->args[i], pairs));
        } else {
            rfl_nodes nodes;
            RFL_TRY(rfl_nodes_of(w, outline, *pairs, &nodes));
            RFL_TRY(rfl_xpath_holds(w, outline, step->args[i], nodes, &nodes));
            rfl_pairs_keep(pairs, nodes);
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

/* A copy in which the row of each pair is its place. */
static rfl_status renumber(rfl_worker *w, rfl_pairs pairs, rfl_pairs *out) {
    *out = (rfl_pairs){0};
    RFL_TRY(rfl_pairs_reserve(w, out, pairs.count));
    for (uint32_t i = 0; i < pairs.count; i++) out->items[i] = (rfl_pair){pairs.items[i].node, i};
    out->count = pairs.count;
    return RFL_OK;
}

rfl_status rfl_xpath_step(rfl_worker *w, const rfl_outline *outline, const rfl_xpath *step,
                          rfl_pairs *pairs) {
    rfl_pairs origins = *pairs;
    bool positional = rfl_xpath_counts_positions(step);
    if (positional) RFL_TRY(renumber(w, origins, pairs));
    RFL_TRY(rfl_pairs_move(w, outline, *pairs, rfl_move_along(step->axis, step->paths), pairs));
    RFL_TRY(narrow(w, outline, step, origins.count, pairs));
    if (!positional) return RFL_OK;
    for (size_t i = 0; i < pairs->count; i++)
        pairs->items[i].row = origins.items[pairs->items[i].row].row;
    return rfl_pairs_settle(w, pairs);
}

/* If no group has two nodes, joins the groups that have the same one. Group 0 then has none. */
static rfl_status regroup(rfl_worker *w, size_t contexts, rfl_reach *reach) {
    rfl_pair *items = reach->pairs.items;
    uint32_t *joined, *group_of, count = 0;
    RFL_NEW(w, &w->scratch, joined, reach->groups);
    for (size_t i = 0; i < reach->pairs.count; i++) {
        if (joined[items[i].row]) return RFL_OK;
        count += !i || items[i].node != items[i - 1].node;
        joined[items[i].row] = count;
    }
    for (size_t i = 0; i < reach->pairs.count; i++) {
        uint32_t group = joined[items[i].row];
        items[group - 1] = (rfl_pair){items[i].node, group};
    }
    RFL_SCRATCH(w, group_of, contexts);
    for (size_t i = 0; i < contexts; i++) group_of[i] = joined[rfl_reach_group(reach, i)];
    *reach = (rfl_reach){{items, count}, group_of, count + 1};
    return RFL_OK;
}

/* Gives each context a copy of its group's nodes. Leaves the pairs unsettled. */
static rfl_status ungroup(rfl_worker *w, size_t contexts, rfl_reach *reach) {
    if (!reach->group_of) return RFL_OK;
    uint32_t *firsts, *nexts; /* chains of each group's contexts, by their numbers plus one */
    RFL_NEW(w, &w->scratch, firsts, reach->groups);
    RFL_SCRATCH(w, nexts, contexts);
    for (uint32_t i = (uint32_t)contexts; i--;) {
        nexts[i] = firsts[reach->group_of[i]];
        firsts[reach->group_of[i]] = i + 1;
    }
    rfl_pairs copies = {0};
    for (size_t i = 0; i < reach->pairs.count; i++) {
        rfl_pair pair = reach->pairs.items[i];
        for (uint32_t link = firsts[pair.row]; link; link = nexts[link - 1]) {
            RFL_TRY(rfl_pairs_reserve(w, &copies, 1));
            copies.items[copies.count++] = (rfl_pair){pair.node, link - 1};
        }
    }
    *reach = (rfl_reach){copies, NULL, contexts};
    return RFL_OK;
}

static rfl_status unite(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                        rfl_reach *out) {
    size_t contexts = frame->contexts.count;
    for (size_t i = 1; i < expr->arg_count; i++) {
        rfl_reach more;
        RFL_TRY(rfl_xpath_reach(w, frame, expr->args[i], &more));
        if (!out->group_of || !more.group_of || out->groups != more.groups ||
            memcmp(out->group_of, more.group_of, contexts * sizeof *more.group_of) != 0) {
            RFL_TRY(ungroup(w, contexts, out));
            RFL_TRY(ungroup(w, contexts, &more));
        }
        RFL_TRY(rfl_pairs_append(w, &out->pairs, more.pairs));
    }
    return rfl_pairs_settle(w, &out->pairs);
}

static rfl_status reach_of_one(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                               rfl_pairs *out) {
    rfl_nodes nodes;
    RFL_TRY(rfl_xpath_select(w, frame->outline, expr, frame->contexts.items->node, &nodes));
    RFL_TRY(rfl_nodes_list(w, frame->outline, nodes, 0, UINT64_MAX, out));
    for (size_t i = 0; i < out->count; i++) out->items[i].row = 0;
    return RFL_OK;
}

rfl_status rfl_xpath_reach(rfl_worker *w, const rfl_frame *frame, const rfl_xpath *expr,
                           rfl_reach *out) {
    const rfl_outline *outline = frame->outline;
    size_t contexts = frame->contexts.count;
    *out = (rfl_reach){.groups = contexts};
    if (contexts == 1) return reach_of_one(w, frame, expr, &out->pairs);
    RFL_TRY(expr->arg_count ? rfl_xpath_reach(w, frame, expr->args[0], out)
                            : renumber(w, frame->contexts, &out->pairs));
    rfl_move move;
    switch (expr->op) {
    case RFL_XP_ROOT:
        RFL_TRY(rfl_move_to_root(w, outline, &move));
        RFL_TRY(rfl_pairs_move(w, outline, out->pairs, move, &out->pairs));
        return regroup(w, contexts, out);
    case RFL_XP_STEP:
        RFL_TRY(rfl_xpath_step(w, outline, expr, &out->pairs));
        return rfl_axis_rises(expr->axis) ? regroup(w, contexts, out) : RFL_OK;
    case RFL_XP_FILTER: return narrow(w, outline, expr, out->groups, &out->pairs);
    case RFL_XP_UNION: return unite(w, frame, expr, out);
    default: return RFL_OK;
    }
}
