/* Quantiles of a range of rows, which wavelet tries give by a few ranks. They are worked out while
 * planning, as counts are, and the plan is their one row. */
#include "engine/exec/chunks.h"
#include "engine/group/ranks.h"
#include "engine/plan/planner.h"
#include "engine/scan/span.h"
#include "engine/sequence/order.h"

static bool is_plain_quantile(const rfl_aggregate *a) {
    return (a->kind == RFL_QUANTILE_DISC || a->kind == RFL_QUANTILE_CONT) && !a->distinct &&
           !a->filter && rfl_expr_is(a->arg, RFL_OP_SLOT);
}

static rfl_status all_are_quick(rfl_planner *p, const rfl_node *node, const rfl_node *scan,
                                bool *out) {
    *out = node->definition_count == 0 && node->aggregate_count;
    for (size_t i = 0; *out && i < node->aggregate_count; i++) {
        const rfl_aggregate *a = &node->aggregates[i];
        *out =
            is_plain_quantile(a) && !rfl_field_is_row(scan->table, a->arg->slot - scan->first_slot);
        if (*out)
            RFL_TRY(
                rfl_sequence_is_quick(p->b->w, scan->table, a->arg->slot - scan->first_slot, out));
    }
    return RFL_OK;
}

static rfl_status quantile_of(rfl_planner *p, const rfl_node *scan, const rfl_aggregate *a,
                              uint64_t begin, uint64_t end, rfl_vector *out) {
    rfl_worker *w = p->b->w;
    size_t field = a->arg->slot - scan->first_slot;
    uint64_t values;
    RFL_TRY(rfl_vector_of_nulls(w, p->b->arena, p->exec->query->slot_types[a->slot], 1, out));
    RFL_TRY(rfl_sequence_count(w, scan->table, field, begin, end, &values));
    if (values == 0) return RFL_OK;
    rfl_quantile_place place = rfl_quantile_place_of(a->kind, a->fraction, values);
    rfl_value low, high;
    RFL_TRY(rfl_sequence_kth(w, p->b->arena, scan->table, field, begin, end, place.rank, &low));
    high = low;
    if (place.share > 0)
        RFL_TRY(rfl_sequence_kth(w, p->b->arena, scan->table, field, begin, end, place.rank + 1,
                                 &high));
    rfl_vector_set(out, 0, rfl_quantile_between(a->arg->type, out->type, low, high, place.share));
    return RFL_OK;
}

rfl_status rfl_lower_quantiles(rfl_planner *p, const rfl_node *node, rfl_operator **out) {
    const rfl_node *scan = rfl_node_scan(node->input);
    bool applies = scan;
    *out = NULL;
    if (applies) RFL_TRY(all_are_quick(p, node, scan, &applies));
    if (!applies) return RFL_OK;
    rfl_selection *selection;
    uint64_t begin, end;
    RFL_TRY(rfl_selection_for(p, node->input, &selection));
    RFL_TRY(rfl_selection_tighten(selection));
    RFL_TRY(rfl_selection_span(p->b->w, selection, &applies, &begin, &end));
    if (!applies) return RFL_OK;

    rfl_slots slots = {.count = node->aggregate_count};
    rfl_vector *columns;
    RFL_NEW(p->b->w, p->b->arena, slots.slots, slots.count);
    RFL_NEW(p->b->w, p->b->arena, columns, slots.count);
    for (size_t i = 0; i < slots.count; i++) {
        slots.slots[i] = node->aggregates[i].slot;
        RFL_TRY(quantile_of(p, scan, &node->aggregates[i], begin, end, &columns[i]));
    }
    RFL_TRY(rfl_values_operator(p->exec, slots, columns, 1, out));
    rfl_values_label(*out, "quantiles of a row range, by ranks in the trie");
    return RFL_OK;
}
