#include "engine/xpath/order.h"

/* ---- Lists ---- */

/* Replaces nodes of one path with keys that order them among the children of their parents' path:
 * the stretch and the parent's fragment, and then the place in that. For the nodes of the parents'
 * path itself, the keys come before those of their children. */
static rfl_status to_keys(rfl_worker *w, const rfl_outline *outline, rfl_pair *items, size_t count,
                          bool are_children) {
    for (rfl_stored at; count; items += at.pairs, count -= at.pairs) {
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        uint32_t *places = NULL;
        RFL_TRY(rfl_pairs_locate(w, outline, items, count, &at));
        if (are_children) {
            RFL_SCRATCH(w, places, at.count);
            RFL_TRY(rfl_tree_places(w, at.tree, at.path, at.instances, at.count, places));
            RFL_TRY(rfl_tree_parents(w, at.tree, at.path, at.instances, at.count, at.instances));
        }
        rfl_node_id previous = items->node;
        for (size_t i = 0, k = 0; i < at.pairs; i++) {
            k += items[i].node != previous;
            previous = items[i].node;
            items[i].node = (uint64_t)at.stretch << 32 | at.instances[k];
            items[i].row = places ? places[k] + 1 : 0;
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

typedef struct {
    const rfl_outline *outline;
    rfl_node_id *lifted; /* by tag: the node, or the ancestor that stands for it by now */
} ordering;

static rfl_status lift(rfl_worker *w, const ordering *job, uint32_t path, const rfl_pair *items,
                       size_t count) {
    const rfl_link *link;
    RFL_TRY(rfl_outline_link(w, job->outline, path, &link));
    rfl_marks_cursor parents = {&link->parents};
    for (size_t i = 0; i < count; i++)
        job->lifted[items[i].tag] = rfl_node_at(job->outline->paths[path].parent,
                                                rfl_link_parent(link, &parents, items[i].node));
    return RFL_OK;
}

/* Orders items that lie on `path` or below it. Unless that is the `top`, each is left with its
 * ancestor there for its node. */
static rfl_status arrange(rfl_worker *w, const ordering *job, uint32_t path, rfl_pair *items,
                          size_t count, bool top) {
    const rfl_outline_path *paths = job->outline->paths;
    size_t own = 0;
    while (own < count && rfl_node_path(items[own].node) == path) items[own++].row = 0;
    if (own == count) return RFL_OK;
    bool branches = false;
    for (size_t first = own, end = own, child = path + 1; first < count; first = end) {
        while (paths[child].end <= rfl_node_path(items[first].node)) child = paths[child].end;
        while (end < count && rfl_node_path(items[end].node) < paths[child].end) end++;
        branches |= end < count;
        RFL_TRY(arrange(w, job, child, items + first, end - first, false));
        if (!top || !branches) RFL_TRY(lift(w, job, child, items + first, end - first));
        if (branches) RFL_TRY(to_keys(w, job->outline, items + first, end - first, true));
    }
    if (branches) RFL_TRY(to_keys(w, job->outline, items, own, false));
    for (size_t i = own; i < count && !branches; i++)
        items[i] = (rfl_pair){job->lifted[items[i].tag], 1, items[i].tag};
    RFL_TRY(rfl_pairs_sort(w, items, count));
    for (size_t i = 0; i < count && branches; i++) items[i].node = job->lifted[items[i].tag];
    return RFL_OK;
}

/* Sorts some places of a list, which ascend. */
static rfl_status order_places(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                               uint32_t *places, size_t count) {
    if (!count) return RFL_OK;
    uint32_t top = rfl_node_path(pairs.items[places[0]].node);
    uint32_t last = rfl_node_path(pairs.items[places[count - 1]].node);
    if (top == last) return RFL_OK;
    while (outline->paths[top].end <= last) top = outline->paths[top].parent;

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    ordering job = {outline};
    rfl_pair *items;
    RFL_SCRATCH(w, job.lifted, pairs.count);
    RFL_SCRATCH(w, items, count);
    for (size_t i = 0; i < count; i++) {
        items[i] = (rfl_pair){pairs.items[places[i]].node, 0, places[i]};
        job.lifted[places[i]] = items[i].node;
    }
    RFL_TRY(arrange(w, &job, top, items, count, true));
    for (size_t i = 0; i < count; i++) places[i] = items[i].tag;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_pairs_order(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                           uint32_t **out) {
    RFL_SCRATCH(w, *out, pairs.count);
    for (uint32_t i = 0; i < pairs.count; i++) (*out)[i] = i;
    return order_places(w, outline, pairs, *out, pairs.count);
}

rfl_status rfl_pairs_order_by_row(rfl_worker *w, const rfl_outline *outline, rfl_pairs pairs,
                                  size_t rows, uint32_t **out) {
    if (!pairs.count || rfl_pairs_of_path(pairs, 0).count == pairs.count)
        return rfl_pairs_order(w, outline, pairs, out);
    const uint32_t several = UINT32_MAX;
    uint32_t *paths, mixed = 0; /* by row: 0, one more than its nodes' path, or `several` */
    RFL_SCRATCH(w, *out, pairs.count);
    RFL_NEW(w, &w->scratch, paths, rows);
    for (const rfl_pair *pair = pairs.items; pair < pairs.items + pairs.count; pair++) {
        uint32_t path = rfl_node_path(pair->node) + 1, *known = &paths[pair->row];
        *known = !*known || *known == path ? path : several;
    }
    for (uint32_t i = 0; i < pairs.count; i++)
        if (paths[pairs.items[i].row] == several) (*out)[mixed++] = i;
    for (uint32_t i = 0, next = mixed; i < pairs.count; i++)
        if (paths[pairs.items[i].row] != several) (*out)[next++] = i;
    return order_places(w, outline, pairs, *out, mixed);
}

/* ---- Slices ---- */

/* A set of one path is cut by its numbers. Any other is cut between units, which are numbered
 * through all stretches. */
typedef struct {
    rfl_arena *arena;
    const rfl_outline *outline;
    rfl_slices *slices;
    size_t size;
    uint64_t *first_units; /* of each stretch, and then the end */
} slicing;

typedef struct {
    uint64_t at, *starts;
} cut;

static rfl_status make_cut(rfl_worker *w, const slicing *job, uint64_t at, cut *out) {
    const rfl_slices *slices = job->slices;
    const rfl_forest *forest = job->outline->forest;
    out->at = at;
    RFL_NEW(w, job->arena, out->starts, slices->path_count);
    out->starts[0] = at;
    if (slices->path_count == 1) return RFL_OK;
    uint32_t low = 0, high = (uint32_t)forest->stretch_count - 1;
    while (low < high) {
        uint32_t middle = high - (high - low) / 2;
        if (job->first_units[middle] <= at)
            low = middle;
        else
            high = middle - 1;
    }
    uint32_t unit =
        forest->stretches[low].units.range.begin + (uint32_t)(at - job->first_units[low]);
    for (size_t i = 0; i < slices->path_count; i++)
        RFL_TRY(rfl_outline_before(w, job->outline, slices->paths[i], low, unit, &out->starts[i]));
    return RFL_OK;
}

static rfl_status add_slice_end(rfl_worker *w, const slicing *job, size_t number, uint64_t first,
                                uint64_t *starts) {
    RFL_GROW(w, job->arena, job->slices->firsts, number);
    RFL_GROW(w, job->arena, job->slices->starts, number);
    job->slices->firsts[number] = first;
    job->slices->starts[number] = starts;
    job->slices->count = number;
    return RFL_OK;
}

static rfl_status bisect(rfl_worker *w, const slicing *job, cut low, cut high) {
    const rfl_slices *slices = job->slices;
    uint64_t count = 0;
    for (size_t i = 0; i < slices->path_count; i++)
        count +=
            rfl_span_count(w, slices->nodes.spans[slices->paths[i]], low.starts[i], high.starts[i]);
    if (!count) return RFL_OK;
    if (count <= job->size || high.at - low.at <= 1)
        return add_slice_end(w, job, slices->count + 1, slices->firsts[slices->count] + count,
                             high.starts);
    cut middle;
    RFL_TRY(make_cut(w, job, low.at + (high.at - low.at) / 2, &middle));
    RFL_TRY(bisect(w, job, low, middle));
    return bisect(w, job, middle, high);
}

rfl_status rfl_slices_create(rfl_worker *w, rfl_arena *arena, const rfl_outline *outline,
                             rfl_nodes nodes, size_t size, rfl_slices *out) {
    const rfl_forest *forest = outline->forest;
    slicing job = {arena, outline, out, size};
    *out = (rfl_slices){nodes};
    for (uint32_t p = 0; p < outline->path_count; p++) {
        if (!nodes.spans[p].end) continue;
        RFL_GROW(w, arena, out->paths, out->path_count);
        out->paths[out->path_count++] = p;
    }
    RFL_NEW(w, arena, job.first_units, forest->stretch_count + 1);
    for (size_t s = 0; s < forest->stretch_count; s++) {
        rfl_range units = forest->stretches[s].units.range;
        job.first_units[s + 1] = job.first_units[s] + (units.end - units.begin);
    }
    cut low = {0}, high = {job.first_units[forest->stretch_count]};
    RFL_NEW(w, arena, low.starts, out->path_count);
    RFL_NEW(w, arena, high.starts, out->path_count);
    for (size_t i = 0; i < out->path_count; i++) high.starts[i] = nodes.spans[out->paths[i]].end;
    if (out->path_count == 1) high.at = high.starts[0];
    RFL_TRY(add_slice_end(w, &job, 0, 0, low.starts));
    return bisect(w, &job, low, high);
}

rfl_status rfl_slices_list(rfl_worker *w, const rfl_slices *slices, size_t slice, rfl_pairs *out) {
    *out = (rfl_pairs){0};
    RFL_TRY(rfl_pairs_reserve(w, out, slices->firsts[slice + 1] - slices->firsts[slice]));
    for (size_t i = 0; i < slices->path_count; i++)
        RFL_TRY(rfl_pairs_add_span(w, out, slices->paths[i], slices->nodes.spans[slices->paths[i]],
                                   slices->starts[slice][i], slices->starts[slice + 1][i]));
    return RFL_OK;
}
