/* Writes the nodes that a walk of a tree visits as XML, in UTF-8. */
#pragma once

#include "formats/tree/walk.h"

/* It keeps no stack, so the fragments of a node may come from any number of walks. */
typedef struct {
    rfl_tree_visitor visitor;
    rfl_buffer *out;
    bool in_tag;      /* the last start tag still lacks its end */
    bool in_document; /* so each of its children ends a line */
} rfl_xml_writer;

rfl_xml_writer rfl_xml_writer_of(rfl_buffer *out);
