/* From phrases and patterns to what the tree can look for. A term is a set of symbols, and a chain
 * is terms that must follow one another. All widening, for case, prefixes and substrings, happens
 * here, on the vocabulary. */
#pragma once

#include "formats/words/tree.h"

/* A node that the codewords of a term pass through. */
typedef struct rfl_branch rfl_branch;
struct rfl_branch {
    const rfl_word_node *node;
    const rfl_branch *parent;
    uint8_t byte;    /* that leads here from the parent */
    uint32_t number; /* among the branches of its chain */
    uint32_t leaf_count, child_count;
    uint8_t leaf;               /* one of the leaves */
    rfl_byte_set leaves, bytes; /* those that end one of the codewords; and with those that go on */
    rfl_branch **below;         /* by byte; NULL if none goes on */
    const rfl_branch *first_child, *sibling; /* the same, as a list */
};

typedef struct {
    uint32_t *symbols;
    size_t count;
    rfl_branch root;
    double occurrences, first_bytes; /* in all rows: counted, or for many symbols estimated */
    uint32_t last_nodes;             /* those where its codewords end */
} rfl_term;

/* Without terms, every row has it. */
typedef struct {
    rfl_term *terms;
    size_t count, rarest;
    uint32_t branches;
    bool is_exact; /* else rows that have it may yet lack what was sought */
} rfl_chain;

/* `arena` is not the worker's scratch. */
rfl_status rfl_chain_of_phrase(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                               const rfl_phrase *phrase, rfl_chain *out);
/* For rows that hold a pattern's literal anywhere. With `fold` it is in lower case, and they may
 * have it in any. */
rfl_status rfl_chain_of_literal(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                                rfl_string literal, bool fold, rfl_chain *out);
