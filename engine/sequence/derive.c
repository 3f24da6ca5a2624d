/* New tables of one column: one column merged into another, and a range of a column's values.
 * Whole tries of text are joined as formats/trie does it, under a new dictionary. Anything else is
 * recoded, a segment at a time. */
#include <inttypes.h>

#include "engine/sequence/handle.h"
#include "engine/sequence/recode.h"
#include "engine/table/change.h"
#include "engine/table/schema.h"

enum {
    MOST_SLICES = 3,
    FEWEST_ROWS = 1 << 10, /* of a recoded segment */
    MOST_ROWS = 1 << 24,
    ROW_BYTES = 160, /* that recoding may need for a row, beside copies of its text */
};

typedef struct {
    rfl_field field;
    rfl_slice slices[MOST_SLICES];
    size_t slice_count;
    const rfl_interval *kept;
    /* Present if the result comes of whole tries: the one column, or `from` put into it. */
    const rfl_column *into, *from;
    uint32_t at;

    rfl_change *change;
    rfl_arena arena;
    rfl_buffer encoded;
} derivation;

/* The column that holds just these rows, if it is a trie of text. */
static const rfl_column *whole_trie(const rfl_series *series, rfl_extent rows) {
    if (series->count != 1 || rows.end - rows.begin != series->table->rows) return NULL;
    const rfl_column *column = series->parts->stored;
    bool whole = column && column->dictionary && column->rows == series->table->rows;
    return whole && rfl_trie_of(column->encoding, column->view) ? column : NULL;
}

static const rfl_trie *trie_of(const rfl_column *column) {
    return rfl_trie_of(column->encoding, column->view);
}

static rfl_encoding_id shape_of(const rfl_column *column) {
    return column->encoding == &rfl_prefix_trie_encoding ? RFL_ENCODING_PREFIX_TRIE
                                                         : RFL_ENCODING_TRIE;
}

/* Takes the image. */
static rfl_status add_segment(rfl_worker *w, derivation *d, rfl_column_image *image,
                              uint32_t rows) {
    rfl_status status = rfl_change_begin_segment(w, d->change, rows);
    if (status == RFL_OK) status = rfl_change_add_column(w, d->change, d->field.name, image);
    rfl_column_image_free(image);
    return status == RFL_OK ? rfl_change_end_segment(w, d->change) : status;
}

/* ---- From whole tries ---- */

static rfl_status count_codes(rfl_worker *w, derivation *d, const rfl_column *column,
                              uint32_t **out) {
    RFL_NEW(w, &d->arena, *out, column->distinct + (size_t)1);
    return rfl_column_histogram(w, column, rfl_rows_all((rfl_range){0, column->rows}), *out);
}

static rfl_status add_encoded(rfl_worker *w, derivation *d, const rfl_trie_target *target,
                              uint32_t *counts) {
    rfl_column_input in = {rfl_type_of(RFL_TEXT), .values = target->values,
                           .distinct = target->value_count, .encoded = &d->encoded};
    in.counts = counts;
    for (size_t code = 0; code < target->code_count; code++) in.rows += counts[code];
    rfl_column_image *image;
    RFL_TRY(rfl_column_build(w, &in, &(rfl_column_options){shape_of(d->into)}, &image));
    return add_segment(w, d, image, in.rows);
}

static rfl_status merge_tries(rfl_worker *w, derivation *d) {
    const rfl_column *columns[] = {d->into, d->from};
    const rfl_dictionary *dictionaries[] = {d->into->dictionary, d->from->dictionary};
    rfl_dictionary_union united;
    rfl_string *values;
    uint32_t *counts, *own;
    RFL_TRY(rfl_dictionary_unite(w, &d->arena, dictionaries, 2, &united));
    RFL_TRY(rfl_union_strings(w, &d->arena, dictionaries, 2, &united, &values));
    RFL_NEW(w, &d->arena, counts, united.count + (size_t)1);
    for (size_t c = 0; c < 2; c++) {
        RFL_TRY(count_codes(w, d, columns[c], &own));
        for (size_t code = 0; code <= columns[c]->distinct; code++)
            counts[united.ranks[c][code]] += own[code];
    }
    rfl_trie_target target = {united.count + (counts[united.count] != 0), values, united.count};
    rfl_trie_source into = {trie_of(d->into), united.ranks[0]};
    rfl_trie_source from = {trie_of(d->from), united.ranks[1]};
    RFL_TRY(rfl_trie_merge(w, into, d->at, from, &target, &d->encoded));
    return add_encoded(w, d, &target, counts);
}

static rfl_status keep_of_trie(rfl_worker *w, derivation *d) {
    rfl_lexicon lexicon;
    rfl_range codes;
    RFL_TRY(rfl_lexicon_of(w, d->into, &lexicon));
    RFL_TRY(rfl_lexicon_find(w, &lexicon, d->kept, 1, &codes));
    uint32_t count = codes.end - codes.begin, *counts;
    if (count == 0) return RFL_OK;
    rfl_string *values;
    RFL_ARRAY(w, &d->arena, values, count);
    RFL_TRY(rfl_dictionary_decode_range(w, &d->arena, lexicon.dictionary, codes.begin, codes.end,
                                        values));
    RFL_TRY(count_codes(w, d, d->into, &counts));
    counts[codes.end] = 0; /* it stands for NULL from here on */
    rfl_trie_target target = {count, values, count};
    RFL_TRY(rfl_trie_keep(w, trie_of(d->into), codes.begin, &target, &d->encoded));
    return add_encoded(w, d, &target, counts + codes.begin);
}

/* ---- By recoding ---- */

static uint64_t segment_rows(const rfl_worker *w, const derivation *d) {
    uint64_t text = 0;
    for (const rfl_slice *slice = d->slices; slice < d->slices + d->slice_count; slice++)
        for (size_t i = 0; i < slice->series->count; i++) {
            const rfl_column *column = slice->series->parts[i].stored;
            if (column) text = RFL_MAX(text, column->text_size / column->rows);
        }
    uint64_t rows = rfl_memory_available(w) / (ROW_BYTES + 3 * text);
    return RFL_MIN(RFL_MAX(rows, FEWEST_ROWS), MOST_ROWS);
}

/* A column that starts as a prefix-trie stays one. */
static rfl_encoding_id encoding_of(const rfl_series *series) {
    const rfl_column *first = series->count ? series->parts->stored : NULL;
    bool by_prefix = first && shape_of(first) == RFL_ENCODING_PREFIX_TRIE;
    return by_prefix ? RFL_ENCODING_PREFIX_TRIE : RFL_ENCODING_AUTO;
}

/* Moves up to `room` rows from the front of the slices to `taken`, and says how many. */
static uint64_t take_rows(derivation *d, uint64_t room, rfl_slice *taken) {
    uint64_t count = 0;
    for (size_t i = 0; i < d->slice_count; i++) {
        rfl_extent *rest = &d->slices[i].rows;
        uint64_t some = RFL_MIN(room - count, rest->end - rest->begin);
        taken[i] = (rfl_slice){d->slices[i].series, {rest->begin, rest->begin + some}};
        rest->begin += some;
        count += some;
    }
    return count;
}

static rfl_status recode(rfl_worker *w, derivation *d) {
    rfl_recoding target = {d->field.type, encoding_of(d->slices->series), d->kept};
    rfl_slice taken[MOST_SLICES];
    for (uint64_t room = segment_rows(w, d); take_rows(d, room, taken);) {
        rfl_column_image *image;
        uint32_t rows;
        RFL_TRY(rfl_recode_slices(w, taken, d->slice_count, &target, &image, &rows));
        if (image) RFL_TRY(add_segment(w, d, image, rows));
    }
    return RFL_OK;
}

/* ---- The table ---- */

static rfl_status write_table(riffle_db *db, derivation *d, const char *table) {
    rfl_worker *w = db->w;
    const char *path;
    RFL_TRY(rfl_db_path(db, &d->arena, table, &path));
    RFL_TRY(rfl_change_begin(w, path, &d->change));
    if (rfl_change_base(d->change)->commit)
        return rfl_fail(w, RFL_INVALID, "%s exists already; name a new table", path);
    RFL_TRY(!d->into ? recode(w, d) : d->from ? merge_tries(w, d) : keep_of_trie(w, d));
    rfl_commit commit = {&d->field, 1, .operation = d->kept ? "keep" : "merge"};
    rfl_commit_summary summary;
    return rfl_change_commit(w, d->change, &commit, &summary);
}

/* Writes the table if all has gone well, and ends the call. */
static riffle_status finish(riffle_db *db, derivation *d, rfl_status status, const char *table) {
    if (status == RFL_OK) status = write_table(db, d, table);
    rfl_change_close(db->w, d->change);
    rfl_buffer_free(&d->encoded);
    rfl_arena_free(&d->arena);
    return rfl_db_finish(db, status);
}

static rfl_status plan_merge(const riffle_column *column, const riffle_range *range, int64_t at,
                             const riffle_column *other, const riffle_range *other_range,
                             derivation *d) {
    rfl_worker *w = column->db->w;
    const rfl_series *into = &column->series, *from = &other->series;
    rfl_extent rows, added;
    RFL_TRY(rfl_handle_pair(column, other));
    RFL_TRY(rfl_handle_rows(w, column, range, &rows));
    RFL_TRY(rfl_handle_rows(w, other, other_range, &added));
    if (at < (int64_t)rows.begin || at > (int64_t)rows.end)
        return rfl_fail(w, RFL_INVALID,
                        "cannot merge at row %" PRId64 "; choose one from %" PRIu64 " to %" PRIu64,
                        at, rows.begin, rows.end);
    *d = (derivation){
        rfl_field_widen(into->field, from->field),
        {{into, {rows.begin, (uint64_t)at}}, {from, added}, {into, {(uint64_t)at, rows.end}}},
        .slice_count = 3,
        .from = whole_trie(from, added),
        .at = (uint32_t)at,
    };
    if (d->from && into->table->rows + from->table->rows <= INT32_MAX)
        d->into = whole_trie(into, rows);
    return RFL_OK;
}

riffle_status riffle_column_merge(riffle_column *column, const riffle_range *rows, int64_t at,
                                  riffle_column *other, const riffle_range *other_rows,
                                  const char *table) {
    derivation d = {0};
    return finish(column->db, &d, plan_merge(column, rows, at, other, other_rows, &d), table);
}

riffle_status riffle_column_keep(riffle_column *column, const riffle_range *rows,
                                 const riffle_match *match, const char *table) {
    rfl_worker *w = column->db->w;
    rfl_interval kept;
    derivation d = {column->series.field, {{&column->series}}, 1, &kept};
    rfl_status status = rfl_handle_rows(w, column, rows, &d.slices->rows);
    if (status == RFL_OK) status = rfl_handle_match(w, column, match, &kept);
    d.into = whole_trie(&column->series, d.slices->rows);
    return finish(column->db, &d, status, table);
}
