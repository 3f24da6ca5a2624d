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
    RFL_OPENING_CODE = 1, /* opens a string and holds no byte */
    RFL_FIRST_BYTE_CODE = 2,
    RFL_FIXED_SYMBOLS = RFL_FIRST_BYTE_CODE + UINT8_MAX + 1, /* the same in every table */
};

typedef struct rfl_symbol_node rfl_symbol_node;

typedef struct {
    unsigned width;
    rfl_symbol *symbols;    /* 2^width of them: all that a reader needs */
    rfl_symbol_node *nodes; /* a trie of them, for the writer */
} rfl_symbol_table;

/* A table of the fixed symbols alone. */
rfl_status rfl_symbols_create(rfl_worker *w, rfl_arena *arena, unsigned width,
                              rfl_symbol_table *out);
/* Makes `count` distinct symbols the ones that follow the fixed. */
rfl_status rfl_symbols_replace(rfl_worker *w, const rfl_symbol_table *table,
                               const rfl_symbol *symbols, size_t count);
/* Learns a table from strings in random order, for the cost of coding them a few times. The table
 * goes into `arena`, which is not the worker's scratch. */
rfl_status rfl_symbols_train(rfl_worker *w, rfl_arena *arena, const rfl_strip *sample,
                             unsigned width, rfl_symbol_table *out);

/* The codes of some strings. Those of string i start at codes[starts[i]]. */
typedef struct {
    uint32_t *codes;
    size_t *starts;
    size_t count; /* of codes */
} rfl_coded_strings;

/* Takes the longest symbol each time. The text has slack; the result is in the worker's scratch. */
rfl_status rfl_symbols_encode(rfl_worker *w, const rfl_symbol_table *table,
                              const rfl_strip *strings, rfl_coded_strings *out);
