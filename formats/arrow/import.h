/* Rows in from Arrow record batches. A value is staged as it prints, under its column's type, so
 * that it meets the rows of files and of other streams as any other spelling does.
 *
 *   integers of any width      integer; also a decimal of over 18 digits that has no fraction
 *   floats of any width        float
 *   decimals                   decimal, of at most 18 digits
 *   dates, timestamps          date; timestamp, in UTC if it has a zone
 *   strings, in any layout     text
 *   a dictionary               the type of its values
 *
 * Any other type is refused, and so is a value that its column cannot hold exactly. */
#pragma once

#include "formats/arrow/abi.h"
#include "formats/source/stage.h"
#include "formats/value/value.h"

typedef struct rfl_arrow_layout rfl_arrow_layout;

typedef struct {
    rfl_string name;
    rfl_type type;
    bool retyped; /* for the caller to set: it gives the column a type, so any value will do */
    const rfl_arrow_layout *values, *indices; /* the second only for a dictionary */
    int scale;                                /* of a decimal, as Arrow has it */
} rfl_arrow_field;

typedef struct {
    rfl_arrow_field *fields;
    uint32_t count;
} rfl_arrow_fields;

/* Borrows nothing. Blank and repeated names are mended as those of a CSV header are. */
rfl_status rfl_arrow_fields_read(rfl_worker *w, rfl_arena *arena, const struct ArrowSchema *schema,
                                 rfl_arrow_fields *out);
/* That a batch has the arrays and buffers of those fields. */
rfl_status rfl_arrow_batch_check(rfl_worker *w, rfl_arrow_fields fields,
                                 const struct ArrowArray *batch);

/* Starts a chunk with those columns. */
rfl_status rfl_arrow_stage_begin(rfl_worker *w, rfl_arrow_fields fields, rfl_stage *stage);

enum { RFL_ARROW_STEP = 256 };

/* Some rows of a checked batch. */
typedef struct {
    const struct ArrowArray *batch;
    size_t first, count;
    uint64_t number; /* of the first in its stream, from 0 */
} rfl_arrow_rows;

/* Stages at most RFL_ARROW_STEP rows, and adds the size of their spellings to `*bytes`. An error
 * names the row and the column. */
rfl_status rfl_arrow_stage(rfl_worker *w, rfl_arrow_fields fields, rfl_arrow_rows rows,
                           rfl_stage *stage, size_t *bytes);
