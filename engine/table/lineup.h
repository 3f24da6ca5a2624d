/* Which stored rows a table has, and in what order.
 *
 * The order is a count index over pieces, so inserting or removing a range of rows costs O(log n)
 * and rewrites nothing. A piece is a range of a segment's rows, or of a braid's. Braids keep
 * scattered deletes and updates from making a piece for each row: a braid is a sequence of rows
 * that interleaves some strands, and a strand puts a subset of a segment's rows, in their order, at
 * a subset of the braid's places. Decoding costs a step for each piece and strand, and reads no
 * bitmap. The braids are stored one after the other, little-endian:
 *
 *   braid:   u32 rows, strand_count | strands
 *   strand:  u64 segment | the subset of its rows | the subset of places */
#pragma once

#include "engine/table/folder.h"
#include "engine/table/subset.h"
#include "formats/count_index/tree.h"
#include "formats/segment/segment.h"

/* Stored as it is. */
typedef struct {
    rfl_file_id id;
    rfl_segment_identity identity;
    uint64_t rows;
} rfl_segment_record;

_Static_assert(sizeof(rfl_segment_record) == 40, "the stored size");

typedef struct {
    uint32_t segment;
    rfl_subset taken, places; /* with the same count */
} rfl_strand;

/* Each place belongs to one strand. */
typedef struct {
    uint32_t rows, strand_count;
    const rfl_strand *strands;
} rfl_braid;

typedef struct {
    bool braided;
    uint32_t source; /* the number of a braid, or else of a segment */
    rfl_range range; /* not empty */
} rfl_piece;

typedef struct {
    uint64_t rows;
    const rfl_segment_record *segments;
    const rfl_braid *braids;
    const rfl_piece *pieces; /* in row order */
    size_t segment_count, braid_count, piece_count;
} rfl_lineup;

enum { RFL_BRAIDED_BIT = 62 };

/* A piece in the count index, where the next row of the same source has the next value. */
static inline rfl_run rfl_piece_to_run(rfl_piece piece) {
    return (rfl_run){(int64_t)piece.braided << RFL_BRAIDED_BIT | (int64_t)piece.source << 32 |
                         piece.range.begin,
                     piece.range.end - piece.range.begin};
}

static inline rfl_piece rfl_piece_from_run(rfl_run run) {
    uint64_t value = (uint64_t)run.value, flag = UINT64_C(1) << RFL_BRAIDED_BIT;
    return (rfl_piece){(value & flag) != 0,
                       (uint32_t)((value & ~flag) >> 32),
                       {(uint32_t)value, (uint32_t)(value + (uint64_t)run.length)}};
}

/* The braid of which a piece is a range. A segment counts as one, whose strand goes in `whole`. */
rfl_braid rfl_lineup_braid(const rfl_lineup *lineup, rfl_piece piece, rfl_strand *whole);

/* The rows of a strand whose places lie in some range. */
typedef struct {
    rfl_range ranks;         /* among the strand's rows */
    rfl_range taken, places; /* from the first to the last, if there is any */
} rfl_strand_part;

rfl_status rfl_strand_cut(rfl_worker *w, const rfl_strand *strand, rfl_range places,
                          rfl_strand_part *out);
rfl_status rfl_strand_verify(rfl_worker *w, const rfl_strand *strand);
/* Checks its strands, and that each place has one row. */
rfl_status rfl_braid_verify(rfl_worker *w, const rfl_braid *braid);

/* Each appends a stored form to an empty buffer. */
rfl_status rfl_lineup_encode_pieces(rfl_worker *w, const rfl_lineup *lineup, rfl_buffer *out);
rfl_status rfl_lineup_encode_braids(rfl_worker *w, const rfl_lineup *lineup, rfl_buffer *out);
/* Checks that every piece and strand lies inside its source. Borrows the bytes. */
rfl_status rfl_lineup_decode(rfl_worker *w, rfl_arena *arena, const rfl_region *segments,
                             const rfl_region *braids, const rfl_region *pieces, rfl_lineup *out);
/* Checks every bitmap, and that no two strands share a place. */
rfl_status rfl_lineup_verify(rfl_worker *w, const rfl_lineup *lineup);
