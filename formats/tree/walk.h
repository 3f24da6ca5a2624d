/* The nodes under an instance, in document order: the paper's annotated depth-first search. Each
 * path is decoded a window at a time, and windows grow while they are read in order, so that a
 * whole document costs a few nanoseconds a node and a single record little more than its nodes. */
#pragma once

#include "formats/tree/tree.h"

typedef struct rfl_tree_visitor rfl_tree_visitor;
struct rfl_tree_visitor {
    /* A fragment is `continued` if it has one before it, and `unfinished` if it has one after. */
    rfl_status (*open)(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path, bool continued);
    rfl_status (*close)(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                        bool unfinished);
    rfl_status (*leaf)(rfl_worker *w, rfl_tree_visitor *self, const rfl_path *path,
                       rfl_string value);
    bool only_text; /* it has no use for other leaves */
};

typedef struct {
    uint32_t path, instance;
} rfl_tree_node;

typedef struct rfl_walk_window rfl_walk_window;

/* Starts as {0}. One thread uses it at a time. */
typedef struct {
    const rfl_tree *tree;
    rfl_walk_window *windows; /* for each path */
    size_t window_size;       /* the bytes that each may grow to */
} rfl_walker;

/* Keeps what it has decoded if the tree is the same as before. */
rfl_status rfl_walker_use(rfl_worker *w, rfl_walker *walker, const rfl_tree *tree);
void rfl_walker_free(rfl_walker *walker);

rfl_status rfl_walk(rfl_worker *w, rfl_walker *walker, rfl_tree_node node,
                    rfl_tree_visitor *visitor);
/* Moves to a node's first child element, which in a unit that goes on with it is the next fragment
 * down. RFL_CORRUPT if there is none. */
rfl_status rfl_walker_descend(rfl_worker *w, rfl_walker *walker, rfl_tree_node *node);
