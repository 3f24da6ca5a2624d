#include "engine/change/writer.h"

#include "engine/change/column.h"
#include "formats/source/spelling.h"
#include "formats/value/cast.h"

/* A float holds any number of so many digits. */
enum { FLOAT_DIGITS = 15 };

static void note_digits(rfl_field *field, const rfl_vector *values, size_t rows) {
    uint64_t largest = 0, safe = (uint64_t)rfl_power_of_ten(FLOAT_DIGITS);
    for (size_t i = 0; i < rows; i++) {
        if (values->nulls[i]) continue;
        uint64_t bits = (uint64_t)values->ints[i], digits = values->ints[i] < 0 ? -bits : bits;
        largest = RFL_MAX(largest, digits);
        if (digits >= safe && field->fits_float)
            field->fits_float = rfl_number_fits_float(&(rfl_number){digits, -field->type.scale});
    }
    while (largest >= rfl_power_of_ten(field->whole_digits + field->type.scale))
        field->whole_digits++;
}

static rfl_status write_column(rfl_worker *w, rfl_writer *writer, size_t column) {
    rfl_field *field = &writer->fields[column];
    rfl_vector all;
    RFL_TRY(rfl_vector_create(w, &w->scratch, field->type, writer->rows, true, &all));
    size_t done = 0;
    for (const rfl_chunk *chunk = writer->waiting; chunk; chunk = chunk->next) {
        rfl_vector from = chunk->columns[column], to = rfl_vector_from(&all, done);
        memcpy(to.data, from.data, chunk->rows * rfl_type_size(field->type));
        if (from.nulls) memcpy(all.nulls + done, from.nulls, chunk->rows);
        done += chunk->rows;
    }
    if (rfl_type_is_exact(field->type)) note_digits(field, &all, done);
    rfl_column_input input;
    RFL_TRY(rfl_column_input_of(w, all, (uint32_t)done, &input));
    return rfl_column_store(w, writer->change, field, &input);
}

rfl_status rfl_writer_flush(rfl_worker *w, rfl_writer *writer) {
    if (writer->rows == 0) return RFL_OK;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    RFL_TRY(rfl_change_begin_segment(w, writer->change, (uint32_t)writer->rows));
    for (size_t column = 0; column < writer->field_count; column++) {
        RFL_TRY(write_column(w, writer, column));
        rfl_arena_rewind(&w->scratch, mark);
    }
    rfl_arena_trim(&w->scratch);
    rfl_arena_free(&writer->arena);
    *writer = (rfl_writer){writer->change, writer->fields, writer->field_count};
    return rfl_change_end_segment(w, writer->change);
}

static void add_sizes(rfl_writer *writer, const rfl_vector *columns, size_t rows) {
    uint64_t longest = 0;
    for (const rfl_vector *column = columns; column < columns + writer->field_count; column++) {
        uint64_t text = 0;
        for (size_t i = 0; column->type.kind == RFL_TEXT && i < rows; i++)
            text += column->strings[i].size;
        longest = RFL_MAX(longest, text);
        writer->bytes += text + rows * (rfl_type_size(column->type) + 1) + 4 * RFL_CACHE_LINE;
        writer->has_text |= column->type.kind == RFL_TEXT;
    }
    writer->rows += rows;
    writer->text_bytes += longest;
}

static bool has_room(const rfl_worker *w, rfl_writer grown, const rfl_vector *columns,
                     size_t rows) {
    add_sizes(&grown, columns, rows);
    uint64_t cost = rfl_column_cost(grown.rows, grown.has_text ? grown.rows : 0, grown.text_bytes);
    return grown.rows <= RFL_MOST_SEGMENT_ROWS && grown.text_bytes <= RFL_MOST_COLUMN_BYTES &&
           RFL_MAX(grown.bytes, cost) <= rfl_memory_available(w) / 2;
}

rfl_status rfl_writer_add(rfl_worker *w, rfl_writer *writer, const rfl_vector *columns,
                          size_t rows) {
    if (!has_room(w, *writer, columns, rows)) RFL_TRY(rfl_writer_flush(w, writer));
    add_sizes(writer, columns, rows);
    rfl_chunk *chunk;
    RFL_NEW(w, &writer->arena, chunk, 1);
    RFL_NEW(w, &writer->arena, chunk->columns, writer->field_count);
    chunk->rows = rows;
    for (size_t i = 0; i < writer->field_count; i++)
        RFL_TRY(rfl_vector_copy(w, &writer->arena, &columns[i], rows, &chunk->columns[i]));
    *(writer->last ? &writer->last->next : &writer->waiting) = chunk;
    writer->last = chunk;
    return RFL_OK;
}
