/* A path's annotation list over the whole table, as two bitmaps: which nodes of the parent path
 * have a child on it, and which of its own nodes are their parent's first. The k-th one of the
 * first belongs to the k-th one of the second. In this form a set of nodes moves up or down 64 at
 * a time, by deposits, extractions and the carries of an addition. */
#pragma once

#include "engine/xpath/outline.h"

/* Bits with their ranks. */
typedef struct {
    const uint64_t *words;  /* NULL if all are set */
    const uint64_t *before; /* the ones before each word, and then all */
    uint64_t size, ones;
} rfl_marks;

typedef struct {
    rfl_marks parents, firsts;
} rfl_link;

/* For a path other than 0. Takes a step for each parent on first use, unless all are alike. */
rfl_status rfl_outline_link(rfl_worker *w, const rfl_outline *outline, uint32_t path,
                            const rfl_link **out);

/* The ones before bit `at`, which may be the size. */
static inline uint64_t rfl_marks_rank(const rfl_marks *marks, uint64_t at) {
    if (!marks->words) return at;
    uint64_t low = marks->words[at / 64] & rfl_low_bits(at % 64);
    return marks->before[at / 64] + (uint64_t)__builtin_popcountll(low);
}

/* Finds ones by their ranks, and is quickest if those ascend. Starts as {marks}. */
typedef struct {
    const rfl_marks *marks;
    uint64_t rank, end; /* of the ones in `rest` */
    uint64_t rest, base;
} rfl_marks_cursor;

void rfl_marks_load(rfl_marks_cursor *cursor, uint64_t rank);

/* The one with `rank` others before it, or the size if that is all of them. */
static inline uint64_t rfl_marks_select(rfl_marks_cursor *cursor, uint64_t rank) {
    if (!cursor->marks->words) return rank;
    if (rank >= cursor->marks->ones) return cursor->marks->size;
    if (rank < cursor->rank || rank >= cursor->end) rfl_marks_load(cursor, rank);
    for (; cursor->rank < rank; cursor->rank++) cursor->rest &= cursor->rest - 1;
    return cursor->base + (uint64_t)__builtin_ctzll(cursor->rest);
}

/* The number of a node's parent. The cursor is over link->parents. */
static inline uint64_t rfl_link_parent(const rfl_link *link, rfl_marks_cursor *parents,
                                       rfl_node_id node) {
    return rfl_marks_select(parents, rfl_marks_rank(&link->firsts, rfl_node_number(node) + 1) - 1);
}

/* Some nodes of one path, among those numbered from `begin` up to `end`. {0} is empty, and no other
 * span is. A span borrows its bits, which have slack. */
typedef struct {
    uint64_t begin, end;
    uint64_t *bits; /* bit i is for node begin + i; NULL if all are there */
} rfl_span;

/* ORs `count` bits of `from`, or ones if that is NULL, into `to`. Reads the slack of `from`. */
void rfl_bits_add(uint64_t *to, uint64_t to_first, const uint64_t *from, uint64_t from_first,
                  uint64_t count);

/* Results are in the worker's scratch, or borrow from the arguments. */

/* With zeroed bits, so it is a proper span only after rfl_span_trim. */
rfl_status rfl_span_blank(rfl_worker *w, uint64_t begin, uint64_t end, rfl_span *out);
/* Drops the empty words at both ends. */
void rfl_span_trim(rfl_span *span);
/* How many of its nodes are numbered from `begin` up to `end`. */
uint64_t rfl_span_count(const rfl_worker *w, rfl_span span, uint64_t begin, uint64_t end);

typedef enum { RFL_SPAN_AND, RFL_SPAN_OR, RFL_SPAN_EXCEPT } rfl_span_op;
rfl_status rfl_span_combine(rfl_worker *w, rfl_span a, rfl_span_op op, rfl_span b, rfl_span *out);

/* The nodes of `path` whose parents are given. */
rfl_status rfl_span_down(rfl_worker *w, const rfl_outline *outline, uint32_t path, rfl_span parents,
                         rfl_span *out);
/* The parents of some nodes of `path`. */
rfl_status rfl_span_up(rfl_worker *w, const rfl_outline *outline, uint32_t path, rfl_span nodes,
                       rfl_span *out);
/* Those of some nodes that are their parent's first on `path`, or its last. */
rfl_status rfl_span_ends(rfl_worker *w, const rfl_outline *outline, uint32_t path, rfl_span nodes,
                         bool last, rfl_span *out);
