/* Writing a trie. Its shape follows from the counts alone, and fixes the place of every byte. Then
 * the nodes can be filled in any order: from codes, as rfl_trie_build does, or from other tries. */
#pragma once

#include "formats/trie/node.h"

/* Its arrays are in the scratch of the worker that planned it. */
typedef struct {
    rfl_trie_header header;
    rfl_trie_node *nodes;
    uint32_t *left_leaves;  /* for each node: the tails under its side 0 */
    const uint32_t *before; /* for each code, and one more: the rows of the codes below it */
    const rfl_alphabet *alphabet;
    uint64_t bytes;
    uint64_t *bits; /* this and `tails` point into the output, once it is begun */
    uint8_t *tails;
} rfl_trie_plan;

/* Needs no `codes`. Without an alphabet the shape is weight-balanced. */
rfl_status rfl_trie_plan_shape(rfl_worker *w, const rfl_sequence *in, const rfl_alphabet *alphabet,
                               rfl_trie_plan *out);

/* Writes all but the bitmaps and the tails, which it leaves zero, to an empty buffer. */
rfl_status rfl_trie_begin(rfl_worker *w, rfl_trie_plan *plan, rfl_buffer *out);
/* Fills a subtree from the codes of its rows, less its lowest, which need not be trusted to agree
 * with the counts. RFL_CORRUPT if they do not. */
rfl_status rfl_trie_fill(rfl_worker *w, const rfl_trie_plan *plan, const rfl_trie_span *span,
                         const uint32_t *codes);
/* Indexes the bitmaps. */
void rfl_trie_finish(const rfl_worker *w, const rfl_trie_plan *plan);
