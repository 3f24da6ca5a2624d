/* What the codes of a range of rows are like: which occur, which most often, and their order. */
#include "formats/trie/walks.h"

#include <stdlib.h>

/* Codes on their way into `out`: all that occur, or as a heap the best `limit`, worst on top. */
typedef struct {
    uint32_t low, high;
    bool ranked;
    uint32_t limit, found;
    rfl_code_count *out;
} survey;

static bool is_better(rfl_code_count a, rfl_code_count b) {
    return a.count != b.count ? a.count > b.count : a.code < b.code;
}

static int best_first(const void *a, const void *b) {
    const rfl_code_count *x = a, *y = b;
    return is_better(*y, *x) - is_better(*x, *y);
}

static bool would_enter(const survey *s, rfl_code_count entry) {
    return entry.count && (s->found < s->limit || (s->ranked && is_better(entry, s->out[0])));
}

static void enter(survey *s, rfl_code_count entry) {
    rfl_code_count *heap = s->out;
    size_t at = 0;
    if (s->found < s->limit) {
        for (at = s->found++; s->ranked && at && is_better(heap[(at - 1) / 2], entry);
             at = (at - 1) / 2)
            heap[at] = heap[(at - 1) / 2];
    } else {
        for (size_t worse = 1; worse < s->found; at = worse, worse = 2 * at + 1) {
            worse += worse + 1 < s->found && is_better(heap[worse], heap[worse + 1]);
            if (is_better(heap[worse], entry)) break;
            heap[at] = heap[worse];
        }
    }
    heap[at] = entry;
}

/* The rows of each code of a tail's span, from its lowest on, in scratch. */
static rfl_status count_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                             uint32_t **out) {
    RFL_NEW(w, &w->scratch, *out, rfl_low_bits(rfl_span_width(span)) + 1);
    return rfl_trie_tally_span(w, trie, span, *out);
}

static rfl_status visit_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                             survey *s) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *counts;
    RFL_TRY(count_tail(w, trie, span, &counts));
    for (uint32_t code = RFL_MAX(span->low, s->low); code <= RFL_MIN(span->high, s->high); code++) {
        rfl_code_count entry = {code, counts[code - span->low]};
        if (would_enter(s, entry)) enter(s, entry);
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status visit(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span, survey *s) {
    rfl_code_count at_best = {span->low, rfl_span_size(span)};
    if (!would_enter(s, at_best) || rfl_span_cover(span, s->low, s->high) == RFL_COVER_NONE)
        return RFL_OK;
    if (rfl_span_is_tail(span)) return visit_tail(w, trie, span, s);
    rfl_trie_fork fork;
    RFL_TRY(rfl_trie_fork_ranks(w, trie, span, &fork));
    /* Strong entries, found early, rule out the most. */
    bool first = s->ranked && rfl_span_size(&fork.sides[1]) > rfl_span_size(&fork.sides[0]);
    RFL_TRY(visit(w, trie, &fork.sides[first], s));
    return visit(w, trie, &fork.sides[!first], s);
}

rfl_status rfl_trie_distinct(rfl_worker *w, const rfl_trie *trie, rfl_range range, uint32_t low,
                             uint32_t high, rfl_code_count *out, uint32_t *found) {
    rfl_trie_span root = rfl_trie_root(&trie->header, range);
    survey s = {low, high, .limit = rfl_span_size(&root), .out = out};
    RFL_TRY(visit(w, trie, &root, &s));
    *found = s.found;
    return RFL_OK;
}

rfl_status rfl_trie_top(rfl_worker *w, const rfl_trie *trie, rfl_range range, uint32_t low,
                        uint32_t high, uint32_t limit, rfl_code_count *out, uint32_t *found) {
    rfl_trie_span root = rfl_trie_root(&trie->header, range);
    survey s = {low, high, .ranked = true, .limit = limit, .out = out};
    if (limit) RFL_TRY(visit(w, trie, &root, &s));
    if (s.found) qsort(out, s.found, sizeof *out, best_first);
    *found = s.found;
    return RFL_OK;
}

rfl_status rfl_trie_kth(rfl_worker *w, const rfl_trie *trie, rfl_range range, uint32_t k,
                        uint32_t *out) {
    rfl_trie_span span = rfl_trie_root(&trie->header, range);
    while (!rfl_span_is_tail(&span)) {
        rfl_trie_fork fork;
        RFL_TRY(rfl_trie_fork_ranks(w, trie, &span, &fork));
        uint32_t below = rfl_span_size(&fork.sides[0]);
        span = fork.sides[k >= below];
        if (k >= below) k -= below;
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *counts, code = span.low;
    RFL_TRY(count_tail(w, trie, &span, &counts));
    for (; code < span.high && k >= *counts; code++) k -= *counts++;
    *out = code;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
