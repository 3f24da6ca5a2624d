/* A use is the part of a strand that lies in one piece. A row's rank among the rows that its strand
 * takes is also that of its place, so each way between the two is a rank and then a select. */
#include <stdlib.h>

#include "engine/table/snapshot.h"

struct rfl_use_state {
    rfl_strand strand;
    uint64_t origin;        /* the `_row` that the braid's first place would have; it may wrap */
    size_t first_sibling;   /* the first use of the same piece */
    const rfl_braid *braid; /* absent if the piece is a segment's */
    atomic_bool *verified;  /* of that braid */
};

static int by_first_row(const void *a, const void *b) {
    const rfl_use *x = a, *y = b;
    return (x->first_row > y->first_row) - (x->first_row < y->first_row);
}

rfl_status rfl_uses_list(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                         const rfl_lineup *lineup, const rfl_use **out, size_t *count) {
    rfl_use *uses = NULL;
    uint64_t row = 0;
    atomic_bool *verified;
    RFL_NEW(w, arena, verified, lineup->braid_count);
    *count = 0;
    for (size_t p = 0; p < lineup->piece_count; p++) {
        rfl_piece piece = lineup->pieces[p];
        rfl_strand whole;
        rfl_braid braid = rfl_lineup_braid(lineup, piece, &whole);
        uint64_t origin = row - piece.range.begin;
        size_t first = *count;
        for (size_t s = 0; s < braid.strand_count; s++) {
            rfl_strand_part part;
            rfl_use_state *state;
            RFL_TRY(rfl_strand_cut(w, &braid.strands[s], piece.range, &part));
            if (part.ranks.begin == part.ranks.end) continue;
            RFL_NEW(w, arena, state, 1);
            *state = (rfl_use_state){braid.strands[s], origin, first};
            if (piece.braided) {
                state->braid = &lineup->braids[piece.source];
                state->verified = &verified[piece.source];
            }
            RFL_GROW(w, arena, uses, *count);
            uses[(*count)++] = (rfl_use){.table = table,
                                         .segment = state->strand.segment,
                                         .range = part.taken,
                                         .rows = part.ranks.end - part.ranks.begin,
                                         .first_row = origin + part.places.begin,
                                         .end_row = origin + part.places.end,
                                         .state = state};
        }
        if (*count > first + 1) qsort(uses + first, *count - first, sizeof *uses, by_first_row);
        row += piece.range.end - piece.range.begin;
    }
    *out = uses;
    return RFL_OK;
}

/* Callers index by the numbers of rows, so ranks and selects must agree, and no two rows share one.
 */
static rfl_status trust(rfl_worker *w, const rfl_use *use) {
    if (!use->state->braid || *use->state->verified) return RFL_OK;
    RFL_TRY(rfl_braid_verify(w, use->state->braid));
    *use->state->verified = true;
    return RFL_OK;
}

/* The rank of the use's first row whose `_row` is `row` or more. */
static rfl_status rank_from(rfl_worker *w, const rfl_use *use, uint64_t row, uint32_t *out) {
    RFL_TRY(trust(w, use));
    row = RFL_MIN(RFL_MAX(row, use->first_row), use->end_row);
    return rfl_subset_rank(w, &use->state->strand.places, row - use->state->origin, out);
}

rfl_status rfl_use_seek(rfl_worker *w, const rfl_use *use, uint64_t row, uint32_t *out) {
    RFL_TRY(trust(w, use));
    *out = row <= use->first_row ? use->range.begin : use->range.end;
    if (row <= use->first_row || row >= use->end_row) return RFL_OK;
    uint32_t rank;
    rfl_range found;
    RFL_TRY(rank_from(w, use, row, &rank));
    RFL_TRY(rfl_subset_span(w, &use->state->strand.taken, (rfl_range){rank, rank + 1}, &found));
    *out = found.begin;
    return RFL_OK;
}

static rfl_status holds(rfl_worker *w, const rfl_use *use, uint64_t row, uint8_t *out) {
    const rfl_subset *places = &use->state->strand.places;
    *out = row >= use->first_row && row < use->end_row;
    if (!*out || rfl_subset_is_full(places)) return RFL_OK;
    uint32_t bit = (uint32_t)(row - use->state->origin) - places->range.begin;
    return rfl_bitmap_test(w, &places->bitmap, &bit, 1, out);
}

rfl_status rfl_table_find_row(rfl_worker *w, const rfl_table *table, uint64_t row,
                              const rfl_use **use, uint32_t *at) {
    const rfl_use *uses;
    size_t count, last = 0;
    RFL_TRY(rfl_table_uses(w, table, &uses, &count));
    for (size_t left = count; left > 1; left -= left / 2)
        if (uses[last + left / 2].first_row <= row) last += left / 2;
    for (size_t i = count ? uses[last].state->first_sibling : 1; i <= last; i++) {
        uint8_t found;
        *use = &uses[i];
        RFL_TRY(holds(w, *use, row, &found));
        if (found) return rfl_use_seek(w, *use, row, at);
    }
    return rfl_fail(w, RFL_CORRUPT, "%s is damaged: a place in it has no row", table->path);
}

rfl_status rfl_use_live(rfl_worker *w, const rfl_use *use, rfl_range range, rfl_rows *out) {
    *out = rfl_rows_all(range);
    if (rfl_use_is_solid(use)) return RFL_OK;
    uint64_t *mask;
    RFL_TRY(rfl_subset_read(w, &use->state->strand.taken, range, &mask));
    uint32_t count = (uint32_t)w->kernels->bits.popcount(mask, rfl_words_for(out->count));
    if (count < out->count) *out = (rfl_rows){range, mask, count};
    return RFL_OK;
}

/* The same rows, as a range and a mask of their ranks. */
static rfl_status to_ranks(rfl_worker *w, const rfl_subset *taken, rfl_rows *rows) {
    rfl_range stored = rows->range;
    RFL_TRY(rfl_subset_rank(w, taken, stored.begin, &rows->range.begin));
    RFL_TRY(rfl_subset_rank(w, taken, stored.end, &rows->range.end));
    if (rows->count == rows->range.end - rows->range.begin) rows->mask = NULL;
    if (!rows->mask || rfl_subset_is_full(taken)) return RFL_OK;
    uint64_t *live, *mask;
    RFL_TRY(rfl_subset_read(w, taken, stored, &live));
    RFL_SCRATCH(w, mask, rfl_words_for(stored.end - stored.begin));
    w->kernels->bits.extract(live, stored.end - stored.begin, rows->mask, true, mask);
    rows->mask = mask;
    return RFL_OK;
}

/* From ranks to places. */
static rfl_status to_places(rfl_worker *w, const rfl_subset *places, rfl_rows *rows) {
    RFL_TRY(rfl_subset_span(w, places, rows->range, &rows->range));
    if (rfl_subset_is_full(places)) return RFL_OK;
    uint32_t length = rows->range.end - rows->range.begin;
    uint64_t *own, *mask;
    RFL_TRY(rfl_subset_read(w, places, rows->range, &own));
    RFL_SCRATCH(w, mask, rfl_words_for(length));
    w->kernels->bits.deposit(own, 0, length, (rfl_bit_side[]){{NULL, false}, {rows->mask, true}},
                             mask);
    rows->mask = mask;
    return RFL_OK;
}

rfl_status rfl_use_number(rfl_worker *w, const rfl_use *use, rfl_rows rows, int64_t *out) {
    if (rows.count == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(trust(w, use));
    RFL_TRY(to_ranks(w, &use->state->strand.taken, &rows));
    RFL_TRY(to_places(w, &use->state->strand.places, &rows));
    int64_t first = (int64_t)(use->state->origin + rows.range.begin);
    if (rows.mask) {
        uint32_t *offsets;
        RFL_SCRATCH(w, offsets, rows.count);
        w->kernels->bits.positions(rows.mask, rfl_words_for(rows.range.end - rows.range.begin), 0,
                                   offsets);
        for (uint32_t i = 0; i < rows.count; i++) out[i] = first + offsets[i];
    } else {
        for (uint32_t i = 0; i < rows.count; i++) out[i] = first + i;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
