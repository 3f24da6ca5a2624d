#include "engine/cluster/split.h"

#include "engine/plan/plan.h"
#include "engine/plan/planner.h"
#include "engine/xpath/operator.h"

rfl_status rfl_split_stack(rfl_split *s, rfl_node_kind kind, rfl_node **plan) {
    rfl_node *node;
    RFL_NEW(s->b->w, s->b->arena, node, 1);
    *node = (rfl_node){kind, *plan};
    *plan = node;
    return RFL_OK;
}

rfl_status rfl_split_add_phase(rfl_split *s, rfl_phase phase) {
    RFL_GROW(s->b->w, s->b->arena, s->phases, s->count);
    s->phases[s->count++] = phase;
    return RFL_OK;
}

rfl_status rfl_split_inlet(rfl_split *s, size_t count, rfl_slot weight, rfl_node **out) {
    size_t first = s->count - count;
    rfl_slots *layouts;
    RFL_NEW(s->b->w, s->b->arena, layouts, count);
    for (size_t i = 0; i < count; i++) layouts[i] = s->phases[first + i].work.slots;
    return rfl_inlet_node(s->exec, first, layouts, count, weight, out);
}

/* ---- Shapes ---- */

static bool is_row_wise(const rfl_node *node) {
    return node->kind == RFL_NODE_FILTER || node->kind == RFL_NODE_PROJECT ||
           node->kind == RFL_NODE_JOIN;
}

/* Whether it is an aggregate, a sort, a limit or a set operation, or rows of one. */
static bool is_blocked(const rfl_node *node) {
    while (node->kind == RFL_NODE_FILTER || node->kind == RFL_NODE_PROJECT) node = node->input;
    return node->input && node->kind != RFL_NODE_JOIN;
}

static bool drops_rows(const rfl_node *node) {
    while (node->kind == RFL_NODE_PROJECT) node = node->input;
    return is_row_wise(node);
}

typedef struct {
    rfl_node *scan;
    uint64_t rows;
    bool divisible; /* it is not XML, nor on the side of a join that must be seen whole */
} candidate;

static void find_largest(rfl_node *node, bool divisible, candidate *best) {
    if (node->kind == RFL_NODE_SCAN || node->kind == RFL_NODE_MATCHES) {
        uint64_t rows = node->matches ? rfl_matches_rows(node->matches) : node->table->rows;
        if (rows > best->rows || (rows == best->rows && !best->divisible))
            *best = (candidate){node, rows, divisible && !node->matches};
    }
    if (!is_row_wise(node)) return;
    find_largest(node->input, divisible, best);
    if (node->right) find_largest(node->right, divisible && node->join == RFL_JOIN_INNER, best);
}

/* To share out any scan but the largest would have every task read that one. */
static rfl_node *scan_to_share(rfl_node *node) {
    candidate best = {NULL};
    find_largest(node, true, &best);
    return best.divisible && best.scan->table->segment_count > 1 ? best.scan : NULL;
}

/* The slots that are read at a node or above it. */
static rfl_status need_below(rfl_builder *b, const rfl_node *node, rfl_slots need, rfl_slots *out) {
    bool groups = node->kind == RFL_NODE_AGGREGATE ||
                  (node->kind == RFL_NODE_SET && node->set != RFL_UNION_ALL);
    *out = (rfl_slots){0};
    RFL_TRY(rfl_slots_add_all(b, out, need));
    RFL_TRY(rfl_slots_add_expr(b, out, node->condition));
    for (size_t i = 0; i < node->sort_key_count; i++)
        RFL_TRY(rfl_slots_add_expr(b, out, node->sort_keys[i].expr));
    for (size_t i = 0; i < node->definition_count; i++) {
        if (!groups && !rfl_slots_has(need, node->definitions[i].slot)) continue;
        RFL_TRY(rfl_slots_add_expr(b, out, node->definitions[i].expr));
        if (node->right_columns) RFL_TRY(rfl_slots_add_expr(b, out, node->right_columns[i]));
    }
    for (size_t i = 0; i < node->aggregate_count; i++) {
        if (!rfl_slots_has(need, node->aggregates[i].slot)) continue;
        RFL_TRY(rfl_slots_add_expr(b, out, node->aggregates[i].arg));
        RFL_TRY(rfl_slots_add_expr(b, out, node->aggregates[i].filter));
    }
    return RFL_OK;
}

/* ---- Cuts ---- */

/* Makes a subtree the work of a phase, and puts an inlet in its place. */
static rfl_status cut(rfl_split *s, rfl_node **at, rfl_slots need, rfl_phase phase) {
    rfl_slots offered = {0};
    RFL_TRY(rfl_node_slots(s->b, *at, &offered));
    phase.work.root = *at;
    for (size_t i = 0; i < need.count; i++)
        if (rfl_slots_has(offered, need.slots[i]))
            RFL_TRY(rfl_slots_add(s->b, &phase.work.slots, need.slots[i]));
    RFL_TRY(rfl_split_add_phase(s, phase));
    return rfl_split_inlet(s, 1, RFL_NO_SLOT, at);
}

/* Readies a subtree to run on shares. What is blocked in it runs first, and once: that spares work,
 * and gives every share the same rows where SQL leaves a choice, as under a LIMIT. */
static rfl_status settle(rfl_split *s, rfl_node **at, rfl_slots need, rfl_phase *phase) {
    rfl_node *node = *at;
    if (is_blocked(node)) return cut(s, at, need, (rfl_phase){"a subquery's rows"});
    if (node == phase->scan)
        phase->reads_row =
            rfl_slots_has(need, node->first_slot + (rfl_slot)node->table->field_count);
    if (!node->input) return RFL_OK;
    RFL_TRY(need_below(s->b, node, need, &need));
    RFL_TRY(settle(s, &node->input, need, phase));
    return node->right ? settle(s, &node->right, need, phase) : RFL_OK;
}

/* What becomes of a node's rows. */
typedef struct {
    enum {
        PASSED_ON, /* to a node that may be shared out along with it */
        GATHERED,  /* by one that needs them all in one place */
        RETURNED,
    } by;
    uint64_t top; /* only so many matter: the first, or those that `sort` puts first */
    const rfl_node *sort;
} fate;

static rfl_status keep_top(rfl_split *s, fate rows, rfl_node **plan) {
    if (rows.sort) {
        RFL_TRY(rfl_split_stack(s, RFL_NODE_SORT, plan));
        (*plan)->sort_keys = rows.sort->sort_keys;
        (*plan)->sort_key_count = rows.sort->sort_key_count;
    }
    RFL_TRY(rfl_split_stack(s, RFL_NODE_LIMIT, plan));
    (*plan)->limit = rows.top;
    return RFL_OK;
}

/* Shares stay in the table's order all the way, so ties fall as they do in one process. To send all
 * the rows of a table to one worker costs more than to read them there. */
static rfl_status share_rows(rfl_split *s, rfl_node **at, rfl_slots need, fate rows) {
    bool limited = rows.top != RFL_NO_LIMIT;
    rfl_phase phase = {!limited    ? "rows"
                       : rows.sort ? "the top rows"
                                   : "the first rows",
                       .scan = scan_to_share(*at)};
    if (!phase.scan || !(rows.by == RETURNED || drops_rows(*at) || (limited && rows.sort)))
        return RFL_OK;
    RFL_TRY(settle(s, at, need, &phase));
    RFL_TRY(cut(s, at, need, phase));
    if (!limited) return RFL_OK;
    rfl_phase *added = &s->phases[s->count - 1];
    added->merge.slots = added->work.slots;
    RFL_TRY(rfl_split_inlet(s, 1, RFL_NO_SLOT, &added->merge.root));
    RFL_TRY(keep_top(s, rows, &added->work.root));
    return keep_top(s, rows, &added->merge.root);
}

static fate fate_below(const rfl_node *node, fate rows) {
    switch (node->kind) {
    case RFL_NODE_LIMIT:
        return (fate){GATHERED, node->limit + RFL_MIN(node->offset, RFL_NO_LIMIT - node->limit)};
    case RFL_NODE_SORT: return (fate){GATHERED, rows.sort ? RFL_NO_LIMIT : rows.top, node};
    case RFL_NODE_SET: return (fate){GATHERED, RFL_NO_LIMIT};
    default:
        /* What is computed from the rows that a limit keeps is not computed for others. */
        if (node->kind == RFL_NODE_PROJECT && rows.top != RFL_NO_LIMIT && !rows.sort) return rows;
        return (fate){PASSED_ON, RFL_NO_LIMIT};
    }
}

static rfl_status visit(rfl_split *s, rfl_node **at, rfl_slots need, fate rows) {
    rfl_node *node = *at;
    if (node->kind == RFL_NODE_LIMIT && node->limit == 0) return RFL_OK;
    rfl_slots below;
    RFL_TRY(need_below(s->b, node, need, &below));
    if (node->input) RFL_TRY(visit(s, &node->input, below, fate_below(node, rows)));
    if (node->right) RFL_TRY(visit(s, &node->right, below, fate_below(node, rows)));
    if (node->kind != RFL_NODE_AGGREGATE)
        return rows.by == PASSED_ON ? RFL_OK : share_rows(s, at, need, rows);
    rfl_phase model = {.scan = scan_to_share(node->input)};
    if (!model.scan) return RFL_OK;
    RFL_TRY(settle(s, &node->input, below, &model));
    return rfl_split_aggregate(s, at, need, model);
}

rfl_status rfl_split_query(rfl_exec *exec, rfl_split *out) {
    rfl_query *query = exec->query;
    rfl_slots need = {0};
    *out = (rfl_split){exec, exec->builder};
    RFL_TRY(rfl_plan_place_conditions(exec));
    RFL_TRY(rfl_slots_add_all(out->b, &need, (rfl_slots){query->outputs, query->output_count}));
    RFL_TRY(visit(out, &query->root, need, (fate){RETURNED, RFL_NO_LIMIT}));
    if (rfl_inlet_of(query->root)) return RFL_OK;
    return cut(out, &query->root, need, (rfl_phase){"the result"});
}
