/* Aggregates of a column over whole segments, which stand in the column's headers. */
#include "engine/plan/planner.h"

/* Whether a header can tell the aggregate, for a selection of so many segments. */
static bool is_in_header(const rfl_aggregate *a, const rfl_column *column, size_t segments) {
    if (a->kind == RFL_COUNT && !a->distinct) return true;
    if (!rfl_stored_as_is(column, a->arg->type)) return false;
    if (a->kind == RFL_COUNT) return column->coded && segments == 1;
    return rfl_type_layout(a->arg->type) == RFL_AS_INT;
}

static void add_header(const rfl_aggregate *a, const rfl_column *column, rfl_value *answer) {
    if (a->kind == RFL_COUNT) {
        answer->integer += a->distinct ? column->distinct : column->rows - column->nulls;
        return;
    }
    int64_t key = a->kind == RFL_MIN ? column->min : column->max;
    if (answer->is_null || (key < answer->integer) == (a->kind == RFL_MIN))
        *answer = (rfl_value){.integer = key};
}

rfl_status rfl_stored_answer(rfl_planner *p, const rfl_node *node, const rfl_aggregate *a,
                             const rfl_expr **out) {
    const rfl_node *scan = rfl_node_scan(node->input);
    bool is_extreme = a->kind == RFL_MIN || a->kind == RFL_MAX;
    *out = NULL;
    if (!scan || node->definition_count || node->weight || (!is_extreme && a->kind != RFL_COUNT) ||
        a->filter || !rfl_expr_is(a->arg, RFL_OP_SLOT))
        return RFL_OK;
    size_t field = a->arg->slot - scan->first_slot;
    if (rfl_field_is_row(scan->table, field)) return RFL_OK;
    rfl_selection *selection;
    rfl_value answer = {.is_null = is_extreme};
    RFL_TRY(rfl_selection_for(p, node->input, &selection));
    for (const rfl_stretch *s = selection->stretches; s < selection->stretches + selection->count;
         s++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(p->b->w, scan->table, s->place.use->segment, field, &column));
        if (!column || column->nulls == column->rows) continue;
        if (!rfl_stretch_is_all(s) || s->place.use->rows != column->rows ||
            !is_in_header(a, column, selection->count))
            return RFL_OK;
        add_header(a, column, &answer);
    }
    return rfl_expr_constant(p->b, p->exec->query->slot_types[a->slot], answer, out);
}
