/* What the parts of the trie's benchmark share. */
#pragma once

#include <stdio.h>

#include "formats/trie/trie.h"

typedef struct {
    rfl_worker *w;
    rfl_arena arena; /* rewound after each part */
    uint64_t random;
    rfl_sequence column;
} bench;

rfl_status bench_bits(bench *b);
rfl_status bench_scans(bench *b);
rfl_status bench_queries(bench *b);
rfl_status bench_peer(bench *b);
rfl_status bench_join(bench *b);

double bench_now(void);
uint64_t bench_random(bench *b);

typedef struct {
    unsigned runs;
    double start, best;
} bench_timer;

/* Ends the timer's last run, if it has had one, and says whether it starts another. */
static inline bool bench_again(bench_timer *timer, unsigned runs, double *best) {
    double time = bench_now() - timer->start;
    *best = timer->best = timer->runs > 1 ? RFL_MIN(timer->best, time) : time;
    timer->start = bench_now();
    return timer->runs++ < runs;
}

/* Runs the next statement `runs` times, and leaves the shortest time, in seconds, in `best`. */
#define BENCH_BEST(best, runs) for (bench_timer timer_ = {0}; bench_again(&timer_, runs, &(best));)

/* A copy of some bytes as a segment has them: in small pages, behind checksums. */
rfl_status bench_store(bench *b, const void *data, size_t size, rfl_region *out);

typedef struct {
    const rfl_trie *trie;
    uint64_t bytes;
    double seconds; /* to build */
} bench_trie;

/* Builds, stores and opens. */
rfl_status bench_build(bench *b, const rfl_encoding *encoding, const rfl_sequence *in,
                       bench_trie *out);
/* The same for bytes that are built already. Frees them. */
rfl_status bench_open(bench *b, const rfl_encoding *encoding, const rfl_sequence *in,
                      rfl_buffer *built, bench_trie *out);
/* Fills in the counts of a sequence of codes. */
rfl_status bench_count(bench *b, rfl_sequence *in);

/* Fails unless two answers are the same. */
rfl_status bench_same(bench *b, const void *got, const void *expected, size_t size,
                      const char *what);
