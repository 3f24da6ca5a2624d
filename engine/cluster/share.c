#include "engine/cluster/share.h"

#include "engine/exec/slots.h"
#include "engine/table/editor.h"
#include "engine/table/snapshot.h"

rfl_status rfl_shares_of(riffle_job *job, const rfl_table *table, rfl_span **out, size_t *count) {
    rfl_worker *w = job->db->w;
    const rfl_use *uses;
    size_t use_count, *firsts;
    uint64_t *weights;
    RFL_TRY(rfl_table_uses(w, table, &uses, &use_count));
    RFL_SCRATCH(w, weights, use_count);
    for (size_t i = 0; i < use_count; i++)
        weights[i] = (i + 1 < use_count ? uses[i + 1].first_row : table->rows) - uses[i].first_row;
    size_t width = RFL_MAX(job->width, rfl_divide_up(use_count, RFL_SHARE_SEGMENTS));
    RFL_TRY(rfl_job_deal(job, weights, use_count, width, &firsts, count));
    RFL_NEW(w, &job->arena, *out, *count);
    for (size_t i = 0; i < *count; i++)
        (*out)[i] = (rfl_span){uses[firsts[i]].first_row,
                               i + 1 < *count ? uses[firsts[i + 1]].first_row : table->rows};
    return RFL_OK;
}

static rfl_status open_view(rfl_worker *w, rfl_editor *editor, const rfl_table *table,
                            rfl_span share, rfl_table **out) {
    rfl_manifest manifest = *rfl_table_manifest(table);
    RFL_TRY(rfl_editor_splice(w, editor, 0, 0, &manifest.lineup));
    RFL_TRY(rfl_editor_splice(w, editor, share.end, table->rows - share.end, &(rfl_lineup){0}));
    RFL_TRY(rfl_editor_splice(w, editor, 0, share.begin, &(rfl_lineup){0}));
    RFL_TRY(rfl_editor_lineup(w, editor, &manifest.lineup));
    return rfl_table_open_draft(w, table->path, &manifest, out);
}

rfl_status rfl_share_open(rfl_worker *w, const rfl_table *table, rfl_span share, rfl_table **out) {
    *out = NULL;
    if (share.begin >= share.end || share.end > table->rows) return rfl_message_fail(w);
    rfl_editor editor = {0};
    rfl_status status = open_view(w, &editor, table, share, out);
    rfl_editor_free(&editor);
    return status;
}

/* A view would number its rows from 0. */
static rfl_status filter_by_row(rfl_builder *b, rfl_node *scan, rfl_span share) {
    const rfl_type integer = rfl_type_of(RFL_INTEGER);
    const rfl_expr *sides[2], *test, *condition = NULL;
    RFL_TRY(
        rfl_expr_slot(b, scan->first_slot + (rfl_slot)scan->table->field_count, integer, sides));
    for (int end = 0; end < 2; end++) {
        rfl_value bound = {.integer = (int64_t)(end ? share.end : share.begin)};
        RFL_TRY(rfl_expr_constant(b, integer, bound, &sides[1]));
        RFL_TRY(rfl_expr_call(b, end ? "<" : ">=", sides, 2, &test));
        RFL_TRY(rfl_expr_and(b, &condition, test));
    }
    rfl_node *whole;
    RFL_NEW(b->w, b->arena, whole, 1);
    *whole = *scan;
    *scan = (rfl_node){RFL_NODE_FILTER, whole, .condition = condition};
    return RFL_OK;
}

rfl_status rfl_share_confine(riffle_result *result, const rfl_phase *phase, rfl_span share) {
    rfl_table *view;
    if (phase->reads_row) return filter_by_row(&result->builder, phase->scan, share);
    RFL_TRY(rfl_share_open(result->db->w, phase->scan->table, share, &view));
    phase->scan->table = view;
    return rfl_result_keep_table(result, view);
}
