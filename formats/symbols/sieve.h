/* Rules leaves out of a search by their codes alone, several times faster than they expand.
 *
 * A text that holds a literal holds each of its bytes right after the one before. Every symbol gets
 * a clue, which says for which of those steps it is evidence: by itself, or together with its
 * neighbour. A leaf that lacks evidence for one step has no match. Front coding keeps this true,
 * since every byte of a leaf's strings is spelled somewhere in that leaf. */
#pragma once

#include "formats/like/like.h"

enum { RFL_MOST_MESHES = 3 };

/* A mesh looks for a few bytes of the literal. */
typedef struct {
    struct {
        const rfl_clue *clues; /* for each code */
        unsigned steps;        /* those that a leaf needs evidence for, a bit each */
    } meshes[RFL_MOST_MESHES];
    size_t count; /* 0 if every leaf passes */
} rfl_sieve;

static inline bool rfl_sieve_passes(const rfl_kernels *kernels, const rfl_sieve *sieve,
                                    const rfl_code_span *leaf) {
    for (size_t i = 0; i < sieve->count; i++)
        if (sieve->meshes[i].steps & ~kernels->bytes.weigh_clues(leaf, sieve->meshes[i].clues))
            return false;
    return true;
}

/* Reads each of the 2^width symbols once for each mesh. */
rfl_status rfl_sieve_create(rfl_worker *w, rfl_arena *arena, const rfl_symbol *symbols,
                            unsigned width, bool front_coded, const rfl_like *like, rfl_sieve *out);
