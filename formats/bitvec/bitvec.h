/* A stored bit vector with rank and select, for 3.52% more space than its bits.
 *
 *   u64  words[ceil(size / 64)]        spare bits zero
 *   u128 blocks[size / 4096 + 1]       44 bits: the ones before the block; then 12 bits for each of
 *                                      its 512-bit lines but the first: the block's ones before it
 *   u32  samples[size / 8192 + 4]      for the zeros, the block of every 8192nd and then the last
 *                                      block; the same for the ones; zeros up to a multiple of 8
 * bytes
 *
 * Whoever stores it keeps its size and its number of ones. A rank reads one block and one line, so
 * the words are best aligned to a cache line. A select reads two samples, searches the blocks
 * between them, and reads one line. Batches overlap those cache misses. The directory follows Zhou,
 * Andersen and Kaminsky's "poppy", with the 128-bit entries of Kurpicz's "flat popcount". */
#pragma once

#include "formats/region/region.h"

#define RFL_BITVEC_MAX_SIZE (UINT64_C(1) << 43)

/* A view. Safe to share between threads. */
typedef struct {
    rfl_region region;
    uint64_t size, ones;
    uint64_t blocks_at, samples_at[2]; /* offsets in the region */
} rfl_bitvec;

/* The bytes that `size` bits take, directory included: a multiple of 8. */
uint64_t rfl_bitvec_bytes(uint64_t size);
/* Writes the directory behind the words at the start of `stored`, and returns their ones. */
uint64_t rfl_bitvec_index(const rfl_worker *w, uint64_t *stored, uint64_t size);

/* Reads nothing. */
rfl_status rfl_bitvec_open(rfl_worker *w, rfl_region region, uint64_t size, uint64_t ones,
                           rfl_bitvec *out);
/* Claims every byte, and recounts. Without this, a rank or a select may be any number. */
rfl_status rfl_bitvec_verify(rfl_worker *w, const rfl_bitvec *vector);

/* Only what has been claimed may be read. */
static inline const uint64_t *rfl_bitvec_words(const rfl_bitvec *vector) {
    return (const uint64_t *)vector->region.data;
}

/* Claims bits [first, first + count). */
rfl_status rfl_bitvec_claim(rfl_worker *w, const rfl_bitvec *vector, uint64_t first,
                            uint64_t count);
/* Starts to load what a rank at `at` reads. Any number will do. */
void rfl_bitvec_prefetch(const rfl_bitvec *vector, uint64_t at);

/* The ones before bit `at`, which is at most the size. Claims that bit too, if there is one. */
rfl_status rfl_bitvec_rank(rfl_worker *w, const rfl_bitvec *vector, uint64_t at, uint64_t *out);
rfl_status rfl_bitvec_ranks(rfl_worker *w, const rfl_bitvec *vector, const uint64_t *at,
                            size_t count, uint64_t *out);

/* Where the bit is that equals `bit` and has `rank` like it before it. There must be one. */
rfl_status rfl_bitvec_select(rfl_worker *w, const rfl_bitvec *vector, bool bit, uint64_t rank,
                             uint64_t *out);
/* `out` may be `ranks`. */
rfl_status rfl_bitvec_selects(rfl_worker *w, const rfl_bitvec *vector, const bool *bits,
                              const uint64_t *ranks, size_t count, uint64_t *out);
