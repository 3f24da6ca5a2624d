/* A dictionary's encode index: a static search tree over its leaves, without pointers, after Rao
 * and Ross. Stored at a multiple of 64 bytes, level by level from the root; a node is a cache line:
 *
 *   u64 skip | u64 keys[7]
 *
 * The children of node i are nodes, or leaves, 8i to 8i + 7 of the next level. Key j is cut from
 * the shortest separator of children j and j + 1: past the `skip` bytes that everything under the
 * node shares, 7 bytes, big-endian and padded with zeros, and a lowest byte that says how many
 * there were, or 8 for more. A missing child has a key of all ones. Where a key is too short to
 * decide, the child's first value does. */
#pragma once

#include "formats/symbols/list.h"

enum {
    RFL_SEARCH_TREE_LEVELS = 11, /* of 8-way nodes: enough for 2^32 leaves */
};

typedef struct {
    rfl_region nodes;
    unsigned levels; /* none for one leaf */
    uint32_t starts[RFL_SEARCH_TREE_LEVELS +
                    1]; /* the first node of each level, and then their number */
} rfl_search_tree;

/* Appends the tree of a list of `values` that starts at `list_at` in the buffer. */
rfl_status rfl_search_tree_build(rfl_worker *w, const rfl_string *values, rfl_list_header header,
                                 size_t list_at, rfl_buffer *out);
/* The tree that fills a region after its list. */
rfl_status rfl_search_tree_open(rfl_worker *w, rfl_region region, const rfl_list *list,
                                rfl_search_tree *out);
/* Claims every byte. */
rfl_status rfl_search_tree_verify(rfl_worker *w, const rfl_search_tree *tree, const rfl_list *list);

/* For each of a few dozen values, the leaf where it is or
 * would be. They descend together, each node fetched while the others are searched. */
rfl_status rfl_search_tree_descend(rfl_worker *w, const rfl_search_tree *tree, const rfl_list *list,
                                   const rfl_string *values, size_t count, uint32_t *leaves);
