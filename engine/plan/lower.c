/* Lowering: what is needed goes down the tree, and operators come back up. */
#include "engine/exec/chunks.h"
#include "engine/exec/sort.h"
#include "engine/exec/stream.h"
#include "engine/plan/planner.h"
#include "engine/xpath/operator.h"

enum {
    ROWS_SCANNED_PER_FETCH = 64, /* for which a column is decoded in the time of one late fetch */
    ALWAYS_FETCHED = 128, /* rows that cost too little to risk an estimate that is far too low */
};

static rfl_status lower_filter(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                               rfl_operator **out) {
    rfl_need below = rfl_need_all_rows();
    rfl_slots kept = {0};
    rfl_operator *input;
    const rfl_expr *condition;
    below.any_order = need->any_order;
    RFL_TRY(rfl_slots_add_all(p->b, &below.slots, need->slots));
    RFL_TRY(rfl_slots_add_expr(p->b, &below.slots, node->condition));
    RFL_TRY(rfl_lower(p, node->input, &below, &input));
    RFL_TRY(rfl_physical_expr(p, node->condition, input->estimate, &condition));
    RFL_TRY(rfl_physical_slots(p, need->slots, &kept));
    return rfl_filter_operator(input, condition, kept, out);
}

static rfl_status need_below_project(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                                     rfl_need *below) {
    rfl_slots defined = {0};
    *below = (rfl_need){.top = need->top,
                        .by = need->by,
                        .least = need->least,
                        .late = need->late,
                        .any_order = need->any_order};
    RFL_TRY(rfl_slots_add_all(p->b, &below->early, need->early));
    for (const rfl_definition *d = node->definitions;
         d < node->definitions + node->definition_count; d++) {
        RFL_TRY(rfl_slots_add(p->b, &defined, d->slot));
        if (!rfl_slots_has(need->slots, d->slot)) continue;
        bool renames = rfl_expr_is(d->expr, RFL_OP_SLOT);
        RFL_TRY(p->slots[d->slot].keyed ? rfl_need_key(p, below, d->expr)
                                        : rfl_slots_add_expr(p->b, &below->slots, d->expr));
        if (!renames || rfl_slots_has(need->early, d->slot))
            RFL_TRY(rfl_slots_add_expr(p->b, &below->early, d->expr));
        if (renames && d->slot == need->by) below->by = d->expr->slot;
    }
    for (size_t i = 0; i < need->slots.count; i++)
        if (!rfl_slots_has(defined, need->slots.slots[i]))
            RFL_TRY(rfl_slots_add(p->b, &below->slots, need->slots.slots[i]));
    return RFL_OK;
}

static rfl_status lower_project(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                                rfl_operator **out) {
    rfl_need below;
    rfl_projection projection = {0};
    RFL_TRY(need_below_project(p, node, need, &below));
    RFL_TRY(rfl_lower(p, node->input, &below, &projection.input));
    for (const rfl_definition *d = node->definitions;
         d < node->definitions + node->definition_count; d++) {
        if (!rfl_slots_has(need->slots, d->slot)) continue;
        if (rfl_expr_is(d->expr, RFL_OP_SLOT)) {
            RFL_TRY(rfl_physical_expr(p, d->expr, 0, &p->slots[d->slot].source));
            continue;
        }
        rfl_key holder;
        rfl_domain *domain;
        RFL_TRY(rfl_projection_key(p, &projection, d->expr, &holder, &domain));
        RFL_TRY(rfl_planner_alias(p, d->slot, holder.slot, domain));
    }
    return rfl_projection_finish(&projection, out);
}

static rfl_status lower_sort(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                             rfl_operator **out) {
    uint64_t top = need->by == RFL_NO_SLOT ? need->top : RFL_NO_LIMIT;
    rfl_need below = rfl_need_all_rows();
    for (size_t k = 0; k < node->sort_key_count; k++) {
        const rfl_expr *key = node->sort_keys[k].expr;
        RFL_TRY(top == RFL_NO_LIMIT ? rfl_need_key(p, &below, key)
                                    : rfl_slots_add_expr(p->b, &below.slots, key));
    }
    if (top != RFL_NO_LIMIT) {
        const rfl_sort_key *first = &node->sort_keys[0];
        double rows;
        RFL_TRY(rfl_estimate_rows(p, node->input, &rows));
        below.late = top <= ALWAYS_FETCHED || (double)top * ROWS_SCANNED_PER_FETCH < rows;
        RFL_TRY(rfl_slots_add_all(p->b, &below.early, below.slots));
        if (!first->nulls_first && rfl_expr_is(first->expr, RFL_OP_SLOT)) {
            below.top = top;
            below.by = first->expr->slot;
            below.least = !first->descending;
        }
    }
    RFL_TRY(rfl_slots_add_all(p->b, &below.slots, need->slots));

    rfl_projection projection = {0};
    rfl_order *keys;
    rfl_slots kept = {0};
    RFL_TRY(rfl_lower(p, node->input, &below, &projection.input));
    RFL_TRY(rfl_physical_slots(p, need->slots, &kept));
    RFL_NEW(p->b->w, p->b->arena, keys, node->sort_key_count);
    for (size_t k = 0; k < node->sort_key_count; k++) {
        const rfl_sort_key *key = &node->sort_keys[k];
        rfl_key holder;
        rfl_domain *domain;
        RFL_TRY(rfl_projection_key(p, &projection, key->expr, &holder, &domain));
        keys[k] = (rfl_order){holder.slot, key->descending, key->nulls_first, holder.bounds};
        RFL_TRY(rfl_slots_add(p->b, &kept, holder.slot));
    }
    RFL_TRY(rfl_projection_finish(&projection, out));
    return rfl_sort_operator(*out, keys, node->sort_key_count, kept, top, out);
}

static rfl_status lower_limit(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                              rfl_operator **out) {
    rfl_need below = rfl_need_all_rows();
    rfl_slots kept = {0};
    below.slots = need->slots;
    below.top = node->limit + RFL_MIN(node->offset, RFL_NO_LIMIT - node->limit);
    RFL_TRY(rfl_lower(p, node->input, &below, out));
    RFL_TRY(rfl_physical_slots(p, need->slots, &kept));
    return rfl_limit_operator(*out, kept, node->limit, node->offset, out);
}

/* For the nodes of an XPath, or a filter of them. */
static rfl_status lower_matches(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                                rfl_operator **out) {
    const rfl_node *source = node->matches ? node : node->input;
    rfl_match_request request = {source->first_slot, need->slots, node->condition, need->any_order};
    return rfl_matches_operator(p->exec, source->matches, request, out);
}

rfl_status rfl_lower(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                     rfl_operator **out) {
    if (rfl_node_scan(node)) return rfl_lower_scan(p, node, need, out);
    if ((node->kind == RFL_NODE_FILTER ? node->input : node)->matches)
        return lower_matches(p, node, need, out);
    switch (node->kind) {
    case RFL_NODE_FILTER: return lower_filter(p, node, need, out);
    case RFL_NODE_PROJECT: return lower_project(p, node, need, out);
    case RFL_NODE_AGGREGATE: return rfl_lower_aggregate(p, node, need, out);
    case RFL_NODE_SORT: return lower_sort(p, node, need, out);
    case RFL_NODE_LIMIT: return lower_limit(p, node, need, out);
    case RFL_NODE_JOIN: return rfl_lower_join(p, node, need, out);
    case RFL_NODE_SET: return rfl_lower_set(p, node, need, out);
    case RFL_NODE_READY: *out = node->ready; return RFL_OK;
    default: return rfl_values_operator(p->exec, (rfl_slots){0}, NULL, 1, out);
    }
}
