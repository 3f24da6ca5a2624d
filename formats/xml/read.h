/* Streams one XML document through expat into a tree's builder. Entities are expanded and default
 * attributes filled in, so the nodes stand without the DTD. The only files that it opens are those
 * that entities.h allows. */
#pragma once

#include "formats/source/source.h"
#include "formats/tree/build.h"

typedef struct rfl_xml_input rfl_xml_input;
struct rfl_xml_input {
    const char *path;    /* "-" for standard input */
    rfl_source *source;  /* opened as UTF-8, and not yet read */
    const char *charset; /* as the user named it, or NULL */
    /* Optional: called after each read of the source, and for each DTD that is passed over. */
    void (*on_progress)(rfl_xml_input *self);
    void (*on_unread)(rfl_xml_input *self, const char *identifier);
    const char *location; /* where it is, if `path` does not lead there from here */
};

/* An error in the text starts with its file, line and column. */
rfl_status rfl_xml_read(rfl_worker *w, rfl_xml_input *input, rfl_tree_builder *builder);
