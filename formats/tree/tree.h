/* The annotated tree of one segment (Corbin, Müldner and Miziołek, "Column-oriented Database
 * Systems and XML Compression"): a node for each distinct path, and for each path an annotation
 * list, which says how many instances of it each instance of its parent has. The lists are runs
 * under a count index, and a path's values are an ordinary column. docs/format/tree.md has the
 * layout.
 *
 * A path's instances are numbered from 0 in document order, so the children, and the descendants,
 * of a range of instances are a range on each path below.
 *
 * The instances of path 0 are the segment's rows, or units. A unit is a stretch of a document that
 * can be moved or removed as a whole: its head, up to the root's start tag; a record, which is a
 * child element of the root, with the white space and comments before it; other text in the root;
 * the rest of a record that did not fit the last segment; or its tail. Each unit has a fragment of
 * every node that is open in it. So the document node and the root have a fragment in every unit,
 * and only the first has attributes. Text is never cut.
 *
 * A view is safe to share between threads. Look-ups cost O(log n), and bulk operations a step for
 * each run, or nothing but a multiplication where `each` is set. */
#pragma once

#include "formats/column/column.h"

#define RFL_TREE_SECTION "tree"

/* Elements nest at most this deep. */
enum { RFL_TREE_DEPTH = 1000 };

/* Stored in files: never renumber. XPath has no nodes for the last three. */
typedef enum {
    RFL_PATH_DOCUMENT = 0,
    RFL_PATH_ELEMENT = 1,
    RFL_PATH_ATTRIBUTE = 2,
    RFL_PATH_TEXT = 3,      /* followed by a sibling. No text is empty, and CDATA is part of it */
    RFL_PATH_LAST_TEXT = 4, /* followed by its parent's end tag, so at most one for each parent */
    RFL_PATH_COMMENT = 5,
    RFL_PATH_INSTRUCTION = 6, /* named by its target */
    RFL_PATH_NAMESPACE = 7,   /* a declaration, named "xmlns" or "xmlns:prefix" */
    RFL_PATH_DOCTYPE = 8,     /* the whole declaration */
    RFL_PATH_SOURCE = 9,      /* the name of the document's file */
    RFL_PATH_KINDS,
} rfl_path_kind;

static inline bool rfl_path_has_values(rfl_path_kind kind) {
    return kind > RFL_PATH_ELEMENT;
}

static inline bool rfl_path_is_text(rfl_path_kind kind) {
    return kind == RFL_PATH_TEXT || kind == RFL_PATH_LAST_TEXT;
}

/* Paths are numbered in preorder. The children of path p are p + 1, then that one's `end`, and so
 * on up to p's own `end`. Siblings differ in kind, name or namespace. */
typedef struct {
    rfl_path_kind kind;
    uint32_t parent;             /* 0 for path 0 */
    uint32_t end;                /* one past its last descendant */
    uint32_t depth;              /* 0 for the document, 1 for the root, 2 for a record */
    rfl_string name, local, uri; /* the name as written, and without its prefix; all may be empty */
    uint32_t count;              /* of instances; at least 1 */
    uint32_t each;               /* if not 0, every instance of the parent has this many */
    /* For elements below the root: its first instance is a fragment of one that began in an earlier
     * segment; its last goes on in a later one. */
    bool continued, unfinished;
    /* Counts settle the order of every instance's children: they come path by path, except that
     * TEXT, if there is any, stands before each element, comment and instruction. */
    bool regular;
} rfl_path;

/* Consecutive units that are alike. The document node counts as open, so a head goes from 0 to 2,
 * a record from 2 to 2, and a tail from 2 to 0. Only a segment's first unit starts with more than
 * 2, and only its last ends so. */
typedef struct {
    rfl_range units;
    uint16_t open_before, open_after;
    bool is_record; /* a record starts in each */
} rfl_unit_run;

typedef struct rfl_tree_state rfl_tree_state;

typedef struct {
    const rfl_path *paths;
    const rfl_unit_run *runs; /* cover all units, in order */
    uint32_t path_count, run_count;
    rfl_tree_state *state;
} rfl_tree;

/* Takes a step for each path and each run of units. `arena` is not the worker's scratch. */
rfl_status rfl_tree_open(rfl_worker *w, rfl_arena *arena, rfl_region region, rfl_tree **out);
/* Accepts NULL. */
void rfl_tree_close(rfl_tree *tree);
/* Claims every byte, and checks every column, the recursive sums and the order of siblings. */
rfl_status rfl_tree_verify(rfl_worker *w, const rfl_tree *tree);

/* The number of the run that has a unit. */
uint32_t rfl_tree_run_of(const rfl_tree *tree, uint32_t unit);

/* ---- Between a path, which is not 0, and its parent ---- */

/* The instances whose parents are in a range. */
rfl_status rfl_tree_span(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range parents,
                         rfl_range *out);
/* The first instance under each parent of a range, and then the end of the last one's. */
rfl_status rfl_tree_starts(rfl_worker *w, const rfl_tree *tree, uint32_t path, rfl_range parents,
                           uint32_t *out);
/* The instances under each of some parents. Here and below, any order will do, ascending is fast,
 * and a list of numbers may be overwritten by its answers. */
rfl_status rfl_tree_spans(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                          const uint32_t *parents, size_t count, rfl_range *out);
rfl_status rfl_tree_parents(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                            const uint32_t *instances, size_t count, uint32_t *out);
/* With a bit for every instance of each of the two paths: sets those whose parent is set, and those
 * parents that have an instance set. Neither clears any. */
rfl_status rfl_tree_down(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                         const uint64_t *parents, uint64_t *out);
rfl_status rfl_tree_up(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                       const uint64_t *instances, uint64_t *out);

/* ---- The order of siblings ---- */

/* The path of each child of some instances, in document order and so with attributes first. Those
 * of the range's i-th instance are paths[starts[i]] up to paths[starts[i + 1]]. */
typedef struct {
    uint32_t *starts, *paths;
} rfl_children;

/* `arena` may be the worker's scratch. */
rfl_status rfl_tree_children(rfl_worker *w, rfl_arena *arena, const rfl_tree *tree, uint32_t path,
                             rfl_range instances, rfl_children *out);
/* How many siblings of any kind stand before each of some ascending instances, within the fragment
 * of its parent. Costs a step for each sibling. */
rfl_status rfl_tree_places(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                           const uint32_t *instances, size_t count, uint32_t *out);

/* ---- Values ---- */

/* Instance i has the value in row first + i. Paths with few values share a column. It has no NULLs,
 * and is text, or else integers or decimals whose cast to text is how the document spelt them. */
typedef struct {
    const rfl_column *column;
    uint32_t first;
} rfl_container;

/* For a path that has values. Opens the column on first use. */
rfl_status rfl_tree_container(rfl_worker *w, const rfl_tree *tree, uint32_t path,
                              rfl_container *out);
/* The values of some instances as text, whatever the column's type. `arena` may be the scratch. */
rfl_status rfl_tree_read(rfl_worker *w, rfl_arena *arena, const rfl_tree *tree, uint32_t path,
                         rfl_rows instances, rfl_string **out);
/* About how many stored bytes a path has to itself, or as its share. */
rfl_status rfl_tree_bytes(rfl_worker *w, const rfl_tree *tree, uint32_t path, uint64_t *out);
