/* Reading the codes of many rows, and counting them.
 *
 * A selection of rows goes down the trie as a bitmap, extracted into each child. To count, the
 * leaves add up what reaches them. To read, each node expands its children's codes into its own. A
 * selection that gets sparse goes on as a list of rows instead. */
#include "formats/trie/walks.h"

enum {
    SPARSE = 256, /* bits that are extracted in the time that one row takes on its own */
    DENSE = 3, /* past one row in this many, it is cheaper to read them all and drop the others */
    /* Rows are read a stretch at a time: short enough for the cache, if that leaves each node
     * enough rows to repay its visit. */
    SHORTEST_STRETCH = 8192,
    ROWS_A_NODE = 1024,
};

/* Some rows of a span. */
typedef struct {
    rfl_trie_span span;
    const uint64_t *mask;
    uint32_t count; /* if it is the span's size, the mask is not used */
} selection;

static selection select_all(const rfl_trie_span *span) {
    return (selection){*span, NULL, rfl_span_size(span)};
}

static bool is_masked(const selection *rows) {
    return rows->count < rfl_span_size(&rows->span);
}

static bool is_sparse(const selection *rows) {
    return rows->count < rfl_span_size(&rows->span) / SPARSE;
}

/* There is nothing to read: every row has the node's lowest code. */
static bool is_constant(const selection *rows) {
    return rows->count == 0 || rows->span.low == rows->span.high;
}

/* What of a selection goes to each side of its node. The masks are left in scratch. */
static rfl_status divide(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                         rfl_trie_fork *fork, selection sides[2]) {
    const rfl_bit_kernels *bits = &w->kernels->bits;
    RFL_TRY(rfl_trie_fork_bits(w, trie, &rows->span, fork));
    for (int side = 0; side < 2; side++) sides[side] = select_all(&fork->sides[side]);
    if (!is_masked(rows)) return RFL_OK;

    uint32_t size = rfl_span_size(&rows->span);
    sides[1].count = (uint32_t)bits->overlap(fork->pattern, rows->mask, rfl_words_for(size));
    sides[0].count = rows->count - sides[1].count;
    for (int side = 0; side < 2; side++) {
        if (is_constant(&sides[side]) || !is_masked(&sides[side])) continue;
        uint64_t *mask;
        RFL_SCRATCH(w, mask, rfl_words_for(rfl_span_size(&sides[side].span)));
        bits->extract(fork->pattern, size, rows->mask, side, mask);
        sides[side].mask = mask;
    }
    return RFL_OK;
}

static rfl_status decode(rfl_worker *w, const rfl_trie *trie, const selection *rows, uint32_t *out);

static rfl_status decode_one_by_one(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                                    uint32_t *out) {
    const rfl_trie_span *span = &rows->span;
    w->kernels->bits.positions(rows->mask, rfl_words_for(rfl_span_size(span)), span->begin, out);
    return rfl_trie_access_node(w, trie, span, out, rows->count, out);
}

static rfl_status decode_and_drop(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                                  uint32_t *out) {
    uint32_t *codes, size = rfl_span_size(&rows->span);
    RFL_SCRATCH(w, codes, size);
    selection all = select_all(&rows->span);
    RFL_TRY(decode(w, trie, &all, codes));
    w->kernels->bits.compress32(codes, rows->mask, size, out);
    return RFL_OK;
}

/* The larger side is decoded into the end of `out`, so all levels together need at most as much
 * scratch again. */
static rfl_status decode_children(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                                  uint32_t *out) {
    rfl_trie_fork fork;
    selection sides[2];
    RFL_TRY(divide(w, trie, rows, &fork, sides));
    uint32_t *codes[2] = {NULL, NULL};
    bool larger = sides[1].count > sides[0].count;
    if (!is_constant(&sides[larger])) {
        codes[larger] = out + sides[!larger].count;
        RFL_TRY(decode(w, trie, &sides[larger], codes[larger]));
    }
    if (!is_constant(&sides[!larger])) {
        RFL_SCRATCH(w, codes[!larger], sides[!larger].count);
        RFL_TRY(decode(w, trie, &sides[!larger], codes[!larger]));
    }
    uint64_t *pattern = fork.pattern;
    if (is_masked(rows)) {
        RFL_SCRATCH(w, pattern, rfl_words_for(rows->count));
        w->kernels->bits.extract(rows->mask, rfl_span_size(&rows->span), fork.pattern, true,
                                 pattern);
    }
    w->kernels->bits.expand(pattern, rows->count, fork.node->split - rows->span.low,
                            (const uint32_t *const[]){codes[0], codes[1]}, out);
    return RFL_OK;
}

/* The codes of the rows, less the node's lowest. */
static rfl_status decode(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                         uint32_t *out) {
    const rfl_trie_span *span = &rows->span;
    bool is_tail = rfl_span_is_tail(span);
    if (is_tail && !is_masked(rows)) return rfl_trie_read_tail(w, trie, span, out);
    if (is_sparse(rows)) return decode_one_by_one(w, trie, rows, out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    if (is_masked(rows) && (is_tail || rows->count > rfl_span_size(span) / DENSE))
        RFL_TRY(decode_and_drop(w, trie, rows, out));
    else
        RFL_TRY(decode_children(w, trie, rows, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_trie_decode_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                                const uint64_t *mask, uint32_t count, uint32_t *out) {
    if (count != rfl_span_size(span) && !mask) return rfl_trie_damaged(w, trie);
    return decode(w, trie, &(selection){*span, mask, count}, out);
}

uint32_t rfl_trie_read_length(const void *view) {
    uint64_t repaid = (uint64_t)((const rfl_trie *)view)->header.nodes * ROWS_A_NODE;
    return (uint32_t)RFL_MIN(RFL_MAX(repaid, SHORTEST_STRETCH), UINT32_MAX);
}

rfl_status rfl_trie_read_codes(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *out) {
    if (rows.count == 0) return RFL_OK;
    const rfl_trie *trie = view;
    uint64_t size = rows.range.end - rows.range.begin;
    uint64_t wanted = rfl_trie_read_length(trie);
    uint64_t stretch = rfl_round_up(rfl_divide_up(size, rfl_divide_up(rows.count, wanted)), 64);
    for (uint64_t done = 0; done < size; done += stretch) {
        uint32_t begin = rows.range.begin + (uint32_t)done;
        uint32_t count = (uint32_t)RFL_MIN(stretch, size - done);
        selection part = {rfl_trie_root(&trie->header, (rfl_range){begin, begin + count}), NULL,
                          count};
        if (rows.mask) {
            part.mask = rows.mask + done / 64;
            part.count = (uint32_t)w->kernels->bits.popcount(part.mask, rfl_words_for(count));
        }
        if (part.count) RFL_TRY(decode(w, trie, &part, out));
        out += part.count;
    }
    return RFL_OK;
}

/* `counts` starts at the node's lowest code. */
static rfl_status tally(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                        uint32_t *counts);

static rfl_status tally_codes(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                              uint32_t *counts) {
    uint32_t *codes, count = rows->count;
    RFL_SCRATCH(w, codes, count);
    RFL_TRY(decode(w, trie, rows, codes));

    for (uint32_t i = 0; i < count; i++) counts[codes[i]]++;
    return RFL_OK;
}

static rfl_status tally_children(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                                 uint32_t *counts) {
    rfl_trie_fork fork;
    selection sides[2];
    if (is_masked(rows)) {
        RFL_TRY(divide(w, trie, rows, &fork, sides));
    } else {
        RFL_TRY(rfl_trie_fork_ranks(w, trie, &rows->span, &fork));
        for (int side = 0; side < 2; side++) sides[side] = select_all(&fork.sides[side]);
    }
    RFL_TRY(tally(w, trie, &sides[0], counts));
    return tally(w, trie, &sides[1], counts + (fork.node->split - rows->span.low));
}

static rfl_status tally(rfl_worker *w, const rfl_trie *trie, const selection *rows,
                        uint32_t *counts) {
    const rfl_trie_span *span = &rows->span;
    if (is_constant(rows)) {
        if (rows->count) *counts += rows->count;
        return RFL_OK;
    }
    if (rows->count == span->rows)
        return rfl_counts_add(w, &trie->counts, span->low, span->high, counts);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_span_is_tail(span) || is_sparse(rows) ? tally_codes(w, trie, rows, counts)
                                                      : tally_children(w, trie, rows, counts));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_trie_tally_span(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               uint32_t *counts) {
    selection rows = select_all(span);
    return tally(w, trie, &rows, counts);
}

rfl_status rfl_trie_histogram(rfl_worker *w, const void *view, rfl_rows rows, uint32_t *counts) {
    const rfl_trie *trie = view;
    selection all = {rfl_trie_root(&trie->header, rows.range), rows.mask, rows.count};
    return tally(w, trie, &all, counts);
}
