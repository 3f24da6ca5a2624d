/* Access, rank and select at random rows, for the codes of other random rows, beside sdsl. */
#include "perf/trie/bench.h"
#include "perf/trie/peer.h"

enum { QUERIES = 50000, RUNS = 2 };

typedef enum { ACCESS, RANK, SELECT } operation;

typedef struct {
    uint32_t codes[QUERIES], at[QUERIES];
    rfl_trie_query queries[QUERIES];
    uint32_t batched[QUERIES], single[QUERIES], theirs[QUERIES];
} questions;

static rfl_status ask(bench *b, const rfl_trie *trie, operation op, const questions *q,
                      size_t first, size_t count, uint32_t *out) {
    if (op == ACCESS) return rfl_trie_access(b->w, trie, q->at + first, count, out + first);
    return (op == RANK ? rfl_trie_rank : rfl_trie_select)(b->w, trie, q->queries + first, count,
                                                          out + first);
}

static void ask_peer(const peer_matrix *peer, operation op, questions *q) {
    if (op == ACCESS)
        peer_matrix_access(peer, q->at, QUERIES, q->theirs);
    else
        (op == RANK ? peer_matrix_rank : peer_matrix_select)(peer, q->codes, q->at, QUERIES,
                                                             q->theirs);
}

static rfl_status race(bench *b, const rfl_trie *trie, const peer_matrix *peer, operation op) {
    const char *name = (const char *[]){"access", "rank", "select"}[op];
    const rfl_sequence *column = &b->column;
    questions *q;
    RFL_NEW(b->w, &b->arena, q, 1);
    for (size_t i = 0; i < QUERIES; i++) {
        uint32_t code = q->codes[i] = column->codes[bench_random(b) % column->rows];
        q->at[i] =
            (uint32_t)(bench_random(b) % (op == SELECT ? column->counts[code] : column->rows));
        q->queries[i] = (rfl_trie_query){code, code, q->at[i]};
    }
    double batched, single, theirs;
    BENCH_BEST(batched, RUNS) RFL_TRY(ask(b, trie, op, q, 0, QUERIES, q->batched));
    BENCH_BEST(single, RUNS) {
        for (size_t i = 0; i < QUERIES; i++) RFL_TRY(ask(b, trie, op, q, i, 1, q->single));
    }
    RFL_TRY(bench_same(b, q->single, q->batched, sizeof q->single, name));
    printf("  %-7s batched %5.0f ns   singly %5.0f ns", name, batched * 1e9 / QUERIES,
           single * 1e9 / QUERIES);
    if (peer) {
        BENCH_BEST(theirs, RUNS) ask_peer(peer, op, q);
        RFL_TRY(bench_same(b, q->batched, q->theirs, sizeof q->theirs, name));
        printf("   sdsl %5.0f ns   %.1fx, %.1fx", theirs * 1e9 / QUERIES, theirs / batched,
               theirs / single);
    }
    putchar('\n');
    return RFL_OK;
}

static rfl_status run(bench *b, const peer_matrix *peer, double peer_seconds) {
    const rfl_encoding *shapes[] = {&rfl_trie_encoding, &rfl_prefix_trie_encoding};
    for (size_t i = 0; i < RFL_LENGTH(shapes); i++) {
        bench_trie built;
        RFL_TRY(bench_build(b, shapes[i], &b->column, &built));
        printf("%s: %.2f MB, built in %.0f ms\n", shapes[i]->name, (double)built.bytes / 1e6,
               built.seconds * 1e3);
        if (peer)
            printf("  sdsl: %.2f MB, built in %.0f ms   %.1f%% of its space, %.0fx\n",
                   (double)peer_matrix_bytes(peer) / 1e6, peer_seconds * 1e3,
                   100.0 * (double)built.bytes / (double)peer_matrix_bytes(peer),
                   peer_seconds / built.seconds);
        for (operation op = ACCESS; op <= SELECT; op++) RFL_TRY(race(b, built.trie, peer, op));
    }
    return RFL_OK;
}

rfl_status bench_queries(bench *b) {
    return run(b, NULL, 0);
}

rfl_status bench_peer(bench *b) {
    double start = bench_now();
    peer_matrix *peer = peer_matrix_build(b->column.codes, b->column.rows);
    rfl_status status = run(b, peer, bench_now() - start);
    peer_matrix_free(peer);
    return status;
}
