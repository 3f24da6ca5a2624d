/* Access, rank and select. A batch of questions moves through the trie a level at a time, so that
 * the bit vector answers one step of them all together, with their cache misses overlapped. */
#include "formats/trie/walks.h"

enum { BATCH = 64 };

/* A question on its way through the trie, at row `span.end` of a node. */
typedef struct {
    rfl_trie_span span;
    uint32_t question; /* which of the batch */
    const rfl_trie_node *node;
} probe;

/* Reads the inner node of each probe, and counts its ones before the probe's row. */
static rfl_status rank_probes(rfl_worker *w, const rfl_trie *trie, probe *probes, size_t count,
                              uint64_t *ones) {
    uint64_t at[2 * BATCH];
    if (count == 0) return RFL_OK;
    for (size_t i = 0; i < count; i++) {
        const rfl_trie_node *node;
        RFL_TRY(rfl_trie_read_node(w, trie, &probes[i].span, &node));
        probes[i].node = node;
        at[i] = node->first + probes[i].span.end;
    }
    return rfl_bitvec_ranks(w, &trie->bits, at, count, ones);
}

/* Where a probe goes on one side, given the rank of the bit vector at its row. */
RFL_INLINE probe step_down(const probe *from, bool side, uint64_t rank) {
    uint32_t ones = (uint32_t)(rank - from->node->ones_before);
    probe next = {rfl_span_child(&from->span, from->node, side), from->question, NULL};
    next.span.end = side ? ones : from->span.end - ones;
    return next;
}

/* The bit, among the tails, at which a probe's row starts. */
static uint64_t tail_bit(const rfl_trie_span *span) {
    return 8 * rfl_span_tail_offset(span) + (uint64_t)span->end * rfl_span_width(span);
}

static rfl_status read_tails(rfl_worker *w, const rfl_trie *trie, const probe *probes, size_t count,
                             uint32_t base, uint32_t *out) {
    const rfl_region *tails = &trie->tails;
    for (size_t i = 0; i < count; i++) {
        uint64_t at = tail_bit(&probes[i].span), end = at + rfl_span_width(&probes[i].span);
        if (end > at) RFL_TRY(rfl_region_claim(w, tails, at / 8, (end + 7) / 8 - at / 8));
        if (end > at) __builtin_prefetch(tails->data + at / 8);
    }
    for (size_t i = 0; i < count; i++) {
        const rfl_trie_span *span = &probes[i].span;
        uint64_t at = tail_bit(span), code = span->low;
        if (span->low < span->high)
            code += rfl_load64(tails->data + at / 8) >> at % 8 & rfl_low_bits(rfl_span_width(span));
        if (code > span->high) return rfl_trie_damaged(w, trie);
        out[probes[i].question] = (uint32_t)code - base;
    }
    return RFL_OK;
}

static rfl_status access_batch(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *top,
                               const uint32_t *rows, size_t count, uint32_t *out) {
    probe moving[BATCH], landed[BATCH];
    uint64_t ranks[BATCH];
    size_t done = rfl_span_is_tail(top) ? count : 0;
    for (uint32_t i = 0; i < count; i++) {
        probe *start = done ? &landed[i] : &moving[i];
        *start = (probe){*top, i, NULL};
        start->span.end = rows[i];
    }
    while (done < count) {
        size_t active = count - done, kept = 0;
        RFL_TRY(rank_probes(w, trie, moving, active, ranks));
        for (size_t i = 0; i < active; i++) {
            uint64_t at = moving[i].node->first + moving[i].span.end;
            probe next =
                step_down(&moving[i], rfl_bit_get(rfl_bitvec_words(&trie->bits), at), ranks[i]);
            if (RFL_UNLIKELY(next.span.end >= next.span.rows)) return rfl_trie_damaged(w, trie);
            *(rfl_span_is_tail(&next.span) ? &landed[done++] : &moving[kept++]) = next;
        }
    }
    return read_tails(w, trie, landed, count, top->low, out);
}

rfl_status rfl_trie_access_node(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *node,
                                const uint32_t *rows, size_t count, uint32_t *out) {
    for (size_t i = 0; i < count; i += BATCH)
        RFL_TRY(access_batch(w, trie, node, rows + i, RFL_MIN(BATCH, count - i), out + i));
    return RFL_OK;
}

rfl_status rfl_trie_access(rfl_worker *w, const rfl_trie *trie, const uint32_t *rows, size_t count,
                           uint32_t *out) {
    rfl_trie_span root = rfl_trie_root(&trie->header, (rfl_range){0, 0});
    return rfl_trie_access_node(w, trie, &root, rows, count, out);
}

/* A batch of ranks. The probes of a question are at the nodes that its codes cover in part: one,
 * and two from where the codes straddle a split. */
typedef struct {
    const rfl_trie_query *queries;
    uint32_t *out;
    probe *moving, *landed;
    size_t moving_count, landed_count;
} rank_walk;

RFL_INLINE rfl_status arrive(rfl_worker *w, const rfl_trie *trie, rank_walk *walk, probe next) {
    if (RFL_UNLIKELY(next.span.end > next.span.rows)) return rfl_trie_damaged(w, trie);
    const rfl_trie_query *query = &walk->queries[next.question];
    rfl_cover covered = rfl_span_cover(&next.span, query->low, query->high);
    if (covered == RFL_COVER_ALL) walk->out[next.question] += next.span.end;
    if (covered != RFL_COVER_SOME || next.span.end == 0) return RFL_OK;
    *(rfl_span_is_tail(&next.span) ? &walk->landed[walk->landed_count++]
                                   : &walk->moving[walk->moving_count++]) = next;
    return RFL_OK;
}

/* The rows of a tail to scan for a probe: those before it, or those after it if they are fewer by
 * enough to repay looking up the total. */
static rfl_trie_span nearer_end(rfl_trie_span span) {
    enum { LOOKUP = 2048 }; /* rows that are scanned in the time that takes */
    if (span.end > LOOKUP && span.end - LOOKUP > span.rows - span.end) {
        span.begin = span.end;
        span.end = span.rows;
    }
    return span;
}

static rfl_status rank_in_tail(rfl_worker *w, const rfl_trie *trie, rfl_trie_span span,
                               const rfl_trie_query *query, uint32_t *out) {
    rfl_key_set set = {query->low, query->high, NULL};
    uint32_t scanned, total;
    RFL_TRY(rfl_trie_count_span(w, trie, &span, &set, &scanned));
    if (span.begin == 0) {
        *out += scanned;
        return RFL_OK;
    }
    span.begin = 0;
    RFL_TRY(rfl_trie_count_span(w, trie, &span, &set, &total));
    *out += total - scanned;
    return RFL_OK;
}

static void prefetch_tail(const rfl_trie *trie, const rfl_trie_span *span) {
    enum { MOST = 1024 }; /* bytes, after which the processor follows by itself */
    uint64_t offset = rfl_span_tail_offset(span), width = rfl_span_width(span);
    uint64_t begin = offset + span->begin * width / 8, end = offset + span->end * width / 8;
    end = RFL_MIN(RFL_MIN(end, begin + MOST), trie->tails.size);
    for (; begin < end; begin += RFL_CACHE_LINE) __builtin_prefetch(trie->tails.data + begin, 0, 2);
}

static rfl_status rank_in_tails(rfl_worker *w, const rfl_trie *trie, const rank_walk *walk) {
    probe *probes = walk->landed;
    for (size_t i = 0; i < walk->landed_count; i++) probes[i].span = nearer_end(probes[i].span);
    for (size_t i = 0; i < walk->landed_count; i++) {
        uint32_t question = probes[i].question;
        if (i + 1 < walk->landed_count) prefetch_tail(trie, &probes[i + 1].span);
        RFL_TRY(
            rank_in_tail(w, trie, probes[i].span, &walk->queries[question], &walk->out[question]));
    }
    return RFL_OK;
}

/* Question i is about the first tops[i].end rows of the node tops[i]. */
static rfl_status rank_batch(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *tops,
                             const rfl_trie_query *queries, size_t count, uint32_t *out) {
    probe levels[2][2 * BATCH], landed[2 * BATCH];
    uint64_t ranks[2 * BATCH];
    rank_walk walk = {queries, out, levels[0], landed, 0, 0};
    memset(out, 0, count * sizeof *out);
    for (uint32_t i = 0; i < count; i++) RFL_TRY(arrive(w, trie, &walk, (probe){tops[i], i, NULL}));
    for (size_t level = 1; walk.moving_count; level++) {
        probe *probes = walk.moving;
        size_t active = walk.moving_count;
        RFL_TRY(rank_probes(w, trie, probes, active, ranks));
        walk.moving = levels[level % 2];
        walk.moving_count = 0;
        for (size_t i = 0; i < active; i++) {
            const rfl_trie_query *query = &queries[probes[i].question];
            uint32_t split = probes[i].node->split;
            RFL_TRY(arrive(w, trie, &walk, step_down(&probes[i], query->low >= split, ranks[i])));
            if (RFL_UNLIKELY((query->low < split) != (query->high < split)))
                RFL_TRY(arrive(w, trie, &walk, step_down(&probes[i], true, ranks[i])));
        }
    }
    return rank_in_tails(w, trie, &walk);
}

rfl_status rfl_trie_rank(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                         size_t count, uint32_t *out) {
    rfl_trie_span tops[BATCH];
    for (size_t done = 0; done < count; done += BATCH) {
        size_t size = RFL_MIN(BATCH, count - done);
        for (size_t i = 0; i < size; i++)
            tops[i] = rfl_trie_root(&trie->header, (rfl_range){0, queries[done + i].at});
        RFL_TRY(rank_batch(w, trie, tops, queries + done, size, out + done));
    }
    return RFL_OK;
}

/* The way down to the lowest node that has all the codes of a question. */
typedef struct {
    rfl_trie_span bottom; /* its rows are those that the answer is known to be among */
    const rfl_trie_node *nodes[RFL_TRIE_MAX_DEPTH];
} path;

static rfl_status find_path(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *query,
                            path *out) {
    rfl_trie_span *span = &out->bottom;
    *span = rfl_trie_root(&trie->header, (rfl_range){0, trie->header.rows});
    while (!rfl_span_is_tail(span)) {
        const rfl_trie_node *node;
        RFL_TRY(rfl_trie_read_node(w, trie, span, &node));
        if (query->low < node->split && query->high >= node->split) break;
        out->nodes[span->depth] = node;
        *span = rfl_span_child(span, node, query->low >= node->split);
    }
    return RFL_OK;
}

/* The row of a tail that has `query->at` matches before it, or the end of the tail. */
static rfl_status select_in_tail(rfl_worker *w, const rfl_trie *trie, rfl_trie_span span,
                                 const rfl_trie_query *query, uint32_t *out) {
    enum { STRETCH = 2048, SPARE = RFL_SLACK / 4 };
    rfl_key_set set = {query->low, query->high, NULL};
    uint64_t bits[STRETCH / 64 + SPARE];
    uint32_t rows[STRETCH + SPARE];
    *out = span.rows;
    for (size_t rest = query->at; span.begin < span.rows; span.begin = span.end) {
        span.end = span.begin + RFL_MIN(STRETCH, span.rows - span.begin);
        RFL_TRY(rfl_trie_filter_span(w, trie, &span, &set, bits));
        size_t found =
            w->kernels->bits.positions(bits, rfl_words_for(rfl_span_size(&span)), span.begin, rows);
        if (rest < found) {
            *out = rows[rest];
            break;
        }
        rest -= found;
    }
    return RFL_OK;
}

/* Narrows the bottom of a path to the answer, if that takes no search. An answer at the node's end
 * stands for none. */
static rfl_status narrow(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *query,
                         rfl_trie_span *bottom) {
    uint32_t row = RFL_MIN(query->at, bottom->rows);
    if (rfl_span_cover(bottom, query->low, query->high) != RFL_COVER_ALL) {
        if (!rfl_span_is_tail(bottom)) return RFL_OK;
        RFL_TRY(select_in_tail(w, trie, *bottom, query, &row));
    }
    bottom->begin = bottom->end = row;
    return RFL_OK;
}

/* Narrows the other bottoms, by halving them all in step. */
static rfl_status bisect(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                         path *paths, size_t count) {
    for (;;) {
        rfl_trie_span halves[BATCH];
        rfl_trie_query asked[BATCH];
        uint32_t ranks[BATCH], owners[BATCH], open = 0;
        for (uint32_t i = 0; i < count; i++) {
            rfl_trie_span half = paths[i].bottom;
            if (half.begin == half.end) continue;
            half.end = half.begin + rfl_span_size(&half) / 2 + 1;
            half.begin = 0;
            halves[open] = half;
            asked[open] = queries[i];
            owners[open++] = i;
        }
        if (open == 0) return RFL_OK;
        RFL_TRY(rank_batch(w, trie, halves, asked, open, ranks));
        for (size_t i = 0; i < open; i++) {
            rfl_trie_span *bottom = &paths[owners[i]].bottom;
            if (ranks[i] > asked[i].at)
                bottom->end = halves[i].end - 1;
            else
                bottom->begin = halves[i].end;
        }
    }
}

/* Turns the answers that are rows of a node at depth + 1 into rows of its parent. */
static rfl_status step_up(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                          const path *paths, size_t count, uint32_t depth, uint32_t *rows) {
    uint64_t at[BATCH];
    bool sides[BATCH];
    uint32_t owners[BATCH], active = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (rows[i] == RFL_TRIE_NONE || paths[i].bottom.depth <= depth) continue;
        const rfl_trie_node *node = paths[i].nodes[depth];
        bool side = sides[active] = queries[i].low >= node->split;
        at[active] = rows[i] + (side ? node->ones_before : node->first - node->ones_before);
        owners[active++] = i;
    }
    if (active) RFL_TRY(rfl_bitvec_selects(w, &trie->bits, sides, at, active, at));
    for (size_t i = 0; i < active; i++) {
        uint64_t row = at[i] - paths[owners[i]].nodes[depth]->first;
        if (row >= trie->header.rows) return rfl_trie_damaged(w, trie);
        rows[owners[i]] = (uint32_t)row;
    }
    return RFL_OK;
}

static rfl_status select_batch(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                               size_t count, path *paths, uint32_t *out) {
    uint32_t depth = 0;
    for (size_t i = 0; i < count; i++) {
        RFL_TRY(find_path(w, trie, &queries[i], &paths[i]));
        RFL_TRY(narrow(w, trie, &queries[i], &paths[i].bottom));
        depth = RFL_MAX(depth, paths[i].bottom.depth);
    }
    RFL_TRY(bisect(w, trie, queries, paths, count));
    for (size_t i = 0; i < count; i++) {
        const rfl_trie_span *bottom = &paths[i].bottom;
        out[i] = bottom->begin < bottom->rows ? bottom->begin : RFL_TRIE_NONE;
    }
    while (depth--) RFL_TRY(step_up(w, trie, queries, paths, count, depth, out));
    return RFL_OK;
}

rfl_status rfl_trie_select(rfl_worker *w, const rfl_trie *trie, const rfl_trie_query *queries,
                           size_t count, uint32_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    path *paths;
    RFL_SCRATCH(w, paths, RFL_MIN(BATCH, count));
    for (size_t i = 0; i < count; i += BATCH)
        RFL_TRY(select_batch(w, trie, queries + i, RFL_MIN(BATCH, count - i), paths, out + i));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
