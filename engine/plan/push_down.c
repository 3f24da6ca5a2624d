/* Moving conditions towards the scans. One from further down stays in front of one from above,
 * which it may be guarding. */
#include "engine/plan/planner.h"

/* Writing definitions into a condition must not double its size at every level of a query. */
enum { LARGEST_MOVED = 256 };

rfl_status rfl_wrap_in_filter(rfl_planner *p, rfl_node **node, rfl_conjuncts conditions) {
    if (conditions.count == 0) return RFL_OK;
    rfl_node *filter;
    RFL_NEW(p->b->w, p->b->arena, filter, 1);
    *filter = (rfl_node){RFL_NODE_FILTER, *node};
    *node = filter;
    return rfl_conjuncts_join(p->b, conditions, &filter->condition);
}

typedef struct {
    const rfl_node *node;
    size_t added; /* nodes that the definitions bring */
    bool blocked;
} inlining;

static void count_nodes(const rfl_expr *expr, size_t *count) {
    ++*count;
    for (size_t i = 0; i < expr->arg_count && *count <= LARGEST_MOVED; i++)
        count_nodes(expr->args[i], count);
}

static rfl_status inline_definition(void *state, const rfl_expr *expr, const rfl_expr **out) {
    inlining *job = state;
    if (!rfl_expr_is(expr, RFL_OP_SLOT)) return RFL_OK;
    for (size_t i = 0; i < job->node->definition_count && !*out; i++)
        if (job->node->definitions[i].slot == expr->slot) *out = job->node->definitions[i].expr;
    if (*out && (*out)->arg_count) count_nodes(*out, &job->added);
    job->blocked |= *out ? job->added > LARGEST_MOVED : job->node->kind == RFL_NODE_AGGREGATE;
    return RFL_OK;
}

/* For a projection, or an aggregate: a condition on its keys alone keeps or drops whole groups. */
static rfl_status through_definitions(rfl_planner *p, rfl_node **at, rfl_conjuncts conditions) {
    rfl_node *node = *at;
    rfl_conjuncts below = {0}, above = {0};
    for (size_t i = 0; i < conditions.count; i++) {
        inlining job = {node,
                        .blocked = node->kind == RFL_NODE_AGGREGATE && node->definition_count == 0};
        const rfl_expr *moved;
        RFL_TRY(rfl_expr_rewrite(p->b, conditions.items[i], inline_definition, &job, &moved));
        if (job.added) count_nodes(conditions.items[i], &job.added);
        bool stays = job.blocked || job.added > LARGEST_MOVED;
        RFL_TRY(
            rfl_conjuncts_add(p->b, stays ? &above : &below, stays ? conditions.items[i] : moved));
    }
    RFL_TRY(rfl_push_down(p, &node->input, below));
    return rfl_wrap_in_filter(p, at, above);
}

static rfl_status split(rfl_planner *p, rfl_conjuncts conditions, const rfl_node *side,
                        rfl_conjuncts *inside, rfl_conjuncts *rest) {
    rfl_slots slots = {0};
    RFL_TRY(rfl_node_slots(p->b, side, &slots));
    for (size_t i = 0; i < conditions.count; i++)
        RFL_TRY(rfl_conjuncts_add(p->b, rfl_slots_cover(slots, conditions.items[i]) ? inside : rest,
                                  conditions.items[i]));
    return RFL_OK;
}

/* Replaces a node with its distinct rows of some expressions, and those with what reads them. */
static rfl_status make_distinct(rfl_planner *p, rfl_node **node, const rfl_expr **exprs,
                                size_t count) {
    rfl_node *distinct;
    RFL_NEW(p->b->w, p->b->arena, distinct, 1);
    *distinct = (rfl_node){RFL_NODE_AGGREGATE, *node, .definition_count = count};
    RFL_NEW(p->b->w, p->b->arena, distinct->definitions, count);
    for (size_t i = 0; i < count; i++) {
        rfl_definition *key = &distinct->definitions[i];
        const char *name = rfl_expr_is(exprs[i], RFL_OP_SLOT)
                               ? p->exec->query->slot_names[exprs[i]->slot]
                               : "value";
        key->expr = exprs[i];
        RFL_TRY(rfl_planner_add_slot(p, name, key->expr->type, &key->slot));
        RFL_TRY(rfl_planner_slot(p, key->slot, &exprs[i]));
    }
    *node = distinct;
    return RFL_OK;
}

/* IN needs each value of its subquery once, which a histogram often has ready. */
static rfl_status make_subquery_distinct(rfl_planner *p, rfl_node *join) {

    rfl_expr *equality;
    RFL_NEW(p->b->w, p->b->arena, equality, 1);
    *equality = *join->condition;
    RFL_NEW(p->b->w, p->b->arena, equality->args, 2);
    memcpy(equality->args, join->condition->args, 2 * sizeof *equality->args);
    join->condition = equality;
    return make_distinct(p, &join->right, &equality->args[1], 1);
}

static bool demands(rfl_conjuncts conditions, rfl_slot slot) {
    for (size_t i = 0; i < conditions.count; i++)
        if (rfl_expr_is(conditions.items[i], RFL_OP_SLOT) && conditions.items[i]->slot == slot)
            return true;
    return false;
}

/* Where only marked rows are kept, IN is an inner join with distinct values, and can be reordered.
 */
static rfl_status as_inner_join(rfl_planner *p, rfl_node **at, rfl_conjuncts conditions) {
    rfl_node *join = *at, *marks;
    RFL_NEW(p->b->w, p->b->arena, marks, 1);
    *marks = (rfl_node){RFL_NODE_PROJECT, join, .definition_count = 1};
    RFL_NEW(p->b->w, p->b->arena, marks->definitions, 1);
    marks->definitions->slot = join->mark;
    RFL_TRY(rfl_expr_constant(p->b, rfl_type_of(RFL_BOOLEAN), (rfl_value){.integer = 1},
                              &marks->definitions->expr));
    join->join = RFL_JOIN_INNER;
    *at = marks;
    return rfl_push_down(p, at, conditions);
}

/* Every left row comes out of these joins, so WHERE may narrow the left side and ON the right. */
static rfl_status through_outer_join(rfl_planner *p, rfl_node **at, rfl_conjuncts conditions) {
    rfl_node *join = *at;
    if (join->join == RFL_JOIN_MARK) {
        RFL_TRY(make_subquery_distinct(p, join));
        if (demands(conditions, join->mark)) return as_inner_join(p, at, conditions);
    }
    rfl_conjuncts left = {0}, above = {0}, right = {0};
    RFL_TRY(split(p, conditions, join->input, &left, &above));
    if (join->join == RFL_JOIN_LEFT) {
        rfl_conjuncts on = {0}, kept = {0};
        RFL_TRY(rfl_conjuncts_add(p->b, &on, join->condition));
        RFL_TRY(split(p, on, join->right, &right, &kept));
        RFL_TRY(rfl_conjuncts_join(p->b, kept, &join->condition));
    }

    RFL_TRY(rfl_push_down(p, &join->input, left));
    RFL_TRY(rfl_push_down(p, &join->right, right));
    return rfl_wrap_in_filter(p, at, above);
}

static rfl_status make_sides_distinct(rfl_planner *p, rfl_node *set) {
    const rfl_expr **left;
    RFL_NEW(p->b->w, p->b->arena, left, set->definition_count);
    for (size_t i = 0; i < set->definition_count; i++) left[i] = set->definitions[i].expr;
    RFL_TRY(make_distinct(p, &set->input, left, set->definition_count));
    for (size_t i = 0; i < set->definition_count; i++) set->definitions[i].expr = left[i];
    return make_distinct(p, &set->right, set->right_columns, set->definition_count);
}

rfl_status rfl_push_down(rfl_planner *p, rfl_node **at, rfl_conjuncts conditions) {
    rfl_node *node = *at;
    switch (node->kind) {
    case RFL_NODE_FILTER: {
        rfl_conjuncts all = {0};
        RFL_TRY(rfl_conjuncts_add(p->b, &all, node->condition));
        for (size_t i = 0; i < conditions.count; i++)
            RFL_TRY(rfl_conjuncts_add(p->b, &all, conditions.items[i]));
        *at = node->input;
        return rfl_push_down(p, at, all);
    }
    case RFL_NODE_PROJECT:
    case RFL_NODE_AGGREGATE: return through_definitions(p, at, conditions);
    case RFL_NODE_SORT: return rfl_push_down(p, &node->input, conditions);
    case RFL_NODE_JOIN:
        return node->join == RFL_JOIN_INNER ? rfl_order_joins(p, at, conditions)
                                            : through_outer_join(p, at, conditions);
    case RFL_NODE_SCAN:
        for (size_t i = 0; i <= node->table->field_count; i++)
            p->slots[node->first_slot + i].scan = node;
        break;
    case RFL_NODE_SET:
        if (node->set != RFL_UNION_ALL) RFL_TRY(make_sides_distinct(p, node));
        RFL_TRY(rfl_push_down(p, &node->right, (rfl_conjuncts){0}));
        break;
    case RFL_NODE_LIMIT:
    case RFL_NODE_MATCHES:
    case RFL_NODE_READY:
    case RFL_NODE_ONE_ROW: break;
    }
    if (node->input) RFL_TRY(rfl_push_down(p, &node->input, (rfl_conjuncts){0}));
    return rfl_wrap_in_filter(p, at, conditions);
}
