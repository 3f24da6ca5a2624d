/* Access, rank, select, and the surveys of a range of rows, against a plain array. */
#include <stdlib.h>

#include "tests/formats/trie/model.h"

enum { ROUNDS = 32, BATCH = 150, ROWS = 50000 };

static uint32_t matches_before(const model *m, rfl_trie_query query, uint32_t end) {
    uint32_t count = 0;
    for (size_t row = 0; row < end; row++)
        count += m->in.codes[row] - query.low <= query.high - query.low;
    return count;
}

static rfl_trie_query some_codes(const model *m) {
    rfl_key_set set = model_codes(m, false);
    return (rfl_trie_query){(uint32_t)set.low, (uint32_t)set.high, 0};
}

Test(trie, accesses_rows_in_any_order) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, ROWS);
        uint32_t rows[BATCH], got[BATCH];
        for (size_t i = 0; i < BATCH; i++) rows[i] = (uint32_t)rfl_test_below(m.in.rows);
        RFL_ASSERT_OK(w, rfl_trie_access(w, m.trie, rows, BATCH, got));
        for (size_t i = 0; i < BATCH; i++) cr_assert_eq(got[i], m.in.codes[rows[i]]);
    }
}

Test(trie, ranks_codes_and_ranges) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, ROWS);
        rfl_trie_query queries[BATCH];
        uint32_t got[BATCH];
        for (size_t i = 0; i < BATCH; i++) {
            queries[i] = some_codes(&m);
            queries[i].at = model_range(&m).end;
        }
        RFL_ASSERT_OK(w, rfl_trie_rank(w, m.trie, queries, BATCH, got));
        for (size_t i = 0; i < BATCH; i++)
            cr_assert_eq(got[i], matches_before(&m, queries[i], queries[i].at));
    }
}

Test(trie, selects_codes_and_ranges) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, ROWS);
        rfl_trie_query queries[BATCH];
        uint32_t got[BATCH], totals[BATCH];
        for (size_t i = 0; i < BATCH; i++) {
            queries[i] = some_codes(&m);
            totals[i] = matches_before(&m, queries[i], m.in.rows);
            uint32_t edges[] = {0, totals[i] - 1, totals[i], UINT32_MAX};
            queries[i].at = i % 3 ? (uint32_t)rfl_test_below(totals[i]) : edges[i % 4];
        }
        RFL_ASSERT_OK(w, rfl_trie_select(w, m.trie, queries, BATCH, got));
        for (size_t i = 0; i < BATCH; i++) {
            rfl_trie_query query = queries[i];
            cr_assert(query.at >= totals[i] ? got[i] == RFL_TRIE_NONE
                                            : matches_before(&m, query, got[i]) == query.at &&
                                                  matches_before(&m, query, got[i] + 1) > query.at);
        }
    }
}

static int most_frequent_first(const void *a, const void *b) {
    const rfl_code_count *x = a, *y = b;
    if (x->count != y->count) return x->count > y->count ? -1 : 1;
    return x->code < y->code ? -1 : 1;
}

static void check_surveys(rfl_worker *w, const model *m, rfl_range range, rfl_trie_query codes) {
    uint32_t *counts = rfl_test_array(m->in.code_count, sizeof *counts), distinct = 0, found;
    for (uint32_t row = range.begin; row < range.end; row++) counts[m->in.codes[row]]++;
    rfl_code_count *expected = rfl_test_array(m->in.code_count, sizeof *expected);
    for (uint32_t code = codes.low; code <= codes.high; code++)
        if (counts[code]) expected[distinct++] = (rfl_code_count){code, counts[code]};

    rfl_code_count *got = model_output(distinct, sizeof *got);
    RFL_ASSERT_OK(w, rfl_trie_distinct(w, m->trie, range, codes.low, codes.high, got, &found));
    cr_assert_eq(found, distinct);
    cr_assert_arr_eq(got, expected, found * sizeof *got);

    uint32_t limit = (uint32_t)rfl_test_size(300);
    qsort(expected, distinct, sizeof *expected, most_frequent_first);
    RFL_ASSERT_OK(w, rfl_trie_top(w, m->trie, range, codes.low, codes.high, limit, got, &found));
    cr_assert_eq(found, RFL_MIN(limit, distinct));
    cr_assert_arr_eq(got, expected, found * sizeof *got);

    uint32_t size = range.end - range.begin, places[] = {0, size / 3, size / 2, size - 1}, kth;
    for (size_t i = 0; size && i < RFL_LENGTH(places); i++) {
        uint32_t code = 0;
        for (uint32_t seen = counts[0]; seen <= places[i];) seen += counts[++code];
        RFL_ASSERT_OK(w, rfl_trie_kth(w, m->trie, range, places[i], &kth));
        cr_assert_eq(kth, code);
    }
}

Test(trie, finds_distinct_frequent_and_kth_codes) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model m = model_random(w, ROWS);
        rfl_trie_query all = {0, m.in.code_count - 1, 0};
        for (int i = 0; i < 8; i++)
            check_surveys(w, &m, model_range(&m), i % 2 ? all : some_codes(&m));
    }
}
