/* Changing a count tree. Inserting, deleting and merging are one operation, from the leaves up.
 *
 * Two paths lead to the runs on either side of the range. At each level the new items go into a
 * list, between what the left path's node has before the path and what the right path's has after
 * it. If both paths are in one node and the list fits, that node is overwritten and the change is
 * done. If not, the list is dealt into new nodes, which are the new items of the level above. So
 * the tree of the new runs is built and joined to both sides in the same pass.
 *
 * Nothing in the tree is written until the last step, which cannot fail. */
#include <inttypes.h>

#include "formats/count_index/path.h"

enum {
    MARGIN = 2 * RFL_COUNT_NODE, /* on each side of a list: for a node's items and a neighbour's */
    FEW_RUNS = RFL_COUNT_NODE,   /* whose list fits on the stack */
    LARGEST_SLAB = 16 << 20,
};

struct rfl_count_slab {
    rfl_count_slab *older;
    size_t size, used;
    _Alignas(RFL_CACHE_LINE) char nodes[];
};

typedef struct {
    rfl_count_payload payload;
    int64_t amount[RFL_MEASURE_COUNT];
} item;

typedef struct {
    rfl_count_tree *tree;
    unsigned measures;
    rfl_count_path left, right;
    item *room, *begin, *end;      /* the list, which starts a margin into its room */
    rfl_count_node *made, *doomed; /* to be released after a failure, and after success */
    size_t runs;                   /* what the tree will have */
} change;

static size_t list_size(const change *c) {
    return (size_t)(c->end - c->begin);
}

static rfl_status take_node(rfl_worker *w, rfl_count_tree *tree, rfl_count_node **out) {
    if (tree->spare) {
        *out = tree->spare;
        tree->spare = tree->spare->link;
        return RFL_OK;
    }
    size_t node_size = sizeof **out + rfl_run_measures(tree->kind) * sizeof *(*out)->ends;
    rfl_count_slab *slab = tree->slab;
    if (!slab || slab->size - slab->used < node_size) {
        size_t size = slab ? RFL_MIN(2 * slab->size, LARGEST_SLAB) : node_size;
        RFL_TRY_ALLOC(slab, rfl_allocate(w, 1, sizeof *slab + size));
        *slab = (rfl_count_slab){tree->slab, size};
        tree->slab = slab;
    }
    *out = (rfl_count_node *)(slab->nodes + slab->used);
    slab->used += node_size;
    return RFL_OK;
}

static void push(rfl_count_node **list, rfl_count_node *node) {
    node->link = *list;
    *list = node;
}

static void release(rfl_count_tree *tree, rfl_count_node *list) {
    for (rfl_count_node *next; list; list = next) {
        next = list->link;
        push(&tree->spare, list);
    }
}

/* Returns the item that stands for the node in its parent. */
static item fill_node(rfl_count_node *node, unsigned measures, const item *items, size_t count) {
    item whole = {{.child = node}};
    node->count = count;
    for (size_t i = 0; i < count; i++) node->items[i] = items[i].payload;
    for (unsigned measure = 0; measure < measures; measure++) {
        int64_t *ends = node->ends[measure], total = 0;
        for (size_t i = 0; i < RFL_COUNT_NODE; i++) ends[i] = INT64_MAX;
        for (size_t i = 0; i < count; i++) ends[i] = total += items[i].amount[measure];
        whole.amount[measure] = total;
    }
    return whole;
}

static void copy_items(const change *c, const rfl_count_node *node, size_t first, size_t end,
                       item *out) {
    for (size_t slot = first; slot < end; slot++, out++) {
        out->payload = node->items[slot];
        out->amount[RFL_MEASURE_ENTRIES] = rfl_node_amount(node, RFL_MEASURE_ENTRIES, slot);
        out->amount[RFL_MEASURE_SUM] =
            c->measures > RFL_MEASURE_SUM ? rfl_node_amount(node, RFL_MEASURE_SUM, slot) : 0;
    }
}

static void prepend(change *c, const rfl_count_node *node, size_t end) {
    c->begin -= end;
    copy_items(c, node, 0, end, c->begin);
}

static void append(change *c, const rfl_count_node *node, size_t first) {
    if (first >= node->count) return;
    copy_items(c, node, first, node->count, c->end);
    c->end += node->count - first;
}

static void append_run(change *c, int64_t value, int64_t length) {
    if (length == 0) return;
    rfl_run_kind kind = c->tree->kind;
    if (c->end == c->begin || rfl_run_entry(kind, c->end[-1].payload.value,
                                            c->end[-1].amount[RFL_MEASURE_ENTRIES]) != value)
        *c->end++ = (item){{value}};
    c->end[-1].amount[RFL_MEASURE_ENTRIES] += length;
    if (kind == RFL_RUNS_SUMMED) c->end[-1].amount[RFL_MEASURE_SUM] += value * length;
}

/* Sets the paths, and lists what replaces the runs from one to the other. They take in the entries
 * next to the range, since only those runs can join the new ones, or each other. */
static void list_runs(const rfl_kernels *k, change *c, int64_t begin, int64_t end,
                      const rfl_run *runs, size_t count) {
    const rfl_count_tree *tree = c->tree;
    int64_t total = tree->total[RFL_MEASURE_ENTRIES];
    int64_t offset = rfl_path_find(k, tree, RFL_MEASURE_ENTRIES, RFL_MAX(begin - 1, 0), &c->left);
    if (begin > 0) append_run(c, c->left.at[0].node->items[c->left.at[0].slot].value, offset + 1);
    for (size_t i = 0; i < count; i++) append_run(c, runs[i].value, runs[i].length);
    offset = rfl_path_find(k, tree, RFL_MEASURE_ENTRIES, RFL_MIN(end, total - 1), &c->right);
    if (end == total) return;
    const rfl_count_node *leaf = c->right.at[0].node;
    size_t slot = c->right.at[0].slot;
    append_run(c, rfl_run_entry(tree->kind, leaf->items[slot].value, offset),
               rfl_node_amount(leaf, RFL_MEASURE_ENTRIES, slot) - offset);
}

static bool fits_in_place(const change *c, unsigned level) {
    return c->left.at[level].node == c->right.at[level].node && list_size(c) <= RFL_COUNT_NODE &&
           (list_size(c) >= RFL_TREE_FEWEST || level == c->tree->height - 1);
}

/* A level with no neighbour to take in has no other node, and will hold the root. */
static void take_in_neighbour(change *c, unsigned level) {
    if (rfl_path_step(c->tree, &c->left, level, false))
        prepend(c, c->left.at[level].node, c->left.at[level].node->count);
    else if (rfl_path_step(c->tree, &c->right, level, true))
        append(c, c->right.at[level].node, 0);
}

/* Gives up a level's nodes from the left path to the right one. */
static void doom(change *c, unsigned level) {
    rfl_count_path path = c->left;
    for (;; rfl_path_step(c->tree, &path, level, true)) {
        rfl_count_node *node = path.at[level].node;
        push(&c->doomed, node);
        if (level == 0) c->runs -= node->count;
        if (node == c->right.at[level].node) return;
    }
}

/* Deals the list evenly into as few new nodes as will hold it, and lists those instead. */
static rfl_status deal(rfl_worker *w, change *c) {
    size_t size = list_size(c), nodes = rfl_divide_up(size, RFL_COUNT_NODE);
    const item *next = c->begin;
    for (size_t i = 0; i < nodes; i++) {
        rfl_count_node *node;
        RFL_TRY(take_node(w, c->tree, &node));
        push(&c->made, node);
        size_t count = size / nodes + (i < size % nodes);
        c->begin[i] = fill_node(node, c->measures, next, count);
        next += count;
    }
    c->begin = memmove(c->room + MARGIN, c->begin, nodes * sizeof *c->begin);
    c->end = c->begin + nodes;
    return RFL_OK;
}

/* Writes the list over the node of a level, and corrects the totals above it. */
static void overwrite(const change *c, unsigned level) {
    rfl_count_tree *tree = c->tree;
    rfl_count_node *node = c->left.at[level].node;
    item old = {0};
    for (unsigned measure = 0; measure < c->measures; measure++)
        old.amount[measure] = rfl_node_before(node, measure, node->count);
    item whole = fill_node(node, c->measures, c->begin, list_size(c));
    for (unsigned measure = 0; measure < c->measures; measure++) {
        int64_t growth = whole.amount[measure] - old.amount[measure];
        tree->total[measure] += growth;
        for (unsigned above = level + 1; above < tree->height; above++) {
            node = c->left.at[above].node;
            for (size_t slot = c->left.at[above].slot, end = node->count; slot < end; slot++)
                node->ends[measure][slot] += growth;
        }
    }
}

static void lower_root(rfl_count_tree *tree) {
    if (tree->root->count == 0) tree->height = 1;
    for (; tree->height > 1 && tree->root->count == 1; tree->height--) {
        push(&tree->spare, tree->root);
        tree->root = tree->root->items[0].child;
    }
}

/* The old root is gone, and the list holds the nodes that take its place. */
static rfl_status raise_root(rfl_worker *w, change *c) {
    unsigned height = c->tree->height;
    for (; list_size(c) > 1; height++) RFL_TRY(deal(w, c));
    c->tree->height = height;
    c->tree->root = c->begin->payload.child;
    memcpy(c->tree->total, c->begin->amount, sizeof c->tree->total);
    return RFL_OK;
}

static rfl_status climb(rfl_worker *w, change *c) {
    for (unsigned level = 0; level < c->tree->height; level++) {
        prepend(c, c->left.at[level].node, c->left.at[level].slot);
        append(c, c->right.at[level].node, c->right.at[level].slot + 1);
        if (fits_in_place(c, level)) {
            if (level == 0) c->runs += list_size(c) - c->left.at[0].node->count;
            overwrite(c, level);
            lower_root(c->tree);
            return RFL_OK;
        }
        if (list_size(c) < RFL_TREE_FEWEST) take_in_neighbour(c, level);
        if (level == 0) c->runs += list_size(c);
        doom(c, level);
        RFL_TRY(deal(w, c));
    }
    return raise_root(w, c);
}

static rfl_status check_runs(rfl_worker *w, const rfl_count_tree *tree, const rfl_run *runs,
                             size_t count) {
    int64_t entries = tree->total[RFL_MEASURE_ENTRIES], sum = tree->total[RFL_MEASURE_SUM];
    for (size_t i = 0; i < count; i++) {
        int64_t value = tree->kind == RFL_RUNS_SUMMED ? runs[i].value : 0, product;
        if (runs[i].length < 0) return rfl_fail(w, RFL_INVALID, "run %zu has a negative length", i);
        if (value < 0)
            return rfl_fail(w, RFL_INVALID, "run %zu has a negative value, in a summed index", i);
        if (__builtin_add_overflow(entries, runs[i].length, &entries) ||
            __builtin_mul_overflow(value, runs[i].length, &product) ||
            __builtin_add_overflow(sum, product, &sum))
            return rfl_fail(w, RFL_INVALID, "run %zu takes a total past 2^63 - 1", i);
    }
    return RFL_OK;
}

rfl_status rfl_count_tree_replace(rfl_worker *w, rfl_count_tree *tree, int64_t position,
                                  int64_t length, const rfl_run *runs, size_t count) {
    int64_t total = tree->total[RFL_MEASURE_ENTRIES];
    if (position < 0 || length < 0 || length > total - position)
        return rfl_fail(w, RFL_INVALID,
                        "%" PRId64 " entries at position %" PRId64 " lie outside the %" PRId64
                        " that there are",
                        length, position, total);
    RFL_TRY(check_runs(w, tree, runs, count));

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    item few[FEW_RUNS + 2 * MARGIN];
    change c = {tree, rfl_run_measures(tree->kind), .room = few, .runs = tree->runs};
    if (count > FEW_RUNS) RFL_SCRATCH(w, c.room, count + 2 * MARGIN);
    c.begin = c.end = c.room + MARGIN;
    list_runs(w->kernels, &c, position, position + length, runs, count);
    rfl_status status = climb(w, &c);
    if (status == RFL_OK) tree->runs = c.runs;
    release(tree, status == RFL_OK ? c.doomed : c.made);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}

rfl_status rfl_count_tree_create(rfl_worker *w, rfl_run_kind kind, rfl_count_tree *out) {
    *out = (rfl_count_tree){kind, .height = 1};
    RFL_TRY(take_node(w, out, &out->root));
    fill_node(out->root, rfl_run_measures(kind), NULL, 0);
    return RFL_OK;
}

void rfl_count_tree_free(rfl_count_tree *tree) {
    for (rfl_count_slab *slab = tree->slab, *older; slab; slab = older) {
        older = slab->older;
        rfl_free(slab);
    }
    *tree = (rfl_count_tree){0};
}
