/* The k-th smallest value. One trie finds it in a descent. Several are narrowed together: a value
 * from the middle of one's codes is counted in all, which rules out the codes on one side of it. */
#include "engine/sequence/order.h"

#include "engine/sequence/series.h"

/* A part that has some of the rows. */
typedef struct {
    const rfl_trie *trie;
    rfl_lexicon lexicon;
    rfl_range rows;
    rfl_range open;  /* the codes that may still be the answer */
    rfl_range pivot; /* the code of the value being tried, or where it would be */
} contender;

static rfl_status value_of(rfl_worker *w, const contender *c, uint32_t code, rfl_value *out) {
    rfl_vector values;
    RFL_TRY(rfl_lexicon_decode(w, &w->scratch, &c->lexicon, &code, 1, &values));
    *out = rfl_vector_get(&values, 0);
    return RFL_OK;
}

/* Adds the rows whose code is below `code`. */
static rfl_status count_below(rfl_worker *w, const contender *c, uint32_t code, uint64_t *sum) {
    if (code == 0) return RFL_OK;
    rfl_trie_query ends[] = {{0, code - 1, c->rows.begin}, {0, code - 1, c->rows.end}};
    uint32_t ranks[RFL_LENGTH(ends) + RFL_SLACK / sizeof(uint32_t)];
    RFL_TRY(rfl_trie_rank(w, c->trie, ends, RFL_LENGTH(ends), ranks));
    *sum += ranks[1] - ranks[0];
    return RFL_OK;
}

static uint32_t open_codes(const contender *c) {
    return c->open.begin < c->open.end ? c->open.end - c->open.begin : 0;
}

/* The one that has the middle of all open codes, or NULL if none is open. That halves them whether
 * the parts hold the same values or follow each other in order. */
static contender *choose(contender *all, size_t count) {
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) total += open_codes(&all[i]);
    if (total == 0) return NULL;
    for (total /= 2; total >= open_codes(all); all++) total -= open_codes(all);
    return all;
}

static rfl_status bisect(rfl_worker *w, contender *all, size_t count, uint64_t k, rfl_value *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    for (contender *chosen; (chosen = choose(all, count)); rfl_arena_rewind(&w->scratch, mark)) {
        uint32_t code = chosen->open.begin + open_codes(chosen) / 2;
        uint64_t below = 0, at_most = 0;
        RFL_TRY(value_of(w, chosen, code, out));
        rfl_interval tried = rfl_interval_of(*out);
        for (contender *c = all; c < all + count; c++) {
            c->pivot = (rfl_range){code, code + 1};
            if (c != chosen) RFL_TRY(rfl_lexicon_find(w, &c->lexicon, &tried, 1, &c->pivot));
            RFL_TRY(count_below(w, c, c->pivot.begin, &below));
            RFL_TRY(count_below(w, c, c->pivot.end, &at_most));
        }
        if (below <= k && k < at_most) return RFL_OK;
        for (contender *c = all; c < all + count; c++) {
            if (k < below)
                c->open.end = RFL_MIN(c->open.end, c->pivot.begin);
            else
                c->open.begin = RFL_MAX(c->open.begin, c->pivot.end);
        }
    }
    *out = (rfl_value){.is_null = true};
    return RFL_OK;
}

rfl_status rfl_series_kth(rfl_worker *w, const rfl_series *series, rfl_extent rows, uint64_t k,
                          rfl_value *out) {
    contender *all;
    size_t count = 0;
    RFL_SCRATCH(w, all, series->count);
    for (const rfl_series_part *part = series->parts; part < series->parts + series->count;
         part++) {
        if (!rfl_part_meets(part, rows)) continue;
        contender *c = &all[count++];
        *c = (contender){part->trie, .open = {0, part->column->distinct}};
        RFL_TRY(rfl_lexicon_of(w, part->column, &c->lexicon));
        RFL_TRY(rfl_part_range(w, part, rows, &c->rows));
        c->rows = (rfl_range){c->rows.begin - part->offset, c->rows.end - part->offset};
    }
    if (count != 1) return bisect(w, all, count, k, out);
    uint32_t code = all->lexicon.count; /* NULL, which comes last */
    if (k < all->rows.end - all->rows.begin)
        RFL_TRY(rfl_trie_kth(w, all->trie, all->rows, (uint32_t)k, &code));
    return value_of(w, all, code, out);
}

/* ---- For those who hold no series ---- */

rfl_status rfl_sequence_is_quick(rfl_worker *w, const rfl_table *table, size_t field, bool *out) {
    rfl_series series;
    rfl_status status = rfl_series_open(w, table, field, &series);
    *out = status == RFL_OK;
    for (size_t i = 0; *out && i < series.count; i++)
        *out = series.parts[i].trie || !series.parts[i].column;
    rfl_series_close(&series);
    return status;
}

rfl_status rfl_sequence_count(rfl_worker *w, const rfl_table *table, size_t field, uint64_t begin,
                              uint64_t end, uint64_t *out) {
    rfl_extent rows = {begin, end};
    rfl_series series;
    int64_t count = 0;
    rfl_status status = rfl_series_open(w, table, field, &series);
    if (status == RFL_OK) status = rfl_series_prepare(w, &series, rows, 1);
    if (status == RFL_OK)
        status = rfl_series_count(w, &series, &rows, &(rfl_interval){0}, 1, &count);
    rfl_series_close(&series);
    *out = (uint64_t)count;
    return status;
}

rfl_status rfl_sequence_kth(rfl_worker *w, rfl_arena *arena, const rfl_table *table, size_t field,
                            uint64_t begin, uint64_t end, uint64_t k, rfl_value *out) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_extent rows = {begin, end};
    rfl_series series;
    rfl_status status = rfl_series_open(w, table, field, &series);
    if (status == RFL_OK) status = rfl_series_prepare(w, &series, rows, RFL_SERIES_MANY);
    if (status == RFL_OK) status = rfl_series_kth(w, &series, rows, k, out);
    if (status == RFL_OK && series.field.type.kind == RFL_TEXT && !out->is_null)
        status = rfl_strings_own(w, arena, &out->string, 1);
    rfl_series_close(&series);
    if (arena != &w->scratch) rfl_arena_rewind(&w->scratch, mark);
    return status;
}
