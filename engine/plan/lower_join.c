/* Lowering a join: equalities between its sides become keys, and the rest is tested on each pair.
 */
#include "engine/group/join.h"
#include "engine/plan/planner.h"

typedef struct {
    rfl_slots offered[2]; /* logical slots, of the left input and the right */
    rfl_slots carried[2]; /* those that outlast the comparison of keys */
    const rfl_expr *(*keys)[2];
    size_t key_count;
    const rfl_expr *residual;
} join_shape;

static rfl_status shape_of(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                           join_shape *out) {
    rfl_conjuncts on = {0}, rest = {0};
    rfl_slots read = {0};
    *out = (join_shape){0};
    RFL_TRY(rfl_node_slots(p->b, node->input, &out->offered[0]));
    RFL_TRY(rfl_node_slots(p->b, node->right, &out->offered[1]));
    RFL_TRY(rfl_conjuncts_add(p->b, &on, node->condition));
    RFL_NEW(p->b->w, p->b->arena, out->keys, on.count + 1);
    for (size_t i = 0; i < on.count; i++) {
        if (rfl_is_join_key(on.items[i], out->offered[0], out->offered[1],
                            out->keys[out->key_count]))
            out->key_count++;
        else
            RFL_TRY(rfl_conjuncts_add(p->b, &rest, on.items[i]));
    }
    RFL_TRY(rfl_conjuncts_join(p->b, rest, &out->residual));
    RFL_TRY(rfl_slots_add_all(p->b, &read, need->slots));
    RFL_TRY(rfl_slots_add_expr(p->b, &read, out->residual));
    for (size_t i = 0; i < read.count; i++)
        for (int s = 0; s < 2; s++)
            if (rfl_slots_has(out->offered[s], read.slots[i]))
                RFL_TRY(rfl_slots_add(p->b, &out->carried[s], read.slots[i]));
    return RFL_OK;
}

/* Whether rows of the scan reach the top of the node each on its own merits, or not at all. */
static bool passes_rows_of(const rfl_node *node, const rfl_node *scan) {
    if (node->kind == RFL_NODE_JOIN && node->join == RFL_JOIN_INNER &&
        passes_rows_of(node->right, scan))
        return true;
    bool passes = node->kind == RFL_NODE_JOIN || node->kind == RFL_NODE_FILTER ||
                  node->kind == RFL_NODE_PROJECT;
    return passes ? passes_rows_of(node->input, scan) : node == scan;
}

/* `left` is a logical key, and `right` its partner as a physical expression. */
static rfl_status plan_key_filter(rfl_planner *p, const rfl_node *join, const rfl_expr *left,
                                  const rfl_expr *right, rfl_projection *small,
                                  rfl_key_filter **out) {
    const rfl_node *scan = rfl_expr_is(left, RFL_OP_SLOT) ? p->slots[left->slot].scan : NULL;
    if (join->join != RFL_JOIN_INNER || !scan || !passes_rows_of(join->input, scan)) return RFL_OK;
    rfl_selection *selection = p->slots[scan->first_slot].selection;
    size_t field = left->slot - scan->first_slot;
    uint64_t most;
    RFL_TRY(rfl_key_filter_room(selection, field, right->type, &most));
    if (most == 0 || small->input->estimate / 4 > most) return RFL_OK; /* it can be this far out */
    rfl_key keys;
    RFL_TRY(rfl_projection_hold(p, small, right, &keys));
    return rfl_key_filter_create(selection, field, keys.slot, most, out);
}

static rfl_status plan_keys(rfl_planner *p, const rfl_node *node, const join_shape *shape,
                            rfl_projection sides[2], rfl_join *join) {
    rfl_slot *slots[2];
    rfl_key_filter **filters;
    RFL_NEW(p->b->w, p->b->arena, filters, shape->key_count);
    for (int s = 0; s < 2; s++) RFL_NEW(p->b->w, p->b->arena, slots[s], shape->key_count);
    for (size_t k = 0; k < shape->key_count; k++) {
        const rfl_expr *exprs[2];
        rfl_domain *domain;
        for (int s = 0; s < 2; s++)
            RFL_TRY(rfl_physical_expr(p, shape->keys[k][s], sides[s].input->estimate, &exprs[s]));
        RFL_TRY(plan_key_filter(p, node, shape->keys[k][0], exprs[1], &sides[1], &filters[k]));
        RFL_TRY(rfl_planner_share_codes(exprs, sides[0].input->estimate + sides[1].input->estimate,
                                        &domain));
        for (int s = 0; s < 2; s++) {
            rfl_key key;
            RFL_TRY(rfl_projection_hold(p, &sides[s], exprs[s], &key));
            slots[s][k] = key.slot;
        }
    }
    join->left_keys = slots[0];
    join->right_keys = slots[1];
    join->filters = filters;
    join->key_count = shape->key_count;
    return RFL_OK;
}

rfl_status rfl_lower_join(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                          rfl_operator **out) {
    join_shape shape;
    rfl_projection sides[2] = {0};
    RFL_TRY(shape_of(p, node, need, &shape));
    for (int s = 0; s < 2; s++) {
        rfl_need below = rfl_need_all_rows();
        below.any_order = s || need->any_order;
        RFL_TRY(rfl_slots_add_all(p->b, &below.slots, shape.carried[s]));
        for (size_t k = 0; k < shape.key_count; k++)
            RFL_TRY(rfl_need_key(p, &below, shape.keys[k][s]));
        RFL_TRY(rfl_lower(p, s ? node->right : node->input, &below, &sides[s].input));
    }
    double rows;
    RFL_TRY(rfl_estimate_join(p, node, &rows));
    rfl_join join = {node->join, .mark = node->mark, .estimate = (uint64_t)RFL_MIN(rows, 1e18)};
    RFL_TRY(plan_keys(p, node, &shape, sides, &join));
    RFL_TRY(rfl_physical_slots(p, shape.carried[0], &join.left));
    RFL_TRY(rfl_physical_slots(p, shape.carried[1], &join.right));
    if (shape.residual)
        RFL_TRY(rfl_physical_expr(p, shape.residual, join.estimate, &join.residual));
    for (size_t i = 0; node->join != RFL_JOIN_INNER && i < join.right.count; i++)
        p->slots[join.right.slots[i]].bounds.never_null = false;
    rfl_operator *inputs[2];
    for (int s = 0; s < 2; s++) RFL_TRY(rfl_projection_finish(&sides[s], &inputs[s]));
    return rfl_join_operator(inputs[0], inputs[1], &join, out);
}
