/* Questions about the shape of logical plans and their conditions. */
#include "engine/plan/planner.h"
#include "engine/xpath/operator.h"

static rfl_status append(rfl_builder *b, rfl_conjuncts *list, const rfl_expr *item) {
    RFL_GROW(b->w, b->arena, list->items, list->count);
    list->items[list->count++] = item;
    return RFL_OK;
}

static bool holds(rfl_conjuncts list, const rfl_expr *item) {
    for (size_t i = 0; i < list.count; i++)
        if (rfl_expr_equal(list.items[i], item)) return true;
    return false;
}

/* A comparison of slots and constants cannot fail, so it needs none of the guards beside it. */
static bool is_plain_comparison(const rfl_expr *expr) {
    bool plain = expr->function->op >= RFL_OP_EQ && expr->function->op <= RFL_OP_LIKE;
    for (size_t a = 0; plain && a < expr->arg_count; a++) plain = expr->args[a]->arg_count == 0;
    return plain;
}

rfl_status rfl_implied_condition(rfl_builder *b, const rfl_expr *condition, rfl_slots slots,
                                 const rfl_expr **out) {
    bool all = rfl_expr_is(condition, RFL_OP_AND);
    *out = is_plain_comparison(condition) && rfl_slots_cover(slots, condition) ? condition : NULL;
    if (!all && !rfl_expr_is(condition, RFL_OP_OR)) return RFL_OK;
    rfl_conjuncts parts = {0};
    for (size_t i = 0; i < condition->arg_count; i++) {
        const rfl_expr *part;
        RFL_TRY(rfl_implied_condition(b, condition->args[i], slots, &part));
        if (part) RFL_TRY(append(b, &parts, part));
        if (!part && !all) return RFL_OK;
    }
    return all ? rfl_conjuncts_join(b, parts, out)
               : rfl_expr_call(b, "or", parts.items, parts.count, out);
}

/* (a AND b) OR (a AND c) implies a, which may be a join's key. */
static rfl_status add_common_parts(rfl_builder *b, rfl_conjuncts *list, const rfl_expr *either) {
    const rfl_expr *first = either->args[0];
    for (size_t i = 0; rfl_expr_is(first, RFL_OP_AND) && i < first->arg_count; i++) {
        const rfl_expr *part = first->args[i];
        bool common = is_plain_comparison(part);
        for (size_t j = 1; common && j < either->arg_count; j++) {
            const rfl_expr *other = either->args[j];
            common = rfl_expr_is(other, RFL_OP_AND) &&
                     holds((rfl_conjuncts){other->args, other->arg_count}, part);
        }
        if (common && !holds(*list, part)) RFL_TRY(append(b, list, part));
    }
    return RFL_OK;
}

static bool is_true(const rfl_expr *condition) {
    return rfl_expr_is(condition, RFL_OP_CONSTANT) && !condition->value.is_null &&
           condition->value.integer;
}

rfl_status rfl_conjuncts_add(rfl_builder *b, rfl_conjuncts *list, const rfl_expr *condition) {
    if (!condition || is_true(condition)) return RFL_OK;
    if (rfl_expr_is(condition, RFL_OP_OR)) RFL_TRY(add_common_parts(b, list, condition));
    if (!rfl_expr_is(condition, RFL_OP_AND)) return append(b, list, condition);
    for (size_t i = 0; i < condition->arg_count; i++)
        RFL_TRY(rfl_conjuncts_add(b, list, condition->args[i]));
    return RFL_OK;
}

rfl_status rfl_conjuncts_join(rfl_builder *b, rfl_conjuncts list, const rfl_expr **out) {
    *out = list.count ? list.items[0] : NULL;
    return list.count > 1 ? rfl_expr_call(b, "and", list.items, list.count, out) : RFL_OK;
}

rfl_status rfl_node_slots(rfl_builder *b, const rfl_node *node, rfl_slots *out) {
    if (node->kind != RFL_NODE_AGGREGATE && node->kind != RFL_NODE_SET) {
        if (node->input) RFL_TRY(rfl_node_slots(b, node->input, out));
        if (node->kind == RFL_NODE_JOIN)
            RFL_TRY(node->join == RFL_JOIN_MARK ? rfl_slots_add(b, out, node->mark)
                                                : rfl_node_slots(b, node->right, out));
    }
    for (size_t i = 0; node->kind == RFL_NODE_SCAN && i <= node->table->field_count; i++)
        RFL_TRY(rfl_slots_add(b, out, node->first_slot + (rfl_slot)i));
    for (size_t i = 0; node->matches && i < rfl_matches_width(node->matches); i++)
        RFL_TRY(rfl_slots_add(b, out, node->first_slot + (rfl_slot)i));
    for (size_t i = 0; i < node->definition_count; i++)
        RFL_TRY(rfl_slots_add(b, out, node->definitions[i].slot));
    for (size_t i = 0; i < node->aggregate_count; i++)
        RFL_TRY(rfl_slots_add(b, out, node->aggregates[i].slot));
    return RFL_OK;
}

const rfl_node *rfl_node_scan(const rfl_node *node) {
    if (node->kind == RFL_NODE_FILTER) node = node->input;
    return node->kind == RFL_NODE_SCAN ? node : NULL;
}

bool rfl_is_join_key(const rfl_expr *condition, rfl_slots left, rfl_slots right,
                     const rfl_expr *sides[2]) {
    if (!rfl_expr_is(condition, RFL_OP_EQ)) return false;
    for (int first = 0; first < 2; first++) {
        sides[0] = condition->args[first];
        sides[1] = condition->args[!first];
        if (rfl_slots_cover(left, sides[0]) && rfl_slots_cover(right, sides[1])) return true;
    }
    return false;
}
