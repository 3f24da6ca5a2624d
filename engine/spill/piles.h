/* Records in temporary files, sorted into piles that each fit in memory: a distribution sort.
 *
 * Threads deal records onto piles, as often as their memory fills. Afterwards each pile that is too
 * large is dealt again, at splitters sampled from it, until none is. Every record of a pile then
 * precedes every record of the next, and records that tie share a pile. So the piles are units of
 * work: ORDER BY sorts each one, and GROUP BY, whose order is that of hashes, folds each one.
 *
 * A round makes piles up to 32 times smaller, and reads and writes each of their records once. */
#pragma once

#include "engine/exec/entries.h"
#include "engine/spill/spill.h"

enum { RFL_MOST_PILES_DEALT = 64 };

typedef struct {
    size_t size; /* a multiple of 8 */
    /* Absent if records point to nothing. `save` appends what a record points to, and `restore`
     * points a copy of the record to those bytes, which follow it. */
    rfl_status (*save)(rfl_worker *w, const void *state, const uint8_t *record, rfl_buffer *out);
    void (*restore)(const void *state, uint8_t *record);
    rfl_tie_order *tie; /* absent if prefixes are hashes, and the whole order */
    const void *state;
} rfl_record_form;

typedef struct {
    rfl_spilled newest; /* of its blocks, each of which says where the one before is */
    uint64_t count, bytes;
    uint64_t before; /* the records of earlier piles */
    bool indivisible;
} rfl_pile;

typedef struct {
    rfl_spill *spill;
    rfl_record_form form;
    rfl_pile *piles;
    size_t count;
    const rfl_sort_entry
        *splitters;   /* while dealing: the least record of each pile but the first */
    atomic_bool used; /* some record has been dealt */
} rfl_piles;

rfl_status rfl_piles_create(rfl_worker *w, rfl_arena *arena, rfl_spill *spill, rfl_record_form form,
                            rfl_piles *out);

/* One thread's blocks on their way to the piles. Starts as {piles}. */
typedef struct {
    rfl_piles *to;
    size_t block_size;
    rfl_buffer blocks[RFL_MOST_PILES_DEALT];
} rfl_dealer;

/* Copies records. Any number of dealers may serve the same piles at once. */
rfl_status rfl_deal(rfl_worker *w, rfl_dealer *dealer, const rfl_sort_entry *entries, size_t count);
/* Writes what is left unless `status` is a failure, and frees the dealer either way. */
rfl_status rfl_dealer_finish(rfl_worker *w, rfl_dealer *dealer, rfl_status status);

/* Ends the dealing, and leaves no empty pile. Only records that all tie make one too large. */
rfl_status rfl_piles_divide(rfl_worker *w, rfl_arena *arena, rfl_piles *piles);
/* The records of a pile, in any order, in the worker's scratch. At most once for each pile. */
rfl_status rfl_piles_read(rfl_worker *w, const rfl_piles *piles, size_t pile, rfl_sort_entry **out);
