#include "engine/scan/reader.h"

#include "formats/value/cast.h"

enum { BATCH_WORDS = RFL_BATCH_ROWS / 64, USUAL_READ = 4 * RFL_BATCH_ROWS };

rfl_status rfl_coding_of(rfl_exec *exec, const rfl_table *table, size_t field, rfl_coding **out) {
    rfl_builder *b = exec->builder;
    const rfl_dictionary **dictionaries;
    size_t *segments, count = 0;
    rfl_coding *coding;
    RFL_NEW(b->w, b->arena, coding, 1);
    RFL_NEW(b->w, b->arena, coding->ranks, table->segment_count);
    RFL_NEW(b->w, b->arena, dictionaries, table->segment_count);
    RFL_NEW(b->w, b->arena, segments, table->segment_count);
    for (size_t s = 0; s < table->segment_count; s++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(b->w, table, s, field, &column));
        if (!column || !column->dictionary) continue;
        segments[count] = s;
        dictionaries[count++] = column->dictionary;
    }
    RFL_TRY(rfl_domain_of(b->w, exec, dictionaries, count, &coding->domain));
    for (size_t d = 0; count > 1 && d < count; d++)
        coding->ranks[segments[d]] = coding->domain->united.ranks[d];
    *out = coding;
    return RFL_OK;
}

rfl_status rfl_reader_open(rfl_worker *w, rfl_exec *exec, const rfl_table *table, size_t segment,
                           const rfl_read *read, rfl_reader *out) {
    *out = (rfl_reader){read, exec->query->slot_types[read->slot], segment};
    if (rfl_field_is_row(table, read->field)) return RFL_OK;
    RFL_TRY(rfl_table_column(w, table, segment, read->field, &out->column));
    if (out->column && out->column->nulls == out->column->rows) out->column = NULL;
    if (read->coding || !out->column || !out->column->dictionary) return RFL_OK;
    return rfl_domain_of(w, exec, &out->column->dictionary, 1, &out->strings);
}

rfl_status rfl_stored_values(rfl_worker *w, const rfl_column *column, rfl_type type, size_t count,
                             rfl_vector *values) {
    if (!column) return rfl_vector_of_nulls(w, &w->scratch, type, count, values);
    if (!rfl_stored_as_is(column, type))
        return rfl_vector_cast(w, &w->scratch, values, count, type, false, values);
    values->type = type;
    return RFL_OK;
}

rfl_status rfl_reader_decode(rfl_worker *w, const rfl_reader *reader, const uint32_t *codes,
                             size_t count, rfl_vector *out) {
    const rfl_column *column = reader->column;
    if (!column->dictionary) {
        RFL_TRY(rfl_column_decode(w, &w->scratch, column, codes, count, out));
        return rfl_stored_values(w, column, reader->type, count, out);
    }
    RFL_TRY(rfl_vector_create(w, &w->scratch, reader->type, count, false, out));
    if (column->nulls) RFL_TRY(rfl_codes_nulls(w, codes, count, column->distinct, &out->nulls));
    if (reader->strings) return rfl_domain_decode(w, reader->strings, codes, count, out->strings);
    const uint32_t *ranks = reader->read->coding->ranks[reader->segment];
    int64_t *restrict ints = out->ints;
    if (ranks)
        for (size_t i = 0; i < count; i++) ints[i] = ranks[codes[i]];
    else
        w->kernels->numbers.widen32(codes, NULL, count, 0, 1, ints);
    return RFL_OK;
}

/* Takes from the front of `rest` as many rows as fit a batch, in steps of a batch's length. */
static rfl_rows take_batch(const rfl_kernels *kernels, rfl_rows *rest) {
    uint32_t length = rest->range.end - rest->range.begin;
    rfl_rows part = {rest->range, rest->mask, RFL_MIN(rest->count, RFL_BATCH_ROWS)};
    if (rest->count > RFL_BATCH_ROWS && !rest->mask) {
        part.range.end = part.range.begin + RFL_BATCH_ROWS;
    } else if (rest->count > RFL_BATCH_ROWS) {
        size_t words = 0;
        for (part.count = 0;; words += BATCH_WORDS) {
            size_t step = RFL_MIN(BATCH_WORDS, rfl_words_for(length) - words);
            uint32_t more = (uint32_t)kernels->bits.popcount(rest->mask + words, step);
            if (part.count + more > RFL_BATCH_ROWS) break;
            part.count += more;
        }
        part.range.end = part.range.begin + (uint32_t)words * 64;
        rest->mask += words;
    }
    rest->range.begin = part.range.end;
    rest->count -= part.count;
    return part;
}

static rfl_status number_rows(rfl_worker *w, const rfl_use *use, rfl_rows rows, rfl_vector *out) {
    RFL_TRY(rfl_vector_create(w, &w->scratch, rfl_type_of(RFL_INTEGER), rows.count, false, out));
    return rfl_use_number(w, use, rows, out->ints);
}

/* A column is read ahead of the batches as far as its encoding needs, and no further, so that what
 * is read stays in the cache. Strings are read ahead for all the rows at once, or not at all. */
typedef struct {
    uint32_t *codes;
    uint32_t length, held,
        taken; /* of the codes: the least that a read gives, and the last one's */
    rfl_vector values;
} read_ahead;

static rfl_status start_reading(rfl_worker *w, const rfl_column *column, rfl_rows rows,
                                read_ahead *out) {
    if (!column) return RFL_OK;
    const rfl_encoding *encoding = column->encoding;
    if (column->coded) {
        out->length = encoding->read_length ? encoding->read_length(column->view) : USUAL_READ;
        RFL_SCRATCH(w, out->codes, RFL_MIN(rows.count, (size_t)out->length + RFL_BATCH_ROWS));
        return RFL_OK;
    }
    if (!encoding->wants_long_ranges) return RFL_OK;
    return rfl_column_read(w, &w->scratch, column, rows, &out->values);
}

/* Reads the codes of the first batches of `rest`. */
static rfl_status refill(rfl_worker *w, const rfl_column *column, rfl_rows rest,
                         read_ahead *ahead) {
    rfl_rows front = rest;
    if (rest.count > ahead->length) {
        while (front.count - rest.count < ahead->length) take_batch(w->kernels, &rest);
        front =
            (rfl_rows){{front.range.begin, rest.range.begin}, front.mask, front.count - rest.count};
    }
    ahead->held = front.count;
    ahead->taken = 0;
    return rfl_column_read_codes(w, column, front, ahead->codes);
}

/* `rows` are the first batch of `rest`. */
static rfl_status read_batch(rfl_worker *w, const rfl_reader *reader, read_ahead *ahead,
                             rfl_rows rest, rfl_rows rows, rfl_vector *out) {
    if (ahead->codes && ahead->taken == ahead->held)
        RFL_TRY(refill(w, reader->column, rest, ahead));
    size_t first = ahead->taken;
    ahead->taken += rows.count;
    if (ahead->codes) return rfl_reader_decode(w, reader, ahead->codes + first, rows.count, out);
    if (ahead->values.data)
        *out = rfl_vector_from(&ahead->values, first);
    else if (reader->column)
        RFL_TRY(rfl_column_read(w, &w->scratch, reader->column, rows, out));
    return rfl_stored_values(w, reader->column, reader->type, rows.count, out);
}

rfl_status rfl_use_read(rfl_worker *w, const rfl_exec *exec, const rfl_use *use,
                        const rfl_reader *readers, size_t count, rfl_rows rows, rfl_sink *sink) {
    rfl_mark start = rfl_arena_mark(&w->scratch);
    rfl_batch batch;
    read_ahead *ahead;
    RFL_TRY(rfl_batch_create(w, exec, &batch));
    RFL_NEW(w, &w->scratch, ahead, count);
    for (size_t c = 0; c < count; c++)
        RFL_TRY(start_reading(w, readers[c].column, rows, &ahead[c]));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    while (rows.count && sink->wanted) {
        rfl_rows rest = rows, part = take_batch(w->kernels, &rows);
        for (size_t c = 0; c < count; c++) {
            rfl_vector *column = &batch.columns[readers[c].read->slot];
            RFL_TRY(rfl_field_is_row(use->table, readers[c].read->field)
                        ? number_rows(w, use, part, column)
                        : read_batch(w, &readers[c], &ahead[c], rest, part, column));
        }
        batch.rows = part.count;
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    rfl_arena_rewind(&w->scratch, start);
    return RFL_OK;
}

static rfl_status gather_batch(rfl_worker *w, const rfl_use *use, const rfl_reader *reader,
                               const uint32_t *rows, size_t count, rfl_vector *out) {
    const rfl_column *column = reader->column;
    if (rfl_field_is_row(use->table, reader->read->field)) {
        RFL_TRY(rfl_vector_create(w, &w->scratch, reader->type, count, false, out));
        for (size_t i = 0; i < count; i++)
            out->ints[i] = (int64_t)use->first_row + (rows[i] - use->range.begin);
        return RFL_OK;
    }
    if (column && column->coded) {
        uint32_t *codes;
        RFL_SCRATCH(w, codes, count);
        RFL_TRY(column->encoding->gather_codes(w, column->view, rows, count, codes));
        return rfl_reader_decode(w, reader, codes, count, out);
    }
    if (column) RFL_TRY(rfl_column_gather(w, &w->scratch, column, rows, count, out));
    return rfl_stored_values(w, column, reader->type, count, out);
}

rfl_status rfl_use_gather(rfl_worker *w, const rfl_exec *exec, const rfl_use *use,
                          const rfl_reader *readers, size_t count, const uint32_t *rows,
                          size_t row_count, rfl_sink *sink) {
    rfl_batch batch;
    RFL_TRY(rfl_batch_create(w, exec, &batch));
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t done = 0, size; done < row_count && sink->wanted; done += size) {
        size = batch.rows = RFL_MIN(RFL_MIN(row_count - done, RFL_BATCH_ROWS), sink->wanted);
        for (size_t c = 0; c < count; c++)
            RFL_TRY(gather_batch(w, use, &readers[c], rows + done, size,
                                 &batch.columns[readers[c].read->slot]));
        RFL_TRY(sink->push(w, sink, &batch));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}
