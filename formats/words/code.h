/* Prefix codes of whole bytes, all described as one kind of tree. In each node the lowest bytes end
 * a codeword, and the next ones lead to children. Nodes and symbols are numbered level by level, so
 * a node needs only its first symbol and its first child, and the next node tells how many. */
#pragma once

#include "kernels/worker.h"

enum { RFL_MOST_LEVELS = 8 };

/* Stored in files. */
typedef enum {
    RFL_CODE_HUFFMAN = 0,           /* Plain Huffman, of Moura and others: the shortest */
    RFL_CODE_END_TAGGED = 1,        /* End-Tagged Dense, of Brisaboa and others */
    RFL_CODE_DENSE = 2,             /* their (s,c)-Dense, with the best s */
    RFL_CODE_RESTRICTED_PREFIX = 3, /* of Culpepper and Moffat: the first byte tells the length */
} rfl_byte_code;

/* {0} is the default. */
typedef struct {
    rfl_byte_code code;
    unsigned block_shift; /* of the rank directory */
    bool names_code;      /* even if that is the default */
} rfl_word_options;

enum { RFL_LEAST_WORD_SHIFT = 8, RFL_USUAL_WORD_SHIFT = 13, RFL_MOST_WORD_SHIFT = 16 };

/* Stored in files. */
typedef struct {
    uint32_t first_symbol, first_child;
} rfl_fork;

typedef struct {
    rfl_fork *forks; /* one for each node, and one to end the last */
    uint32_t nodes, levels;
    uint32_t level_ends[RFL_MOST_LEVELS]; /* the symbols with at most 1, 2, ... bytes */
} rfl_code_tree;

/* For symbols whose counts descend, and add up to less than 2^32. There is at least one, and the
 * first gets a single byte. The tree is in the scratch. */
rfl_status rfl_code_design(rfl_worker *w, rfl_byte_code code, const uint32_t *counts,
                           uint32_t symbols, rfl_code_tree *out);
