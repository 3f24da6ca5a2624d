/* Paths from the root of a count tree to its runs. */
#pragma once

#include "formats/count_index/tree.h"

/* An item at each level, from the leaves up. */
typedef struct {
    struct {
        rfl_count_node *node;
        size_t slot;
    } at[RFL_TREE_MOST_LEVELS];
} rfl_count_path;

/* The total of the items before one. */
static inline int64_t rfl_node_before(const rfl_count_node *node, unsigned measure, size_t slot) {
    return slot ? node->ends[measure][slot - 1] : 0;
}

static inline int64_t rfl_node_amount(const rfl_count_node *node, unsigned measure, size_t slot) {
    return node->ends[measure][slot] - rfl_node_before(node, measure, slot);
}

/* Finds the run that covers a position, and returns how far into the run that is. */
static inline int64_t rfl_path_find(const rfl_kernels *k, const rfl_count_tree *tree,
                                    rfl_measure measure, int64_t position, rfl_count_path *path) {
    rfl_count_node *node = tree->root;
    for (unsigned level = tree->height - 1;; level--) {
        /* Which item is wanted shows only after the search: have them all arrive during it. */
        for (size_t i = 0; i < RFL_COUNT_NODE; i += RFL_CACHE_LINE / sizeof *node->items)
            __builtin_prefetch(node->items + i);
        size_t slot = k->numbers.rank64(node->ends[measure], RFL_COUNT_NODE, position);
        position -= rfl_node_before(node, measure, slot);
        path->at[level].node = node;
        path->at[level].slot = slot;
        if (level == 0) return position;
        node = node->items[slot].child;
    }
}

/* Moves to the nearest item of the next node at a level, or of the one before. The levels below
 * stay as they are. False, with nothing moved, if there is no such node. */
static inline bool rfl_path_step(const rfl_count_tree *tree, rfl_count_path *path, unsigned level,
                                 bool forward) {
    unsigned above = level + 1;
    while (above < tree->height &&
           path->at[above].slot == (forward ? path->at[above].node->count - 1 : 0))
        above++;
    if (above == tree->height) return false;
    path->at[above].slot += forward ? 1 : SIZE_MAX;
    for (; above > level; above--) {
        rfl_count_node *child = path->at[above].node->items[path->at[above].slot].child;
        path->at[above - 1].node = child;
        path->at[above - 1].slot = forward ? 0 : child->count - 1;
    }
    return true;
}
