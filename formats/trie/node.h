/* The inside of a trie: its stored form, and the steps that every walk through it is made of.
 *
 *   rfl_trie_header
 *   rfl_trie_node nodes[]   the inner nodes in preorder; zeros up to a multiple of 64 bytes
 *   bit vector              their bitmaps in the same order, each from the start of a word
 *   u64 tails[]             each tail's codes less its lowest, packed, from the start of a word
 *   counts                  see counts.h
 *   rfl_alphabet            only in a prefix-trie
 *
 * A node's codes and number of rows are not stored: they follow from the path to it. So whatever
 * the bytes are, ranges of codes shrink on the way down, and a walk visits each range once. */
#pragma once

#include "formats/bitvec/bitvec.h"
#include "formats/trie/counts.h"
#include "formats/trie/trie.h"

/* Nodes at this depth are tails whatever their size, which bounds every recursion. */
enum { RFL_TRIE_MAX_DEPTH = 128 };

/* A link is the index of an inner node, or this bit and the first word of a tail. */
#define RFL_TRIE_TAIL (UINT32_C(1) << 31)

typedef struct {
    uint32_t rows, codes, nodes, tail_words;
    uint64_t bits, ones; /* of the bit vector */
} rfl_trie_header;

typedef struct {
    uint64_t first, ones_before; /* where its bitmap starts in the bit vector, and the rank there */
    uint32_t split, ones;        /* side 1's lowest code, and its rows */
    uint32_t links[2];
} rfl_trie_node;

/* Where the parts start. */
typedef struct {
    uint64_t bits, tails, counts;
} rfl_trie_layout;

struct rfl_trie {
    rfl_trie_header header;
    rfl_region region, nodes, tails;
    rfl_bitvec bits;
    rfl_counts counts;
    const rfl_alphabet *alphabet;
};

/* A node, and some consecutive rows of it. */
typedef struct {
    uint32_t link, depth;
    uint32_t low, high;  /* its codes, both included */
    uint32_t rows;       /* all that it has */
    uint32_t begin, end; /* those in question */
} rfl_trie_span;

static inline uint32_t rfl_span_size(const rfl_trie_span *span) {
    return span->end - span->begin;
}

static inline bool rfl_span_is_whole(const rfl_trie_span *span) {
    return rfl_span_size(span) == span->rows;
}

/* A node of one code is a tail too, with no bits. */
static inline bool rfl_span_is_tail(const rfl_trie_span *span) {
    return span->link & RFL_TRIE_TAIL;
}

static inline unsigned rfl_span_width(const rfl_trie_span *span) {
    return rfl_bit_width(span->high - span->low);
}

/* Where a tail starts among the tails, in bytes. */
static inline uint64_t rfl_span_tail_offset(const rfl_trie_span *span) {
    return UINT64_C(8) * (span->link & ~RFL_TRIE_TAIL);
}

static inline rfl_trie_span rfl_trie_root(const rfl_trie_header *header, rfl_range range) {
    return (rfl_trie_span){.link = header->nodes ? 0 : RFL_TRIE_TAIL,
                           .high = RFL_MAX(header->codes, 1) - 1,
                           .rows = header->rows,
                           .begin = range.begin,
                           .end = range.end};
}

/* All the rows of one side of an inner node. */
static inline rfl_trie_span rfl_span_child(const rfl_trie_span *span, const rfl_trie_node *node,
                                           bool side) {
    uint32_t rows = side ? node->ones : span->rows - node->ones;
    return (rfl_trie_span){.link = node->links[side],
                           .depth = span->depth + 1,
                           .low = side ? node->split : span->low,
                           .high = side ? span->high : node->split - 1,
                           .rows = rows,
                           .end = rows};
}

rfl_trie_layout rfl_trie_layout_of(const rfl_trie_header *header);
rfl_status rfl_trie_open(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                         uint32_t codes, bool has_alphabet, const void **view);

#define rfl_trie_damaged(w, trie)                                                                  \
    rfl_region_fail(w, &(trie)->region, "the parts of its trie disagree")

/* Claims and checks the record of an inner node. */
static inline rfl_status rfl_trie_read_node(rfl_worker *w, const rfl_trie *trie,
                                            const rfl_trie_span *span, const rfl_trie_node **out) {
    uint64_t offset = span->link * sizeof **out;
    RFL_TRY(rfl_region_claim(w, &trie->nodes, offset, sizeof **out));
    const rfl_trie_node *node = *out = (const rfl_trie_node *)(trie->nodes.data + offset);
    bool sound = node->split > span->low && node->split <= span->high && node->ones <= span->rows &&
                 span->depth < RFL_TRIE_MAX_DEPTH;
    return RFL_LIKELY(sound) ? RFL_OK : rfl_trie_damaged(w, trie);
}

/* An inner node, opened for a span of its rows. */
typedef struct {
    const rfl_trie_node *node;
    rfl_trie_span sides[2]; /* where those rows go */
    uint64_t *pattern;      /* their bits, from rfl_trie_fork_bits */
} rfl_trie_fork;

/* By two ranks. If the trie is damaged, the sizes of the sides need not be those of the bits. */
rfl_status rfl_trie_fork_ranks(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               rfl_trie_fork *out);
/* By one rank and a copy of the bits, which is left in scratch. */
rfl_status rfl_trie_fork_bits(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                              rfl_trie_fork *out);

/* The codes of a span of a tail, less its lowest. They fit its width and are codes of the trie. */
rfl_status rfl_trie_read_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                              uint32_t *out);

/* How many of those lie in [low, high]. */
rfl_status rfl_trie_count_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               uint32_t low, uint32_t high, uint32_t *out);

/* How much of a node's range of codes is in a set. */
typedef enum { RFL_COVER_NONE, RFL_COVER_SOME, RFL_COVER_ALL } rfl_cover;

static inline rfl_cover rfl_span_cover(const rfl_trie_span *span, int64_t low, int64_t high) {
    if (high < span->low || low > span->high) return RFL_COVER_NONE;
    return low <= span->low && high >= span->high ? RFL_COVER_ALL : RFL_COVER_SOME;
}
