/* Node sets as lists of pairs. */
#include "engine/xpath/nodes.h"

rfl_status rfl_pairs_grow(rfl_worker *w, rfl_pairs *pairs, size_t extra) {
    if (pairs->count + extra >= UINT32_MAX)
        return rfl_fail(w, RFL_UNSUPPORTED,
                        "a step of the XPath holds over 4 billion nodes at once");
    const rfl_pair *old = pairs->items;
    pairs->capacity = RFL_MIN(RFL_MAX(pairs->count + extra, 2 * pairs->count), UINT32_MAX - 1);
    RFL_SCRATCH(w, pairs->items, pairs->capacity);
    if (pairs->count) memcpy(pairs->items, old, pairs->count * sizeof *old);
    return RFL_OK;
}

rfl_status rfl_pairs_append(rfl_worker *w, rfl_pairs *pairs, rfl_pairs more) {
    if (!more.count) return RFL_OK;
    RFL_TRY(rfl_pairs_reserve(w, pairs, more.count));
    memcpy(pairs->items + pairs->count, more.items, more.count * sizeof *more.items);
    pairs->count += more.count;
    return RFL_OK;
}

static bool precedes(const rfl_pair *a, const rfl_pair *b) {
    return ((rfl_uwide)a->node << 64 | a->row) < ((rfl_uwide)b->node << 64 | b->row);
}

static size_t end_of_run(const rfl_pair *items, size_t first, size_t count) {
    while (++first < count && !precedes(&items[first], &items[first - 1])) {
    }
    return RFL_MIN(first, count);
}

/* Merges neighbouring runs until one is left. */
rfl_status rfl_pairs_sort(rfl_worker *w, rfl_pair *items, size_t count) {
    if (end_of_run(items, 0, count) == count) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_pair *from = items, *to;
    RFL_SCRATCH(w, to, count);
    for (size_t merges = 2; merges > 1;) {
        merges = 0;
        for (size_t at = 0; at < count; merges++) {
            size_t a = at, middle = end_of_run(from, at, count), b = middle;
            size_t end = end_of_run(from, middle, count);
            while (a < middle && b < end) to[at++] = from[precedes(&from[b], &from[a]) ? b++ : a++];
            while (a < middle) to[at++] = from[a++];
            while (b < end) to[at++] = from[b++];
        }
        rfl_pair *merged = to;
        to = from;
        from = merged;
    }
    if (from != items) memcpy(items, from, count * sizeof *items);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_pairs_settle(rfl_worker *w, rfl_pairs *pairs) {
    rfl_pair *items = pairs->items;
    size_t kept = 1;
    while (kept < pairs->count && precedes(&items[kept - 1], &items[kept])) kept++;
    if (kept >= pairs->count) return RFL_OK;
    RFL_TRY(rfl_pairs_sort(w, items, pairs->count));
    kept = 1;
    for (size_t i = 1; i < pairs->count; i++)
        if (precedes(&items[kept - 1], &items[i])) items[kept++] = items[i];
    pairs->count = kept;
    return RFL_OK;
}

rfl_pairs rfl_pairs_of_path(rfl_pairs pairs, size_t first) {
    uint32_t path = rfl_node_path(pairs.items[first].node);
    size_t low = first + 1, high = pairs.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (rfl_node_path(pairs.items[middle].node) == path)
            low = middle + 1;
        else
            high = middle;
    }
    return (rfl_pairs){pairs.items + first, low - first};
}

/* ---- Axes ---- */

/* For a path on which no node has a sibling. */
static rfl_status add_only_children(rfl_worker *w, const rfl_marks *has, uint32_t path,
                                    rfl_pairs parents, rfl_pairs *out) {
    RFL_TRY(rfl_pairs_reserve(w, out, parents.count));
    size_t count = out->count;
    for (size_t i = 0; i < parents.count; i++) {
        uint64_t parent = rfl_node_number(parents.items[i].node);
        out->items[count] =
            (rfl_pair){rfl_node_at(path, rfl_marks_rank(has, parent)), parents.items[i].row};
        count += !has->words || rfl_bit_get(has->words, parent);
    }
    out->count = count;
    return RFL_OK;
}

static rfl_status add_children(rfl_worker *w, const rfl_link *link, uint32_t path,
                               rfl_pairs parents, rfl_pairs *out) {
    if (!link->firsts.words) return add_only_children(w, &link->parents, path, parents, out);
    rfl_marks_cursor firsts = {&link->firsts};
    RFL_TRY(rfl_pairs_reserve(w, out, RFL_MIN(parents.count, link->firsts.size)));
    for (size_t i = 0, end; i < parents.count; i = end) {
        rfl_node_id node = parents.items[i].node;
        for (end = i + 1; end < parents.count && parents.items[end].node == node;) end++;
        if (link->parents.words && !rfl_bit_get(link->parents.words, rfl_node_number(node)))
            continue;
        uint64_t rank = rfl_marks_rank(&link->parents, rfl_node_number(node));
        uint64_t child = rfl_marks_select(&firsts, rank),
                 stop = rfl_marks_select(&firsts, rank + 1);
        RFL_TRY(rfl_pairs_reserve(w, out, (stop - child) * (end - i)));
        rfl_pair *next = out->items + out->count;
        out->count += (stop - child) * (end - i);
        for (; child < stop; child++)
            for (size_t j = i; j < end; j++)
                *next++ = (rfl_pair){rfl_node_at(path, child), parents.items[j].row};
    }
    return RFL_OK;
}

/* Leaves `out` unsettled. */
static rfl_status add_parents(rfl_worker *w, const rfl_link *link, uint32_t parent_path,
                              rfl_pairs children, rfl_pairs *out) {
    rfl_marks_cursor parents = {&link->parents};
    RFL_TRY(rfl_pairs_reserve(w, out, children.count));
    for (size_t i = 0; i < children.count; i++) {
        uint64_t parent = rfl_link_parent(link, &parents, children.items[i].node);
        out->items[out->count++] =
            (rfl_pair){rfl_node_at(parent_path, parent), children.items[i].row};
    }
    return RFL_OK;
}

static rfl_status unite(rfl_worker *w, rfl_pairs *into, rfl_pairs more) {
    if (!more.count) return RFL_OK;
    if (!into->count) {
        *into = (rfl_pairs){more.items, more.count};
        return RFL_OK;
    }
    RFL_TRY(rfl_pairs_append(w, into, more));
    return rfl_pairs_settle(w, into);
}

/* As rfl_nodes_move does. The result has items of its own. */
rfl_status rfl_pairs_move(rfl_worker *w, const rfl_outline *outline, rfl_pairs from, rfl_move move,
                          rfl_pairs *out) {
    bool *leads;
    rfl_pairs *arrived, *leaving;
    const rfl_link *link;
    RFL_TRY(rfl_check_cancelled(w));
    RFL_TRY(rfl_move_route(w, outline, move, &leads));
    RFL_NEW(w, &w->scratch, arrived, outline->path_count);
    RFL_NEW(w, &w->scratch, leaving, outline->path_count);
    for (size_t done = 0; done < from.count;) {
        rfl_pairs run = rfl_pairs_of_path(from, done);
        leaving[rfl_node_path(run.items->node)] = run;
        done += run.count;
    }
    size_t total = 0;
    for (uint32_t i = 0; i < outline->path_count; i++) {
        uint32_t p = move.rises ? outline->path_count - 1 - i : i,
                 parent = outline->paths[p].parent;
        if (move.rises) {
            RFL_TRY(rfl_pairs_settle(w, &arrived[p]));
        } else if (leads[p] && leaving[parent].count) {
            RFL_TRY(rfl_outline_link(w, outline, p, &link));
            RFL_TRY(add_children(w, link, p, leaving[parent], &arrived[p]));
        }
        if (move.far) RFL_TRY(unite(w, &leaving[p], arrived[p]));
        if (move.self) arrived[p] = (rfl_pairs){leaving[p].items, leaving[p].count};
        if (!rfl_bit_get(move.wanted, p)) arrived[p].count = 0;
        total += arrived[p].count;
        if (!move.rises || !leads[p] || !leaving[p].count) continue;
        RFL_TRY(rfl_outline_link(w, outline, p, &link));
        RFL_TRY(add_parents(w, link, parent, leaving[p], &arrived[parent]));
    }
    *out = (rfl_pairs){0};
    for (uint32_t p = 0; p < outline->path_count && out->count < total; p++) {
        if (arrived[p].count == total && arrived[p].capacity) {
            *out = arrived[p];
        } else {
            RFL_TRY(rfl_pairs_reserve(w, out, total - out->count));
            RFL_TRY(rfl_pairs_append(w, out, arrived[p]));
        }
    }
    return RFL_OK;
}

rfl_status rfl_pairs_locate(rfl_worker *w, const rfl_outline *outline, const rfl_pair *items,
                            size_t count, rfl_stored *out) {
    uint32_t path = rfl_node_path(items->node);
    const rfl_extent *extent;
    RFL_TRY(rfl_outline_extent(w, outline, path, &extent));
    const rfl_part *part = rfl_extent_find(extent, rfl_node_number(items->node)), *last = part;
    while (last + 1 < extent->parts + extent->part_count && last[1].stretch == part->stretch)
        last++;
    rfl_node_id end = rfl_node_at(path, rfl_part_end(extent, last));
    *out = (rfl_stored){outline->forest->stretches[part->stretch].tree, part->stretch,
                        outline->stored[part->stretch][path]};
    while (out->pairs < count && items[out->pairs].node < end) out->pairs++;
    RFL_SCRATCH(w, out->instances, out->pairs);
    for (size_t i = 0; i < out->pairs; i++) {
        if (i && items[i].node == items[i - 1].node) continue;
        uint64_t number = rfl_node_number(items[i].node);
        while (number >= rfl_part_end(extent, part)) part++;
        out->instances[out->count++] = part->instances.begin + (uint32_t)(number - part->first);
    }
    return RFL_OK;
}
