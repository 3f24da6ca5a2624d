/* What a document's entities may stand for, and where their declarations may come from. */
#pragma once

#include "formats/tree/intern.h"

/* Starts as {0}. Once a document has an external DTD, expat drops a reference to an unknown entity
 * from an attribute without a word. This finds such references. */
typedef struct {
    rfl_arena arena;
    rfl_interner names;
    rfl_string *values; /* emptied once they have been checked */
    rfl_buffer waiting;
} rfl_entities;

/* The first declaration of a name counts. */
rfl_status rfl_entities_declare(rfl_worker *w, rfl_entities *entities, rfl_string name,
                                rfl_string value);
/* Gives the name of an entity that is not declared, and that some markup refers to, directly or
 * through others; NULL data if there is none. */
rfl_status rfl_entities_find_unknown(rfl_worker *w, rfl_entities *entities, rfl_string markup,
                                     rfl_string *out);
void rfl_entities_free(rfl_entities *entities);

/* The file that stands for an external DTD or parameter entity, or NULL. It has the last part of
 * the identifier as its name, which ends in .dtd, .ent or .mod, and is a regular file that lies in
 * the document's folder even after links are followed. */
rfl_status rfl_dtd_locate(rfl_worker *w, rfl_arena *arena, const char *document,
                          const char *identifier, const char **out);
