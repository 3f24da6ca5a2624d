/* Symbol tables: text becomes codes of a fixed width, each standing for up to 15 bytes, so that any
 * part of it expands alone and without branches. The idea, and training by repeated parsing, are
 * from FSST (Boncz, Neumann and Leis). Here codes are wider than a byte, every byte has a symbol so
 * that nothing is escaped, and a symbol says whether it opens a string so that no size is stored.
 */
#pragma once

#include "kernels/worker.h"

enum {
    RFL_NARROWEST_CODE = 9,
    RFL_PADDING_CODE = 0, /* stands for nothing */
};

typedef struct rfl_symbol_node rfl_symbol_node;

typedef struct {
    unsigned width;
    rfl_symbol *symbols;    /* 2^width of them: all that a reader needs */
    rfl_symbol_node *nodes; /* a trie of them, for the writer */
} rfl_symbol_table;

/* Learns a table from strings in random order, in about 20 ns for each of their bytes. The table
 * goes into `arena`, which is not the worker's scratch. */
rfl_status rfl_symbols_train(rfl_worker *w, rfl_arena *arena, const rfl_strip *sample,
                             unsigned width, rfl_symbol_table *out);
/* Codes the strings, taking the longest symbol each time, and returns the number of codes. `out`
 * has room for one per byte and one per string. */
size_t rfl_symbols_encode(const rfl_symbol_table *table, const rfl_strip *strings, uint32_t *out);
