#include "engine/xpath/outline.h"

#include <xxhash.h>

enum { MOST_PATHS = (1 << (64 - RFL_NODE_NUMBER_BITS)) - 1 };

/* ---- Merging the trees' paths ---- */

/* Paths in the order in which they were met, so each after its parent. */
typedef struct {
    rfl_outline_path *paths;
    uint32_t count;
    uint32_t *buckets; /* open addressing; 0 is free */
    size_t bucket_mask;
} merger;

static uint32_t intern(merger *m, uint32_t parent, const rfl_path *path) {
    size_t at =
        XXH3_64bits_withSeed(path->name.data, path->name.size, parent * 16ULL + path->kind) ^
        XXH3_64bits_withSeed(path->uri.data, path->uri.size, 1);
    for (uint32_t id; (id = m->buckets[at &= m->bucket_mask]); at++) {
        const rfl_outline_path *known = &m->paths[id];
        if (known->parent == parent && known->kind == path->kind &&
            rfl_string_equal(known->name, path->name) && rfl_string_equal(known->uri, path->uri))
            return id;
    }
    m->paths[m->count] =
        (rfl_outline_path){path->kind, parent, 1, path->depth, path->name, path->local, path->uri};
    return m->buckets[at] = m->count++;
}

/* Gives the place in preorder of each path that was met. Its `end` is first its size. */
static rfl_status arrange(rfl_worker *w, rfl_arena *arena, merger *m, rfl_outline *outline,
                          uint32_t **places) {
    rfl_outline_path *paths;
    uint32_t *next;
    RFL_NEW(w, arena, paths, m->count);
    RFL_SCRATCH(w, *places, m->count);
    RFL_SCRATCH(w, next, m->count);
    for (uint32_t id = m->count - 1; id; id--) {
        m->paths[m->paths[id].parent].end += m->paths[id].end;
        m->paths[m->paths[id].parent].subtrees += m->paths[id].subtrees;
    }
    next[0] = 0;
    for (uint32_t id = 0; id < m->count; id++) {
        rfl_outline_path path = m->paths[id];
        uint32_t place = (*places)[id] = next[path.parent];
        next[path.parent] += path.end;
        next[id] = place + 1;
        path.parent = (*places)[path.parent];
        path.end += place;
        RFL_TRY_ALLOC(path.extent, rfl_arena_keeper(w, arena));
        RFL_TRY_ALLOC(path.link, rfl_arena_keeper(w, arena));
        paths[place] = path;
    }
    outline->paths = paths;
    outline->path_count = m->count;
    return RFL_OK;
}

/* For each stretch, the first one that has its tree; and the paths of all the distinct trees. */
static rfl_status find_trees(rfl_worker *w, const rfl_forest *forest, size_t **firsts,
                             size_t *paths) {
    size_t *distinct, count = 0;
    RFL_SCRATCH(w, *firsts, forest->stretch_count);
    RFL_SCRATCH(w, distinct, forest->stretch_count);
    for (size_t s = 0; s < forest->stretch_count; s++) {
        size_t d = 0;
        while (d < count && forest->stretches[distinct[d]].tree != forest->stretches[s].tree) d++;
        if (d == count) {
            distinct[count++] = s;
            *paths += forest->stretches[s].tree->path_count;
        }
        (*firsts)[s] = distinct[d];
    }
    return RFL_OK;
}

static rfl_status merge_paths(rfl_worker *w, rfl_arena *arena, rfl_outline *outline) {
    const rfl_forest *forest = outline->forest;
    size_t *firsts, most = 1;
    uint32_t **ids, *places;
    RFL_TRY(find_trees(w, forest, &firsts, &most));
    merger m = {.count = 1, .bucket_mask = rfl_low_bits(rfl_bit_width(2 * most))};
    RFL_SCRATCH(w, m.paths, most);
    RFL_NEW(w, &w->scratch, m.buckets, m.bucket_mask + 1);
    RFL_NEW(w, &w->scratch, ids, forest->stretch_count);
    m.paths[0] = (rfl_outline_path){RFL_PATH_DOCUMENT, .end = 1, .instances = forest->documents};
    for (size_t s = 0; s < forest->stretch_count; s++) {
        const rfl_tree *tree = forest->stretches[s].tree;
        if (firsts[s] != s) continue;
        RFL_NEW(w, &w->scratch, ids[s], tree->path_count);
        for (uint32_t p = 1; p < tree->path_count; p++) {
            const rfl_path *path = &tree->paths[p];
            if (path->kind >= RFL_PATH_NAMESPACE) continue;
            rfl_outline_path *merged = &m.paths[ids[s][p] = intern(&m, ids[s][path->parent], path)];
            /* A root has a fragment in every unit. */
            merged->instances =
                path->depth == 1 ? forest->documents : merged->instances + path->count;
            merged->subtrees += path->count;
        }
        if (m.count > MOST_PATHS)
            return rfl_fail(w, RFL_UNSUPPORTED, "%s has more than %d paths, too many for XPath",
                            forest->table->path, MOST_PATHS);
    }
    RFL_TRY(arrange(w, arena, &m, outline, &places));
    RFL_NEW(w, arena, outline->stored, forest->stretch_count);
    for (size_t s = 0; s < forest->stretch_count; s++) {
        outline->stored[s] = outline->stored[firsts[s]];
        if (!ids[s]) continue;
        uint32_t *stored;
        RFL_NEW(w, arena, stored, m.count);
        for (uint32_t p = 1; p < forest->stretches[s].tree->path_count; p++) {
            if (!ids[s][p]) continue;
            if (stored[places[ids[s][p]]])
                return rfl_fail(w, RFL_CORRUPT, "%s: a segment has a path twice",
                                forest->table->path);
            stored[places[ids[s][p]]] = p;
        }
        outline->stored[s] = stored;
    }
    return RFL_OK;
}

rfl_status rfl_outline_open(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                            const rfl_outline **out) {
    if (!rfl_table_is_xml(table))
        return rfl_fail(w, RFL_INVALID, "%s is not a table of XML; query it with SQL", table->path);
    rfl_outline *outline;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_NEW(w, arena, outline, 1);
    RFL_TRY(rfl_table_forest(w, table, &outline->forest));
    RFL_TRY(merge_paths(w, arena, outline));
    rfl_arena_rewind(&w->scratch, mark);
    *out = outline;
    return RFL_OK;
}

/* ---- Extents ---- */

typedef struct {
    rfl_part *items;
    size_t count;
} part_list;

static rfl_status add_part(rfl_worker *w, part_list *list, rfl_part part) {
    RFL_GROW(w, &w->scratch, list->items, list->count);
    list->items[list->count++] = part;
    return RFL_OK;
}

/* The first unit from `from` up to `end` that is live, or that is dead. */
static uint32_t seek_unit(rfl_rows units, uint32_t from, uint32_t end, bool live) {
    if (!units.mask) return live ? from : end;
    for (uint32_t at = from - units.range.begin; at + units.range.begin < end; at += 64 - at % 64) {
        uint64_t word = (live ? units.mask[at / 64] : ~units.mask[at / 64]) >> at % 64;
        if (word) return RFL_MIN(end, units.range.begin + at + (uint32_t)__builtin_ctzll(word));
    }
    return end;
}

/* A part ends at a dead unit, and before the head of a document. */
static rfl_status list_documents(rfl_worker *w, const rfl_forest *forest, uint32_t s,
                                 part_list *out) {
    const rfl_tree *tree = forest->stretches[s].tree;
    rfl_rows units = forest->stretches[s].units;
    const rfl_unit_run *run = &tree->runs[rfl_tree_run_of(tree, units.range.begin)];
    uint32_t at = units.range.begin, last = units.range.end;
    while ((at = seek_unit(units, at, last, true)) < last) {
        while (run->units.end <= at) run++;
        bool continued = run->open_before;
        uint32_t end =
            continued ? seek_unit(units, at, RFL_MIN(last, run->units.end), false) : at + 1;
        rfl_part *before = out->count ? &out->items[out->count - 1] : NULL;
        if (continued && before && before->stretch == s && before->instances.end == at)
            before->instances.end = end;
        else
            RFL_TRY(add_part(w, out, (rfl_part){0, s, {at, end}, continued}));
        at = end;
    }
    return RFL_OK;
}

static rfl_status list_children(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                                const rfl_extent *parents, part_list *out) {
    for (const rfl_part *p = parents->parts; p < parents->parts + parents->part_count; p++) {
        const rfl_tree *tree = outline->forest->stretches[p->stretch].tree;
        uint32_t own = outline->stored[p->stretch][path];
        rfl_part part = {.stretch = p->stretch};
        if (own) RFL_TRY(rfl_tree_span(w, tree, own, p->instances, &part.instances));
        if (part.instances.begin >= part.instances.end) continue;
        const rfl_path *stored = &tree->paths[own];
        part.continued = p->continued && stored->kind == RFL_PATH_ELEMENT &&
                         (stored->depth == 1 || (stored->continued && part.instances.begin == 0));
        RFL_TRY(add_part(w, out, part));
    }
    return RFL_OK;
}

/* The parent's extent is there already. */
static rfl_status make_extent(rfl_worker *w, const rfl_outline *outline, uint32_t path) {
    const rfl_outline_path *self = &outline->paths[path];
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    part_list list = {0};
    for (uint32_t s = 0; !path && s < outline->forest->stretch_count; s++)
        RFL_TRY(list_documents(w, outline->forest, s, &list));
    if (path)
        RFL_TRY(
            list_children(w, outline, path, outline->paths[self->parent].extent->memory, &list));
    if (list.count && list.items[0].continued)
        return rfl_fail(w, RFL_CORRUPT, "%s: an element goes on that never began",
                        outline->forest->table->path);

    rfl_extent *extent;
    RFL_TRY_ALLOC(extent, rfl_allocate(w, 1, sizeof *extent + list.count * sizeof(rfl_part)));
    *extent = (rfl_extent){0, self->depth <= 1 && !rfl_path_has_values(self->kind), list.count};
    for (size_t i = 0; i < list.count; i++) {
        extent->parts[i] = list.items[i];
        extent->parts[i].first = extent->count - list.items[i].continued;
        extent->count = rfl_part_end(extent, &extent->parts[i]);
    }
    if (!atomic_compare_exchange_strong(&self->extent->memory, &(void *){NULL}, extent))
        rfl_free(extent);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_outline_extent(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                              const rfl_extent **out) {
    const rfl_outline_path *self = &outline->paths[path];
    if (!self->extent->memory) {
        if (path) RFL_TRY(rfl_outline_extent(w, outline, self->parent, out));
        RFL_TRY(make_extent(w, outline, path));
    }
    *out = self->extent->memory;
    return RFL_OK;
}

const rfl_part *rfl_extent_find(const rfl_extent *extent, uint64_t number) {
    size_t low = 0, high = extent->part_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (rfl_part_end(extent, &extent->parts[middle]) > number)
            high = middle;
        else
            low = middle + 1;
    }
    return &extent->parts[low];
}

/* How many instances of a tree's path lie before a unit: the paper's recursive sum. */
static rfl_status instances_before(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                                   uint32_t unit, uint32_t *out) {
    *out = unit;
    if (!path) return RFL_OK;
    rfl_range span = {0};
    RFL_TRY(instances_before(w, tree, tree->paths[path].parent, unit, &span.end));
    if (span.end) RFL_TRY(rfl_tree_span(w, tree, path, span, &span));
    *out = span.end;
    return RFL_OK;
}

rfl_status rfl_outline_before(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                              uint32_t stretch, uint32_t unit, uint64_t *out) {
    const rfl_extent *extent;
    uint32_t instance;
    RFL_TRY(rfl_outline_extent(w, outline, path, &extent));
    RFL_TRY(instances_before(w, outline->forest->stretches[stretch].tree,
                             outline->stored[stretch][path], unit, &instance));
    size_t low = 0, high = extent->part_count; /* ends as the first part that is not before */
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const rfl_part *part = &extent->parts[middle];
        if (part->stretch == stretch ? part->instances.begin < instance : part->stretch < stretch)
            low = middle + 1;
        else
            high = middle;
    }
    *out = 0;
    if (!low) return RFL_OK;
    const rfl_part *last = &extent->parts[low - 1];
    *out = rfl_part_end(extent, last);
    if (last->stretch == stretch && !extent->fragmented && instance < last->instances.end)
        *out -= last->instances.end - instance;
    return RFL_OK;
}
