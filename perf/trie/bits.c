/* Batched rank and select at random places of 2^30 random bits, beside sdsl. */
#include "formats/bitvec/bitvec.h"
#include "perf/trie/bench.h"
#include "perf/trie/peer.h"

enum { SIZE = 1 << 30, QUERIES = 1 << 20, RUNS = 3 };

static void report(const char *what, double ours, double theirs) {
    printf("  %-12s %7.1f ns   sdsl %7.1f ns   %.1fx\n", what, ours * 1e9 / QUERIES,
           theirs * 1e9 / QUERIES, theirs / ours);
}

static rfl_status race(bench *b, const rfl_bitvec *vector, const peer_bits *peer) {
    uint64_t *asked, *got, *expected;
    bool *ones;
    double ours, theirs;
    RFL_ARRAY(b->w, &b->arena, asked, QUERIES);
    RFL_NEW(b->w, &b->arena, got, QUERIES);
    RFL_NEW(b->w, &b->arena, expected, QUERIES);
    RFL_ARRAY(b->w, &b->arena, ones, QUERIES);
    memset(ones, true, QUERIES);

    for (size_t i = 0; i < QUERIES; i++) asked[i] = bench_random(b) % SIZE;
    BENCH_BEST(ours, RUNS) RFL_TRY(rfl_bitvec_ranks(b->w, vector, asked, QUERIES, got));
    BENCH_BEST(theirs, RUNS) peer_bits_ranks(peer, asked, QUERIES, expected);
    RFL_TRY(bench_same(b, got, expected, QUERIES * sizeof *got, "rank"));
    report("rank", ours, theirs);

    for (size_t i = 0; i < QUERIES; i++) asked[i] = bench_random(b) % vector->ones;
    BENCH_BEST(ours, RUNS) RFL_TRY(rfl_bitvec_selects(b->w, vector, ones, asked, QUERIES, got));
    BENCH_BEST(theirs, RUNS) peer_bits_selects(peer, asked, QUERIES, expected);
    RFL_TRY(bench_same(b, got, expected, QUERIES * sizeof *got, "select"));
    report("select", ours, theirs);
    return RFL_OK;
}

rfl_status bench_bits(bench *b) {
    uint64_t bytes = rfl_bitvec_bytes(SIZE), *words;
    RFL_ARRAY(b->w, &b->arena, words, bytes / 8);
    for (size_t i = 0; i < SIZE / 64; i++) words[i] = bench_random(b);
    uint64_t ones = rfl_bitvec_index(b->w, words, SIZE);
    rfl_region region;
    rfl_bitvec vector;
    RFL_TRY(bench_store(b, words, bytes, &region));
    RFL_TRY(rfl_bitvec_open(b->w, region, SIZE, ones, &vector));

    peer_bits *peer = peer_bits_build(words, SIZE);
    printf("2^30 bits\n  %-12s %7.2f %%    sdsl %7.2f %%\n", "extra space",
           800.0 * (double)bytes / SIZE - 100, 800.0 * (double)peer_bits_extra_bytes(peer) / SIZE);
    rfl_status status = race(b, &vector, peer);
    peer_bits_free(peer);
    return status;
}
