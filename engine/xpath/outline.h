/* An XML table as one annotated tree. Its segments' paths are merged, and the live nodes of each
 * path are numbered from 0 in the table's order. So above this header there are no segments, no
 * deleted records and no fragments.
 *
 * Opening costs a step for each path of each segment. The rest is worked out for a path when it is
 * first asked for, on any thread. */
#pragma once

#include "engine/xml/forest.h"

/* A path in the high bits and a number in the low ones, so nodes sort by path. */
typedef uint64_t rfl_node_id;
enum { RFL_NODE_NUMBER_BITS = 40 };

static inline rfl_node_id rfl_node_at(uint32_t path, uint64_t number) {
    return (uint64_t)path << RFL_NODE_NUMBER_BITS | number;
}

static inline uint32_t rfl_node_path(rfl_node_id node) {
    return (uint32_t)(node >> RFL_NODE_NUMBER_BITS);
}

static inline uint64_t rfl_node_number(rfl_node_id node) {
    return node & rfl_low_bits(RFL_NODE_NUMBER_BITS);
}

/* In preorder, as in a tree. Path 0 has a node for each document. Only kinds that XPath has. */
typedef struct {
    rfl_path_kind kind;
    uint32_t parent, end, depth;
    rfl_string name, local, uri;
    uint64_t instances, subtrees; /* as stored, dead or alive: its own, and those with all below */
    rfl_keeper *extent, *link;
} rfl_outline_path;

/* About how many nodes the subtree of one of its nodes has. */
static inline uint64_t rfl_path_weight(const rfl_outline_path *path) {
    return path->subtrees / RFL_MAX(path->instances, 1);
}

typedef struct {
    const rfl_forest *forest;
    const rfl_outline_path *paths;
    uint32_t path_count;
    const uint32_t **stored; /* by stretch and path: the tree's own number for it, or 0 */
} rfl_outline;

/* RFL_INVALID unless the table is one of XML. `arena` is not the worker's scratch. */
rfl_status rfl_outline_open(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                            const rfl_outline **out);

/* ---- Where a path's nodes are stored ---- */

/* Consecutive live instances of one tree. Those of a document or a root are all of one node. */
typedef struct {
    uint64_t first; /* the number of the first one's node */
    uint32_t stretch;
    rfl_range instances;
    bool continued; /* that node began in an earlier part */
} rfl_part;

typedef struct {
    uint64_t count;  /* of nodes */
    bool fragmented; /* a part holds one node */
    size_t part_count;
    rfl_part parts[];
} rfl_extent;

rfl_status rfl_outline_extent(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                              const rfl_extent **out);

/* One more than the number of a part's last node. */
static inline uint64_t rfl_part_end(const rfl_extent *extent, const rfl_part *part) {
    return part->first + (extent->fragmented ? 1 : part->instances.end - part->instances.begin);
}

/* The part in which a node begins. */
const rfl_part *rfl_extent_find(const rfl_extent *extent, uint64_t number);
/* How many nodes of a path begin before a unit of a stretch. */
rfl_status rfl_outline_before(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                              uint32_t stretch, uint32_t unit, uint64_t *out);
