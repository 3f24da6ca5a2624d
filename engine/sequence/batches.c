/* The calls on a riffle_column that answer a batch of questions. Each prepares the series, and then
 * deals the questions out in shares, which write their answers in place. */
#include <assert.h>
#include <inttypes.h>

#include "engine/group/ranks.h"
#include "engine/sequence/handle.h"
#include "formats/value/text.h"
#include "kernels/threads/loop.h"

enum { FEWEST_SHARED = 16, MOST_SHARED = 4096 };

typedef struct batch batch;
/* Answers questions [first, first + count). */
typedef rfl_status answerer(rfl_worker *w, const batch *b, size_t first, size_t count);

struct batch {
    riffle_column *column;
    size_t count;
    answerer *answer;
    rfl_extent rows;
    const riffle_match *matches;
    const int64_t *numbers; /* rows, ranks or codes */
    void *out;
    size_t share;
};

static rfl_status answer_share(rfl_worker *w, void *job, size_t item) {
    const batch *b = job;
    size_t first = item * b->share;
    return b->answer(w, b, first, RFL_MIN(b->share, b->count - first));
}

static rfl_status run(rfl_worker *w, batch *b) {
    assert(rfl_parallelism(w) > 0);
    size_t even = rfl_divide_up(b->count, rfl_parallelism(w));
    b->share = RFL_MIN(RFL_MAX(even, FEWEST_SHARED), MOST_SHARED);
    return rfl_parallel_for(w, rfl_divide_up(b->count, b->share), answer_share, b);
}

static rfl_status run_for_values(rfl_worker *w, batch *b) {
    for (unsigned t = 0; t < w->context->threads; t++)
        rfl_arena_rewind(&b->column->values[t].arena, (rfl_mark){0});
    return run(w, b);
}

static rfl_status spell(rfl_worker *w, const batch *b, rfl_value value, size_t question) {
    riffle_text *out = (riffle_text *)b->out + question;
    rfl_type type = b->column->series.field.type;
    char cell[RFL_FORMAT_MAX];
    *out = (riffle_text){0};
    if (value.is_null) return RFL_OK;
    rfl_string text = type.kind == RFL_TEXT
                          ? value.string
                          : (rfl_string){cell, rfl_value_format(type, value, cell)};
    RFL_TRY(rfl_strings_own(w, &b->column->values[w->id].arena, &text, 1));
    *out = (riffle_text){text.data, text.size};
    return RFL_OK;
}

static rfl_status spell_all(rfl_worker *w, const batch *b, const rfl_vector *values, size_t first,
                            size_t count) {
    for (size_t i = 0; i < count; i++) RFL_TRY(spell(w, b, rfl_vector_get(values, i), first + i));
    return RFL_OK;
}

static rfl_status read_matches(rfl_worker *w, const batch *b, size_t first, size_t count,
                               rfl_interval **out) {
    RFL_SCRATCH(w, *out, count);
    for (size_t i = 0; i < count; i++)
        RFL_TRY(rfl_handle_match(w, b->column, &b->matches[first + i], *out + i));
    return RFL_OK;
}

/* ---- Access, rank and select ---- */

static rfl_status answer_access(rfl_worker *w, const batch *b, size_t first, size_t count) {
    const rfl_table *table = b->column->table;
    const int64_t *rows = b->numbers + first;
    for (size_t i = 0; i < count; i++)
        if ((uint64_t)rows[i] >= table->rows)
            return rfl_fail(w, RFL_INVALID,
                            "%s has no row %" PRId64 "; its %" PRIu64 " are numbered from 0",
                            table->path, rows[i], table->rows);
    rfl_vector values;
    RFL_TRY(rfl_series_access(w, &b->column->series, rows, count, &values));
    return spell_all(w, b, &values, first, count);
}

riffle_status riffle_column_access(riffle_column *column, const int64_t *rows, size_t count,
                                   riffle_text *out) {
    batch b = {column, count, answer_access, .numbers = rows, .out = out};
    return rfl_db_finish(column->db, run_for_values(column->db->w, &b));
}

static rfl_status answer_rank(rfl_worker *w, const batch *b, size_t first, size_t count) {
    rfl_interval *intervals;
    rfl_extent *rows;
    RFL_TRY(read_matches(w, b, first, count, &intervals));
    RFL_SCRATCH(w, rows, count);
    for (size_t i = 0; i < count; i++) {
        int64_t before = b->numbers ? b->numbers[first + i] : INT64_MAX;
        rows[i] = b->rows;
        rows[i].end = RFL_MIN(b->rows.end, (uint64_t)RFL_MAX(before, (int64_t)b->rows.begin));
    }
    return rfl_series_count(w, &b->column->series, rows, intervals, count,
                            (int64_t *)b->out + first);
}

static rfl_status answer_select(rfl_worker *w, const batch *b, size_t first, size_t count) {
    rfl_interval *intervals;
    RFL_TRY(read_matches(w, b, first, count, &intervals));
    return rfl_series_select(w, &b->column->series, b->rows, intervals, b->numbers + first, count,
                             (int64_t *)b->out + first);
}

static rfl_status run_in_rows(rfl_worker *w, batch *b, const riffle_range *rows) {
    RFL_TRY(rfl_handle_rows(w, b->column, rows, &b->rows));
    RFL_TRY(rfl_series_prepare(w, &b->column->series, b->rows, b->count));
    return run(w, b);
}

riffle_status riffle_column_rank(riffle_column *column, const riffle_range *rows,
                                 const riffle_match *matches, const int64_t *before, size_t count,
                                 int64_t *out) {
    batch b = {column, count, answer_rank, .matches = matches, .numbers = before, .out = out};
    return rfl_db_finish(column->db, run_in_rows(column->db->w, &b, rows));
}

riffle_status riffle_column_select(riffle_column *column, const riffle_range *rows,
                                   const riffle_match *matches, const int64_t *ranks, size_t count,
                                   int64_t *out) {
    batch b = {column, count, answer_select, .matches = matches, .numbers = ranks, .out = out};
    return rfl_db_finish(column->db, run_in_rows(column->db->w, &b, rows));
}

/* ---- Order ---- */

static rfl_status answer_kth(rfl_worker *w, const batch *b, size_t first, size_t count) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (size_t i = first; i < first + count; i++) {
        rfl_value value;
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(rfl_series_kth(w, &b->column->series, b->rows, (uint64_t)b->numbers[i], &value));
        RFL_TRY(spell(w, b, value, i));
        rfl_arena_rewind(&w->scratch, mark);
    }
    return RFL_OK;
}

static rfl_status rank_fractions(rfl_worker *w, batch *b, const double *fractions) {
    int64_t values, *ranks;
    RFL_TRY(rfl_series_count(w, &b->column->series, &b->rows, &(rfl_interval){0}, 1, &values));
    RFL_SCRATCH(w, ranks, b->count);
    for (size_t i = 0; i < b->count; i++) {
        if (!(fractions[i] >= 0 && fractions[i] <= 1))
            return rfl_fail(w, RFL_INVALID, "a quantile is from 0 to 1, not %g", fractions[i]);
        uint64_t among = (uint64_t)RFL_MAX(values, 1);
        ranks[i] = (int64_t)rfl_quantile_place_of(RFL_QUANTILE_DISC, fractions[i], among).rank;
    }
    b->numbers = ranks;
    return RFL_OK;
}

/* By the batch's ranks, unless there are `fractions`. */
static rfl_status run_in_order(rfl_worker *w, batch *b, const riffle_range *rows,
                               const double *fractions) {
    RFL_TRY(rfl_handle_rows(w, b->column, rows, &b->rows));
    RFL_TRY(rfl_series_prepare(w, &b->column->series, b->rows, RFL_SERIES_MANY));
    if (fractions) RFL_TRY(rank_fractions(w, b, fractions));
    return run_for_values(w, b);
}

riffle_status riffle_column_kth(riffle_column *column, const riffle_range *rows,
                                const int64_t *ranks, size_t count, riffle_text *out) {
    batch b = {column, count, answer_kth, .numbers = ranks, .out = out};
    return rfl_db_finish(column->db, run_in_order(column->db->w, &b, rows, NULL));
}

riffle_status riffle_column_quantile(riffle_column *column, const riffle_range *rows,
                                     const double *fractions, size_t count, riffle_text *out) {
    batch b = {column, count, answer_kth, .out = out};
    return rfl_db_finish(column->db, run_in_order(column->db->w, &b, rows, fractions));
}

/* ---- Codes ---- */

static rfl_status need_lexicon(rfl_worker *w, riffle_column *column) {
    if (!column->has_lexicon) RFL_TRY(rfl_series_lexicon(w, &column->series, &column->lexicon));
    column->has_lexicon = true;
    return RFL_OK;
}

static rfl_status answer_encode(rfl_worker *w, const batch *b, size_t first, size_t count) {
    riffle_range *out = (riffle_range *)b->out + first;
    rfl_interval *intervals;
    rfl_range *codes;
    RFL_TRY(read_matches(w, b, first, count, &intervals));
    RFL_SCRATCH(w, codes, count);
    RFL_TRY(rfl_lexicon_find(w, &b->column->lexicon, intervals, count, codes));
    for (size_t i = 0; i < count; i++) out[i] = (riffle_range){codes[i].begin, codes[i].end};
    return RFL_OK;
}

riffle_status riffle_column_encode(riffle_column *column, const riffle_match *matches, size_t count,
                                   riffle_range *out) {
    batch b = {column, count, answer_encode, .matches = matches, .out = out};
    rfl_status status = need_lexicon(column->db->w, column);
    return rfl_db_finish(column->db, status == RFL_OK ? run(column->db->w, &b) : status);
}

static rfl_status answer_decode(rfl_worker *w, const batch *b, size_t first, size_t count) {
    const rfl_lexicon *lexicon = &b->column->lexicon;
    uint32_t *codes;
    rfl_vector values;
    RFL_SCRATCH(w, codes, count);
    for (size_t i = 0; i < count; i++)
        codes[i] = (uint32_t)RFL_MIN((uint64_t)b->numbers[first + i], lexicon->count);
    RFL_TRY(rfl_lexicon_decode(w, &w->scratch, lexicon, codes, count, &values));
    return spell_all(w, b, &values, first, count);
}

riffle_status riffle_column_decode(riffle_column *column, const int64_t *codes, size_t count,
                                   riffle_text *out) {
    batch b = {column, count, answer_decode, .numbers = codes, .out = out};
    rfl_status status = need_lexicon(column->db->w, column);
    return rfl_db_finish(column->db, status == RFL_OK ? run_for_values(column->db->w, &b) : status);
}

/* ---- Suffixes ---- */

typedef struct {
    const riffle_column *column;
    const riffle_text *suffixes;
    rfl_buffer *lists; /* for each, its codes as uint32_t[] */
} suffix_search;

static rfl_status search_suffix(rfl_worker *w, void *job, size_t item) {
    const suffix_search *search = job;
    rfl_string suffix = {search->suffixes[item].data, search->suffixes[item].size};
    RFL_TRY(rfl_strings_own(w, &w->scratch, &suffix, 1));
    return rfl_lexicon_find_suffix(w, &search->column->lexicon, suffix, &search->lists[item]);
}

static rfl_status join_lists(rfl_worker *w, const rfl_buffer *lists, size_t count, rfl_buffer *all,
                             riffle_range *out) {
    int64_t total = 0;
    for (size_t i = 0; i < count; total = out[i++].end)
        out[i] = (riffle_range){total, total + (int64_t)(lists[i].size / sizeof(uint32_t))};
    RFL_TRY(rfl_buffer_reserve(w, all, (size_t)total * sizeof(int64_t)));
    int64_t *next = (int64_t *)all->data;
    for (size_t i = 0; i < count; i++)
        for (size_t at = 0; at < lists[i].size; at += sizeof(uint32_t))
            *next++ = rfl_load32(lists[i].data + at);
    return RFL_OK;
}

static rfl_status encode_suffixes(rfl_worker *w, riffle_column *column, const riffle_text *suffixes,
                                  size_t count, riffle_range *out) {
    suffix_search search = {column, suffixes};
    RFL_TRY(rfl_handle_need_text(w, column, "a suffix"));
    RFL_TRY(need_lexicon(w, column));
    RFL_NEW(w, &w->scratch, search.lists, count);
    rfl_status status = rfl_parallel_for(w, count, search_suffix, &search);
    if (status == RFL_OK) status = join_lists(w, search.lists, count, &column->suffix_codes, out);
    for (size_t i = 0; i < count; i++) rfl_buffer_free(&search.lists[i]);
    return status;
}

riffle_status riffle_column_encode_suffix(riffle_column *column, const riffle_text *suffixes,
                                          size_t count, const int64_t **codes, riffle_range *out) {
    rfl_status status = encode_suffixes(column->db->w, column, suffixes, count, out);
    *codes = (const int64_t *)column->suffix_codes.data;
    return rfl_db_finish(column->db, status);
}
