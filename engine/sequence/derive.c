/* New tables of one column: one column merged into another, and a range of a column's values.
 * Whole tries of text are joined as formats/trie does it, under a new dictionary. Anything else is
 * recoded, a segment at a time. */
#include <inttypes.h>

#include "engine/change/column.h"
#include "engine/sequence/handle.h"
#include "engine/sequence/recode.h"
#include "engine/table/schema.h"

enum { MOST_SLICES = 3, FEWEST_SEGMENT_ROWS = 1 << 10 };

typedef struct {
    rfl_new_table table;
    rfl_slice slices[MOST_SLICES];
    size_t slice_count;
    /* Each is present if it is a whole trie: the one column, and the other that is put into it. */
    const rfl_column *into, *from;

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
    rfl_new_table table = d->table;
    bool by_prefix = d->into->encoding == &rfl_prefix_trie_encoding;
    table.field.store.encoding = by_prefix ? RFL_ENCODING_PREFIX_TRIE : RFL_ENCODING_TRIE;
    return rfl_new_table_add(w, &table, &in);
}

static rfl_status merge_tries(rfl_worker *w, derivation *d) {
    const rfl_column *columns[] = {d->into, d->from};
    const rfl_dictionary *dictionaries[] = {d->into->dictionary, d->from->dictionary};
    rfl_dictionary_union united;
    rfl_string *values;
    uint32_t *counts, *own;
    RFL_TRY(rfl_dictionary_unite(w, &d->arena, dictionaries, 2, &united));
    RFL_ARRAY(w, &d->arena, values, united.count);
    RFL_TRY(rfl_union_decode_range(w, &d->arena, &united, 0, united.count, values));
    RFL_NEW(w, &d->arena, counts, united.count + (size_t)1);
    for (size_t c = 0; c < 2; c++) {
        RFL_TRY(count_codes(w, d, columns[c], &own));
        for (size_t code = 0; code <= columns[c]->distinct; code++)
            counts[united.ranks[c][code]] += own[code];
    }
    rfl_trie_target target = {united.count + (counts[united.count] != 0), values, united.count,
                              d->table.field.store.favor_size};
    rfl_trie_source into = {trie_of(d->into), united.ranks[0]};
    rfl_trie_source from = {trie_of(d->from), united.ranks[1]};
    RFL_TRY(rfl_trie_merge(w, into, (uint32_t)d->slices->rows.end, from, &target, &d->encoded));
    return add_encoded(w, d, &target, counts);
}

static rfl_status keep_of_trie(rfl_worker *w, derivation *d) {
    rfl_lexicon lexicon;
    rfl_range codes;
    RFL_TRY(rfl_lexicon_of(w, d->into, &lexicon));
    RFL_TRY(rfl_lexicon_find(w, &lexicon, d->table.kept, 1, &codes));
    uint32_t count = codes.end - codes.begin, *counts;
    if (count == 0) return RFL_OK;
    rfl_string *values;
    RFL_ARRAY(w, &d->arena, values, count);
    RFL_TRY(rfl_dictionary_decode_range(w, &d->arena, lexicon.dictionary, codes.begin, codes.end,
                                        values));
    RFL_TRY(count_codes(w, d, d->into, &counts));
    counts[codes.end] = 0; /* it stands for NULL from here on */
    rfl_trie_target target = {count, values, count, d->table.field.store.favor_size};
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
    uint64_t rows = rfl_memory_available(w) / rfl_column_cost(1, 1, text);
    uint64_t most = RFL_MIN(RFL_MOST_SEGMENT_ROWS, RFL_MOST_COLUMN_BYTES / (text + 1) + 1);
    return RFL_MIN(RFL_MAX(rows, FEWEST_SEGMENT_ROWS), most);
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

static rfl_status recode(rfl_worker *w, derivation *d, uint64_t room) {
    for (rfl_slice taken[MOST_SLICES]; take_rows(d, room, taken);)
        RFL_TRY(rfl_recode_slices(w, taken, d->slice_count, &d->table));
    return RFL_OK;
}

/* ---- The table ---- */

static rfl_status write_segments(rfl_worker *w, derivation *d) {
    uint64_t room = segment_rows(w, d);
    if (d->into && d->table.kept && d->into->rows <= room) return keep_of_trie(w, d);
    if (d->into && d->from && (uint64_t)d->into->rows + d->from->rows <= room)
        return merge_tries(w, d);
    return recode(w, d, room);
}

static rfl_status write_table(riffle_db *db, derivation *d, const char *table) {
    rfl_worker *w = db->w;
    const char *path;
    RFL_TRY(rfl_db_path(db, &d->arena, table, &path));
    RFL_TRY(rfl_change_begin(w, path, &d->table.change));
    if (rfl_change_base(d->table.change)->commit)
        return rfl_fail(w, RFL_INVALID, "%s exists already; name a new table", path);
    RFL_TRY(write_segments(w, d));
    rfl_commit commit = {&d->table.field, 1, .operation = d->table.kept ? "keep" : "merge",
                         .exclusive = true};
    rfl_commit_summary summary;
    return rfl_change_commit(w, d->table.change, &commit, &summary);
}

/* Writes the table if all has gone well, and ends the call. */
static riffle_status finish(riffle_db *db, derivation *d, rfl_status status, const char *table) {
    if (status == RFL_OK) status = write_table(db, d, table);
    rfl_change_close(db->w, d->table.change);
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
    rfl_field field = rfl_field_widen(into->field, from->field);
    field.store = into->field.store;
    *d = (derivation){
        {.field = field},
        {{into, {rows.begin, (uint64_t)at}}, {from, added}, {into, {(uint64_t)at, rows.end}}},
        .slice_count = 3,
        .into = whole_trie(into, rows),
        .from = whole_trie(from, added),
    };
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
    derivation d = {{NULL, column->series.field, &kept}, {{&column->series}}, 1};
    rfl_status status = rfl_handle_rows(w, column, rows, &d.slices->rows);
    if (status == RFL_OK) status = rfl_handle_match(w, column, match, &kept);
    d.into = whole_trie(&column->series, d.slices->rows);
    return finish(column->db, &d, status, table);
}
