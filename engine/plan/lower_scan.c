/* Choosing how a table is read: as rows, as a count or as a histogram; and each column as values,
 * as codes or not until later. */
#include "engine/plan/planner.h"
#include "engine/scan/bound.h"
#include "engine/scan/fetch.h"
#include "engine/scan/scan.h"
#include "engine/scan/span.h"

enum {
    /* Merging dictionaries pays unless they hold several times more values than there are rows. */
    VALUES_MERGED_PER_ROW = 2,
    /* A histogram passes over every code, which is quick next to decoding and grouping a row. */
    CODES_COUNTED_PER_ROW = 12,
};

/* Scans of the same column share their codes, so that joins and set operations can use them. */
struct rfl_known_coding {
    const rfl_table *table;
    size_t field;
    rfl_coding *coding;
    rfl_known_coding *next;
};

rfl_status rfl_selection_for(rfl_planner *p, const rfl_node *node, rfl_selection **out) {
    const rfl_node *scan = rfl_node_scan(node);
    rfl_selection **known = &p->slots[scan->first_slot].selection;
    if (!*known)
        RFL_TRY(rfl_selection_create(p->exec, scan, node == scan ? NULL : node->condition, known));
    *out = *known;
    return RFL_OK;
}

/* Gives NULL if the field is best read as values. */
static rfl_status coding_for(rfl_planner *p, const rfl_selection *selection, size_t field,
                             bool keyed, rfl_coding **out) {
    const rfl_table *table = selection->table;
    *out = NULL;
    if (rfl_field_is_row(table, field) || table->fields[field].type.kind != RFL_TEXT) return RFL_OK;
    if (table->segment_count > 1 && !keyed) return RFL_OK;
    for (const rfl_known_coding *known = keyed ? p->codings : NULL; known && !*out;
         known = known->next)
        if (known->table == table && known->field == field) *out = known->coding;
    if (*out) return RFL_OK;

    rfl_field_facts facts;
    RFL_TRY(rfl_field_facts_of(p->b->w, table, NULL, field, &facts));
    bool affordable = facts.distinct / VALUES_MERGED_PER_ROW <= selection->estimate &&
                      facts.distinct < UINT32_MAX &&
                      facts.distinct * 24 < rfl_memory_available(p->b->w) / 4;
    if (!facts.coded || (table->segment_count > 1 && !affordable)) return RFL_OK;
    rfl_known_coding *known;
    RFL_TRY(rfl_coding_of(p->exec, table, field, out));
    RFL_NEW(p->b->w, p->b->arena, known, 1);
    *known = (rfl_known_coding){table, field, *out, p->codings};
    p->codings = known;
    return RFL_OK;
}

static rfl_status plan_read(rfl_planner *p, const rfl_selection *selection, rfl_slot slot,
                            bool keyed, rfl_read *out, uint64_t *row_size) {
    size_t field = slot - p->slots[slot].scan->first_slot;
    rfl_field_facts facts;
    rfl_coding *coding;
    RFL_TRY(rfl_field_facts_of(p->b->w, selection->table, selection, field, &facts));
    RFL_TRY(coding_for(p, selection, field, keyed, &coding));
    *out = (rfl_read){field, slot, coding};
    *row_size += facts.row_size;
    if (coding) {
        RFL_TRY(rfl_planner_add_slot(p, p->exec->query->slot_names[slot], rfl_type_of(RFL_INTEGER),
                                     &out->slot));
        RFL_TRY(rfl_planner_alias(p, slot, out->slot, coding->domain));
        facts.bounds =
            (rfl_slot_bounds){facts.bounds.never_null, true, 0, (int64_t)coding->domain->count - 1};
    }
    p->slots[out->slot].bounds = facts.bounds;
    return RFL_OK;
}

/* A first pass repeats the filter, which is cheap beside reading only where many rows pass it. */
static bool suits_bound(const rfl_planner *p, const rfl_selection *selection,
                        const rfl_need *need) {
    enum { FEWEST_ROWS = 1 << 14, ROWS_PER_PASSING = 8 };
    return need->late && need->top && need->by != RFL_NO_SLOT &&
           p->slots[need->by].scan == selection->scan &&
           rfl_type_layout(p->exec->query->slot_types[need->by]) == RFL_AS_INT &&
           selection->estimate >= RFL_MAX(FEWEST_ROWS, selection->rows / ROWS_PER_PASSING);
}

rfl_status rfl_lower_scan(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                          rfl_operator **out) {
    const rfl_node *scan = rfl_node_scan(node);
    rfl_slot row = scan->first_slot + (rfl_slot)scan->table->field_count;
    rfl_slots now = {0};
    for (size_t i = 0; i < need->slots.count; i++) {
        rfl_slot slot = need->slots.slots[i];
        if (need->late && slot != row && !rfl_slots_has(need->early, slot)) {
            const rfl_expr *number;
            RFL_TRY(rfl_planner_slot(p, row, &number));
            RFL_TRY(rfl_expr_fetch(p->b, scan->table, slot - scan->first_slot, number,
                                   &p->slots[slot].source));
            slot = row;
        }
        RFL_TRY(rfl_slots_add(p->b, &now, slot));
    }
    rfl_selection *selection;
    rfl_read *reads;
    uint64_t row_size = 0;
    RFL_TRY(rfl_selection_for(p, node, &selection));
    bool weaves = !need->any_order && rfl_selection_interleaves(selection);
    if (weaves) RFL_TRY(rfl_slots_add(p->b, &now, row));
    RFL_NEW(p->b->w, p->b->arena, reads, now.count);
    for (size_t i = 0; i < now.count; i++)
        RFL_TRY(plan_read(p, selection, now.slots[i], p->slots[now.slots[i]].keyed, &reads[i],
                          &row_size));
    RFL_TRY((weaves ? rfl_weave_operator : rfl_scan_operator)(selection, reads, now.count, row_size,
                                                              out));
    bool reads_more = now.count > 1U + rfl_slots_has(now, row);
    if (!reads_more || !suits_bound(p, selection, need)) return RFL_OK;
    return rfl_bound_operator(*out, selection, need->by, !need->least, need->top, out);
}

static rfl_status suits_histogram(rfl_planner *p, rfl_selection *selection, size_t field,
                                  bool *out) {
    rfl_field_facts facts;
    RFL_TRY(rfl_field_facts_of(p->b->w, selection->table, selection, field, &facts));
    if (facts.coded) RFL_TRY(rfl_selection_tighten(selection));
    const rfl_trie *walks;
    RFL_TRY(rfl_selection_trie(selection, field, &walks));
    uint64_t copies = rfl_divide_up(p->b->w->context->threads, RFL_MAX(selection->count, 1)) + 1;
    *out = selection->count && facts.coded && !facts.sparse &&
           (walks || facts.distinct / CODES_COUNTED_PER_ROW <= selection->estimate) &&
           facts.distinct * sizeof(uint32_t) * copies < rfl_memory_available(p->b->w) / 4;
    return RFL_OK;
}

rfl_status rfl_lower_weighted(rfl_planner *p, const rfl_node *node, const rfl_need *need,
                              rfl_slot *weight, rfl_operator **out) {
    const rfl_node *scan = rfl_node_scan(node);
    rfl_selection *selection = NULL;
    bool weighted = scan && need->slots.count <= 1;
    if (weighted) RFL_TRY(rfl_selection_for(p, node, &selection));
    if (weighted && need->slots.count)
        RFL_TRY(suits_histogram(p, selection, need->slots.slots[0] - scan->first_slot, &weighted));
    *weight = RFL_NO_SLOT;
    if (!weighted) {
        rfl_need rows = rfl_need_all_rows();
        rows.slots = need->slots;
        rows.any_order = true;
        return rfl_lower(p, node, &rows, out);
    }
    RFL_TRY(rfl_planner_add_slot(p, "rows", rfl_type_of(RFL_INTEGER), weight));
    if (need->slots.count == 0) return rfl_count_operator(selection, *weight, out);
    rfl_read *read;
    uint64_t row_size = 0;
    RFL_NEW(p->b->w, p->b->arena, read, 1);
    RFL_TRY(
        plan_read(p, selection, need->slots.slots[0], need->top == RFL_NO_LIMIT, read, &row_size));
    return rfl_histogram_operator(selection, read, *weight, need->top, out);
}
