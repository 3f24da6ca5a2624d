/* A lineup that can change, with its pieces in a mutable count index. It borrows the strands'
 * bitmaps from the lineups that it is given. After a failure, only freeing is left. */
#pragma once

#include "engine/table/lineup.h"

/* Starts as {0}, with no rows. */
typedef struct {
    rfl_arena arena;
    rfl_count_tree order;
    rfl_segment_record *segments;
    rfl_braid *braids;
    size_t segment_count, braid_count;
} rfl_editor;

void rfl_editor_free(rfl_editor *editor);

static inline uint64_t rfl_editor_rows(const rfl_editor *editor) {
    return (uint64_t)editor->order.total[RFL_MEASURE_ENTRIES];
}

/* Puts all the rows of a lineup in the place of `removed` rows from `at` on. With k pieces going in
 * among n, that costs O(k + log n). */
rfl_status rfl_editor_splice(rfl_worker *w, rfl_editor *editor, uint64_t at, uint64_t removed,
                             const rfl_lineup *rows);

/* Removes each row whose bit is set, of the first `count`. If there are `segments`, their rows take
 * the places of those, one for one. A piece with few runs of hits is cut; any other becomes a
 * braid, for a pass over a bit for each of its rows and strands. */
rfl_status rfl_editor_strike(rfl_worker *w, rfl_editor *editor, const uint64_t *hits,
                             uint64_t count, const rfl_segment_record *segments,
                             size_t segment_count);

/* The rows as they stand, without the segments and braids that no piece needs. Lasts as long as the
 * editor. */
rfl_status rfl_editor_lineup(rfl_worker *w, rfl_editor *editor, rfl_lineup *out);
