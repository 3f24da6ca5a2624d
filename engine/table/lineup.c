#include "engine/table/lineup.h"

#include <assert.h>
#include <inttypes.h>

typedef struct {
    uint32_t rows, strand_count;
} stored_braid;

rfl_braid rfl_lineup_braid(const rfl_lineup *lineup, rfl_piece piece, rfl_strand *whole) {
    assert(!piece.braided || lineup->braids);
    if (piece.braided) return lineup->braids[piece.source];
    rfl_subset all = rfl_subset_all((rfl_range){0, (uint32_t)lineup->segments[piece.source].rows});
    *whole = (rfl_strand){piece.source, all, all};
    return (rfl_braid){all.count, 1, whole};
}

rfl_status rfl_strand_cut(rfl_worker *w, const rfl_strand *strand, rfl_range places,
                          rfl_strand_part *out) {
    *out = (rfl_strand_part){0};
    RFL_TRY(rfl_subset_rank(w, &strand->places, places.begin, &out->ranks.begin));
    RFL_TRY(rfl_subset_rank(w, &strand->places, places.end, &out->ranks.end));
    out->ranks.end = RFL_MAX(out->ranks.end, out->ranks.begin);
    if (out->ranks.begin == out->ranks.end) return RFL_OK;
    RFL_TRY(rfl_subset_span(w, &strand->taken, out->ranks, &out->taken));
    RFL_TRY(rfl_subset_span(w, &strand->places, out->ranks, &out->places));
    if (out->places.begin >= places.begin && out->places.end <= places.end) return RFL_OK;
    return rfl_region_fail(w, &strand->places.bitmap.region, "a strand's places are miscounted");
}

rfl_status rfl_strand_verify(rfl_worker *w, const rfl_strand *strand) {
    RFL_TRY(rfl_subset_verify(w, &strand->taken));
    return rfl_subset_verify(w, &strand->places);
}

/* ---- Encoding ---- */

rfl_status rfl_lineup_encode_pieces(rfl_worker *w, const rfl_lineup *lineup, rfl_buffer *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    int64_t *values, *lengths;
    RFL_SCRATCH(w, values, lineup->piece_count);
    RFL_SCRATCH(w, lengths, lineup->piece_count);
    for (size_t i = 0; i < lineup->piece_count; i++) {
        rfl_run run = rfl_piece_to_run(lineup->pieces[i]);
        values[i] = run.value;
        lengths[i] = run.length;
    }
    rfl_run_list runs = {values, lengths, (uint32_t)lineup->piece_count, RFL_RUNS_CONSECUTIVE};
    RFL_TRY(rfl_count_index_build(w, &runs, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_lineup_encode_braids(rfl_worker *w, const rfl_lineup *lineup, rfl_buffer *out) {
    for (size_t b = 0; b < lineup->braid_count; b++) {
        const rfl_braid *braid = &lineup->braids[b];
        stored_braid head = {braid->rows, braid->strand_count};
        RFL_TRY(rfl_buffer_append(w, out, &head, sizeof head));
        for (size_t s = 0; s < braid->strand_count; s++) {
            uint64_t segment = braid->strands[s].segment;
            RFL_TRY(rfl_buffer_append(w, out, &segment, sizeof segment));
            RFL_TRY(rfl_subset_encode(w, &braid->strands[s].taken, out));
            RFL_TRY(rfl_subset_encode(w, &braid->strands[s].places, out));
        }
    }
    return RFL_OK;
}

/* ---- Decoding ---- */

static rfl_status decode_segments(rfl_worker *w, const rfl_region *region, rfl_lineup *out) {
    out->segments = (const rfl_segment_record *)region->data;
    out->segment_count = region->size / sizeof *out->segments;
    bool valid = region->size % sizeof *out->segments == 0;
    for (size_t i = 0; i < out->segment_count; i++) valid &= out->segments[i].rows <= UINT32_MAX;
    return valid ? RFL_OK : rfl_region_fail(w, region, "its list of segments is malformed");
}

static rfl_status decode_braid(rfl_worker *w, rfl_arena *arena, const rfl_lineup *lineup,
                               const rfl_region *region, uint64_t *at, rfl_braid *out) {
    stored_braid head;
    rfl_strand *strands = NULL;
    uint64_t rows = 0, segment;
    RFL_TRY(rfl_region_read(w, region, *at, &head, sizeof head));
    *at += sizeof head;
    for (size_t s = 0; s < head.strand_count; s++) {
        RFL_GROW(w, arena, strands, s);
        rfl_strand *strand = &strands[s];
        RFL_TRY(rfl_region_read(w, region, *at, &segment, sizeof segment));
        *at += sizeof segment;
        RFL_TRY(rfl_subset_decode(w, region, at, &strand->taken));
        RFL_TRY(rfl_subset_decode(w, region, at, &strand->places));
        if (segment >= lineup->segment_count || strand->taken.count != strand->places.count ||
            strand->taken.range.end > lineup->segments[segment].rows ||
            strand->places.range.end > head.rows)
            return rfl_region_fail(w, region, "a strand lies outside its segment or its braid");
        strand->segment = (uint32_t)segment;
        rows += strand->taken.count;
    }
    *out = (rfl_braid){head.rows, head.strand_count, strands};
    return rows == head.rows ? RFL_OK : rfl_region_fail(w, region, "a braid is miscounted");
}

static rfl_status decode_braids(rfl_worker *w, rfl_arena *arena, const rfl_region *region,
                                rfl_lineup *out) {
    rfl_braid *braids = NULL;
    for (uint64_t at = 0; at < region->size; out->braid_count++) {
        RFL_GROW(w, arena, braids, out->braid_count);
        RFL_TRY(decode_braid(w, arena, out, region, &at, &braids[out->braid_count]));
    }
    out->braids = braids;
    return RFL_OK;
}

static bool lies_inside(const rfl_lineup *lineup, rfl_piece piece) {
    rfl_strand whole;
    return piece.source < (piece.braided ? lineup->braid_count : lineup->segment_count) &&
           piece.range.begin < piece.range.end &&
           piece.range.end <= rfl_lineup_braid(lineup, piece, &whole).rows;
}

static rfl_status decode_pieces(rfl_worker *w, rfl_arena *arena, const rfl_region *region,
                                rfl_lineup *out) {
    rfl_count_index index;
    rfl_count_cursor cursor;
    rfl_piece *pieces;
    RFL_TRY(rfl_count_index_open(w, *region, &index));
    RFL_ARRAY(w, arena, pieces, index.runs);
    rfl_count_cursor_start(&cursor, &index);
    for (uint32_t i = 0; i < index.runs; i++) {
        RFL_TRY(rfl_count_cursor_visit(w, &cursor, i));
        const int64_t *start = &cursor.starts[RFL_MEASURE_ENTRIES][cursor.slot];
        rfl_run run = {cursor.values[cursor.slot], start[1] - start[0]};
        pieces[i] = rfl_piece_from_run(run);
        if (run.length > UINT32_MAX || !lies_inside(out, pieces[i]))
            return rfl_region_fail(w, region, "piece %" PRIu32 " lies outside the segments", i);
        out->rows += (uint64_t)run.length;
    }
    out->pieces = pieces;
    out->piece_count = index.runs;
    return RFL_OK;
}

rfl_status rfl_lineup_decode(rfl_worker *w, rfl_arena *arena, const rfl_region *segments,
                             const rfl_region *braids, const rfl_region *pieces, rfl_lineup *out) {
    *out = (rfl_lineup){0};
    RFL_TRY(decode_segments(w, segments, out));
    RFL_TRY(decode_braids(w, arena, braids, out));
    return decode_pieces(w, arena, pieces, out);
}

/* ---- Checking ---- */

/* The counts add up to the braid's rows, so it is enough that no place is left over. */
rfl_status rfl_braid_verify(rfl_worker *w, const rfl_braid *braid) {
    rfl_mark start = rfl_arena_mark(&w->scratch);
    uint64_t *filled, *bits;
    RFL_NEW(w, &w->scratch, filled, rfl_words_for(braid->rows) + 1);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t s = 0; s < braid->strand_count; s++) {
        const rfl_strand *strand = &braid->strands[s];
        rfl_range range = strand->places.range;
        RFL_TRY(rfl_strand_verify(w, strand));
        RFL_TRY(rfl_subset_read(w, &strand->places, range, &bits));
        uint64_t *to = filled + range.begin / 64, shift = range.begin % 64;
        for (size_t i = 0; i < rfl_words_for(range.end - range.begin); i++) {
            to[i] |= bits[i] << shift;
            if (shift) to[i + 1] |= bits[i] >> (64 - shift);
        }
        rfl_arena_rewind(&w->scratch, mark);
    }
    uint64_t places = w->kernels->bits.popcount(filled, rfl_words_for(braid->rows));
    rfl_arena_rewind(&w->scratch, start);
    if (places == braid->rows) return RFL_OK;
    return rfl_fail(w, RFL_CORRUPT, "the manifest is damaged: two rows have the same place");
}

rfl_status rfl_lineup_verify(rfl_worker *w, const rfl_lineup *lineup) {
    for (size_t b = 0; b < lineup->braid_count; b++)
        RFL_TRY(rfl_braid_verify(w, &lineup->braids[b]));
    return RFL_OK;
}
