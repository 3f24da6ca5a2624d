#include "engine/exec/records.h"

#include <assert.h>

rfl_status rfl_record_layout_of(rfl_exec *exec, size_t header_size, rfl_slots slots,
                                rfl_record_layout *out) {
    RFL_NEW(exec->builder->w, exec->builder->arena, out->cells, slots.count);
    size_t at = header_size;
    out->has_text = false;
    for (size_t i = 0; i < slots.count; i++) {
        rfl_type type = exec->query->slot_types[slots.slots[i]];
        out->cells[i] = (rfl_cell){slots.slots[i], type, (uint32_t)at};
        at += rfl_type_size(type);
        out->has_text |= type.kind == RFL_TEXT;
    }
    for (size_t i = 0; i < slots.count; i++) out->cells[i].null_offset = (uint32_t)at++;
    out->count = slots.count;
    out->size = rfl_round_up(at, 8);
    return RFL_OK;
}

const rfl_cell *rfl_record_cell(const rfl_record_layout *layout, rfl_slot slot) {
    size_t i = 0;
    while (layout->cells[i].slot != slot) i++;
    assert(i < layout->count);
    return &layout->cells[i];
}

rfl_status rfl_records_store(rfl_worker *w, rfl_arena *arena, const rfl_record_layout *layout,
                             const rfl_batch *batch, uint8_t **out) {
    size_t rows = batch->rows, size = layout->size;
    uint8_t *records;
    RFL_TRY_ALLOC(records, rfl_arena_array(w, arena, rows, size));
    for (size_t c = 0; c < layout->count; c++) {
        const rfl_cell *cell = &layout->cells[c];
        rfl_vector column = batch->columns[cell->slot];
        uint8_t *values = records + cell->offset, *nulls = records + cell->null_offset;
        if (cell->type.kind == RFL_TEXT) {
            rfl_string *strings;
            RFL_SCRATCH(w, strings, rows);
            column.strings = memcpy(strings, column.strings, rows * sizeof *strings);
            RFL_TRY(rfl_strings_own(w, arena, strings, rows));
        }
        if (rfl_type_size(cell->type) == 8)
            for (size_t i = 0; i < rows; i++) memcpy(values + i * size, &column.ints[i], 8);
        else
            for (size_t i = 0; i < rows; i++) memcpy(values + i * size, &column.wides[i], 16);
        for (size_t i = 0; i < rows; i++) nulls[i * size] = rfl_vector_is_null(&column, i);
    }
    *out = records;
    return RFL_OK;
}

RFL_INLINE bool load_cells(const rfl_cell *cell, size_t size, const uint8_t *const *records,
                           size_t count, rfl_vector *out) {
    bool any_null = false;
    for (size_t i = 0; i < count; i++) {
        if (RFL_LIKELY(records[i])) {
            memcpy((char *)out->data + i * size, records[i] + cell->offset, size);
            out->nulls[i] = records[i][cell->null_offset];
        } else {
            rfl_vector_set(out, i, (rfl_value){.is_null = true});
        }
        any_null |= out->nulls[i];
    }
    return any_null;
}

rfl_status rfl_records_load(rfl_worker *w, const rfl_record_layout *layout,
                            const uint8_t *const *records, size_t count, rfl_batch *batch) {
    for (size_t c = 0; c < layout->count; c++) {
        const rfl_cell *cell = &layout->cells[c];
        rfl_vector *column = &batch->columns[cell->slot];
        RFL_TRY(rfl_vector_create(w, &w->scratch, cell->type, count, true, column));
        bool any_null = rfl_type_size(cell->type) == 8
                            ? load_cells(cell, 8, records, count, column)
                            : load_cells(cell, 16, records, count, column);
        if (!any_null) column->nulls = NULL;
    }
    batch->rows = count;
    return RFL_OK;
}

rfl_status rfl_record_save(rfl_worker *w, const rfl_record_layout *layout, const uint8_t *record,
                           rfl_buffer *out) {
    for (const rfl_cell *cell = layout->cells; cell < layout->cells + layout->count; cell++)
        if (cell->type.kind == RFL_TEXT)
            RFL_TRY(rfl_string_save(w, rfl_record_value(record, cell).string, out));
    return RFL_OK;
}

uint8_t *rfl_record_restore(const rfl_record_layout *layout, uint8_t *record) {
    uint8_t *saved = record + layout->size;
    for (const rfl_cell *cell = layout->cells; cell < layout->cells + layout->count; cell++) {
        if (cell->type.kind != RFL_TEXT) continue;
        rfl_string text = rfl_record_value(record, cell).string;
        rfl_string_restore(&text, &saved);
        memcpy(record + cell->offset, &text, sizeof text);
    }
    return saved;
}
