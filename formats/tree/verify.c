/* Checking a tree in depth. */
#include "formats/tree/intern.h"
#include "formats/tree/stored.h"
#include "kernels/threads/loop.h"

enum { BATCH = 1 << 14 };

static rfl_status verify_part(rfl_worker *w, void *job, size_t part) {
    const rfl_tree *tree = job;
    const rfl_tree_state *state = tree->state;
    const rfl_column *column;
    if (part == RFL_TREE_LISTS)
        return state->lists.runs ? rfl_count_index_verify(w, &state->lists) : RFL_OK;
    if (!state->parts[part].size && !state->part_rows[part]) return RFL_OK;
    RFL_TRY(rfl_tree_column(w, tree, (uint32_t)part, &column));
    return rfl_column_verify(w, column);
}

/* Recursive sums: a list has an entry for each instance of the parent, and the entries add up to
 * the path's own instances, which is how many entries each of its children's lists has. Reading a
 * run checks it against those two numbers. */
static rfl_status verify_list(rfl_worker *w, const rfl_tree *tree, const rfl_annotation *list,
                              uint32_t most) {
    rfl_annotation_reader reader;
    rfl_annotation_start(&reader, tree, list);
    for (uint32_t parent = 0; parent < list->entries; parent = reader.parents.end) {
        RFL_TRY(rfl_annotation_seek(w, &reader, parent));
        if (reader.each > most)
            return rfl_tree_fail(w, tree, "a node has several children where it can have one");
    }
    return RFL_OK;
}

static bool can_repeat(const rfl_path *path) {
    return path->kind == RFL_PATH_TEXT || path->kind == RFL_PATH_COMMENT ||
           path->kind == RFL_PATH_INSTRUCTION ||
           (path->kind == RFL_PATH_ELEMENT && path->depth > 1);
}

static bool can_follow(rfl_path_kind before, rfl_path_kind kind) {
    if (rfl_path_is_leading(kind)) return rfl_path_is_leading(before);
    return before != RFL_PATH_LAST_TEXT && !(rfl_path_is_text(before) && rfl_path_is_text(kind));
}

/* A unit has a fragment of the root, and in it at most a record. */
static bool children_suit(const rfl_tree *tree, const rfl_path *path, const uint32_t *children,
                          uint32_t count) {
    uint32_t elements = 0;
    for (uint32_t i = 0; i < count; i++) {
        rfl_path_kind kind = tree->paths[children[i]].kind;
        if (i && !can_follow(tree->paths[children[i - 1]].kind, kind)) return false;
        elements += kind == RFL_PATH_ELEMENT;
    }
    return path->depth == 0 ? elements == 1 : path->depth > 1 || elements <= 1;
}

static rfl_status verify_children(rfl_worker *w, const rfl_tree *tree, uint32_t number) {
    const rfl_path *path = &tree->paths[number];
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint64_t begin = 0; begin < path->count; begin += BATCH) {
        rfl_range range = {(uint32_t)begin, (uint32_t)RFL_MIN(begin + BATCH, path->count)};
        rfl_children found;
        RFL_TRY(rfl_tree_children(w, &w->scratch, tree, number, range, &found));
        for (size_t i = 0; i < range.end - range.begin; i++)
            if (!children_suit(tree, path, found.paths + found.starts[i],
                               found.starts[i + 1] - found.starts[i]))
                return rfl_tree_fail(w, tree, "no document has a node's children in their order");
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status verify_path(rfl_worker *w, void *job, size_t number) {
    const rfl_tree *tree = job;
    const rfl_path *path = &tree->paths[number];
    const rfl_path_detail *detail = &tree->state->details[number];
    RFL_TRY(verify_list(w, tree, &detail->list, can_repeat(path) ? UINT32_MAX : 1));
    RFL_TRY(verify_list(w, tree, &detail->order, UINT32_MAX));
    return rfl_path_has_values(path->kind) ? RFL_OK : verify_children(w, tree, (uint32_t)number);
}

/* The paths that are marked as cut are one chain, as long as the first or last unit says. */
static bool spine_is_sound(const rfl_tree *tree, bool at_start) {
    uint32_t open =
        at_start ? tree->runs[0].open_before : tree->runs[tree->run_count - 1].open_after;
    uint32_t depth = 2, last = 0;
    for (uint32_t number = 0; number < tree->path_count; number++) {
        const rfl_path *path = &tree->paths[number];
        if (!(at_start ? path->continued : path->unfinished)) continue;
        if (path->depth != depth++ || (last && path->parent != last)) return false;
        last = number;
    }
    return depth == RFL_MAX(open, 2);
}

static bool records_add_up(const rfl_tree *tree) {
    uint64_t marked = 0, found = 0;
    for (const rfl_unit_run *run = tree->runs; run < tree->runs + tree->run_count; run++)
        if (run->is_record) marked += run->units.end - run->units.begin;
    for (const rfl_path *path = tree->paths; path < tree->paths + tree->path_count; path++)
        if (path->kind == RFL_PATH_ELEMENT && path->depth == 2)
            found += path->count - path->continued;
    return marked == found;
}

static rfl_status verify_labels(rfl_worker *w, const rfl_tree *tree, rfl_interner *seen) {
    for (uint32_t i = 0, number; i < tree->path_count; i++) {
        const rfl_path *path = &tree->paths[i];
        const uint64_t head[] = {path->parent, path->kind, path->name.size};
        size_t size = sizeof head + path->name.size + path->uri.size;
        char *key;
        RFL_TRY_ALLOC(key, rfl_arena_bytes(w, &w->scratch, size));
        char *end = mempcpy(key, head, sizeof head);
        memcpy(mempcpy(end, path->name.data, path->name.size), path->uri.data, path->uri.size);
        RFL_TRY(rfl_intern(w, NULL, seen, (rfl_string){key, size}, &number));
        if (number != i) return rfl_tree_fail(w, tree, "it has a path twice");
    }
    return RFL_OK;
}

rfl_status rfl_tree_verify(rfl_worker *w, const rfl_tree *tree) {
    const rfl_tree_state *state = tree->state;
    RFL_TRY(rfl_region_claim(w, &state->region, 0, state->region.size));
    if (!spine_is_sound(tree, true) || !spine_is_sound(tree, false) || !records_add_up(tree))
        return rfl_tree_fail(w, tree, "its units do not match its paths");
    rfl_interner seen = {0};
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_status status = verify_labels(w, tree, &seen);
    rfl_interner_free(&seen);
    rfl_arena_rewind(&w->scratch, mark);
    RFL_TRY(status);
    RFL_TRY(rfl_parallel_for(w, state->part_count, verify_part, (void *)tree));
    return rfl_parallel_for(w, tree->path_count, verify_path, (void *)tree);
}
