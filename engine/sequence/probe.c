/* Access, rank and select across the parts of a series. */
#include <stdlib.h>

#include "engine/sequence/series.h"

enum { SCAN_ROWS = 1 << 20 };

/* ---- Access ---- */

typedef struct {
    uint64_t place; /* its part << 32 | its row there */
    size_t question;
} request;

static int compare_requests(const void *a, const void *b) {
    uint64_t left = ((const request *)a)->place, right = ((const request *)b)->place;
    return (left > right) - (left < right);
}

/* The requests are sorted, and all of one part. */
static rfl_status gather(rfl_worker *w, const rfl_series *series, const request *requests,
                         size_t count, rfl_vector *out) {
    const rfl_column *column = series->parts[requests->place >> 32].stored;
    if (!column) return RFL_OK;
    uint32_t *rows;
    size_t distinct = 0;
    rfl_vector values;
    RFL_SCRATCH(w, rows, count);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || requests[i].place != requests[i - 1].place)
            rows[distinct++] = (uint32_t)requests[i].place;
    RFL_TRY(rfl_column_gather(w, &w->scratch, column, rows, distinct, &values));
    RFL_TRY(rfl_series_widen(w, &w->scratch, series, distinct, &values));
    for (size_t i = 0, at = 0; i < count; i++) {
        at += rows[at] != (uint32_t)requests[i].place;
        rfl_vector_set(out, requests[i].question, rfl_vector_get(&values, at));
    }
    return RFL_OK;
}

rfl_status rfl_series_access(rfl_worker *w, const rfl_series *series, const int64_t *rows,
                             size_t count, rfl_vector *out) {
    request *requests;
    RFL_TRY(rfl_vector_of_nulls(w, &w->scratch, series->field.type, count, out));
    RFL_SCRATCH(w, requests, count);
    for (size_t i = 0; i < count; i++) {
        const rfl_use *use;
        uint32_t at;
        RFL_TRY(rfl_table_find_row(w, series->table, (uint64_t)rows[i], &use, &at));
        requests[i] = (request){(uint64_t)(use - series->parts->use) << 32 | at, i};
    }
    qsort(requests, count, sizeof *requests, compare_requests);
    for (size_t begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && requests[end].place >> 32 == requests[begin].place >> 32) end++;
        RFL_TRY(gather(w, series, requests + begin, end - begin, out));
    }
    return RFL_OK;
}

/* ---- Rank ---- */

static rfl_status count_live(rfl_worker *w, const rfl_use *use, const rfl_filter *filter,
                             rfl_range range, uint32_t *out) {
    if (rfl_use_is_solid(use)) return rfl_filter_count(w, filter, range, out);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    size_t words = rfl_words_for(range.end - range.begin);
    uint64_t *bits;
    rfl_rows rows;
    RFL_SCRATCH(w, bits, words);
    RFL_TRY(rfl_use_live(w, use, range, &rows));
    RFL_TRY(rfl_filter_apply(w, filter, rows, bits));
    *out = (uint32_t)w->kernels->bits.popcount(bits, words);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Adds to `*out`. */
static rfl_status scan(rfl_worker *w, rfl_arena *arena, const rfl_series_part *part,
                       rfl_extent rows, const rfl_interval *interval, int64_t *out) {
    rfl_test test = {RFL_TEST_RANGE, .low = interval->low, .high = interval->high};
    const rfl_filter *filter;
    rfl_range range;
    RFL_TRY(rfl_filter_prepare(w, arena, part->column, &test, &filter));
    RFL_TRY(rfl_part_range(w, part, rows, &range));
    for (rfl_range next = range; next.begin < range.end; next.begin = next.end) {
        uint32_t found;
        next.end = next.begin + RFL_MIN(SCAN_ROWS, range.end - next.begin);
        RFL_TRY(rfl_check_cancelled(w));
        RFL_TRY(count_live(w, part->use, filter, next, &found));
        *out += found;
    }
    return RFL_OK;
}

static rfl_status count_by_scans(rfl_worker *w, const rfl_series_part *part, const rfl_extent *rows,
                                 const rfl_interval *intervals, size_t count, int64_t *out) {
    rfl_arena arena = {0};
    rfl_status status = RFL_OK;
    for (size_t i = 0; i < count && status == RFL_OK; i++)
        if (rfl_part_meets(part, rows[i]))
            status = scan(w, &arena, part, rows[i], &intervals[i], &out[i]);
    rfl_arena_free(&arena);
    return status;
}

/* The questions that one trie may have rows for, each with the ranks at both ends of its rows. */
typedef struct {
    size_t count, *questions;
    rfl_trie_query *queries; /* two for each */
    uint32_t *ranks;
} ranking;

/* Leaves its arrays in the scratch. */
static rfl_status rank_ends(rfl_worker *w, const rfl_series_part *part, const rfl_extent *rows,
                            const rfl_interval *intervals, size_t count, ranking *out) {
    rfl_interval *asked;
    rfl_range *codes, range;
    rfl_lexicon lexicon;
    size_t met = 0;
    RFL_SCRATCH(w, asked, count);
    RFL_SCRATCH(w, codes, count);
    RFL_SCRATCH(w, out->questions, count);
    RFL_SCRATCH(w, out->queries, 2 * count);
    RFL_SCRATCH(w, out->ranks, 2 * count);
    for (size_t i = 0; i < count; i++) {
        if (!rfl_part_meets(part, rows[i])) continue;
        asked[met] = intervals[i];
        out->questions[met++] = i;
    }
    RFL_TRY(rfl_lexicon_of(w, part->column, &lexicon));
    RFL_TRY(rfl_lexicon_find(w, &lexicon, asked, met, codes));
    out->count = 0;
    for (size_t i = 0; i < met; i++) {
        if (codes[i].begin == codes[i].end) continue;
        RFL_TRY(rfl_part_range(w, part, rows[out->questions[i]], &range));
        rfl_trie_query *pair = &out->queries[2 * out->count];
        pair[0] = (rfl_trie_query){codes[i].begin, codes[i].end - 1, range.begin - part->offset};
        pair[1] = (rfl_trie_query){codes[i].begin, codes[i].end - 1, range.end - part->offset};
        out->questions[out->count++] = out->questions[i];
    }
    return rfl_trie_rank(w, part->trie, out->queries, 2 * out->count, out->ranks);
}

static uint32_t rows_between(const ranking *ends, size_t i) {
    return ends->ranks[2 * i + 1] - ends->ranks[2 * i];
}

static rfl_status count_by_ranks(rfl_worker *w, const rfl_series_part *part, const rfl_extent *rows,
                                 const rfl_interval *intervals, size_t count, int64_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    ranking ends;
    RFL_TRY(rank_ends(w, part, rows, intervals, count, &ends));
    for (size_t i = 0; i < ends.count; i++) out[ends.questions[i]] += rows_between(&ends, i);
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

rfl_status rfl_series_count(rfl_worker *w, const rfl_series *series, const rfl_extent *rows,
                            const rfl_interval *intervals, size_t count, int64_t *out) {
    memset(out, 0, count * sizeof *out);
    for (const rfl_series_part *part = series->parts; part < series->parts + series->count; part++)
        if (part->column)
            RFL_TRY((part->trie ? count_by_ranks : count_by_scans)(w, part, rows, intervals, count,
                                                                   out));
    return RFL_OK;
}

/* ---- Select ---- */

/* Question i is for the row among rows[i] with ranks[i] matches before it there. Its rows shrink as
 * the search goes on, and are empty once it has ended. */
typedef struct {
    const rfl_interval *intervals;
    rfl_extent *rows;
    int64_t *ranks, *out;
    size_t count;
} search;

/* Answers what lies in this part, and takes its matches off the other ranks. */
static rfl_status select_in_part(rfl_worker *w, const rfl_series_part *part, search *s) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    ranking ends;
    size_t inside = 0;
    RFL_TRY(rank_ends(w, part, s->rows, s->intervals, s->count, &ends));
    for (size_t i = 0; i < ends.count; i++) {
        size_t question = ends.questions[i];
        if (s->ranks[question] >= rows_between(&ends, i)) {
            s->ranks[question] -= rows_between(&ends, i);
            continue;
        }
        s->rows[question] = (rfl_extent){0};
        ends.queries[inside] = ends.queries[2 * i];
        ends.queries[inside].at = ends.ranks[2 * i] + (uint32_t)s->ranks[question];
        ends.questions[inside++] = question;
    }
    RFL_TRY(rfl_trie_select(w, part->trie, ends.queries, inside, ends.ranks));
    for (size_t i = 0; i < inside; i++) {
        uint64_t row = (uint64_t)ends.ranks[i] + part->offset;
        int64_t number[1 + RFL_SLACK / sizeof(int64_t)];
        if (row < part->use->range.begin || row >= part->use->range.end)
            return rfl_region_fail(w, rfl_column_region(part->column), "rank and select disagree");
        rfl_range one = {(uint32_t)row, (uint32_t)row + 1};
        RFL_TRY(rfl_use_number(w, part->use, rfl_rows_all(one), number));
        s->out[ends.questions[i]] = *number;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* Counts in the first half of each search's rows, and goes on in one half. All the steps together
 * cover a row at most once. */
static rfl_status select_by_halving(rfl_worker *w, const rfl_series *series, search *s) {
    rfl_extent *halves;
    int64_t *found;
    RFL_SCRATCH(w, halves, s->count);
    RFL_SCRATCH(w, found, s->count);
    for (bool open = true; open;) {
        for (size_t i = 0; i < s->count; i++)
            halves[i] = (rfl_extent){s->rows[i].begin, (s->rows[i].begin + s->rows[i].end + 1) / 2};
        RFL_TRY(rfl_series_count(w, series, halves, s->intervals, s->count, found));
        open = false;
        for (size_t i = 0; i < s->count; i++) {
            rfl_extent *rows = &s->rows[i];
            if (found[i] <= s->ranks[i]) {
                s->ranks[i] -= found[i];
                rows->begin = halves[i].end;
            } else if (halves[i].end - rows->begin > 1) {
                rows->end = halves[i].end;
            } else {
                s->out[i] = (int64_t)rows->begin;
                rows->end = rows->begin;
            }
            open |= rows->begin < rows->end;
        }
    }
    return RFL_OK;
}

/* Whether the rows lie in tries that follow one another. */
static bool selects_by_part(const rfl_series *series, rfl_extent rows) {
    uint64_t end = 0;
    for (const rfl_series_part *part = series->parts; part < series->parts + series->count;
         part++) {
        if (!rfl_part_meets(part, rows)) continue;
        if (!part->trie || part->use->first_row < end) return false;
        end = part->use->end_row;
    }
    return true;
}

rfl_status rfl_series_select(rfl_worker *w, const rfl_series *series, rfl_extent rows,
                             const rfl_interval *intervals, const int64_t *ranks, size_t count,
                             int64_t *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    search s = {intervals, .out = out, .count = count};
    RFL_SCRATCH(w, s.rows, count);
    RFL_SCRATCH(w, s.ranks, count);
    for (size_t i = 0; i < count; i++) {
        s.rows[i] = ranks[i] < 0 ? (rfl_extent){0} : rows;
        s.ranks[i] = RFL_MAX(ranks[i], 0);
        out[i] = -1;
    }
    if (selects_by_part(series, rows)) {
        for (size_t p = 0; p < series->count; p++)
            if (rfl_part_meets(&series->parts[p], rows))
                RFL_TRY(select_in_part(w, &series->parts[p], &s));
    } else {
        RFL_TRY(select_by_halving(w, series, &s));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
