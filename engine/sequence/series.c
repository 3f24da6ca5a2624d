#include "engine/sequence/series.h"

#include "engine/scan/reader.h"
#include "engine/sequence/recode.h"
#include "formats/value/cast.h"

rfl_status rfl_series_open(rfl_worker *w, const rfl_table *table, size_t field, rfl_series *out) {
    *out = (rfl_series){table, table->fields[field]};
    const rfl_use *uses;
    RFL_TRY(rfl_table_uses(w, table, &uses, &out->count));
    RFL_NEW(w, &out->arena, out->parts, out->count);
    for (size_t i = 0; i < out->count; i++) {
        rfl_series_part *part = &out->parts[i];
        const rfl_column *column;
        part->use = &uses[i];
        RFL_TRY(rfl_table_column(w, table, part->use->segment, field, &column));
        if (!column || column->nulls == column->rows) continue;
        part->stored = part->column = column;
        if (rfl_stored_as_is(column, out->field.type) && rfl_use_is_solid(part->use))
            part->trie = rfl_trie_of(column->encoding, column->view);
    }
    return RFL_OK;
}

void rfl_series_close(rfl_series *series) {
    rfl_arena_free(&series->arena);
}

rfl_status rfl_part_range(rfl_worker *w, const rfl_series_part *part, rfl_extent rows,
                          rfl_range *out) {
    RFL_TRY(rfl_use_seek(w, part->use, rows.begin, &out->begin));
    return rfl_use_seek(w, part->use, rows.end, &out->end);
}

bool rfl_part_is_exact(const rfl_series *series, const rfl_series_part *part) {
    const rfl_column *column = part->column;
    return column != part->stored || (column->coded && column->rows == part->use->rows &&
                                      rfl_stored_as_is(column, series->field.type));
}

rfl_status rfl_series_widen(rfl_worker *w, rfl_arena *arena, const rfl_series *series, size_t count,
                            rfl_vector *values) {
    if (rfl_type_equal(values->type, series->field.type)) return RFL_OK;
    return rfl_vector_cast(w, arena, values, count, series->field.type, false, values);
}

/* ---- Recoding ---- */

static rfl_status open_image(rfl_worker *w, rfl_arena *arena, const rfl_column_image *image,
                             const rfl_column **out) {
    size_t count, size = 0;
    const rfl_string *spans = rfl_column_image_spans(image, &count);
    for (size_t i = 0; i < count; i++) size += spans[i].size;
    uint8_t *bytes;
    RFL_ARRAY(w, arena, bytes, size);
    for (size_t i = 0, at = 0; i < count; at += spans[i++].size)
        memcpy(bytes + at, spans[i].data, spans[i].size);
    return rfl_column_open(w, arena, (rfl_region){bytes, size, NULL, "memory"}, out);
}

static rfl_status recode(rfl_worker *w, rfl_series *series, rfl_series_part *part) {
    rfl_column_image *image;
    const rfl_column *copy;
    RFL_TRY(rfl_recode_part(w, series, part, &image));
    rfl_status status = open_image(w, &series->arena, image, &copy);
    rfl_column_image_free(image);
    RFL_TRY(status);
    part->column = copy->distinct ? copy : NULL;
    part->offset = part->use->range.begin;
    part->trie = rfl_trie_of(copy->encoding, copy->view);
    return RFL_OK;
}

rfl_status rfl_series_prepare(rfl_worker *w, rfl_series *series, rfl_extent rows,
                              size_t questions) {
    for (rfl_series_part *part = series->parts; part < series->parts + series->count; part++) {
        if (part->trie || !rfl_part_meets(part, rows)) continue;
        part->questions += questions;
        if (part->questions >= RFL_SERIES_MANY ||
            !rfl_stored_as_is(part->column, series->field.type))
            RFL_TRY(recode(w, series, part));
    }
    return RFL_OK;
}

rfl_status rfl_series_lexicon(rfl_worker *w, rfl_series *series, rfl_lexicon *out) {
    rfl_lexicon *lexicons;
    size_t count = 0;
    RFL_ARRAY(w, &series->arena, lexicons, series->count);
    for (rfl_series_part *part = series->parts; part < series->parts + series->count; part++) {
        if (part->column && !rfl_part_is_exact(series, part)) RFL_TRY(recode(w, series, part));
        if (part->column) RFL_TRY(rfl_lexicon_of(w, part->column, &lexicons[count++]));
    }
    return rfl_lexicon_unite(w, &series->arena, series->field.type, lexicons, count, out);
}
