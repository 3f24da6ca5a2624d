/* A segment's tree while it is being built. */
#pragma once

#include "formats/tree/build.h"
#include "formats/tree/intern.h"
#include "formats/tree/stored.h"
#include "kernels/bytes/record.h"

/* A run of an annotation list. */
typedef struct {
    uint32_t value, length;
} rfl_draft_run;

typedef struct rfl_draft_path rfl_draft_path;
struct rfl_draft_path {
    rfl_label label;
    rfl_draft_path *parent;
    uint32_t id;      /* the same in each segment of a builder */
    uint32_t ordinal; /* among its siblings, as they first came */
    uint32_t count;
    bool continued, unfinished;

    /* Varints. For a node with children: each child's ordinal plus 1, and 0 after each instance.
     * For values: the size plus 1 and the bytes, or 0 for the same as the last. */
    rfl_buffer log;
    size_t last_size; /* of the last value that has its bytes in the log */
    size_t last_at;
    rfl_draft_path **children; /* by ordinal, until rfl_draft_annotate sorts them */
    uint32_t child_count;

    /* Guesses that save a look-up: the first child and the next sibling, as of last time. */
    rfl_draft_path *eldest, *follower, *texts[2];

    /* From rfl_draft_annotate, which fills in the first for each child: */
    rfl_buffer list, order_list; /* rfl_draft_run */
    rfl_buffer order;            /* uint32_t: places among the sorted children */

    uint32_t part;
};

/* Starts as {0}. */
typedef struct {
    rfl_arena arena;
    rfl_draft_path **paths; /* the document's is the first */
    uint32_t path_count;
    rfl_buffer runs; /* rfl_unit_run */
    uint64_t weight; /* about the memory that it has, and will need to be encoded */
} rfl_draft_tree;

static inline rfl_status rfl_varint_append(rfl_worker *w, rfl_buffer *buffer, uint64_t value) {
    RFL_TRY(rfl_buffer_reserve(w, buffer, RFL_LONGEST_VARINT));
    buffer->size += rfl_varint_write(value, (char *)buffer->data + buffer->size);
    return RFL_OK;
}

static inline rfl_string rfl_buffer_bytes(const rfl_buffer *buffer) {
    return (rfl_string){(const char *)buffer->data, buffer->size};
}

/* From the log of a node with children to their order, their lists and its own order list. */
rfl_status rfl_draft_annotate(rfl_worker *w, rfl_draft_path *path);
/* One column of the `rows` values in the logs of some paths. */
rfl_status rfl_draft_container(rfl_worker *w, rfl_draft_path *const *paths, size_t count,
                               uint32_t rows, rfl_column_options options, rfl_column_image **out);
/* Appends the stored form to an empty buffer. Runs in parallel. */
rfl_status rfl_draft_encode(rfl_worker *w, rfl_draft_tree *draft, const rfl_column_options *options,
                            rfl_buffer *out);
