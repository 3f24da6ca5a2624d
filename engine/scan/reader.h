/* From rows of a segment to batches under the table's types. */
#pragma once

#include "engine/scan/domain.h"
#include "engine/table/use.h"

/* The field after a table's last is `_row`. */
static inline bool rfl_field_is_row(const rfl_table *table, size_t field) {
    return field == table->field_count;
}

/* Whether a segment's values are the table's without a cast. */
static inline bool rfl_stored_as_is(const rfl_column *column, rfl_type type) {
    return column->type.kind == type.kind && column->type.scale == type.scale;
}

/* A field's codes in one domain for all segments. */
typedef struct {
    rfl_domain *domain;
    const uint32_t **ranks; /* by segment: the domain's code for each of its own; absent if equal */
} rfl_coding;

/* Every segment that has the field must have it as coded text, and one must have it. */
rfl_status rfl_coding_of(rfl_exec *exec, const rfl_table *table, size_t field, rfl_coding **out);

typedef struct {
    size_t field;
    rfl_slot slot;
    const rfl_coding *coding; /* if present the slot gets codes, else values */
} rfl_read;

/* What a scan needs of one segment's column. */
typedef struct {
    const rfl_read *read;
    rfl_type type;
    size_t segment;
    const rfl_column *column; /* absent for `_row`, and if the segment lacks the field */
    rfl_domain *strings;      /* the column's own, when its text is decoded */
} rfl_reader;

rfl_status rfl_reader_open(rfl_worker *w, rfl_exec *exec, const rfl_table *table, size_t segment,
                           const rfl_read *read, rfl_reader *out);
/* What the slot gets for some of the segment's own codes. In the scratch. */
rfl_status rfl_reader_decode(rfl_worker *w, const rfl_reader *reader, const uint32_t *codes,
                             size_t count, rfl_vector *out);
/* Brings values of a segment, or NULLs for a column that it lacks, to the table's type. */
rfl_status rfl_stored_values(rfl_worker *w, const rfl_column *column, rfl_type type, size_t count,
                             rfl_vector *values);

/* Pushes live rows of a use in batches, until the sink wants no more. */
rfl_status rfl_use_read(rfl_worker *w, const rfl_exec *exec, const rfl_use *use,
                        const rfl_reader *readers, size_t count, rfl_rows rows, rfl_sink *sink);
/* The same for a list of ascending rows of a plain use. */
rfl_status rfl_use_gather(rfl_worker *w, const rfl_exec *exec, const rfl_use *use,
                          const rfl_reader *readers, size_t count, const uint32_t *rows,
                          size_t row_count, rfl_sink *sink);
