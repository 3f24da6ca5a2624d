/* Handing phrase_count and snippet to the index of the column that they read. Wherever a field of a
 * scan is at hand, its `_row` is too. */
#include "engine/plan/planner.h"
#include "engine/scan/phrase.h"

static rfl_status use_index(void *state, const rfl_expr *expr, const rfl_expr **out) {
    rfl_planner *p = state;
    if (!rfl_expr_is(expr, RFL_OP_PHRASE_COUNT) && !rfl_expr_is(expr, RFL_OP_SNIPPET))
        return RFL_OK;
    const rfl_expr *text = expr->args[0], *row;
    const rfl_node *scan = rfl_expr_is(text, RFL_OP_SLOT) ? p->slots[text->slot].scan : NULL;
    if (!scan) return RFL_OK;
    RFL_TRY(rfl_planner_slot(p, scan->first_slot + (rfl_slot)scan->table->field_count, &row));
    return rfl_expr_on_index(p->b, scan->table, text->slot - scan->first_slot, expr, row, out);
}

static rfl_status rewrite(rfl_planner *p, const rfl_expr **expr) {
    return *expr ? rfl_expr_rewrite(p->b, *expr, use_index, p, expr) : RFL_OK;
}

rfl_status rfl_use_indexes(rfl_planner *p, rfl_node *node) {
    if (node->input) RFL_TRY(rfl_use_indexes(p, node->input));
    if (node->right) RFL_TRY(rfl_use_indexes(p, node->right));
    for (size_t i = 0; node->kind == RFL_NODE_SCAN && i < node->table->field_count; i++)
        p->slots[node->first_slot + i].scan = node;
    RFL_TRY(rewrite(p, &node->condition));
    for (size_t i = 0; i < node->definition_count; i++) {
        RFL_TRY(rewrite(p, &node->definitions[i].expr));
        if (node->right_columns) RFL_TRY(rewrite(p, &node->right_columns[i]));
    }
    for (size_t i = 0; i < node->aggregate_count; i++) {
        RFL_TRY(rewrite(p, &node->aggregates[i].arg));
        RFL_TRY(rewrite(p, &node->aggregates[i].filter));
    }
    for (size_t i = 0; i < node->sort_key_count; i++) RFL_TRY(rewrite(p, &node->sort_keys[i].expr));
    return RFL_OK;
}
