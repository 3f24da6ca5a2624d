/* Lowering what groups rows: aggregates, and the set operations that are built from them. */
#include "engine/exec/stream.h"
#include "engine/group/aggregate.h"
#include "engine/plan/planner.h"

/* Whether only the groups with the most rows matter, and each is one value of one column. */
static bool wants_most_frequent(const rfl_node *node, const rfl_need *need) {
    if (need->least || node->definition_count != 1 ||
        !rfl_expr_is(node->definitions[0].expr, RFL_OP_SLOT))
        return false;
    for (const rfl_aggregate *a = node->aggregates; a < node->aggregates + node->aggregate_count;
         a++)
        if (a->slot == need->by) return a->kind == RFL_COUNT_ROWS && !a->filter;
    return false;
}

static bool gives_an_input(rfl_aggregate_kind kind) {
    return kind == RFL_MIN || kind == RFL_MAX || kind == RFL_QUANTILE_DISC;
}

static rfl_status plan_measure(rfl_planner *p, rfl_projection *projection, const rfl_aggregate *a,
                               rfl_measure *out) {
    bool distinct = a->distinct && a->kind != RFL_MIN && a->kind != RFL_MAX;
    *out = (rfl_measure){a->kind, a->slot, {RFL_NO_SLOT}, RFL_NO_SLOT, distinct, a->fraction};
    rfl_domain *domain = NULL;
    if (a->filter) {
        rfl_key filter;
        RFL_TRY(rfl_projection_key(p, projection, a->filter, &filter, &domain));
        out->filter = filter.slot;
    }
    if (a->arg) RFL_TRY(rfl_projection_key(p, projection, a->arg, &out->arg, &domain));
    uint64_t most = projection->input->most_rows;
    if (a->kind == RFL_COUNT_ROWS || a->kind == RFL_COUNT)
        p->slots[a->slot].bounds =
            (rfl_slot_bounds){true, true, 0, (int64_t)RFL_MIN(most, INT64_MAX)};
    if (!gives_an_input(a->kind)) return RFL_OK;
    if (domain) {
        RFL_TRY(rfl_planner_add_slot(p, p->exec->query->slot_names[a->slot],
                                     rfl_type_of(RFL_INTEGER), &out->slot));
        RFL_TRY(rfl_planner_alias(p, a->slot, out->slot, domain));
    }
    p->slots[out->slot].bounds = out->arg.bounds;
    p->slots[out->slot].bounds.never_null = false;
    return RFL_OK;
}

rfl_status rfl_lower_aggregate(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                               rfl_operator **out) {
    RFL_TRY(rfl_lower_quantiles(p, node, out));
    if (*out) return RFL_OK;
    const rfl_aggregate *first = node->aggregates, *end = first + node->aggregate_count;
    rfl_need below = rfl_need_all_rows();
    const rfl_expr **stored;
    RFL_NEW(p->b->w, p->b->arena, stored, node->aggregate_count);
    for (size_t k = 0; k < node->definition_count; k++)
        RFL_TRY(rfl_need_key(p, &below, node->definitions[k].expr));
    for (const rfl_aggregate *a = first; a < end; a++) {
        if (!rfl_slots_has(need->slots, a->slot)) continue;
        RFL_TRY(rfl_stored_answer(p, node, a, &stored[a - first]));
        if (stored[a - first]) continue;
        RFL_TRY(rfl_need_key(p, &below, a->arg));
        RFL_TRY(rfl_need_key(p, &below, a->filter));
    }
    RFL_TRY(rfl_slots_add_expr(p->b, &below.slots, node->weight));
    if (wants_most_frequent(node, need)) below.top = need->top;

    rfl_projection projection = {0};
    rfl_key *keys;
    rfl_measure *measures;
    RFL_NEW(p->b->w, p->b->arena, keys, node->definition_count);
    RFL_NEW(p->b->w, p->b->arena, measures, node->aggregate_count);
    rfl_grouping grouping = {keys, node->definition_count, measures};
    RFL_TRY(rfl_lower_weighted(p, node->input, &below, &grouping.weight, &projection.input));
    if (node->weight) grouping.weight = node->weight->slot;
    for (const rfl_aggregate *a = first; a < end; a++)
        if (rfl_slots_has(need->slots, a->slot) && !stored[a - first])
            RFL_TRY(plan_measure(p, &projection, a, &measures[grouping.measure_count++]));
    for (size_t k = 0; k < node->definition_count; k++)
        RFL_TRY(rfl_projection_group(p, &projection, node->definitions[k], &keys[k]));
    RFL_TRY(rfl_projection_finish(&projection, out));
    rfl_projection constants = {0};
    RFL_TRY(rfl_aggregate_operator(*out, &grouping, &constants.input));
    for (const rfl_aggregate *a = first; a < end; a++)
        if (stored[a - first])
            RFL_TRY(rfl_projection_define(p, &constants, a->slot, stored[a - first]));
    return rfl_projection_finish(&constants, out);
}

/* Makes both sides fill one new slot, each with its own physical expression. */
static rfl_status define_on_both(rfl_planner *p, rfl_projection sides[2], const char *name,
                                 const rfl_expr *const exprs[2], rfl_key *out) {
    RFL_TRY(rfl_planner_add_slot(p, name, exprs[0]->type, &out->slot));
    RFL_TRY(rfl_projection_define(p, &sides[0], out->slot, exprs[0]));
    rfl_slot_bounds a = p->slots[out->slot].bounds;
    RFL_TRY(rfl_projection_define(p, &sides[1], out->slot, exprs[1]));
    rfl_slot_bounds b = p->slots[out->slot].bounds;
    out->bounds = (rfl_slot_bounds){a.never_null && b.never_null, a.bounded && b.bounded,
                                    RFL_MIN(a.low, b.low), RFL_MAX(a.high, b.high)};
    p->slots[out->slot].bounds = out->bounds;
    return RFL_OK;
}

/* Each side has a row at most once. Weighing the left 1 and the right 2, a group's total says which
 * sides it came from. */
static rfl_status keep_by_side(rfl_planner *p, rfl_projection sides[2], rfl_set_kind kind,
                               rfl_grouping *grouping, const rfl_expr **condition) {
    const rfl_type integer = rfl_type_of(RFL_INTEGER);
    const rfl_expr *weights[2], *compared[2];
    rfl_measure *total;
    rfl_key weight;
    for (int s = 0; s < 2; s++)
        RFL_TRY(rfl_expr_constant(p->b, integer, (rfl_value){.integer = s + 1}, &weights[s]));
    RFL_TRY(define_on_both(p, sides, "side", weights, &weight));
    RFL_NEW(p->b->w, p->b->arena, total, 1);
    *total = (rfl_measure){RFL_COUNT_ROWS, .arg = {RFL_NO_SLOT}, .filter = RFL_NO_SLOT};
    RFL_TRY(rfl_planner_add_slot(p, "sides", integer, &total->slot));
    grouping->measures = total;
    grouping->measure_count = 1;
    grouping->weight = weight.slot;
    RFL_TRY(rfl_planner_slot(p, total->slot, &compared[0]));
    RFL_TRY(rfl_expr_constant(p->b, integer, (rfl_value){.integer = kind == RFL_INTERSECT ? 3 : 1},
                              &compared[1]));
    return rfl_expr_call(p->b, "=", compared, 2, condition);
}

static bool is_needed(const rfl_node *set, const rfl_need *need, size_t column) {
    return set->set != RFL_UNION_ALL || rfl_slots_has(need->slots, set->definitions[column].slot);
}

static rfl_status lower_sides(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                              rfl_projection sides[2]) {
    for (int s = 0; s < 2; s++) {
        rfl_need below = rfl_need_all_rows();
        for (size_t c = 0; c < node->definition_count; c++)
            if (is_needed(node, need, c))
                RFL_TRY(rfl_slots_add_expr(p->b, &below.slots,
                                           s ? node->right_columns[c] : node->definitions[c].expr));
        sides[s] = (rfl_projection){0};
        RFL_TRY(rfl_lower(p, s ? node->right : node->input, &below, &sides[s].input));
    }
    return RFL_OK;
}

rfl_status rfl_lower_set(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                         rfl_operator **out) {
    rfl_projection sides[2];
    rfl_key *keys;
    rfl_slots kept = {0};
    RFL_TRY(lower_sides(p, node, need, sides));
    RFL_NEW(p->b->w, p->b->arena, keys, node->definition_count);
    for (size_t c = 0; c < node->definition_count; c++) {
        if (!is_needed(node, need, c)) continue;
        rfl_slot slot = node->definitions[c].slot;
        const rfl_expr *exprs[2] = {node->definitions[c].expr, node->right_columns[c]};
        rfl_domain *domain;
        for (int s = 0; s < 2; s++)
            RFL_TRY(rfl_physical_expr(p, exprs[s], sides[s].input->estimate, &exprs[s]));
        RFL_TRY(rfl_planner_share_codes(exprs, sides[0].input->estimate + sides[1].input->estimate,
                                        &domain));
        RFL_TRY(define_on_both(p, sides, p->exec->query->slot_names[slot], exprs, &keys[c]));
        RFL_TRY(rfl_planner_alias(p, slot, keys[c].slot, domain));
        RFL_TRY(rfl_slots_add(p->b, &kept, keys[c].slot));
    }
    rfl_grouping grouping = {keys, node->definition_count, .weight = RFL_NO_SLOT};
    const rfl_expr *condition = NULL;
    if (node->set == RFL_INTERSECT || node->set == RFL_EXCEPT)
        RFL_TRY(keep_by_side(p, sides, node->set, &grouping, &condition));
    rfl_operator *inputs[2];
    for (int s = 0; s < 2; s++) RFL_TRY(rfl_projection_finish(&sides[s], &inputs[s]));
    RFL_TRY(rfl_concat_operator(inputs[0], inputs[1], out));
    if (node->set != RFL_UNION_ALL) RFL_TRY(rfl_aggregate_operator(*out, &grouping, out));
    return condition ? rfl_filter_operator(*out, condition, kept, out) : RFL_OK;
}
