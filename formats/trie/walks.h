/* The walks through a trie that the files of this folder lend to each other and to the encodings'
 * tables. Those that take a view are as rfl_encoding describes them. */
#pragma once

#include "formats/trie/node.h"

rfl_status rfl_trie_filter(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                           uint64_t *out);
rfl_status rfl_trie_count(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                          uint32_t *out);
rfl_status rfl_trie_describe(rfl_worker *w, const void *view, const rfl_key_set *set,
                             const char **out);
rfl_status rfl_trie_list(rfl_worker *w, const void *view, rfl_range range, const rfl_key_set *set,
                         uint32_t **out, size_t *count);
uint32_t rfl_trie_read_length(const void *view);
rfl_status rfl_trie_read_codes(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *out);
rfl_status rfl_trie_histogram(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts);
rfl_status rfl_trie_verify(rfl_worker *w, const void *view);

/* A bit for each row of a span: its code is in the set. */
rfl_status rfl_trie_filter_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                                const rfl_key_set *set, uint64_t *out);
/* How many of those bits are set. */
rfl_status rfl_trie_count_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               const rfl_key_set *set, uint32_t *out);
/* Adds the rows of each of a span's codes to counts[code - span->low]. `counts` has room up to the
 * last code of the trie, or for a tail as far as its width reaches. */
rfl_status rfl_trie_tally_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               uint32_t *counts);
/* The codes, less the node's lowest, of the `count` rows of a span that `mask` has, or of all. */
rfl_status rfl_trie_decode_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                                const uint64_t *mask, uint32_t count, uint32_t *out);
/* The same for some rows of a node, which count from its first. `out` may be `rows`. */
rfl_status rfl_trie_access_node(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *node,
                                const uint32_t *rows, size_t count, uint32_t *out);
