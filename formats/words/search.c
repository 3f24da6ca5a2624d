#include "formats/words/search.h"

#include "formats/words/read.h"
#include "formats/words/seek.h"

/* ---- Masks ---- */

typedef struct {
    uint32_t first_row;
    uint64_t *bits;
} marker;

static rfl_status mark_rows(rfl_worker *w, void *state, const uint32_t *starts,
                            const uint32_t *rows, size_t count) {
    (void)w, (void)starts;
    const marker to = *(marker *)state;
    for (size_t i = 0; i < count; i++) rfl_bit_set(to.bits, rows[i] - to.first_row);
    return RFL_OK;
}

static rfl_status mark_leg(rfl_worker *w, const rfl_leg *leg, rfl_rows rows, uint64_t *out) {
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    rfl_hit_sink sink = {mark_rows, &(marker){rows.range.begin, out}};
    memset(out, 0, words * sizeof *out);
    if (rows.count == 0) return RFL_OK;
    if (rows.mask && rfl_leg_prefers_rows(leg, rows.count, rows.range)) {
        uint32_t *list;
        RFL_SCRATCH(w, list, rows.count);
        w->kernels->bits.positions(rows.mask, words, rows.range.begin, list);
        RFL_TRY(rfl_seek_in_list(w, leg, list, rows.count, sink));
    } else {
        RFL_TRY(rfl_seek_in_range(w, leg, rows.range, sink));
    }
    for (size_t i = 0; rows.mask && i < words; i++) out[i] &= rows.mask[i];
    return RFL_OK;
}

rfl_status rfl_words_search(rfl_worker *w, const rfl_text_plan *plan, rfl_rows rows,
                            uint64_t *out) {
    const rfl_route *route = plan->state;
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *left;
    RFL_SCRATCH(w, left, route->count > 1 ? words : 0);
    for (size_t i = 0; i < route->count; i++) {
        if (i) {
            rows.mask = memcpy(left, out, words * sizeof *out);
            rows.count = (uint32_t)w->kernels->bits.popcount(left, words);
        }
        RFL_TRY(mark_leg(w, &route->legs[i], rows, out));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* ---- Occurrences in listed rows ---- */

typedef struct {
    const uint32_t *rows;
    size_t count;
    int64_t *counts;  /* of each row's occurrences that do not overlap */
    uint32_t *firsts; /* where its first starts; may be absent */
    uint32_t length;  /* of an occurrence */
    uint32_t end;     /* of the last that was counted */
} counter;

/* Where a row that lies between the list's ends is in it, or else the one before it. */
static size_t place_of(const counter *c, uint32_t row) {
    size_t at = row - c->rows[0];
    if (at < c->count && c->rows[at] == row) return at;
    at = 0;
    for (size_t left = c->count; left > 1; left -= left / 2)
        at += c->rows[at + left / 2] <= row ? left / 2 : 0;
    return at;
}

static rfl_status count_hits(rfl_worker *w, void *state, const uint32_t *starts,
                             const uint32_t *rows, size_t count) {
    (void)w;
    counter *c = state;
    for (size_t i = 0; i < count; i++) {
        size_t at = place_of(c, rows[i]);
        if (c->rows[at] != rows[i] || (c->length > 1 && starts[i] < c->end)) continue;
        if (c->firsts && (!c->counts[at] || starts[i] < c->firsts[at])) c->firsts[at] = starts[i];
        c->counts[at]++;
        c->end = starts[i] + c->length;
    }
    return RFL_OK;
}

/* Only occurrences of several tokens can overlap, so only they must come in order. */
static rfl_status count_leg(rfl_worker *w, const rfl_leg *leg, counter c) {
    if (c.count == 0) return RFL_OK;
    memset(c.counts, 0, c.count * sizeof *c.counts);
    c.length = (uint32_t)leg->chain.count;
    return rfl_seek_in_list(w, leg, c.rows, c.count, (rfl_hit_sink){count_hits, &c, c.length > 1});
}

rfl_status rfl_words_count(rfl_worker *w, const rfl_text_plan *plan, const uint32_t *rows,
                           size_t count, int64_t *out) {
    const rfl_route *route = plan->state;
    return count_leg(w, route->legs, (counter){rows, count, out});
}

/* No two separators are neighbours, so twice as many tokens hold enough words. */
static rfl_range widen(rfl_range row, uint32_t start, size_t length, uint64_t words) {
    uint64_t reach = 2 * RFL_MIN(words, UINT32_MAX);
    return (rfl_range){start - (uint32_t)RFL_MIN(start - row.begin, reach),
                       (uint32_t)RFL_MIN(start + length + reach, row.end - 1)};
}

rfl_status rfl_words_excerpt(rfl_worker *w, const rfl_text_plan *plan, const uint32_t *rows,
                             size_t count, uint64_t words, rfl_string *out) {
    const rfl_leg *leg = ((const rfl_route *)plan->state)->legs;
    counter c = {rows, count};
    rfl_range *parts;
    rfl_finger finger = {0};
    size_t found = 0;
    RFL_SCRATCH(w, c.counts, count);
    RFL_SCRATCH(w, c.firsts, count);
    RFL_SCRATCH(w, parts, count);
    RFL_TRY(count_leg(w, leg, c));
    for (size_t i = 0; i < count; i++) {
        if (!c.counts[i]) continue;
        rfl_range row;
        RFL_TRY(rfl_words_span(w, leg->tree, (rfl_range){rows[i], rows[i] + 1}, &finger, &row));
        if (c.firsts[i] < row.begin || c.firsts[i] >= row.end) return rfl_words_fail(w, leg->tree);
        parts[found++] =
            widen(row, c.firsts[i], leg->chain.count, plan->is_exact ? words : UINT64_MAX);
    }
    RFL_TRY(rfl_words_extract(w, &w->scratch, leg->tree, parts, found, out));
    for (size_t i = count; i--;) out[i] = c.counts[i] ? out[--found] : RFL_STRING("");
    return RFL_OK;
}

/* ---- Lists ---- */

static rfl_status append_rows(rfl_worker *w, void *state, const uint32_t *starts,
                              const uint32_t *rows, size_t count) {
    (void)starts;
    rfl_buffer *list = state;
    RFL_TRY(rfl_buffer_reserve(w, list, count * sizeof *rows));
    uint32_t *to = (uint32_t *)(list->data + list->size), next = list->size ? to[-1] + 1 : 0;
    for (size_t i = 0; i < count; i++) {
        *to = rows[i];
        to += rows[i] >= next;
        next = RFL_MAX(next, rows[i] + 1);
    }
    list->size = (size_t)((uint8_t *)to - list->data);
    return RFL_OK;
}

static rfl_status list_leg(rfl_worker *w, const rfl_leg *leg, rfl_range range, rfl_buffer *list,
                           uint32_t **out, size_t *count) {
    RFL_TRY(rfl_seek_in_range(w, leg, range, (rfl_hit_sink){append_rows, list, true}));
    *count = list->size / sizeof **out;
    RFL_SCRATCH(w, *out, *count);
    if (*count) memcpy(*out, list->data, list->size);
    return RFL_OK;
}

rfl_status rfl_words_list(rfl_worker *w, const rfl_text_plan *plan, rfl_range range, uint32_t **out,
                          size_t *count) {
    const rfl_route *route = plan->state;
    rfl_buffer list = {0};
    rfl_status status = list_leg(w, route->legs, range, &list, out, count);
    rfl_buffer_free(&list);
    RFL_TRY(status);
    for (size_t leg = 1; leg < route->count; leg++) {
        counter c = {*out, *count};
        RFL_SCRATCH(w, c.counts, c.count);
        RFL_TRY(count_leg(w, &route->legs[leg], c));
        *count = 0;
        for (size_t i = 0; i < c.count; i++)
            if (c.counts[i]) (*out)[(*count)++] = c.rows[i];
    }
    return RFL_OK;
}
