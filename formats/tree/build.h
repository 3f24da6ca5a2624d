/* From the nodes of documents, in order, to the trees of as many segments as memory demands. An
 * event costs a few appended bytes; counts, orders and columns are worked out in parallel when a
 * segment ends.
 *
 *   { open document  { leaf }  open root  { open ... close | leaf | text }  close  { leaf }  close
 * } flush
 *
 * Attributes and namespace declarations are leaves that come straight after `open`. After a
 * failure, only freeing is left. */
#pragma once

#include "formats/column/build.h"
#include "formats/tree/tree.h"

/* What tells a path from its siblings. */
typedef struct {
    rfl_path_kind kind;
    rfl_string name, uri;
} rfl_label;

typedef rfl_status rfl_tree_sink(rfl_worker *w, void *state, uint32_t units,
                                 const rfl_buffer *tree);

typedef struct {
    size_t memory;          /* for the nodes of one segment, and for encoding them */
    uint32_t most_elements; /* of one path below the root, in a segment */
    /* For each container that they suit. */
    rfl_column_options columns;
    rfl_tree_sink *sink;
    void *sink_state;
    uint32_t most_paths; /* in all segments together; 0 for no limit */
} rfl_tree_settings;

typedef struct rfl_tree_builder rfl_tree_builder;

rfl_status rfl_tree_builder_create(rfl_worker *w, const rfl_tree_settings *settings,
                                   rfl_tree_builder **out);
/* Accepts NULL. */
void rfl_tree_builder_free(rfl_tree_builder *builder);

/* A document or an element. RFL_UNSUPPORTED below RFL_TREE_DEPTH. */
rfl_status rfl_tree_add_open(rfl_worker *w, rfl_tree_builder *builder, const rfl_label *label);
rfl_status rfl_tree_add_close(rfl_worker *w, rfl_tree_builder *builder);
/* Any other node but text. */
rfl_status rfl_tree_add_leaf(rfl_worker *w, rfl_tree_builder *builder, const rfl_label *label,
                             rfl_string value);
/* Pieces that follow each other make one node. */
rfl_status rfl_tree_add_text(rfl_worker *w, rfl_tree_builder *builder, rfl_string text);

/* Ends the segment, if it has anything, and forgets which nodes are open. */
rfl_status rfl_tree_flush(rfl_worker *w, rfl_tree_builder *builder);
/* To go on inside a document after that: says which node is open at a depth, from 0 down. Does
 * nothing if one is known to be. */
rfl_status rfl_tree_resume(rfl_worker *w, rfl_tree_builder *builder, uint32_t depth,
                           const rfl_label *label);

uint64_t rfl_tree_builder_records(const rfl_tree_builder *builder);
/* Whether a stored tree is within the settings' limits, and if so whether it comes near one. */
bool rfl_tree_fits(const rfl_tree *tree, const rfl_tree_settings *settings, bool *is_full);
