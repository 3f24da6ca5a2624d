#include "engine/change/excerpt.h"

#include "engine/change/column.h"
#include "engine/table/snapshot.h"
#include "formats/value/cast.h"
#include "kernels/threads/loop.h"

enum {
    SLICE_ROWS = 1 << 18,
    STEP = 1 << 14, /* the codes that are decoded or mapped at a time */
    THIN_SHARE = 2, /* a dictionary is united if it has at most so many values for each row taken */
};

/* Live rows of one use. They go to `places`, or else stand together from `first` on. */
struct rfl_slice {
    uint32_t segment;
    rfl_rows rows;
    uint32_t first;
    const uint32_t *places;
};

static uint32_t place_of(const rfl_slice *slice, size_t i) {
    return slice->places ? slice->places[i] : slice->first + (uint32_t)i;
}

/* The use's rows in a window of the table, whose first row goes to place `first`. */
static rfl_status add_slice(rfl_worker *w, rfl_excerpt *excerpt, const rfl_use *use,
                            rfl_span window, uint32_t first) {
    rfl_range range;
    rfl_slice slice = {use->segment, .first = first};
    RFL_TRY(rfl_use_seek(w, use, window.begin, &range.begin));
    RFL_TRY(rfl_use_seek(w, use, window.end, &range.end));
    if (range.begin == range.end) return RFL_OK;
    RFL_TRY(rfl_use_live(w, use, range, &slice.rows));
    if (!rfl_use_is_unbroken(use)) {
        uint32_t *places;
        int64_t *numbers;
        RFL_SCRATCH(w, places, slice.rows.count);
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        RFL_SCRATCH(w, numbers, slice.rows.count);
        RFL_TRY(rfl_use_number(w, use, slice.rows, numbers));
        for (size_t i = 0; i < slice.rows.count; i++)
            places[i] = first + (uint32_t)((uint64_t)numbers[i] - window.begin);
        rfl_arena_rewind(&w->scratch, mark);
        slice.places = places;
    }
    RFL_GROW(w, &w->scratch, excerpt->slices, excerpt->slice_count);
    excerpt->slices[excerpt->slice_count++] = slice;
    return RFL_OK;
}

rfl_status rfl_excerpt_open(rfl_worker *w, const rfl_table *table, const rfl_span *spans,
                            size_t count, rfl_excerpt *out) {
    const rfl_use *uses;
    size_t use_count;
    RFL_TRY(rfl_table_uses(w, table, &uses, &use_count));
    *out = (rfl_excerpt){table};
    for (const rfl_span *span = spans; span < spans + count; span++) {
        for (const rfl_use *use = uses; use < uses + use_count && use->first_row < span->end;
             use++) {
            uint64_t end = RFL_MIN(use->end_row, span->end);
            for (uint64_t row = RFL_MAX(use->first_row, span->begin); row < end; row += SLICE_ROWS)
                RFL_TRY(add_slice(w, out, use, (rfl_span){row, RFL_MIN(row + SLICE_ROWS, end)},
                                  out->rows + (uint32_t)(row - span->begin)));
        }
        out->rows += (uint32_t)(span->end - span->begin);
    }
    return RFL_OK;
}

/* What a segment gives to a text column. */
typedef struct {
    uint32_t rows;
    const rfl_column *column; /* if its dictionary is united */
    uint32_t first_id;
} source;

typedef struct {
    const rfl_excerpt *excerpt;
    size_t field;
    rfl_type type;
    const uint32_t *order;
    rfl_arena arena;
    rfl_arena *bytes; /* of strings: an arena for each worker */
    rfl_vector values;

    /* Text. Each row first gets an id: a loose one, which was read as a string, the place of that
     * in `values`; any other, its code plus its source's first id. */
    source *sources;
    uint32_t *first_loose; /* by slice */
    uint32_t loose_count, id_count;
    uint32_t *ids, *code_of_id, *codes;
    atomic_uchar *id_occurs;

    rfl_buffer loose_dictionary;
    const rfl_dictionary **dictionaries;
    size_t dictionary_count;
    rfl_dictionary_union all;
    uint32_t *code_of_place; /* UINT32_MAX for a value that no row has */
    rfl_string *sorted;
} reading;

static rfl_status read_values(rfl_worker *w, rfl_arena *arena, const reading *job,
                              const rfl_slice *slice, rfl_vector *out) {
    const rfl_column *column;
    RFL_TRY(rfl_table_column(w, job->excerpt->table, slice->segment, job->field, &column));
    if (!column || !column->distinct)
        return rfl_vector_of_nulls(w, arena, job->type, slice->rows.count, out);
    RFL_TRY(rfl_column_read(w, arena, column, slice->rows, out));
    if (column->type.kind == job->type.kind && column->type.scale == job->type.scale) return RFL_OK;
    return rfl_vector_cast(w, arena, out, slice->rows.count, job->type, false, out);
}

/* ---- Numbers ---- */

static rfl_status read_numbers(rfl_worker *w, void *data, size_t item) {
    const reading *job = data;
    const rfl_slice *slice = &job->excerpt->slices[item];
    rfl_vector from, to = job->values;
    RFL_TRY(read_values(w, &w->scratch, job, slice, &from));
    for (size_t i = 0; i < slice->rows.count; i++)
        memcpy(&to.ints[place_of(slice, i)], &from.ints[i], sizeof *to.ints);
    for (size_t i = 0; from.nulls && i < slice->rows.count; i++)
        to.nulls[place_of(slice, i)] = from.nulls[i];
    return RFL_OK;
}

static rfl_status make_keys(rfl_worker *w, reading *job, rfl_column_input *out) {
    uint32_t rows = job->excerpt->rows;
    RFL_TRY(rfl_vector_create(w, &w->scratch, job->type, rows, true, &job->values));
    RFL_TRY(rfl_parallel_for(w, job->excerpt->slice_count, read_numbers, job));
    rfl_vector ordered = job->values;
    if (job->order)
        RFL_TRY(rfl_vector_pick(w, &w->scratch, &job->values, job->order, rows, &ordered));
    return rfl_column_input_of(w, ordered, rows, out);
}

/* ---- Text ---- */

static rfl_status deal_ids(rfl_worker *w, reading *job) {
    const rfl_excerpt *excerpt = job->excerpt;
    const rfl_table *table = excerpt->table;
    RFL_NEW(w, &w->scratch, job->sources, table->segment_count);
    RFL_SCRATCH(w, job->first_loose, excerpt->slice_count);
    RFL_SCRATCH(w, job->dictionaries, table->segment_count + 1);
    for (size_t i = 0; i < excerpt->slice_count; i++)
        job->sources[excerpt->slices[i].segment].rows += excerpt->slices[i].rows.count;
    for (size_t segment = 0; segment < table->segment_count; segment++) {
        source *from = &job->sources[segment];
        const rfl_column *column = NULL;
        if (from->rows) RFL_TRY(rfl_table_column(w, table, segment, job->field, &column));
        if (column && column->dictionary && column->distinct / THIN_SHARE <= from->rows)
            from->column = column;
    }
    for (size_t i = 0; i < excerpt->slice_count; i++) {
        job->first_loose[i] = job->loose_count;
        if (!job->sources[excerpt->slices[i].segment].column)
            job->loose_count += excerpt->slices[i].rows.count;
    }
    job->id_count = job->loose_count;
    for (source *from = job->sources; from < job->sources + table->segment_count; from++) {
        if (!from->column) continue;
        from->first_id = job->id_count;
        job->id_count += from->column->distinct + 1;
        job->dictionaries[job->dictionary_count++] = from->column->dictionary;
    }
    return RFL_OK;
}

static rfl_status read_ids(rfl_worker *w, void *data, size_t item) {
    const reading *job = data;
    const rfl_slice *slice = &job->excerpt->slices[item];
    const source *from = &job->sources[slice->segment];
    uint32_t *codes, count = slice->rows.count, first = from->first_id;
    RFL_SCRATCH(w, codes, count);
    if (from->column) {
        RFL_TRY(rfl_column_read_codes(w, from->column, slice->rows, codes));
    } else {
        rfl_vector read;
        first = job->first_loose[item];
        RFL_TRY(read_values(w, &w->scratch, job, slice, &read));
        RFL_TRY(rfl_strings_own(w, &job->bytes[w->id], read.strings, count));
        memcpy(job->values.strings + first, read.strings, count * sizeof *read.strings);
        if (read.nulls) memcpy(job->values.nulls + first, read.nulls, count);
        for (uint32_t i = 0; i < count; i++) codes[i] = i;
    }
    for (size_t i = 0; i < count; i++) {
        job->ids[place_of(slice, i)] = first + codes[i];
        atomic_store_explicit(&job->id_occurs[first + codes[i]], 1, memory_order_relaxed);
    }
    return RFL_OK;
}

/* The loose strings join in as one more dictionary. Gives each id its place in the union. */
static rfl_status unite(rfl_worker *w, reading *job, const rfl_column_input *loose) {
    size_t stored = job->dictionary_count;
    if (loose->distinct) {
        RFL_TRY(
            rfl_dictionary_build(w, loose->values, loose->distinct, false, &job->loose_dictionary));
        RFL_TRY(rfl_dictionary_open(w, &job->arena, rfl_region_of(&job->loose_dictionary),
                                    &job->dictionaries[job->dictionary_count++]));
    }
    RFL_TRY(
        rfl_dictionary_unite(w, &job->arena, job->dictionaries, job->dictionary_count, &job->all));
    uint32_t *place = job->code_of_id;
    for (size_t id = 0; id < job->loose_count; id++)
        *place++ = loose->distinct ? job->all.ranks[stored][loose->codes[id]] : job->all.count;
    for (size_t d = 0; d < stored; d++) {
        size_t count = (size_t)rfl_dictionary_count(job->dictionaries[d]) + 1;
        memcpy(place, job->all.ranks[d], count * sizeof *place);
        place += count;
    }
    return RFL_OK;
}

/* Numbers the places that occur, and turns each id's place into that code. */
static rfl_status close_up(rfl_worker *w, reading *job, uint32_t *distinct) {
    uint32_t *codes, count = job->all.count;
    RFL_NEW(w, &w->scratch, codes, (size_t)count + 1);
    for (size_t id = 0; id < job->id_count; id++)
        codes[job->code_of_id[id]] |=
            atomic_load_explicit(&job->id_occurs[id], memory_order_relaxed);
    *distinct = 0;
    for (size_t place = 0; place < count; place++)
        codes[place] = codes[place] ? (*distinct)++ : UINT32_MAX;
    codes[count] = *distinct;
    for (size_t id = 0; id < job->id_count; id++) job->code_of_id[id] = codes[job->code_of_id[id]];
    job->code_of_place = codes;
    return RFL_OK;
}

/* Those of a range of places that occur. Their codes follow one another. */
static rfl_status decode_places(rfl_worker *w, void *data, size_t item) {
    const reading *job = data;
    size_t first = item * STEP, end = RFL_MIN(first + STEP, job->all.count), count = 0;
    uint32_t *places;
    RFL_SCRATCH(w, places, STEP);
    for (size_t place = first; place < end; place++)
        if (job->code_of_place[place] != UINT32_MAX) places[count++] = (uint32_t)place;
    if (count == 0) return RFL_OK;
    return rfl_union_decode(w, &job->bytes[w->id], &job->all, places, count,
                            job->sorted + job->code_of_place[places[0]]);
}

static rfl_status map_ids(rfl_worker *w, void *data, size_t item) {
    (void)w;
    const reading *job = data;
    size_t end = RFL_MIN((item + 1) * STEP, job->excerpt->rows);
    for (size_t i = item * STEP; i < end; i++)
        job->codes[i] = job->code_of_id[job->ids[job->order ? job->order[i] : i]];
    return RFL_OK;
}

static rfl_status make_codes(rfl_worker *w, reading *job, rfl_column_input *out) {
    uint32_t rows = job->excerpt->rows;
    RFL_TRY(deal_ids(w, job));
    RFL_TRY(rfl_vector_create(w, &w->scratch, job->type, job->loose_count, true, &job->values));
    RFL_SCRATCH(w, job->ids, rows);
    RFL_NEW(w, &w->scratch, job->id_occurs, job->id_count);
    RFL_TRY(rfl_parallel_for(w, job->excerpt->slice_count, read_ids, job));
    RFL_TRY(rfl_column_input_of(w, job->values, job->loose_count, out));
    job->code_of_id = (uint32_t *)out->codes;
    if (job->dictionary_count) {
        RFL_SCRATCH(w, job->code_of_id, job->id_count);
        RFL_TRY(unite(w, job, out));
        RFL_TRY(close_up(w, job, &out->distinct));
        RFL_SCRATCH(w, job->sorted, out->distinct);
        RFL_TRY(rfl_parallel_for(w, rfl_divide_up(job->all.count, STEP), decode_places, job));
        out->values = job->sorted;
    }
    job->codes = job->ids;
    if (job->order) RFL_SCRATCH(w, job->codes, rows);
    out->rows = rows;
    out->codes = job->codes;
    return rfl_parallel_for(w, rfl_divide_up(rows, STEP), map_ids, job);
}

rfl_status rfl_excerpt_read(rfl_worker *w, const rfl_excerpt *excerpt, size_t field,
                            const uint32_t *order, rfl_column_taker *take, void *state) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    reading job = {excerpt, field, excerpt->table->fields[field].type, order};
    RFL_NEW(w, &w->scratch, job.bytes, w->context->threads);
    rfl_column_input column;
    rfl_status status =
        job.type.kind == RFL_TEXT ? make_codes(w, &job, &column) : make_keys(w, &job, &column);
    rfl_arena_free(&job.arena);
    rfl_buffer_free(&job.loose_dictionary);
    if (status == RFL_OK) status = take(w, state, field, &column);
    for (size_t i = 0; i < w->context->threads; i++) rfl_arena_free(&job.bytes[i]);
    rfl_arena_rewind(&w->scratch, mark);
    return status;
}

/* ---- Memory ---- */

/* The strings that all the rows of a field come to, and their mean size where that is largest. */
typedef struct {
    uint64_t strings, bytes, size;
} text_load;

static rfl_status weigh_text(rfl_worker *w, const rfl_table *table, size_t field, text_load *out) {
    enum { PRINTED_SIZE = 24 };
    const rfl_segment_record *records = rfl_table_manifest(table)->lineup.segments;
    for (size_t segment = 0; segment < table->segment_count; segment++) {
        const rfl_column *column;
        RFL_TRY(rfl_table_column(w, table, segment, field, &column));
        uint64_t strings = records[segment].rows, bytes = 0;
        if (column && column->dictionary) {
            strings = (uint64_t)column->distinct + 1;
            bytes = rfl_dictionary_text_size(column->dictionary);
        } else if (column) {
            bytes = column->type.kind == RFL_TEXT ? column->text_size : strings * PRINTED_SIZE;
        }
        out->strings += strings;
        out->bytes += bytes;
        out->size = RFL_MAX(out->size, rfl_divide_up(bytes, RFL_MAX(strings, 1)));
    }
    return RFL_OK;
}

static bool fits(text_load load, uint64_t rows, uint64_t memory) {
    uint64_t strings = RFL_MIN(rows, load.strings),
             bytes = RFL_MIN(strings * load.size, load.bytes);
    return bytes <= RFL_MOST_COLUMN_BYTES && rfl_column_cost(rows, strings, bytes) <= memory;
}

rfl_status rfl_excerpt_capacity(rfl_worker *w, const rfl_table *table, uint32_t *out) {
    uint64_t memory = rfl_memory_available(w) / 8 * 5;
    *out = RFL_MOST_SEGMENT_ROWS;
    for (size_t field = 0; field < table->field_count; field++) {
        text_load load = {0};
        if (table->fields[field].type.kind == RFL_TEXT) RFL_TRY(weigh_text(w, table, field, &load));
        while (*out > 1 && !fits(load, *out, memory)) *out -= (uint32_t)rfl_divide_up(*out, 16);
    }
    return RFL_OK;
}
