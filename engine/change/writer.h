/* From batches of typed rows to the segments of a change. Rows wait in memory until they make a
 * full segment, or until building one would take half of the memory that is left. */
#pragma once

#include "engine/exec/cursor.h"
#include "engine/table/change.h"

/* The caller sets the first three members, zeroes the rest, and frees the arena in the end. */
typedef struct {
    rfl_change *change;
    /* With the types of the vectors. Their whole_digits and fits_float come to describe the values
     * that have been written. */
    rfl_field *fields;
    size_t field_count;

    rfl_arena arena;
    rfl_chunk *waiting, *last;
    uint64_t rows, bytes; /* that wait */
    uint64_t text_bytes;  /* a bound for any one column of them */
    bool has_text;
} rfl_writer;

/* Copies the rows, of which there are far fewer than a segment holds. */
rfl_status rfl_writer_add(rfl_worker *w, rfl_writer *writer, const rfl_vector *columns,
                          size_t rows);
/* Writes the rows that wait. */
rfl_status rfl_writer_flush(rfl_worker *w, rfl_writer *writer);
