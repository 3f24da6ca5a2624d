/* The stored wavelet tree, and rank and select on its nodes. docs/format/words.md has the layout.
 *
 * A symbol is a token's place in the vocabulary. Symbol 0, whose codeword is the byte 0, ends each
 * row. Any other has a key: a byte for its class, and its text. A class holds the separators or the
 * words of one codeword length, so the dictionary's order is the code's, and nothing maps them. */
#pragma once

#include "formats/column/encoding.h"
#include "formats/dictionary/dictionary.h"
#include "formats/words/code.h"

enum {
    RFL_ROW_END = 0,
    RFL_ROW_STRIDE = 1024, /* tokens from one stored count of rows to the next */
    RFL_SUPERBLOCK_SHIFT = 16,
};

static inline char rfl_word_class(uint32_t level, bool is_word) {
    return (char)(2 * level + is_word);
}

/* Followed by the nodes, their bytes, their directories, the counts of rows, and the vocabulary. */
typedef struct {
    uint32_t nodes, symbols;
    uint8_t code, levels, block_shift, zeros[5];
} rfl_words_header;

typedef struct {
    rfl_fork fork;
    uint32_t start;     /* among the bytes of all nodes */
    uint32_t directory; /* among the 16-bit units of all directories */
} rfl_word_node;

/* A view. Opening has checked that its nodes make a tree, and lie inside the regions. */
typedef struct {
    rfl_words_header header;
    uint32_t rows, tokens;
    const rfl_word_node *nodes; /* and one to end the last */
    rfl_region bytes, directories, row_counts;
    const rfl_dictionary *vocabulary;
    rfl_keeper *spellings; /* read.c's */
} rfl_words;

#define rfl_words_fail(w, tree) rfl_region_fail(w, &(tree)->bytes, "its word counts do not add up")

static inline uint32_t rfl_node_size(const rfl_word_node *node) {
    return node[1].start - node->start;
}

/* How many of its bytes end a codeword. */
static inline uint32_t rfl_node_stoppers(const rfl_word_node *node) {
    return node[1].fork.first_symbol - node->fork.first_symbol;
}

static inline uint32_t rfl_node_children(const rfl_word_node *node) {
    return node[1].fork.first_child - node->fork.first_child;
}

/* The 16-bit units of a node's directory. */
uint64_t rfl_directory_size(const rfl_word_node *node, unsigned shift);
/* Writes the directory of a node's `bytes`. */
void rfl_directory_write(const rfl_word_node *node, unsigned shift, const uint8_t *bytes,
                         uint16_t *out);

/* The node where a symbol's codeword ends; the parent of a node that is not the root. */
uint32_t rfl_words_leaf(const rfl_words *tree, uint32_t symbol);
uint32_t rfl_words_parent(const rfl_words *tree, uint32_t node);

/* Claims bytes [begin, end) of a node, and gives its first byte. */
static inline rfl_status rfl_node_claim(rfl_worker *w, const rfl_words *tree,
                                        const rfl_word_node *node, rfl_range range,
                                        const uint8_t **bytes) {
    *bytes = tree->bytes.data + node->start;
    if (range.begin > range.end || range.end > rfl_node_size(node)) return rfl_words_fail(w, tree);
    return rfl_region_claim(w, &tree->bytes, node->start + range.begin, range.end - range.begin);
}

/* How often one byte occurs in one node before a place. {0} is always right. */
typedef struct {
    uint32_t at, rank;
} rfl_finger;

/* Moves a finger, counting from where it is or from a block's edge, whichever is nearest. */
rfl_status rfl_node_rank(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                         uint8_t byte, uint32_t at, rfl_finger *finger);
/* Turns ascending ranks of a byte into its places. */
rfl_status rfl_node_select(rfl_worker *w, const rfl_words *tree, const rfl_word_node *node,
                           uint8_t byte, uint32_t *ranks, size_t count);

/* These move a finger on the ends of rows: to a token, or to the first token of a row. The number
 * of rows stands for the end of the last. */
rfl_status rfl_words_seek_token(rfl_worker *w, const rfl_words *tree, uint32_t token,
                                rfl_finger *finger);
rfl_status rfl_words_seek_row(rfl_worker *w, const rfl_words *tree, uint32_t row,
                              rfl_finger *finger);
/* The row of each of some ascending tokens, at least one. Moves the finger too. */
rfl_status rfl_words_rows_of(rfl_worker *w, const rfl_words *tree, const uint32_t *tokens,
                             size_t count, rfl_finger *finger, uint32_t *out);
/* The tokens of some rows. */
rfl_status rfl_words_span(rfl_worker *w, const rfl_words *tree, rfl_range rows, rfl_finger *finger,
                          rfl_range *out);
