/* The order of siblings. Counts give an instance's children path by path. If that is not their
 * order, the instance has rows in the order column, which name each child's path. Either way TEXT
 * is left out where it stands before all markup, as indentation does. */
#include "formats/tree/stored.h"

/* Adds the instances that a child path has under each parent to that parent's item of `ends`, and
 * if there are `paths`, first writes the path at those places. */
static rfl_status deal(rfl_worker *w, rfl_annotation_reader *reader, uint32_t child,
                       rfl_range parents, uint32_t *ends, uint32_t *paths) {
    rfl_annotation_switch(reader, &reader->tree->state->details[child].list);
    for (uint32_t parent = parents.begin; parent < parents.end; parent = reader->parents.end) {
        RFL_TRY(rfl_annotation_seek(w, reader, parent));
        uint32_t each = reader->each, end = RFL_MIN(reader->parents.end, parents.end);
        for (size_t i = parent - parents.begin; each && i < end - parents.begin; i++) {
            for (uint32_t k = 0; paths && k < each; k++) paths[ends[i] + k] = child;
            if (__builtin_add_overflow(ends[i], each, &ends[i]))
                return rfl_tree_fail(w, reader->tree, "a node has too many children");
        }
    }
    return RFL_OK;
}

/* The stored orders of a range of instances. */
typedef struct {
    uint32_t *starts;    /* of each instance's rows */
    const int64_t *rows; /* from starts[0] on: the number of a path among its siblings */
    uint32_t *siblings;  /* those paths */
    uint32_t sibling_count, first_sibling;
    uint32_t *tally; /* for each path from the first sibling on; 0 between instances */
} orders;

static rfl_status read_orders(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                              rfl_range instances, orders *out) {
    const rfl_path_detail *detail = &tree->state->details[path];
    uint32_t count = instances.end - instances.begin, end = tree->paths[path].end;
    rfl_annotation_reader reader;
    rfl_annotation_start(&reader, tree, &detail->order);
    RFL_SCRATCH(w, out->starts, (size_t)count + 1);
    RFL_TRY(rfl_annotation_starts(w, &reader, instances, out->starts));
    if (out->starts[0] == out->starts[count]) return RFL_OK;

    const rfl_column *column;
    rfl_vector values;
    rfl_range rows = {detail->first_order + out->starts[0],
                      detail->first_order + out->starts[count]};
    RFL_TRY(rfl_tree_column(w, tree, RFL_TREE_ORDER, &column));
    RFL_TRY(rfl_column_read(w, &w->scratch, column, rfl_rows_all(rows), &values));
    out->rows = values.ints;
    out->first_sibling = path + 1;
    RFL_SCRATCH(w, out->siblings, end - path);
    RFL_NEW(w, &w->scratch, out->tally, end - path);
    for (uint32_t child = path + 1; child < end; child = tree->paths[child].end)
        out->siblings[out->sibling_count++] = child;
    return RFL_OK;
}

/* Puts the first `count` children in a stored order. False unless that has the same ones. */
static bool permute(const orders *stored, const int64_t *rows, uint32_t count, uint32_t *paths) {
    for (uint32_t i = 0; i < count; i++) stored->tally[paths[i] - stored->first_sibling]++;
    for (uint32_t i = 0; i < count; i++) {
        if ((uint64_t)rows[i] >= stored->sibling_count) return false;
        paths[i] = stored->siblings[rows[i]];
        if (!stored->tally[paths[i] - stored->first_sibling]--) return false;
    }
    return true;
}

/* Moves each of the texts that follow `others` children in front of one of the last of those. */
static bool interleave(const rfl_tree *tree, uint32_t *paths, uint32_t others, uint32_t texts) {
    uint32_t text = paths[others];
    for (; texts; texts--) {
        if (!others || !rfl_path_is_markup(tree->paths[paths[--others]].kind)) return false;
        paths[others + texts] = paths[others];
        paths[others + texts - 1] = text;
    }
    return !others || rfl_path_is_leading(tree->paths[paths[others - 1]].kind);
}

/* From the children of instance i path by path, with those of text last. */
static bool arrange(const rfl_tree *tree, const orders *stored, size_t i, uint32_t *paths,
                    uint32_t count) {
    count -= count && tree->paths[paths[count - 1]].kind == RFL_PATH_LAST_TEXT;
    uint32_t others = count, listed = stored->rows ? stored->starts[i + 1] - stored->starts[i] : 0;
    while (others && tree->paths[paths[others - 1]].kind == RFL_PATH_TEXT) others--;
    if (listed &&
        ((listed != count && listed != others) ||
         !permute(stored, stored->rows + stored->starts[i] - stored->starts[0], listed, paths)))
        return false;
    return others == count || listed == count || interleave(tree, paths, others, count - others);
}

static rfl_status count_children(rfl_worker *w, rfl_annotation_reader *reader, uint32_t path,
                                 rfl_range instances, uint32_t *starts) {
    const rfl_path *paths = reader->tree->paths;
    for (uint32_t child = path + 1; child < paths[path].end; child = paths[child].end)
        RFL_TRY(deal(w, reader, child, instances, starts + 1, NULL));
    for (size_t i = 0; i < instances.end - instances.begin; i++)
        if (__builtin_add_overflow(starts[i], starts[i + 1], &starts[i + 1]))
            return rfl_tree_fail(w, reader->tree, "a path has too many children");
    return RFL_OK;
}

rfl_status rfl_tree_children(rfl_worker *w, rfl_arena *arena, const rfl_tree *tree, uint32_t path,
                             rfl_range instances, rfl_children *out) {
    const rfl_path *paths = tree->paths;
    size_t count = instances.end - instances.begin;
    rfl_annotation_reader reader;
    rfl_annotation_start(&reader, tree, &tree->state->details[path].list);
    RFL_NEW(w, arena, out->starts, count + 1);
    RFL_TRY(count_children(w, &reader, path, instances, out->starts));
    RFL_ARRAY(w, arena, out->paths, out->starts[count]);

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *ends;
    RFL_SCRATCH(w, ends, count);
    memcpy(ends, out->starts, count * sizeof *ends);
    for (uint32_t child = path + 1; child < paths[path].end; child = paths[child].end)
        RFL_TRY(deal(w, &reader, child, instances, ends, out->paths));
    orders stored = {0};
    if (!paths[path].regular) RFL_TRY(read_orders(w, tree, path, instances, &stored));
    for (size_t i = 0; i < count; i++)
        if (!arrange(tree, &stored, i, out->paths + out->starts[i], ends[i] - out->starts[i]))
            return rfl_tree_fail(w, tree, "the order of some siblings does not match their counts");
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Answers for the first of the instances, and for as many after it as have one of `parents`. */
static rfl_status place_some(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range parents,
                             const uint32_t *instances, size_t count, uint32_t *out) {
    rfl_children children;
    rfl_range span;
    RFL_TRY(rfl_tree_children(w, &w->scratch, tree, tree->paths[path].parent, parents, &children));
    RFL_TRY(rfl_tree_span(w, tree, path, parents, &span));
    size_t done = 0;
    for (size_t i = 0; i < parents.end - parents.begin; i++)
        for (uint32_t at = children.starts[i]; at < children.starts[i + 1]; at++) {
            if (children.paths[at] != path) continue;
            while (done < count && instances[done] == span.begin)
                out[done++] = at - children.starts[i];
            span.begin++;
        }
    return RFL_OK;
}

rfl_status rfl_tree_places(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                           const uint32_t *instances, size_t count, uint32_t *out) {
    /* Parents that lie this close are decoded together, up to a batch of them. */
    enum { WIDEST_GAP = 32, BATCH = 4096 };
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *parents;
    RFL_SCRATCH(w, parents, count);
    RFL_TRY(rfl_tree_parents(w, tree, path, instances, count, parents));
    rfl_mark batch = rfl_arena_mark(&w->scratch);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && parents[end] - parents[end - 1] <= WIDEST_GAP &&
               parents[end] - parents[first] < BATCH)
            end++;
        RFL_TRY(place_some(w, tree, path, (rfl_range){parents[first], parents[end - 1] + 1},
                           instances + first, end - first, out + first));
        rfl_arena_rewind(&w->scratch, batch);
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
