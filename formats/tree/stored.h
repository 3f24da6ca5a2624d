/* The inside of a tree, for the files that read it and write it. Stored little-endian:
 *
 *   u64 size | a directory of that size, in varints: parts, names, runs of units, paths | the parts
 *
 * All annotation lists stand end to end in one count index, so a path has no fixed cost beyond its
 * few bytes of the directory. */
#pragma once

#include <pthread.h>

#include "formats/count_index/count_index.h"
#include "formats/tree/tree.h"

/* The first parts, each of which may be empty. A column for a path's own values comes after them.
 */
enum { RFL_TREE_LISTS, RFL_TREE_ORDER, RFL_TREE_SHARED, RFL_TREE_FIXED_PARTS };

/* A path's first varint is its kind and these. */
enum {
    RFL_PATH_KIND_MASK = 15,
    RFL_PATH_IRREGULAR = 16,
    RFL_PATH_CONTINUED = 32,
    RFL_PATH_UNFINISHED = 64,
};

/* An annotation list: `entries` numbers that add up to `sum`. */
typedef struct {
    uint32_t entries, sum;
    uint32_t each;              /* if not 0, they are all this, and are not stored */
    bool is_copy;               /* an earlier path has the same stored list */
    int64_t entries_at, sum_at; /* the index's totals before a stored list */
} rfl_annotation;

typedef struct {
    rfl_annotation list;
    /* If irregular: how many rows of the order column each instance has, and where they start. */
    rfl_annotation order;
    uint32_t first_order;
    uint32_t part, first_value;
} rfl_path_detail;

struct rfl_tree_state {
    rfl_region region;
    uint64_t weight; /* as the builder reckons it */
    const rfl_path_detail *details;
    rfl_count_index lists;
    uint32_t part_count;
    rfl_region *parts;
    uint32_t *part_rows, *part_users;

    /* Columns are opened once, under the lock and into the arena. */
    _Atomic(const rfl_column *) *columns;
    pthread_mutex_t lock;
    rfl_arena arena;
};

rfl_status rfl_tree_column(rfl_worker *w, const rfl_tree *tree, uint32_t part,
                           const rfl_column **out);

/* Stands in its parent's start tag, or before all else in a document. */
static inline bool rfl_path_is_leading(rfl_path_kind kind) {
    return kind == RFL_PATH_ATTRIBUTE || kind == RFL_PATH_NAMESPACE || kind == RFL_PATH_SOURCE;
}

/* What TEXT stands before. */
static inline bool rfl_path_is_markup(rfl_path_kind kind) {
    return !rfl_path_is_leading(kind) && !rfl_path_is_text(kind);
}

/* One run of a list: each of `parents` has `each` instances, which start at `first`. Whatever the
 * stored bytes are, both lie within the list. */
typedef struct {
    const rfl_tree *tree;
    const rfl_annotation *list;
    rfl_range parents;
    uint32_t each, first;
    rfl_count_cursor cursor;
} rfl_annotation_reader;

/* Leaves the reader on no run, unless the list is just one. */
void rfl_annotation_start(rfl_annotation_reader *reader, const rfl_tree *tree,
                          const rfl_annotation *list);
/* Moves to another list of the same tree, and keeps the leaf that it has decoded. */
void rfl_annotation_switch(rfl_annotation_reader *reader, const rfl_annotation *list);
/* Moves to the run of one of the list's entries. */
rfl_status rfl_annotation_seek(rfl_worker *w, rfl_annotation_reader *reader, uint32_t parent);
/* As rfl_tree_starts, for any list. */
rfl_status rfl_annotation_starts(rfl_worker *w, rfl_annotation_reader *reader, rfl_range parents,
                                 uint32_t *out);

/* The first instance under a parent of the run, or under the one after it. */
static inline uint32_t rfl_annotation_first(const rfl_annotation_reader *reader, uint32_t parent) {
    return reader->first + (parent - reader->parents.begin) * reader->each;
}

#define rfl_tree_fail(w, tree, ...) rfl_region_fail(w, &(tree)->state->region, __VA_ARGS__)
