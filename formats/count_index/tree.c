/* Reading a count tree, and moving between it and the stored form. */
#include <assert.h>

#include "formats/count_index/path.h"

static rfl_run run_at(const rfl_count_node *leaf, size_t slot) {
    return (rfl_run){leaf->items[slot].value, rfl_node_amount(leaf, RFL_MEASURE_ENTRIES, slot)};
}

rfl_run_place rfl_count_tree_find(const rfl_kernels *k, const rfl_count_tree *tree,
                                  rfl_measure measure, int64_t position) {
    assert(position >= 0 && position < tree->total[measure]);
    rfl_count_path path;
    int64_t start = position - rfl_path_find(k, tree, measure, position, &path), other_start = 0;
    bool by_sum = measure == RFL_MEASURE_SUM;
    if (tree->kind == RFL_RUNS_SUMMED)
        for (unsigned level = 0; level < tree->height; level++)
            other_start += rfl_node_before(path.at[level].node, !by_sum, path.at[level].slot);
    return (rfl_run_place){run_at(path.at[0].node, path.at[0].slot),
                           {by_sum ? other_start : start, by_sum ? start : other_start}};
}

size_t rfl_count_tree_read(const rfl_kernels *k, const rfl_count_tree *tree, int64_t position,
                           rfl_run *out, size_t room) {
    if (position >= tree->total[RFL_MEASURE_ENTRIES] || room == 0) return 0;
    rfl_count_path path;
    int64_t skipped = rfl_path_find(k, tree, RFL_MEASURE_ENTRIES, position, &path);
    rfl_run first = run_at(path.at[0].node, path.at[0].slot++);
    out[0] = (rfl_run){rfl_run_entry(tree->kind, first.value, skipped), first.length - skipped};
    size_t count = 1;
    do {
        const rfl_count_node *leaf = path.at[0].node;
        for (size_t slot = path.at[0].slot; slot < leaf->count && count < room; slot++)
            out[count++] = run_at(leaf, slot);
    } while (count < room && rfl_path_step(tree, &path, 0, true));
    return count;
}

rfl_status rfl_count_tree_freeze(rfl_worker *w, const rfl_count_tree *tree, rfl_buffer *out) {
    if (tree->runs > UINT32_MAX)
        return rfl_fail(w, RFL_UNSUPPORTED, "a stored count index holds at most %u runs, not %zu",
                        UINT32_MAX, tree->runs);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    int64_t *values, *lengths, position = 0;
    RFL_SCRATCH(w, values, tree->runs);
    RFL_SCRATCH(w, lengths, tree->runs);
    for (size_t done = 0; done < tree->runs;) {
        rfl_run runs[RFL_COUNT_LEAF];
        size_t count = rfl_count_tree_read(w->kernels, tree, position, runs, RFL_LENGTH(runs));
        for (size_t i = 0; i < count; i++, done++) {
            values[done] = runs[i].value;
            position += lengths[done] = runs[i].length;
        }
    }
    rfl_run_list list = {values, lengths, (uint32_t)tree->runs, tree->kind};
    RFL_TRY(rfl_count_index_build(w, &list, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* A leaf at a time, so that memory grows only with runs that have proved to be there. */
static rfl_status append_stored(rfl_worker *w, const rfl_count_index *index, rfl_count_tree *tree) {
    rfl_count_cursor cursor;
    rfl_count_cursor_start(&cursor, index);
    const int64_t *starts = cursor.starts[RFL_MEASURE_ENTRIES];
    for (uint32_t run = 0; run < index->runs; run += cursor.count) {
        rfl_run runs[RFL_COUNT_LEAF];
        RFL_TRY(rfl_count_cursor_visit(w, &cursor, run));
        for (size_t i = 0; i < cursor.count; i++)
            runs[i] = (rfl_run){cursor.values[i], starts[i + 1] - starts[i]};
        RFL_TRY(rfl_count_tree_replace(w, tree, starts[0], 0, runs, cursor.count));
    }
    return RFL_OK;
}

rfl_status rfl_count_tree_thaw(rfl_worker *w, const rfl_count_index *index, rfl_count_tree *out) {
    RFL_TRY(rfl_count_tree_create(w, index->kind, out));
    rfl_status status = append_stored(w, index, out);
    if (status != RFL_OK) rfl_count_tree_free(out);
    return status;
}
