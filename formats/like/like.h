/* Compiled LIKE patterns. `%` matches any text and `_` one UTF-8 character (or one stray byte).
 * Matching takes time bounded by the product of the two lengths, and is safe between threads. */
#pragma once

#include "kernels/worker.h"

typedef struct rfl_like_piece rfl_like_piece;

typedef enum {
    RFL_LIKE_EXACT,    /* literal */
    RFL_LIKE_PREFIX,   /* literal% */
    RFL_LIKE_SUFFIX,   /* %literal */
    RFL_LIKE_CONTAINS, /* %literal% */
    RFL_LIKE_GENERAL,
} rfl_like_shape;

typedef struct rfl_like {
    rfl_like_shape shape;
    bool fold;                 /* ILIKE: both sides are lowered, and the shape is general */
    rfl_string prefix, suffix; /* bytes that every match starts and ends with; may be empty */
    rfl_string literal;        /* the longest run of bytes that every match holds; may be empty */
    const rfl_like_piece *pieces;
    size_t piece_count;
    const struct rfl_like *lowered; /* with `fold`: the pattern for text that is lowered already */
} rfl_like;

/* `escape` is empty or one character. */
rfl_status rfl_like_compile(rfl_worker *w, rfl_arena *arena, rfl_string pattern, rfl_string escape,
                            bool fold, rfl_like *out);
/* The pattern of any shape but the general one around `literal`, which is borrowed. */
rfl_like rfl_like_of(rfl_like_shape shape, rfl_string literal);
bool rfl_like_match(const rfl_kernels *kernels, const rfl_like *like, rfl_string text);
/* Sets bit `first + i` of `out` if string i matches. Searches all their text at once for the
 * pattern's literal, and may lower that text in place. */
void rfl_like_match_strip(const rfl_kernels *kernels, const rfl_like *like, const rfl_strip *strip,
                          uint64_t *out, size_t first);
