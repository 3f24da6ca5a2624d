/* Rules leaves out of a search by their codes alone, several times faster than they expand.
 *
 * A text that holds a literal holds each of its bytes right after the one before. Every symbol gets
 * a clue, which says for which of those steps it is evidence: by itself, or together with its
 * neighbour. A leaf that lacks evidence for one step has no match. Front coding keeps this true,
 * since every byte of a leaf's strings is spelled somewhere in that leaf. */
#pragma once

#include "formats/like/like.h"

typedef struct {
    const rfl_clue *clues; /* for each code; NULL if every leaf passes */
    unsigned steps;        /* those that a leaf needs evidence for, a bit each */
} rfl_sieve;

/* Reads each of the 2^width symbols once. */
rfl_status rfl_sieve_create(rfl_worker *w, rfl_arena *arena, const rfl_symbol *symbols,
                            unsigned width, bool front_coded, const rfl_like *like, rfl_sieve *out);
