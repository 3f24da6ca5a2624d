#include "engine/sequence/recode.h"

#include "engine/change/column.h"
#include "formats/dictionary/sort.h"
#include "formats/value/cast.h"

enum { STRETCH = 1 << 18 };

/* The new column while its rows are gathered. All start as NULL. */
typedef struct {
    rfl_type type;
    const rfl_interval *kept;
    bool mirrors_part; /* rows are numbered as in the segment, and a float has one zero */
    uint32_t rows;
    rfl_arena arena;
    int64_t *keys;      /* of text, places among the strings */
    uint64_t *filled;   /* the rows that have a key */
    rfl_buffer strings; /* rfl_string[], in any order, with repeats */
} draft;

/* What a value becomes in the draft. */
typedef struct {
    int64_t key;
    bool is_kept;
} entry;

static rfl_status start(rfl_worker *w, draft *d) {
    RFL_ARRAY(w, &d->arena, d->keys, d->rows);
    memset(d->keys, 0, d->rows * sizeof *d->keys);
    RFL_NEW(w, &d->arena, d->filled, rfl_words_for(d->rows));
    return RFL_OK;
}

static rfl_status enter(rfl_worker *w, draft *d, rfl_value value, entry *out) {
    rfl_type type = d->type;
    out->key = value.integer;
    out->is_kept = d->kept ? rfl_interval_holds(d->kept, type, value) : !value.is_null;
    if (type.kind == RFL_FLOAT)
        out->key = rfl_float_to_key(d->mirrors_part ? rfl_float_canonical(value.real) : value.real);
    if (type.kind != RFL_TEXT || !out->is_kept) return RFL_OK;
    out->key = (int64_t)(d->strings.size / sizeof value.string);
    RFL_TRY(rfl_strings_own(w, &d->arena, &value.string, 1));
    return rfl_buffer_append(w, &d->strings, &value.string, sizeof value.string);
}

/* Stored value i becomes out[places[i]], or out[i] without places. */
static rfl_status enter_all(rfl_worker *w, draft *d, const rfl_series *series, rfl_vector values,
                            const uint32_t *places, size_t count, entry *out) {
    RFL_TRY(rfl_series_widen(w, &w->scratch, series, count, &values));
    if (!rfl_type_equal(values.type, d->type))
        RFL_TRY(rfl_vector_cast(w, &w->scratch, &values, count, d->type, false, &values));
    for (size_t i = 0; i < count; i++)
        RFL_TRY(enter(w, d, rfl_vector_get(&values, i), &out[places ? places[i] : i]));
    return RFL_OK;
}

/* An entry for each code of a part, of which those that the rows hold are entered. */
static rfl_status enter_codes(rfl_worker *w, draft *d, const rfl_series *series,
                              const rfl_series_part *part, rfl_range range, entry **out) {
    const rfl_column *column = part->stored;
    RFL_NEW(w, &w->scratch, *out, column->distinct + (size_t)1);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *codes, count = 0;
    rfl_rows rows;
    rfl_vector values;
    RFL_NEW(w, &w->scratch, codes, column->distinct + (size_t)1);
    RFL_TRY(rfl_use_live(w, part->use, range, &rows));
    RFL_TRY(rfl_column_histogram(w, column, rows, codes));
    for (uint32_t code = 0; code < column->distinct; code++)
        if (codes[code]) codes[count++] = code;
    RFL_TRY(rfl_column_decode(w, &w->scratch, column, codes, count, &values));
    RFL_TRY(enter_all(w, d, series, values, codes, count, *out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status number_rows(rfl_worker *w, const draft *d, const rfl_use *use, rfl_rows rows,
                              int64_t *out) {
    if (!d->mirrors_part) return rfl_use_number(w, use, rows, out);
    for (uint32_t row = rows.range.begin; row < rows.range.end; row++)
        if (!rows.mask || rfl_bit_get(rows.mask, row - rows.range.begin)) *out++ = row;
    return RFL_OK;
}

/* Rows go to their numbers plus `shift`. `entries` are by code, and absent for an uncoded part. */
static rfl_status add_rows(rfl_worker *w, draft *d, const rfl_series *series,
                           const rfl_series_part *part, rfl_rows rows, entry *entries,
                           int64_t shift) {
    int64_t *numbers;
    uint32_t *codes = NULL;
    RFL_SCRATCH(w, numbers, rows.count);
    RFL_TRY(number_rows(w, d, part->use, rows, numbers));
    if (entries) {
        RFL_SCRATCH(w, codes, rows.count);
        RFL_TRY(rfl_column_read_codes(w, part->stored, rows, codes));
    } else {
        rfl_vector values;
        RFL_SCRATCH(w, entries, rows.count);
        RFL_TRY(rfl_column_read(w, &w->scratch, part->stored, rows, &values));
        RFL_TRY(enter_all(w, d, series, values, NULL, rows.count, entries));
    }
    for (size_t i = 0; i < rows.count; i++) {
        entry found = entries[codes ? codes[i] : i];
        size_t row = (size_t)(numbers[i] + shift);
        d->keys[row] = found.key;
        if (found.is_kept) rfl_bit_set(d->filled, row);
    }
    return RFL_OK;
}

static rfl_status add_part(rfl_worker *w, draft *d, const rfl_series *series,
                           const rfl_series_part *part, rfl_range range, int64_t shift) {
    rfl_mark outer = rfl_arena_mark(&w->scratch);
    entry *entries = NULL;
    if (part->stored->coded) RFL_TRY(enter_codes(w, d, series, part, range, &entries));
    rfl_mark inner = rfl_arena_mark(&w->scratch);
    for (rfl_range next = range; next.begin < range.end; next.begin = next.end) {
        rfl_rows rows;
        next.end = next.begin + RFL_MIN(STRETCH, range.end - next.begin);
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_use_live(w, part->use, next, &rows));
        RFL_TRY(add_rows(w, d, series, part, rows, entries, shift));
        rfl_arena_rewind(&w->scratch, inner);
    }
    rfl_arena_rewind(&w->scratch, outer);
    return RFL_OK;
}

static rfl_status add_slices(rfl_worker *w, draft *d, const rfl_slice *slices, size_t count) {
    int64_t done = 0;
    for (const rfl_slice *slice = slices; slice < slices + count; slice++) {
        const rfl_series *series = slice->series;
        for (const rfl_series_part *part = series->parts; part < series->parts + series->count;
             part++) {
            rfl_range range;
            if (!rfl_part_meets(part, slice->rows)) continue;
            RFL_TRY(rfl_part_range(w, part, slice->rows, &range));
            RFL_TRY(add_part(w, d, series, part, range, done - (int64_t)slice->rows.begin));
        }
        done += (int64_t)(slice->rows.end - slice->rows.begin);
    }
    return RFL_OK;
}

static rfl_status code_text(rfl_worker *w, draft *d, rfl_column_input *in) {
    uint32_t count = (uint32_t)(d->strings.size / sizeof(rfl_string)), *ranks, *codes;
    rfl_string *sorted;
    RFL_ARRAY(w, &d->arena, ranks, count);
    RFL_ARRAY(w, &d->arena, sorted, count);
    RFL_ARRAY(w, &d->arena, codes, d->rows);
    RFL_TRY(rfl_strings_rank(w, (const rfl_string *)d->strings.data, count, ranks, sorted,
                             &in->distinct));
    for (size_t row = 0; row < d->rows; row++)
        codes[row] = in->nulls && rfl_bit_get(in->nulls, row) ? in->distinct : ranks[d->keys[row]];
    in->values = sorted;
    in->codes = codes;
    return RFL_OK;
}

/* The input borrows from the draft. */
static rfl_status complete(rfl_worker *w, draft *d, rfl_column_input *out) {
    *out = (rfl_column_input){d->type, .keys = d->keys};
    if (d->kept) {
        uint64_t *keys = (uint64_t *)d->keys;
        d->rows = (uint32_t)w->kernels->bits.compress64(keys, d->filled, d->rows, keys);
    } else {
        rfl_bits_invert(d->filled, d->rows);
        out->nulls = d->filled;
    }
    out->rows = d->rows;
    return d->type.kind == RFL_TEXT ? code_text(w, d, out) : RFL_OK;
}

static void discard(draft *d) {
    rfl_buffer_free(&d->strings);
    rfl_arena_free(&d->arena);
}

rfl_status rfl_recode_part(rfl_worker *w, const rfl_series *series, const rfl_series_part *part,
                           rfl_column_image **out) {
    rfl_range range = part->use->range;
    draft d = {series->field.type, .mirrors_part = true, .rows = range.end - range.begin};
    rfl_column_input in;
    rfl_status status = start(w, &d);
    if (status == RFL_OK) status = add_part(w, &d, series, part, range, -(int64_t)range.begin);
    if (status == RFL_OK) status = complete(w, &d, &in);
    if (status == RFL_OK)
        status = rfl_column_build(w, &in, &(rfl_column_options){RFL_ENCODING_TRIE}, out);
    discard(&d);
    return status;
}

rfl_status rfl_new_table_add(rfl_worker *w, const rfl_new_table *table,
                             const rfl_column_input *in) {
    if (in->rows == 0) return RFL_OK;
    RFL_TRY(rfl_change_begin_segment(w, table->change, in->rows));
    RFL_TRY(rfl_column_store(w, table->change, &table->field, in));
    return rfl_change_end_segment(w, table->change);
}

rfl_status rfl_recode_slices(rfl_worker *w, const rfl_slice *slices, size_t count,
                             const rfl_new_table *table) {
    draft d = {table->field.type, table->kept};
    for (size_t i = 0; i < count; i++) d.rows += slices[i].rows.end - slices[i].rows.begin;
    rfl_column_input in;
    rfl_status status = start(w, &d);
    if (status == RFL_OK) status = add_slices(w, &d, slices, count);
    if (status == RFL_OK) status = complete(w, &d, &in);
    if (status == RFL_OK) status = rfl_new_table_add(w, table, &in);
    discard(&d);
    return status;
}
