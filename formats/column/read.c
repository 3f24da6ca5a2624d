/* From a column's codes, keys or strings to vectors of values. */
#include <assert.h>

#include "formats/column/stored.h"

/* Fetching one row costs about as much as decoding this many in a batch. */
enum { GATHER_COST = 64, INDEXED_GATHER_COST = 256 };

static bool should_gather(const rfl_column *column, rfl_rows rows) {
    bool indexed = column->encoding->wants_long_ranges;
    return rfl_rows_sparse(rows, indexed ? INDEXED_GATHER_COST : GATHER_COST);
}

rfl_status rfl_rows_list(rfl_worker *w, rfl_rows rows, uint32_t **out) {
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    assert(w->kernels->bits.popcount(rows.mask, words) == rows.count);
    RFL_SCRATCH(w, *out, rows.count);
    w->kernels->bits.positions(rows.mask, words, rows.range.begin, *out);
    return RFL_OK;
}

/* Results may lie above the mark, if they went into the scratch too. */
static rfl_status release(rfl_worker *w, const rfl_arena *arena, rfl_mark mark) {
    if (arena != &w->scratch) rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* A mask that picks every row is dropped, since encodings are faster without one. */
static rfl_rows simplified(rfl_rows rows) {
    return rows.count == rows.range.end - rows.range.begin ? rfl_rows_all(rows.range) : rows;
}

static void keys_to_values(rfl_vector *values, size_t count) {
    if (values->type.kind != RFL_FLOAT) return;
    for (size_t i = 0; i < count; i++) values->floats[i] = rfl_float_from_key(values->ints[i]);
}

rfl_status rfl_column_decode(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                             const uint32_t *codes, size_t count, rfl_vector *out) {
    uint32_t null = column->distinct, highest = 0;
    for (size_t i = 0; i < count; i++) highest = RFL_MAX(highest, codes[i]);
    assert(highest <= null);
    RFL_TRY(rfl_vector_create(w, arena, column->type, count, highest == null, out));
    uint8_t *nulls = out->nulls;
    if (nulls)
        for (size_t i = 0; i < count; i++) nulls[i] = codes[i] == null;
    if (column->dictionary)
        return rfl_dictionary_decode(w, arena, column->dictionary, codes, count, out->strings);

    const int64_t *keys;
    RFL_TRY(rfl_column_keys(w, column, &keys));
    for (size_t i = 0; i < count; i++) out->ints[i] = codes[i] < null ? keys[codes[i]] : 0;
    keys_to_values(out, count);
    return RFL_OK;
}

rfl_status rfl_column_gather(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                             const uint32_t *rows, size_t count, rfl_vector *out) {
    const rfl_encoding *encoding = column->encoding;
    if (count == 0) return rfl_vector_create(w, arena, column->type, 0, false, out);
    if (column->coded) {
        rfl_mark mark = rfl_arena_mark(&w->scratch);
        uint32_t *codes;
        RFL_SCRATCH(w, codes, count);
        RFL_TRY(encoding->gather_codes(w, column->view, rows, count, codes));
        RFL_TRY(rfl_column_decode(w, arena, column, codes, count, out));
        return release(w, arena, mark);
    }
    RFL_TRY(rfl_vector_create(w, arena, column->type, count, column->nulls, out));
    if (column->nulls) RFL_TRY(rfl_bitmap_test(w, &column->state->nulls, rows, count, out->nulls));
    if (column->type.kind == RFL_TEXT)
        return encoding->gather_strings(w, arena, column->view, rows, count, out->strings);
    RFL_TRY(encoding->gather_keys(w, column->view, rows, count, out->ints));
    keys_to_values(out, count);
    return RFL_OK;
}

/* Sets the flags of those of the rows that are NULL, in time that goes with their number. */
static rfl_status flag_nulls(rfl_worker *w, const rfl_column *column, rfl_rows rows,
                             uint8_t *flags) {
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint64_t *nulls;
    RFL_SCRATCH(w, nulls, words);
    RFL_TRY(rfl_bitmap_read(w, &column->state->nulls, rows.range, nulls));
    for (size_t i = 0; i < words; i++) {
        uint64_t picked = rows.mask ? rows.mask[i] : UINT64_MAX;
        for (uint64_t left = nulls[i] & picked; left; left &= left - 1) {
            unsigned bit = (unsigned)__builtin_ctzll(left);
            flags[rows.mask ? __builtin_popcountll(picked & rfl_low_bits(bit)) : (int)bit] = 1;
        }
        flags += rows.mask ? __builtin_popcountll(picked) : 64;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status read_uncoded(rfl_worker *w, rfl_arena *arena, const rfl_column *column,
                               rfl_rows rows, rfl_vector *out) {
    RFL_TRY(rfl_vector_create(w, arena, column->type, rows.count, column->nulls, out));
    if (column->nulls) RFL_TRY(flag_nulls(w, column, rows, out->nulls));
    if (column->type.kind == RFL_TEXT)
        return column->encoding->read_strings(w, arena, column->view, rows, out->strings);
    RFL_TRY(column->encoding->read_keys(w, column->view, rows, out->ints));
    keys_to_values(out, rows.count);
    return RFL_OK;
}

rfl_status rfl_column_read(rfl_worker *w, rfl_arena *arena, const rfl_column *column, rfl_rows rows,
                           rfl_vector *out) {
    if (rows.count == 0) return rfl_vector_create(w, arena, column->type, 0, false, out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    if (column->coded) {
        uint32_t *codes;
        RFL_SCRATCH(w, codes, rows.count);
        RFL_TRY(rfl_column_read_codes(w, column, rows, codes));
        RFL_TRY(rfl_column_decode(w, arena, column, codes, rows.count, out));
    } else if (should_gather(column, rows)) {
        uint32_t *list;
        RFL_TRY(rfl_rows_list(w, rows, &list));
        RFL_TRY(rfl_column_gather(w, arena, column, list, rows.count, out));
    } else {
        RFL_TRY(read_uncoded(w, arena, column, simplified(rows), out));
    }
    return release(w, arena, mark);
}

rfl_status rfl_column_read_codes(rfl_worker *w, const rfl_column *column, rfl_rows rows,
                                 uint32_t *out) {
    if (rows.count == 0) return RFL_OK;
    if (!should_gather(column, rows))
        return column->encoding->read_codes(w, column->view, simplified(rows), out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *list;
    RFL_TRY(rfl_rows_list(w, rows, &list));
    RFL_TRY(column->encoding->gather_codes(w, column->view, list, rows.count, out));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_column_histogram(rfl_worker *w, const rfl_column *column, rfl_rows rows,
                                uint32_t *counts) {
    if (rows.count == 0) return RFL_OK;
    if (!should_gather(column, rows))
        return column->encoding->histogram(w, column->view, simplified(rows), counts);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *codes;
    RFL_SCRATCH(w, codes, rows.count);
    RFL_TRY(rfl_column_read_codes(w, column, rows, codes));
    for (size_t i = 0; i < rows.count; i++) counts[codes[i]]++;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
