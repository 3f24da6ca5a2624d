/* Rows held as records, for the operators that reorder them: sort and join; and in the temporary
 * file. A record is a header that its user defines, then a cell of 8 or 16 bytes for each slot,
 * then a NULL byte for each. */
#pragma once

#include "engine/exec/operator.h"

typedef struct {
    rfl_slot slot;
    rfl_type type;
    uint32_t offset, null_offset;
} rfl_cell;

typedef struct {
    rfl_cell *cells; /* in the order of the slots */
    size_t count;
    size_t size; /* a multiple of 8 */
    bool has_text;
} rfl_record_layout;

rfl_status rfl_record_layout_of(rfl_exec *exec, size_t header_size, rfl_slots slots,
                                rfl_record_layout *out);
const rfl_cell *rfl_record_cell(const rfl_record_layout *layout, rfl_slot slot);

/* Makes consecutive records, with copies of their strings, of the batch's rows. */
rfl_status rfl_records_store(rfl_worker *w, rfl_arena *arena, const rfl_record_layout *layout,
                             const rfl_batch *batch, uint8_t **out);
/* Fills the layout's slots in the batch. A NULL record gives a row of NULLs. */
rfl_status rfl_records_load(rfl_worker *w, const rfl_record_layout *layout,
                            const uint8_t *const *records, size_t count, rfl_batch *batch);

/* Appends the bytes of a record's strings. */
rfl_status rfl_record_save(rfl_worker *w, const rfl_record_layout *layout, const uint8_t *record,
                           rfl_buffer *out);
/* Points a copy of a record to those bytes, which follow it, and gives their end. */
uint8_t *rfl_record_restore(const rfl_record_layout *layout, uint8_t *record);

static inline rfl_value rfl_record_value(const uint8_t *record, const rfl_cell *cell) {
    rfl_value value = {.is_null = record[cell->null_offset]};
    if (rfl_type_size(cell->type) == 8)
        memcpy(&value, record + cell->offset, 8);
    else
        memcpy(&value, record + cell->offset, 16);
    return value;
}
