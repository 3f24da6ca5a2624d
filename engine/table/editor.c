#include "engine/table/editor.h"

/* A piece is cut only into parts that are this long on average, since each is scanned by itself. */
enum { LONG_PIECE = 1 << 17 };

void rfl_editor_free(rfl_editor *editor) {
    rfl_count_tree_free(&editor->order);
    rfl_arena_free(&editor->arena);
    *editor = (rfl_editor){0};
}

static rfl_status add_segments(rfl_worker *w, rfl_editor *editor,
                               const rfl_segment_record *segments, size_t count) {
    for (size_t i = 0; i < count; i++) {
        RFL_GROW(w, &editor->arena, editor->segments, editor->segment_count);
        editor->segments[editor->segment_count++] = segments[i];
    }
    return RFL_OK;
}

static rfl_status add_braid(rfl_worker *w, rfl_editor *editor, rfl_braid braid) {
    RFL_GROW(w, &editor->arena, editor->braids, editor->braid_count);
    editor->braids[editor->braid_count++] = braid;
    return RFL_OK;
}

static rfl_status copy_strands(rfl_worker *w, rfl_editor *editor, rfl_braid *braid,
                               rfl_strand **out) {
    RFL_NEW(w, &editor->arena, *out, braid->strand_count);
    for (size_t s = 0; s < braid->strand_count; s++) (*out)[s] = braid->strands[s];
    braid->strands = *out;
    return RFL_OK;
}

static rfl_status replace(rfl_worker *w, rfl_editor *editor, uint64_t at, uint64_t removed,
                          const rfl_run *runs, size_t count) {
    if (!editor->order.root)
        RFL_TRY(rfl_count_tree_create(w, RFL_RUNS_CONSECUTIVE, &editor->order));
    return rfl_count_tree_replace(w, &editor->order, (int64_t)at, (int64_t)removed, runs, count);
}

/* In the scratch. */
static rfl_status list_runs(rfl_worker *w, const rfl_editor *editor, rfl_run **out, size_t *count) {
    *count = editor->order.runs;
    RFL_SCRATCH(w, *out, *count);
    if (*count) rfl_count_tree_read(w->kernels, &editor->order, 0, *out, *count);
    return RFL_OK;
}

rfl_status rfl_editor_splice(rfl_worker *w, rfl_editor *editor, uint64_t at, uint64_t removed,
                             const rfl_lineup *rows) {
    uint32_t first_segment = (uint32_t)editor->segment_count;
    uint32_t first_braid = (uint32_t)editor->braid_count;
    RFL_TRY(add_segments(w, editor, rows->segments, rows->segment_count));
    for (size_t b = 0; b < rows->braid_count; b++) {
        rfl_braid braid = rows->braids[b];
        rfl_strand *strands;
        RFL_TRY(copy_strands(w, editor, &braid, &strands));
        for (size_t s = 0; s < braid.strand_count; s++) strands[s].segment += first_segment;
        RFL_TRY(add_braid(w, editor, braid));
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_run *runs;
    RFL_SCRATCH(w, runs, rows->piece_count);
    for (size_t i = 0; i < rows->piece_count; i++) {
        rfl_piece piece = rows->pieces[i];
        piece.source += piece.braided ? first_braid : first_segment;
        runs[i] = rfl_piece_to_run(piece);
    }
    RFL_TRY(replace(w, editor, at, removed, runs, rows->piece_count));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* ---- Striking rows ---- */

typedef struct {
    rfl_editor *editor;
    bool replacing;
    uint32_t next_segment, next_row; /* the next of the rows that replace others */

    rfl_piece piece;
    uint64_t at; /* where the piece stands now */
    uint64_t *hits;
    uint32_t rows, hit_count;

    rfl_strand *strands; /* of the piece's new braid */
    uint32_t strand_count;
} strike;

/* At least one of the rows that replace others, and at most `wanted`. */
static rfl_piece take_replacements(strike *job, uint32_t wanted) {
    uint32_t left = (uint32_t)job->editor->segments[job->next_segment].rows - job->next_row;
    rfl_piece taken = {
        false, job->next_segment, {job->next_row, job->next_row + RFL_MIN(wanted, left)}};
    job->next_row = wanted < left ? taken.range.end : 0;
    job->next_segment += wanted >= left;
    return taken;
}

/* `edges` has the begin and the end of each run of hits. */
static rfl_status cut_piece(rfl_worker *w, strike *job, const uint32_t *edges, size_t count) {
    uint64_t gone = 0;
    for (size_t i = 0; i < count; i += 2) {
        uint64_t at = job->at + edges[i] - gone;
        uint32_t left = edges[i + 1] - edges[i];
        RFL_TRY(replace(w, job->editor, at, left, NULL, 0));
        if (!job->replacing) gone += left;
        while (job->replacing && left) {
            rfl_run run = rfl_piece_to_run(take_replacements(job, left));
            RFL_TRY(replace(w, job->editor, at, 0, &run, 1));
            at += (uint64_t)run.length;
            left -= (uint32_t)run.length;
        }
    }
    return RFL_OK;
}

static rfl_status add_strand(rfl_worker *w, strike *job, rfl_strand strand) {
    RFL_GROW(w, &job->editor->arena, job->strands, job->strand_count);
    job->strands[job->strand_count++] = strand;
    return RFL_OK;
}

/* The places that a strand keeps, counted from the start of the piece. */
static rfl_status spare_places(rfl_worker *w, const strike *job, uint64_t *places,
                               const uint64_t *spared, rfl_range span, rfl_subset *out) {
    const rfl_bit_kernels *bits = &w->kernels->bits;
    uint32_t length = span.end - span.begin;
    if (job->replacing) {
        for (size_t i = 0; i < rfl_words_for(length); i++) places[i] &= spared[i];
        return rfl_subset_build(w, &job->editor->arena, places, span, out);
    }
    uint64_t *closed_up;
    RFL_SCRATCH(w, closed_up, rfl_words_for(job->rows));
    span.begin -= (uint32_t)bits->slice(job->hits, 0, span.begin, closed_up);
    span.end = span.begin + (uint32_t)bits->popcount(spared, rfl_words_for(length));
    bits->extract(spared, length, places, true, closed_up);
    return rfl_subset_build(w, &job->editor->arena, closed_up, span, out);
}

/* Carries the rows of a strand that are in the piece, and not hit, over to the new braid. */
static rfl_status spare_strand(rfl_worker *w, strike *job, const rfl_strand *old) {
    const rfl_bit_kernels *bits = &w->kernels->bits;
    rfl_strand_part part;
    RFL_TRY(rfl_strand_verify(w, old));
    RFL_TRY(rfl_strand_cut(w, old, job->piece.range, &part));
    if (part.ranks.begin == part.ranks.end) return RFL_OK;
    rfl_range span = {part.places.begin - job->piece.range.begin,
                      part.places.end - job->piece.range.begin};
    uint32_t length = span.end - span.begin, stored = part.taken.end - part.taken.begin;
    uint64_t *places, *taken, *spared, *spared_ranks, *still_taken;
    RFL_TRY(rfl_subset_read(w, &old->places, part.places, &places));
    RFL_TRY(rfl_subset_read(w, &old->taken, part.taken, &taken));
    RFL_SCRATCH(w, spared, rfl_words_for(length));
    RFL_SCRATCH(w, spared_ranks, rfl_words_for(length));
    RFL_SCRATCH(w, still_taken, rfl_words_for(stored));
    bits->slice(job->hits, span.begin, length, spared);
    rfl_bits_invert(spared, length);
    bits->extract(places, length, spared, true, spared_ranks);
    bits->deposit(taken, 0, stored, (rfl_bit_side[]){{NULL, false}, {spared_ranks}}, still_taken);

    rfl_strand strand = {old->segment};
    RFL_TRY(rfl_subset_build(w, &job->editor->arena, still_taken, part.taken, &strand.taken));
    if (strand.taken.count == 0) return RFL_OK;
    RFL_TRY(spare_places(w, job, places, spared, span, &strand.places));
    return add_strand(w, job, strand);
}

/* A strand for each segment that gives rows to the places of the hits. */
static rfl_status add_replacements(rfl_worker *w, strike *job) {
    uint64_t *ranks, *places;
    RFL_SCRATCH(w, ranks, rfl_words_for(job->hit_count));
    RFL_SCRATCH(w, places, rfl_words_for(job->rows));
    for (uint32_t done = 0; done < job->hit_count;) {
        rfl_piece fresh = take_replacements(job, job->hit_count - done);
        rfl_strand strand = {fresh.source, rfl_subset_all(fresh.range)};
        memset(ranks, 0, rfl_words_for(job->hit_count) * sizeof *ranks);
        rfl_bits_set(ranks, done, done + strand.taken.count);
        done += strand.taken.count;
        w->kernels->bits.deposit(job->hits, 0, job->rows, (rfl_bit_side[]){{NULL, false}, {ranks}},
                                 places);
        RFL_TRY(rfl_subset_build(w, &job->editor->arena, places, (rfl_range){0, job->rows},
                                 &strand.places));
        RFL_TRY(add_strand(w, job, strand));
    }
    return RFL_OK;
}

static rfl_status braid_piece(rfl_worker *w, strike *job) {
    rfl_editor *editor = job->editor;
    rfl_strand whole;
    rfl_lineup sources = {.segments = editor->segments, .braids = editor->braids};
    rfl_braid old = rfl_lineup_braid(&sources, job->piece, &whole);
    job->strands = NULL;
    job->strand_count = 0;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t s = 0; s < old.strand_count; s++) {
        RFL_TRY(spare_strand(w, job, &old.strands[s]));
        rfl_arena_rewind(&w->scratch, mark);
    }
    if (job->replacing) RFL_TRY(add_replacements(w, job));

    uint32_t rows = job->replacing ? job->rows : job->rows - job->hit_count;
    rfl_piece piece = {true, (uint32_t)editor->braid_count, {0, rows}};
    if (job->strand_count == 1 && rfl_subset_is_full(&job->strands->taken))
        piece = (rfl_piece){false, job->strands->segment, job->strands->taken.range};
    else
        RFL_TRY(add_braid(w, editor, (rfl_braid){rows, job->strand_count, job->strands}));
    rfl_run run = rfl_piece_to_run(piece);
    return replace(w, editor, job->at, job->rows, &run, 1);
}

/* The hits have room for a bit past the piece's last row, and it is zero. */
static rfl_status strike_piece(rfl_worker *w, strike *job) {
    size_t words = job->rows / 64 + 1;
    uint64_t *flips, carry = 0;
    RFL_SCRATCH(w, flips, words);
    for (size_t i = 0; i < words; carry = job->hits[i++] >> 63)
        flips[i] = job->hits[i] ^ (job->hits[i] << 1 | carry);
    uint64_t count = w->kernels->bits.popcount(flips, words);
    uint64_t cuts = count - rfl_bit_get(flips, 0) - rfl_bit_get(flips, job->rows);
    if (cuts > job->rows / LONG_PIECE) return braid_piece(w, job);
    uint32_t *edges;
    RFL_SCRATCH(w, edges, count);
    return cut_piece(w, job, edges, w->kernels->bits.positions(flips, words, 0, edges));
}

rfl_status rfl_editor_strike(rfl_worker *w, rfl_editor *editor, const uint64_t *hits,
                             uint64_t count, const rfl_segment_record *segments,
                             size_t segment_count) {
    strike job = {editor, segment_count != 0, (uint32_t)editor->segment_count};
    RFL_TRY(add_segments(w, editor, segments, segment_count));
    rfl_mark start = rfl_arena_mark(&w->scratch);
    rfl_run *runs;
    size_t run_count;
    RFL_TRY(list_runs(w, editor, &runs, &run_count));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (uint64_t i = 0, first = 0; i < run_count && first < count; i++, first += job.rows) {
        job.piece = rfl_piece_from_run(runs[i]);
        job.rows = (uint32_t)runs[i].length;
        size_t known = RFL_MIN(job.rows, count - first), filled = rfl_words_for(known);
        RFL_SCRATCH(w, job.hits, job.rows / 64 + 1);
        job.hit_count = (uint32_t)w->kernels->bits.slice(hits, first, known, job.hits);
        memset(job.hits + filled, 0, (job.rows / 64 + 1 - filled) * sizeof *job.hits);
        if (job.hit_count) RFL_TRY(strike_piece(w, &job));
        job.at += job.replacing ? job.rows : job.rows - job.hit_count;
        rfl_arena_rewind(&w->scratch, mark);
    }
    rfl_arena_rewind(&w->scratch, start);
    return RFL_OK;
}

/* ---- The outcome ---- */

/* Sources are numbered anew as the pieces come to them. */
typedef struct {
    rfl_editor *editor;
    rfl_lineup *out;
    rfl_segment_record *segments;
    rfl_braid *braids;
    uint32_t *segment_numbers, *braid_numbers; /* the new one plus 1, or 0 */
} sweep;

static uint32_t keep_segment(sweep *job, uint32_t segment) {
    if (!job->segment_numbers[segment]) {
        job->segments[job->out->segment_count++] = job->editor->segments[segment];
        job->segment_numbers[segment] = (uint32_t)job->out->segment_count;
    }
    return job->segment_numbers[segment] - 1;
}

static rfl_status keep_source(rfl_worker *w, sweep *job, rfl_piece *piece) {
    if (!piece->braided) {
        piece->source = keep_segment(job, piece->source);
        return RFL_OK;
    }
    if (!job->braid_numbers[piece->source]) {
        rfl_braid braid = job->editor->braids[piece->source];
        rfl_strand *strands;
        RFL_TRY(copy_strands(w, job->editor, &braid, &strands));
        for (size_t s = 0; s < braid.strand_count; s++)
            strands[s].segment = keep_segment(job, strands[s].segment);
        job->braids[job->out->braid_count++] = braid;
        job->braid_numbers[piece->source] = (uint32_t)job->out->braid_count;
    }
    piece->source = job->braid_numbers[piece->source] - 1;
    return RFL_OK;
}

rfl_status rfl_editor_lineup(rfl_worker *w, rfl_editor *editor, rfl_lineup *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    sweep job = {editor, out};
    rfl_run *runs;
    rfl_piece *pieces;
    size_t count;
    RFL_TRY(list_runs(w, editor, &runs, &count));
    RFL_NEW(w, &w->scratch, job.segment_numbers, editor->segment_count);
    RFL_NEW(w, &w->scratch, job.braid_numbers, editor->braid_count);
    RFL_NEW(w, &editor->arena, job.segments, editor->segment_count);
    RFL_NEW(w, &editor->arena, job.braids, editor->braid_count);
    RFL_NEW(w, &editor->arena, pieces, count);
    *out = (rfl_lineup){rfl_editor_rows(editor), job.segments, job.braids, pieces,
                        .piece_count = count};
    for (size_t i = 0; i < count; i++) {
        pieces[i] = rfl_piece_from_run(runs[i]);
        RFL_TRY(keep_source(w, &job, &pieces[i]));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
