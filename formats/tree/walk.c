#include "formats/tree/walk.h"

#include "formats/tree/stored.h"

enum { FIRST_WINDOW = 8, LEAST_BYTES = 4 << 10, MOST_BYTES = 1 << 20, BYTES_PER_PATH = 64 };

/* Some instances of a path. The bytes of the i-th are items[starts[i]] up to items[starts[i + 1]]:
 * its value, or an rfl_tree_node for each child. */
struct rfl_walk_window {
    rfl_range range;
    size_t *starts; /* from rfl_allocate, with the items after them */
    char *items;
};

void rfl_walker_free(rfl_walker *walker) {
    for (uint32_t i = 0; walker->windows && i < walker->tree->path_count; i++)
        rfl_free(walker->windows[i].starts);
    rfl_free(walker->windows);
    *walker = (rfl_walker){0};
}

rfl_status rfl_walker_use(rfl_worker *w, rfl_walker *walker, const rfl_tree *tree) {
    if (walker->tree == tree) return RFL_OK;
    rfl_walker_free(walker);
    RFL_TRY_ALLOC(walker->windows, rfl_allocate(w, tree->path_count, sizeof *walker->windows));
    memset(walker->windows, 0, tree->path_count * sizeof *walker->windows);
    size_t share = rfl_memory_available(w) / 8 / w->context->threads / tree->path_count;
    walker->window_size = RFL_MAX(LEAST_BYTES, RFL_MIN(share, MOST_BYTES));
    walker->tree = tree;
    return RFL_OK;
}

static rfl_status reserve(rfl_worker *w, rfl_walk_window *window, size_t count, size_t bytes) {
    rfl_free(window->starts);
    *window = (rfl_walk_window){0};
    RFL_TRY_ALLOC(window->starts, rfl_allocate(w, (count + 1) * sizeof(size_t) + bytes, 1));
    window->items = (char *)(window->starts + count + 1);
    return RFL_OK;
}

static rfl_status read_values(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range range,
                              rfl_walk_window *window) {
    size_t count = range.end - range.begin, bytes = 0;
    rfl_string *values;
    RFL_TRY(rfl_tree_read(w, &w->scratch, tree, path, rfl_rows_all(range), &values));
    for (size_t i = 0; i < count; i++) bytes += values[i].size;
    RFL_TRY(reserve(w, window, count, bytes));
    window->starts[0] = 0;
    for (size_t i = 0; i < count; i++) {
        if (values[i].size)
            memcpy(window->items + window->starts[i], values[i].data, values[i].size);
        window->starts[i + 1] = window->starts[i] + values[i].size;
    }
    return RFL_OK;
}

static rfl_status read_children(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range range,
                                rfl_walk_window *window) {
    const rfl_path *paths = tree->paths;
    size_t count = range.end - range.begin;
    rfl_children children;
    uint32_t *next; /* the next instance of each child path, counted from this path */
    RFL_TRY(rfl_tree_children(w, &w->scratch, tree, path, range, &children));
    RFL_SCRATCH(w, next, paths[path].end - path);
    rfl_annotation_reader reader;
    rfl_annotation_start(&reader, tree, &tree->state->details[path].list);
    for (uint32_t child = path + 1; child < paths[path].end; child = paths[child].end) {
        rfl_annotation_switch(&reader, &tree->state->details[child].list);
        RFL_TRY(rfl_annotation_seek(w, &reader, range.begin));
        next[child - path] = rfl_annotation_first(&reader, range.begin);
    }
    RFL_TRY(reserve(w, window, count, children.starts[count] * sizeof(rfl_tree_node)));
    for (size_t i = 0; i <= count; i++)
        window->starts[i] = children.starts[i] * sizeof(rfl_tree_node);
    rfl_tree_node *nodes = (rfl_tree_node *)window->items;
    for (size_t i = 0; i < children.starts[count]; i++) {
        uint32_t child = children.paths[i];
        nodes[i] = (rfl_tree_node){child, next[child - path]++};
        if (nodes[i].instance >= paths[child].count)
            return rfl_tree_fail(w, tree, "a path has more annotated instances than it counts");
    }
    return RFL_OK;
}

static size_t child_paths(const rfl_tree *tree, uint32_t path) {
    size_t count = 0;
    for (uint32_t child = path + 1; child < tree->paths[path].end; child = tree->paths[child].end)
        count++;
    return count;
}

/* A window that starts soon after the last one is larger, while the bytes allow. Each move costs a
 * step for each child path, so those add to the bytes. Kept out of the recursion's frames. */
__attribute__((noinline)) static rfl_status move_window(rfl_worker *w, rfl_walker *walker,
                                                        rfl_tree_node node) {
    const rfl_path *path = &walker->tree->paths[node.path];
    rfl_walk_window *window = &walker->windows[node.path];
    size_t last = window->range.end - window->range.begin, count = FIRST_WINDOW;
    if (last && node.instance >= window->range.end &&
        node.instance - window->range.end < FIRST_WINDOW * 4) {
        size_t each = window->starts[last] / last + 4 * sizeof(size_t);
        size_t bytes = walker->window_size + BYTES_PER_PATH * child_paths(walker->tree, node.path);
        count = RFL_MIN(4 * last, bytes / each + 1);
    }
    rfl_range range = {node.instance, (uint32_t)RFL_MIN(node.instance + count, path->count)};
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_check_cancelled(w));
    RFL_TRY(rfl_path_has_values(path->kind)
                ? read_values(w, walker->tree, node.path, range, window)
                : read_children(w, walker->tree, node.path, range, window));
    rfl_arena_rewind(&w->scratch, mark);
    window->range = range;
    return RFL_OK;
}

/* Valid until another instance of the same path is asked for. */
RFL_INLINE rfl_status items_of(rfl_worker *w, rfl_walker *walker, rfl_tree_node node,
                               rfl_string *out) {
    const rfl_walk_window *window = &walker->windows[node.path];
    if (RFL_UNLIKELY(node.instance < window->range.begin || node.instance >= window->range.end))
        RFL_TRY(move_window(w, walker, node));
    const size_t *starts = window->starts + (node.instance - window->range.begin);
    *out = (rfl_string){window->items + starts[0], starts[1] - starts[0]};
    return RFL_OK;
}

/* `unit` is needed only above the records. */
static rfl_status visit(rfl_worker *w, rfl_walker *walker, rfl_tree_node node,
                        const rfl_unit_run *unit, rfl_tree_visitor *visitor) {
    const rfl_path *path = &walker->tree->paths[node.path];
    bool is_leaf = rfl_path_has_values(path->kind);
    if (is_leaf && visitor->only_text && !rfl_path_is_text(path->kind)) return RFL_OK;
    rfl_string items;
    RFL_TRY(items_of(w, walker, node, &items));
    if (is_leaf) return visitor->leaf(w, visitor, path, items);

    bool is_high = path->depth < 2;
    RFL_TRY(visitor->open(w, visitor, path,
                          is_high ? unit->open_before : path->continued && node.instance == 0));
    const rfl_tree_node *children = (const rfl_tree_node *)items.data;
    for (size_t i = 0; i < items.size / sizeof *children; i++)
        RFL_TRY(visit(w, walker, children[i], unit, visitor));
    return visitor->close(w, visitor, path,
                          is_high ? unit->open_after
                                  : path->unfinished && node.instance + 1 == path->count);
}

rfl_status rfl_walk(rfl_worker *w, rfl_walker *walker, rfl_tree_node node,
                    rfl_tree_visitor *visitor) {
    const rfl_tree *tree = walker->tree;
    uint32_t depth = tree->paths[node.path].depth, unit = depth ? 0 : node.instance;
    if (depth == 1) RFL_TRY(rfl_tree_parents(w, tree, node.path, &node.instance, 1, &unit));
    return visit(w, walker, node, &tree->runs[rfl_tree_run_of(tree, unit)], visitor);
}

rfl_status rfl_walker_descend(rfl_worker *w, rfl_walker *walker, rfl_tree_node *node) {
    rfl_string items;
    RFL_TRY(items_of(w, walker, *node, &items));
    const rfl_tree_node *children = (const rfl_tree_node *)items.data;
    for (size_t i = 0; i < items.size / sizeof *children; i++) {
        *node = children[i];
        if (walker->tree->paths[node->path].kind == RFL_PATH_ELEMENT) return RFL_OK;
    }
    return rfl_tree_fail(w, walker->tree, "a unit lacks an element that it goes on with");
}
