/* Ordering inner joins greedily, as Fegaras proposes: of all pairs of inputs, join the one with the
 * smallest result first, and hold its smaller side in memory. Scans' sizes come from their counts.
 */
#include "engine/plan/planner.h"

typedef struct {
    rfl_node *node;
    rfl_slots slots;
    double rows;
} relation;

typedef struct {
    relation *relations;
    size_t count;
    rfl_conjuncts conditions;
} graph;

/* About how many different values a key has before any filter; 0 if nothing is known. */
static rfl_status distinct_values(rfl_planner *p, const rfl_expr *key, double *out) {
    *out = 0;
    if (rfl_expr_is(key, RFL_OP_CAST)) key = key->args[0];
    const rfl_node *scan = rfl_expr_is(key, RFL_OP_SLOT) ? p->slots[key->slot].scan : NULL;
    if (!scan) return RFL_OK;
    rfl_field_facts facts;
    RFL_TRY(rfl_field_facts_of(p->b->w, scan->table, NULL, key->slot - scan->first_slot, &facts));
    *out = (double)facts.distinct;
    if (facts.bounds.bounded)
        *out = RFL_MIN(*out, (double)facts.bounds.high - (double)facts.bounds.low + 1);
    return RFL_OK;
}

/* Of several keys only the most selective counts in full, as they are seldom independent. */
static rfl_status estimate_join(rfl_planner *p, const relation *a, const relation *b,
                                rfl_conjuncts conditions, double *rows, bool *keyed) {
    double most = 1, further = 1;
    *keyed = false;
    for (size_t i = 0; i < conditions.count; i++) {
        const rfl_expr *sides[2];
        if (!rfl_is_join_key(conditions.items[i], a->slots, b->slots, sides)) continue;
        double left, right;
        RFL_TRY(distinct_values(p, sides[0], &left));
        RFL_TRY(distinct_values(p, sides[1], &right));
        double values = left || right ? RFL_MAX(left, right) : RFL_MIN(a->rows, b->rows);
        most = RFL_MAX(most, values);
        further *= *keyed ? 4 : 1;
        *keyed = true;
    }
    *rows = a->rows * b->rows / most / further;
    return RFL_OK;
}

static rfl_status describe(rfl_planner *p, rfl_node *node, relation *out) {
    *out = (relation){node};
    RFL_TRY(rfl_node_slots(p->b, node, &out->slots));
    return rfl_estimate_rows(p, node, &out->rows);
}

static rfl_status estimate_join_node(rfl_planner *p, const rfl_node *node, double *out) {
    relation left, right;
    rfl_conjuncts on = {0};
    bool keyed;
    RFL_TRY(describe(p, node->input, &left));
    *out = left.rows;
    if (node->join == RFL_JOIN_MARK || node->join == RFL_JOIN_SINGLE) return RFL_OK;
    RFL_TRY(describe(p, node->right, &right));
    RFL_TRY(rfl_conjuncts_add(p->b, &on, node->condition));
    RFL_TRY(estimate_join(p, &left, &right, on, out, &keyed));
    if (node->join == RFL_JOIN_LEFT) *out = RFL_MAX(*out, left.rows);
    return RFL_OK;
}

rfl_status rfl_estimate_rows(rfl_planner *p, const rfl_node *node, double *out) {
    if (rfl_node_scan(node)) {
        rfl_selection *selection;
        RFL_TRY(rfl_selection_for(p, node, &selection));
        *out = (double)selection->estimate;
        return RFL_OK;
    }
    if (node->kind == RFL_NODE_JOIN) return estimate_join_node(p, node, out);
    double right = 0;
    *out = 1;
    if (node->input) RFL_TRY(rfl_estimate_rows(p, node->input, out));
    if (node->right) RFL_TRY(rfl_estimate_rows(p, node->right, &right));
    *out += right;
    if (node->kind == RFL_NODE_FILTER) *out /= 4;
    if (node->kind == RFL_NODE_LIMIT) *out = RFL_MIN(*out, (double)node->limit);
    if (node->kind == RFL_NODE_AGGREGATE) *out = node->definition_count ? *out / 4 : 1;
    return RFL_OK;
}

static rfl_status collect(rfl_builder *b, rfl_node *node, graph *g) {
    if (node->kind == RFL_NODE_JOIN && node->join == RFL_JOIN_INNER) {
        RFL_TRY(collect(b, node->input, g));
        RFL_TRY(collect(b, node->right, g));
        return rfl_conjuncts_add(b, &g->conditions, node->condition);
    }
    RFL_GROW(b->w, b->arena, g->relations, g->count);
    g->relations[g->count].node = node;
    return rfl_node_slots(b, node, &g->relations[g->count++].slots);
}

/* Moves out of the graph the conditions that read only these slots. */
static rfl_status take_conditions(rfl_builder *b, graph *g, rfl_slots slots, rfl_conjuncts *out) {
    size_t kept = 0;
    *out = (rfl_conjuncts){0};
    for (size_t i = 0; i < g->conditions.count; i++) {
        const rfl_expr *condition = g->conditions.items[i];
        if (rfl_slots_cover(slots, condition))
            RFL_TRY(rfl_conjuncts_add(b, out, condition));
        else
            g->conditions.items[kept++] = condition;
    }
    g->conditions.count = kept;
    return RFL_OK;
}

static rfl_status join_best_pair(rfl_planner *p, graph *g) {
    size_t first = 0, second = 0;
    double best = 0;
    bool best_keyed = false;
    for (size_t i = 0; i < g->count; i++) {
        for (size_t j = i + 1; j < g->count; j++) {
            double rows;
            bool keyed;
            RFL_TRY(
                estimate_join(p, &g->relations[i], &g->relations[j], g->conditions, &rows, &keyed));
            if (second && (keyed != best_keyed ? best_keyed : rows >= best)) continue;
            first = i, second = j, best = rows, best_keyed = keyed;
        }
    }
    relation *a = &g->relations[first], *b = &g->relations[second];
    rfl_node *join;
    rfl_conjuncts on;
    RFL_NEW(p->b->w, p->b->arena, join, 1);
    bool swap = b->rows > a->rows;
    *join = (rfl_node){RFL_NODE_JOIN, swap ? b->node : a->node, swap ? a->node : b->node,
                       .join = RFL_JOIN_INNER};
    RFL_TRY(rfl_slots_add_all(p->b, &a->slots, b->slots));
    RFL_TRY(take_conditions(p->b, g, a->slots, &on));
    a->node = join;
    a->rows = best;
    *b = g->relations[--g->count];
    return rfl_conjuncts_join(p->b, on, &join->condition);
}

rfl_status rfl_order_joins(rfl_planner *p, rfl_node **node, rfl_conjuncts conditions) {
    graph g = {0};
    RFL_TRY(collect(p->b, *node, &g));
    for (size_t i = 0; i < conditions.count; i++)
        RFL_TRY(rfl_conjuncts_add(p->b, &g.conditions, conditions.items[i]));
    for (relation *r = g.relations; r < g.relations + g.count; r++) {
        rfl_conjuncts own;
        RFL_TRY(take_conditions(p->b, &g, r->slots, &own));
        for (size_t i = 0; i < g.conditions.count; i++) {
            const rfl_expr *implied;
            RFL_TRY(rfl_implied_condition(p->b, g.conditions.items[i], r->slots, &implied));
            RFL_TRY(rfl_conjuncts_add(p->b, &own, implied));
        }
        RFL_TRY(rfl_push_down(p, &r->node, own));
        RFL_TRY(rfl_estimate_rows(p, r->node, &r->rows));
    }
    while (g.count > 1) RFL_TRY(join_best_pair(p, &g));
    *node = g.relations[0].node;
    return RFL_OK;
}
