/* The wavelet trie: a sequence of codes that is its own index (Grossi and Ottaviano, "The Wavelet
 * Trie"; Böttcher, Hartel and Manuel, "A Column-Oriented Text Database API Implemented on Top of
 * Wavelet Tries").
 *
 * A node stands for a range of codes and the rows that hold them. An inner node splits its range in
 * two, and has a bit for each of its rows that says which half the row is in. Where a split would
 * not pay for itself, the rows' codes are bit-packed as a tail. The two encodings differ only in
 * where a node splits: `trie` halves the rows, and `prefix-trie` follows the bits of the values in
 * a Hu-Tucker code. node.h has the stored layout.
 *
 * Codes are in the order of the values, so a value, a prefix and a range of values are all ranges
 * of codes: rank-prefix and select-prefix are `rank` and `select` here. Costs below are in terms of
 * the depth, which is about the entropy of the codes for a `trie`, and of one tail's scan. */
#pragma once

#include "formats/column/encoding.h"
#include "formats/trie/alphabet.h"

extern const rfl_encoding rfl_trie_encoding;
extern const rfl_encoding rfl_prefix_trie_encoding;

/* The view of either encoding. Rows, ranges and codes that are passed in must lie inside it. */
typedef struct rfl_trie rfl_trie;

/* NULL if the view is some other encoding's. */
static inline const rfl_trie *rfl_trie_of(const rfl_encoding *encoding, const void *view) {
    return encoding == &rfl_trie_encoding || encoding == &rfl_prefix_trie_encoding ? view : NULL;
}

/* A question about the rows whose code is in [low, high], which is not empty. */
typedef struct {
    uint32_t low, high;
    uint32_t at;
} rfl_trie_query;

#define RFL_TRIE_NONE UINT32_MAX

/* These three answer `count` questions, in any order, with their cache misses overlapped.
 * The code of each row. */
rfl_status rfl_trie_access(rfl_worker *w, const rfl_trie *trie, const uint32_t *rows, size_t count,
                           uint32_t *out);
/* How many of the rows lie before row `at`, which is at most the number of rows. */
rfl_status rfl_trie_rank(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                         size_t count, uint32_t *out);
/* The row that has `at` of them before it, or RFL_TRIE_NONE. It costs about as much as a rank if
 * the codes are one subtree or lie in one tail, as a value's always do and a prefix's do in a
 * prefix-trie. Any other range costs a binary search of ranks. */
rfl_status rfl_trie_select(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                           size_t count, uint32_t *out);

typedef struct {
    uint32_t code, count;
} rfl_code_count;

/* These two look at codes [low, high] only, and say how many entries they wrote.
 * The codes that occur in a range, ascending. `out` has room for as many as there are rows or
 * codes, whichever is less. Visits only the nodes that have a row in the range. */
rfl_status rfl_trie_distinct(rfl_worker *w, const rfl_trie *trie, rfl_range range, uint32_t low,
                             uint32_t high, rfl_code_count *out, uint32_t *found);
/* The `limit` most frequent of them, most frequent first and then by code. Skips the subtrees that
 * have too few rows to hold one. */
rfl_status rfl_trie_top(rfl_worker *w, const rfl_trie *trie, rfl_range range, uint32_t low,
                        uint32_t high, uint32_t limit, rfl_code_count *out, uint32_t *found);
/* The code at place `k`, from 0, if the rows of the range were sorted. There are more than `k`. */
rfl_status rfl_trie_kth(rfl_worker *w, const rfl_trie *trie, rfl_range range, uint32_t k,
                        uint32_t *out);

/* The Hu-Tucker code of a prefix-trie; NULL for a `trie`. */
const rfl_alphabet *rfl_trie_alphabet(const rfl_trie *trie);
/* Builds a `trie` if `alphabet` is NULL, and else a prefix-trie in that code, which suits any
 * values. So a column that is to be merged with another can be built in the other's code. */
rfl_status rfl_trie_build(rfl_worker *w, const rfl_sequence *in, const rfl_alphabet *alphabet,
                          rfl_buffer *out);

/* The dictionary of a trie that is made from others, and how to make it. The result has the
 * encoding and the Hu-Tucker code of the first of them, and the bytes that a build would give.
 *
 * A `trie` is recoded: decoded, renumbered and built, in parallel. A prefix-trie is made node by
 * node, by splicing the bitmaps of the nodes that split at the same prefix, which all do that share
 * its code. Only tails, and the nodes of a trie in another code, are decoded. */
typedef struct {
    uint32_t code_count;
    const rfl_string *values; /* for a prefix-trie: as in rfl_sequence */
    uint32_t value_count;
    bool favor_size;
    bool recode; /* even a prefix-trie */
} rfl_trie_target;

typedef struct {
    const rfl_trie *trie;
    const uint32_t *codes; /* what each of its codes becomes: strictly ascending */
} rfl_trie_source;

/* The rows of `into` with those of `from` put in before row `at`. `out` is empty. */
rfl_status rfl_trie_merge(rfl_worker *w, rfl_trie_source into, uint32_t at, rfl_trie_source from,
                          const rfl_trie_target *target, rfl_buffer *out);
/* The rows whose code is among the target's `code_count`, at least one, from `low` on. */
rfl_status rfl_trie_keep(rfl_worker *w, const rfl_trie *trie, uint32_t low,
                         const rfl_trie_target *target, rfl_buffer *out);
