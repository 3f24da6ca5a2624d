/* Decoding: from places in the root to symbols, and from symbols to text. */
#pragma once

#include "formats/words/tree.h"

/* The paper's markers. Each node has a finger on its byte in its parent, so decoding in order needs
 * no rank, and decoding from anywhere else at most one for each node. */
typedef struct {
    const rfl_words *tree;
    rfl_finger *fingers;
} rfl_decoder;

rfl_status rfl_decoder_open(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                            rfl_decoder *out);
/* The symbols of any run of tokens. */
rfl_status rfl_decoder_read(rfl_worker *w, const rfl_decoder *decoder, rfl_range tokens,
                            uint32_t *out);

/* As in rfl_encoding. */
rfl_status rfl_words_read(rfl_worker *w, rfl_arena *arena, const void *view, rfl_rows rows,
                          rfl_string *out);
rfl_status rfl_words_gather(rfl_worker *w, rfl_arena *arena, const void *view, const uint32_t *rows,
                            size_t count, rfl_string *out);
/* The text of runs of tokens, none of which ends a row: the paper's extraction from any word. */
rfl_status rfl_words_extract(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                             const rfl_range *runs, size_t count, rfl_string *out);

/* As in rfl_text_index. A whole range of rows is tallied node by node, without decoding. */
rfl_status rfl_words_tally(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts);
rfl_status rfl_words_spell(rfl_worker *w, const void *view, const uint32_t *symbols, size_t count,
                           rfl_string *out);
