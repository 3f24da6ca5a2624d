/* Ordering inner joins greedily, as Fegaras proposes: of all pairs of inputs, join the one with the
 * smallest result first, and hold its smaller side in memory. Scans' sizes come from their counts.
 * Each step looks at every condition once. */
#include <stdlib.h>

#include "engine/plan/planner.h"
#include "engine/xpath/operator.h"

#define SEVERAL SIZE_MAX

typedef struct {
    rfl_node *node;
    rfl_slots slots;
    double rows;
} relation;

/* An equality, which is a key of two relations once each side reads just one. */
typedef struct {
    const rfl_expr *equality;
    size_t reads[2]; /* by side: a relation, or SEVERAL */
    double values;   /* how many different ones the sides have; 0 if nothing is known */
} edge;

typedef struct {
    relation *relations;
    size_t count;
    rfl_conjuncts conditions;
    edge *edges;
    size_t edge_count;
} graph;

/* About how many different values a key has before any filter; 0 if nothing is known. */
static rfl_status distinct_values(rfl_planner *p, const rfl_expr *key, double *out) {
    *out = 0;
    if (rfl_expr_is(key, RFL_OP_CAST)) key = key->args[0];
    const rfl_node *scan = rfl_expr_is(key, RFL_OP_SLOT) ? p->slots[key->slot].scan : NULL;
    if (!scan || p->is_blind) return RFL_OK;
    rfl_field_facts facts;
    RFL_TRY(rfl_field_facts_of(p->b->w, scan->table, NULL, key->slot - scan->first_slot, &facts));
    *out = (double)facts.distinct;
    if (facts.bounds.bounded)
        *out = RFL_MIN(*out, (double)facts.bounds.high - (double)facts.bounds.low + 1);
    return RFL_OK;
}

static rfl_status edge_of(rfl_planner *p, const rfl_expr *equality, edge *out) {
    double left, right;
    RFL_TRY(distinct_values(p, equality->args[0], &left));
    RFL_TRY(distinct_values(p, equality->args[1], &right));
    *out = (edge){equality, {SEVERAL, SEVERAL}, RFL_MAX(left, right)};
    return RFL_OK;
}

/* Of several keys only the most selective counts in full, as they are seldom independent. */
static double joined_rows(const relation *a, const relation *b, const edge *keys, size_t count) {
    double most = 1, further = 1;
    for (size_t i = 0; i < count; i++) {
        most = RFL_MAX(most, keys[i].values ? keys[i].values : RFL_MIN(a->rows, b->rows));
        further *= i ? 4 : 1;
    }
    return a->rows * b->rows / most / further;
}

static rfl_status describe(rfl_planner *p, rfl_node *node, relation *out) {
    *out = (relation){node};
    RFL_TRY(rfl_node_slots(p->b, node, &out->slots));
    return rfl_estimate_rows(p, node, &out->rows);
}

static rfl_status estimate_pairs(rfl_planner *p, const rfl_node *node, double *out) {
    relation left, right;
    rfl_conjuncts on = {0};
    edge *keys;
    size_t count = 0;
    RFL_TRY(describe(p, node->input, &left));
    RFL_TRY(describe(p, node->right, &right));
    RFL_TRY(rfl_conjuncts_add(p->b, &on, node->condition));
    RFL_NEW(p->b->w, p->b->arena, keys, on.count);
    for (size_t i = 0; i < on.count; i++) {
        const rfl_expr *sides[2];
        if (rfl_is_join_key(on.items[i], left.slots, right.slots, sides))
            RFL_TRY(edge_of(p, on.items[i], &keys[count++]));
    }
    *out = joined_rows(&left, &right, keys, count);
    if (node->join == RFL_JOIN_LEFT) *out = RFL_MAX(*out, left.rows);
    return RFL_OK;
}

rfl_status rfl_estimate_join(rfl_planner *p, const rfl_node *join, double *out) {
    bool pairs = join->join == RFL_JOIN_INNER || join->join == RFL_JOIN_LEFT;
    RFL_TRY(pairs ? estimate_pairs(p, join, out) : rfl_estimate_rows(p, join->input, out));
    ((rfl_node *)join)->rows = *out;
    ((rfl_node *)join)->estimated = true;
    return RFL_OK;
}

rfl_status rfl_estimate_rows(rfl_planner *p, const rfl_node *node, double *out) {
    *out = 1;
    if (p->is_blind) return RFL_OK;
    if (rfl_node_scan(node)) {
        rfl_selection *selection;
        RFL_TRY(rfl_selection_for(p, node, &selection));
        *out = (double)selection->estimate;
        return RFL_OK;
    }
    *out = node->rows;
    if (node->kind == RFL_NODE_JOIN)
        return node->estimated ? RFL_OK : rfl_estimate_join(p, node, out);
    double right = 0;
    *out = node->matches ? (double)rfl_matches_rows(node->matches) : 1;
    if (node->ready) *out = (double)node->ready->estimate;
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

/* Gives a relation the sides that read nothing else. */
static void claim_sides(graph *g, size_t number) {
    for (edge *e = g->edges; e < g->edges + g->edge_count; e++)
        for (int s = 0; s < 2; s++)
            if (e->reads[s] == SEVERAL &&
                rfl_slots_cover(g->relations[number].slots, e->equality->args[s]))
                e->reads[s] = number;
}

static void renumber(graph *g, size_t from, size_t to) {
    for (edge *e = g->edges; e < g->edges + g->edge_count; e++)
        for (int s = 0; s < 2; s++)
            if (e->reads[s] == from) e->reads[s] = to;
}

static rfl_status find_edges(rfl_planner *p, graph *g) {
    RFL_NEW(p->b->w, p->b->arena, g->edges, g->conditions.count);
    for (size_t i = 0; i < g->conditions.count; i++) {
        const rfl_expr *condition = g->conditions.items[i];
        if (rfl_expr_is(condition, RFL_OP_EQ) &&
            !rfl_slots_cover((rfl_slots){0}, condition->args[0]) &&
            !rfl_slots_cover((rfl_slots){0}, condition->args[1]))
            RFL_TRY(edge_of(p, condition, &g->edges[g->edge_count++]));
    }
    for (size_t r = 0; r < g->count; r++) claim_sides(g, r);
    return RFL_OK;
}

/* The lower relation in the upper half; UINT64_MAX unless the edge is a key. */
static uint64_t pair_of(const edge *e) {
    size_t low = RFL_MIN(e->reads[0], e->reads[1]), high = RFL_MAX(e->reads[0], e->reads[1]);
    return low == high || high == SEVERAL ? UINT64_MAX : (uint64_t)low << 32 | high;
}

static int by_pair(const void *a, const void *b) {
    return (pair_of(a) > pair_of(b)) - (pair_of(a) < pair_of(b));
}

static size_t smallest_but(const graph *g, size_t other) {
    size_t best = other == 0;
    for (size_t r = best; r < g->count; r++)
        if (r != other && g->relations[r].rows < g->relations[best].rows) best = r;
    return best;
}

/* A pair with a key comes before any without. Gives the rows of its join. */
static double best_pair(graph *g, size_t *first, size_t *second) {
    size_t a = smallest_but(g, SEVERAL), b = smallest_but(g, a);
    *first = RFL_MIN(a, b), *second = RFL_MAX(a, b);
    double best = g->relations[a].rows * g->relations[b].rows;
    qsort(g->edges, g->edge_count, sizeof *g->edges, by_pair);
    for (size_t begin = 0, end = 0; begin < g->edge_count; begin = end) {
        uint64_t pair = pair_of(&g->edges[begin]);
        if (pair == UINT64_MAX) break;
        while (end < g->edge_count && pair_of(&g->edges[end]) == pair) end++;
        a = pair >> 32, b = (uint32_t)pair;
        double rows =
            joined_rows(&g->relations[a], &g->relations[b], g->edges + begin, end - begin);
        if (begin == 0 || rows < best) *first = a, *second = b, best = rows;
    }
    return best;
}

static rfl_status join_best_pair(rfl_planner *p, graph *g) {
    size_t first, second;
    double best = best_pair(g, &first, &second);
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
    renumber(g, second, first);
    claim_sides(g, first);
    *b = g->relations[--g->count];
    renumber(g, g->count, second);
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
    RFL_TRY(find_edges(p, &g));
    while (g.count > 1) RFL_TRY(join_best_pair(p, &g));
    *node = g.relations[0].node;
    return RFL_OK;
}
