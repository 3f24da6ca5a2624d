/* Every call on a riffle_column against a plain array, on random tables. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "engine/sequence/order.h"
#include "engine/table/verify.h"
#include "tests/engine/sequence/plain.h"

#define PRINT(...) rfl_arena_printf(rfl_test_worker(), rfl_test_arena(), __VA_ARGS__)

enum { MOST_ROWS = 1500, FEW = 3, MANY = 100 };

typedef struct {
    riffle_db *db;
    const char *table;
    riffle_column *column;
    rfl_plain plain;
} subject;

static const riffle_match any = {RIFFLE_MATCH_ANY};
static const riffle_range all_rows = {0, INT64_MAX};

/* ---- Tables ---- */

/* Low numbers are the frequent ones. */
static const char *random_value(riffle_type type) {
    int n = (int)rfl_test_below(1 + rfl_test_below(300)), sign = rfl_test_below(3) ? 1 : -1;
    switch (type) {
    case RIFFLE_INTEGER: return PRINT("%d", sign * n);
    case RIFFLE_DECIMAL: return PRINT("%.2f", sign * n / 4.0);
    case RIFFLE_FLOAT: return PRINT("%.3e", sign * (n / 8.0));
    case RIFFLE_DATE: return PRINT("2024-%02d-%02d", 1 + n / 28, 1 + n % 28);
    case RIFFLE_TIMESTAMP: return PRINT("2024-01-%02d %02d:00:00", 1 + n / 12, n % 12);
    default: return PRINT("%s%o", n % 3 ? "key" : "k", n);
    }
}

/* A load of RIFFLE_NULL lacks the column. */
static void append(riffle_db *db, const char *table, riffle_type type, const char *store,
                   bool in_pieces) {
    rfl_buffer csv = {0};
    size_t rows = 1 + rfl_test_size(MOST_ROWS), null_share = rfl_test_below(2) ? 10 : UINT32_MAX;
    const char *text = rfl_test_print(&csv, type == RIFFLE_NULL ? "id,w\n" : "id,v\n");
    for (size_t i = 0; i < rows; i++)
        text = rfl_test_print(&csv, "%zu,%s\n", i,
                              i && !rfl_test_below(null_share) ? "" : random_value(type));
    const char *options = PRINT("--header yes --segment-rows %zu", in_pieces ? rows / 3 + 1 : rows);
    if (store && type != RIFFLE_NULL) options = PRINT("%s --store v=%s", options, store);
    if (store && type == RIFFLE_TEXT && strcmp(store, "trie") == 0 && rfl_test_below(2))
        options = PRINT("%s --suffix-index v", options);
    rfl_test_fill(db, table, text, options);
}

static subject open_subject(riffle_db *db, const char *table) {
    return (subject){db, table, rfl_plain_open(db, table), rfl_plain_read(db, table)};
}

/* ---- Questions ---- */

static riffle_range random_rows(const subject *s) {
    if (rfl_test_below(3) == 0) return all_rows;
    int64_t begin = (int64_t)rfl_test_below(s->plain.rows + 1);
    return (riffle_range){begin, begin + (int64_t)rfl_test_below(s->plain.rows + 2)};
}

static riffle_text random_bound(const subject *s) {
    const char *cell = s->plain.rows ? s->plain.cells[rfl_test_below(s->plain.rows)] : NULL;
    return rfl_text(cell && rfl_test_below(4) ? cell : random_value(s->plain.type));
}

static riffle_match random_match(const subject *s) {
    riffle_match match = {rfl_test_below(RIFFLE_MATCH_BETWEEN + 1), random_bound(s),
                          random_bound(s)};
    if (match.kind != RIFFLE_MATCH_PREFIX) return match;
    if (s->plain.type != RIFFLE_TEXT) return (riffle_match){RIFFLE_MATCH_EQUAL, match.value};
    match.value = rfl_text(PRINT("%.*s", (int)rfl_test_below(6), match.value.data));
    return match;
}

static void assert_value(const subject *s, const char *got, const char *wanted) {
    cr_assert(rfl_plain_compare(&s->plain, got, wanted) == 0, "%s: %s, not %s", s->table,
              got ? got : "NULL", wanted ? wanted : "NULL");
}

static const char *cell_at(const rfl_plain *values, int64_t i) {
    return (uint64_t)i < values->rows ? values->cells[i] : NULL;
}

static void check_access(const subject *s) {
    int64_t rows[MANY];
    riffle_text values[MANY];
    size_t count = s->plain.rows ? MANY : 0;
    cr_assert_eq(riffle_column_rows(s->column), (int64_t)s->plain.rows);
    for (size_t i = 0; i < count; i++) rows[i] = (int64_t)rfl_test_below(s->plain.rows);
    RFL_ASSERT_DONE(s->db, riffle_column_access(s->column, rows, count, values));
    for (size_t i = 0; i < count; i++)
        assert_value(s, rfl_spelling(values[i]), s->plain.cells[rows[i]]);
}

static void check_rank_and_select(const subject *s, size_t count) {
    riffle_range rows = random_rows(s);
    riffle_match matches[MANY];
    int64_t before[MANY], ranks[MANY], counted[MANY], selected[MANY];
    for (size_t i = 0; i < count; i++) {
        matches[i] = random_match(s);
        before[i] = (int64_t)rfl_test_below(s->plain.rows + 3) - 1;
        ranks[i] = (int64_t)rfl_test_below(2 + rfl_test_size(s->plain.rows)) - 1;
    }
    RFL_ASSERT_DONE(s->db, riffle_column_rank(s->column, &rows, matches, before, count, counted));
    RFL_ASSERT_DONE(s->db, riffle_column_select(s->column, &rows, matches, ranks, count, selected));
    for (size_t i = 0; i < count; i++) {
        int64_t rank = 0, chosen = -1, seen = 0;
        for (int64_t row = rows.begin; row < RFL_MIN(rows.end, (int64_t)s->plain.rows); row++) {
            if (!rfl_plain_matches(&s->plain, &matches[i], (size_t)row)) continue;
            rank += row < before[i];
            if (seen++ == ranks[i]) chosen = row;
        }
        cr_assert(counted[i] == rank && selected[i] == chosen, "%s: kind %d of %s", s->table,
                  matches[i].kind, matches[i].value.data);
    }
}

static void check_order_without_a_handle(const subject *s, riffle_range rows,
                                         const rfl_plain *sorted) {
    rfl_worker *w = s->db->w;
    rfl_table *table;
    rfl_value value;
    uint64_t count, end = RFL_MIN((uint64_t)rows.end, s->plain.rows), k = sorted->rows / 2;
    RFL_ASSERT_OK(w, rfl_db_table(s->db, s->table, &table));
    size_t field = 0;
    while (strcmp(table->fields[field].name.data, "v") != 0) field++;
    RFL_ASSERT_OK(w, rfl_sequence_count(w, table, field, (uint64_t)rows.begin, end, &count));
    RFL_ASSERT_OK(
        w, rfl_sequence_kth(w, &w->scratch, table, field, (uint64_t)rows.begin, end, k, &value));
    cr_assert(count == sorted->rows && value.is_null == (count == 0));
    if (count && s->plain.type == RIFFLE_TEXT)
        cr_assert(rfl_string_equal(value.string, rfl_string_of(sorted->cells[k])));
    rfl_table_close(table);
}

static void check_order(const subject *s) {
    riffle_range rows = random_rows(s);
    rfl_plain sorted = rfl_plain_sorted(rfl_plain_keep(&s->plain, rows, &any));
    int64_t size = (int64_t)sorted.rows, ranks[20] = {-1, 0, size - 1, size};
    double fractions[] = {0, 0.25, 0.5, 0.875, 1};
    riffle_text values[RFL_LENGTH(ranks)];
    for (size_t i = 4; i < RFL_LENGTH(ranks); i++)
        ranks[i] = (int64_t)rfl_test_below(sorted.rows + 1);
    RFL_ASSERT_DONE(s->db, riffle_column_kth(s->column, &rows, ranks, RFL_LENGTH(ranks), values));
    for (size_t i = 0; i < RFL_LENGTH(ranks); i++)
        assert_value(s, rfl_spelling(values[i]), cell_at(&sorted, ranks[i]));
    RFL_ASSERT_DONE(
        s->db, riffle_column_quantile(s->column, &rows, fractions, RFL_LENGTH(fractions), values));
    for (size_t i = 0; i < RFL_LENGTH(fractions); i++) {
        int64_t covered = (int64_t)ceil(fractions[i] * (double)size);
        assert_value(s, rfl_spelling(values[i]), cell_at(&sorted, RFL_MAX(covered, 1) - 1));
    }
    check_order_without_a_handle(s, rows, &sorted);
}

static void check_suffixes(const subject *s, const rfl_plain *distinct) {
    riffle_text suffixes[] = {{"", 0}, {"1", 1}, {"17", 2}, {"k0", 2}, {"none", 4}};
    riffle_range found[RFL_LENGTH(suffixes)];
    const int64_t *codes;
    RFL_ASSERT_DONE(s->db, riffle_column_encode_suffix(s->column, suffixes, RFL_LENGTH(suffixes),
                                                       &codes, found));
    for (size_t i = 0; i < RFL_LENGTH(suffixes); i++) {
        for (size_t code = 0; code < distinct->rows; code++) {
            size_t size = strlen(distinct->cells[code]), tail = RFL_MIN(size, suffixes[i].size);
            if (strcmp(distinct->cells[code] + size - tail, suffixes[i].data) != 0) continue;
            cr_assert(found[i].begin < found[i].end && codes[found[i].begin++] == (int64_t)code);
        }
        cr_assert_eq(found[i].begin, found[i].end);
    }
}

static void check_codes(const subject *s) {
    rfl_plain distinct =
        rfl_plain_distinct(rfl_plain_sorted(rfl_plain_keep(&s->plain, all_rows, &any)), NULL);
    riffle_match matches[MANY];
    riffle_range found[MANY];
    int64_t codes[MANY];
    riffle_text values[MANY];
    for (size_t i = 0; i < MANY; i++) {
        matches[i] = random_match(s);
        codes[i] = (int64_t)rfl_test_below(distinct.rows + 3) - 1;
    }
    RFL_ASSERT_DONE(s->db, riffle_column_encode(s->column, matches, MANY, found));
    RFL_ASSERT_DONE(s->db, riffle_column_decode(s->column, codes, MANY, values));
    for (size_t i = 0; i < MANY; i++) {
        bool agree = found[i].begin <= found[i].end && found[i].end <= (int64_t)distinct.rows;
        for (int64_t code = 0; code < (int64_t)distinct.rows; code++)
            agree &= rfl_plain_matches(&distinct, &matches[i], (size_t)code) ==
                     (code >= found[i].begin && code < found[i].end);
        cr_assert(agree, "%s: kind %d of %s", s->table, matches[i].kind, matches[i].value.data);
        assert_value(s, rfl_spelling(values[i]), cell_at(&distinct, codes[i]));
    }
    if (s->plain.type == RIFFLE_TEXT) check_suffixes(s, &distinct);
}

/* ---- Results ---- */

/* Takes a row of a shown result: a value, and its count unless that is 0. */
static void take_row(const subject *s, const char **shown, const char *value, size_t count) {
    size_t size = strcspn(*shown, "|\n");
    cr_assert(**shown, "%s: %s is missing", s->table, value);
    assert_value(s, rfl_spelling((riffle_text){*shown, size}), value);
    if (count) cr_assert_eq(strtoull(*shown + size + 1, NULL, 10), count);
    *shown = strchr(*shown, '\n') + 1;
}

static void check_positions(const subject *s) {
    riffle_range rows = random_rows(s);
    riffle_match match = random_match(s);
    riffle_result *result;
    rfl_buffer text = {0};
    const char *wanted = "";
    for (size_t row = (size_t)rows.begin; row < RFL_MIN((size_t)rows.end, s->plain.rows); row++)
        if (rfl_plain_matches(&s->plain, &match, row)) wanted = rfl_test_print(&text, "%zu\n", row);
    RFL_ASSERT_DONE(s->db, riffle_column_positions(s->column, &rows, &match, &result));
    cr_assert_str_eq(rfl_test_show(s->db, result), wanted);
}

static void check_counts(const subject *s) {
    riffle_range rows = random_rows(s);
    riffle_match match = random_match(s);
    size_t *counts = rfl_test_array(s->plain.rows, sizeof *counts), limit = rfl_test_below(8);
    rfl_plain distinct =
        rfl_plain_distinct(rfl_plain_sorted(rfl_plain_keep(&s->plain, rows, &match)), counts);
    riffle_result *result;
    RFL_ASSERT_DONE(s->db, riffle_column_distinct(s->column, &rows, &match, &result));
    const char *shown = rfl_test_show(s->db, result);
    for (size_t i = 0; i < distinct.rows; i++) take_row(s, &shown, distinct.cells[i], counts[i]);
    cr_assert_str_empty(shown);

    RFL_ASSERT_DONE(s->db, riffle_column_top(s->column, &rows, &match, limit, &result));
    shown = rfl_test_show(s->db, result);
    for (size_t taken = 0; taken < RFL_MIN(limit, distinct.rows); taken++) {
        size_t best = 0;
        for (size_t i = 0; i < distinct.rows; i++) best = counts[i] > counts[best] ? i : best;
        take_row(s, &shown, distinct.cells[best], counts[best]);
        counts[best] = 0;
    }
    cr_assert_str_empty(shown);
}

static void check_sets(const subject *s, const subject *other) {
    riffle_range rows = random_rows(s), other_rows = random_rows(other);
    rfl_plain a = rfl_plain_keep(&s->plain, rows, &any);
    rfl_plain b = rfl_plain_keep(&other->plain, other_rows, &any);
    a = rfl_plain_distinct(rfl_plain_sorted(a), NULL);
    b = rfl_plain_distinct(rfl_plain_sorted(b), NULL);
    for (riffle_set_kind kind = RIFFLE_INTERSECT; kind <= RIFFLE_EXCEPT; kind++) {
        riffle_result *result;
        RFL_ASSERT_DONE(s->db, riffle_column_combine(s->column, &rows, kind, other->column,
                                                     &other_rows, &result));
        const char *shown = rfl_test_show(s->db, result);
        for (int64_t i = 0, j = 0; cell_at(&a, i) || cell_at(&b, j);) {
            int order = rfl_plain_compare(&a, cell_at(&a, i), cell_at(&b, j));
            if (kind == RIFFLE_UNION || (kind == RIFFLE_INTERSECT ? order == 0 : order < 0))
                take_row(s, &shown, order <= 0 ? a.cells[i] : b.cells[j], 0);
            i += order <= 0;
            j += order >= 0;
        }
        cr_assert_str_empty(shown);
    }
}

/* ---- New tables ---- */

static rfl_plain read_verified(riffle_db *db, const char *name) {
    rfl_table *table;
    RFL_ASSERT_OK(db->w, rfl_db_table(db, name, &table));
    RFL_ASSERT_OK(db->w, rfl_table_verify(db->w, table));
    rfl_table_close(table);
    return rfl_plain_read(db, name);
}

/* Takes rows [begin, end) of `from` off the front of `made`. */
static void take_cells(rfl_plain *made, const rfl_plain *from, int64_t begin, int64_t end) {
    for (size_t row = (size_t)begin; row < RFL_MIN((size_t)end, from->rows); row++) {
        const char *wanted = from->cells[row], *got = made->rows-- ? *made->cells++ : "no row";
        if (wanted && got ? strcmp(got, wanted) != 0 : wanted != got)
            cr_assert_fail("row %zu: %s, not %s", row, got ? got : "NULL",
                           wanted ? wanted : "NULL");
    }
}

static void check_merge(const subject *s, riffle_range rows, const subject *other,
                        riffle_range other_rows) {
    const char *name = PRINT("%s_%" PRIx64, s->table, rfl_test_random());
    uint64_t size = (uint64_t)(RFL_MIN(rows.end, (int64_t)s->plain.rows) - rows.begin);
    int64_t at = rows.begin + (int64_t)rfl_test_below(size + 1);
    RFL_ASSERT_DONE(s->db,
                    riffle_column_merge(s->column, &rows, at, other->column, &other_rows, name));
    rfl_plain made = read_verified(s->db, name);
    take_cells(&made, &s->plain, rows.begin, at);
    take_cells(&made, &other->plain, other_rows.begin, other_rows.end);
    take_cells(&made, &s->plain, at, rows.end);
    cr_assert_eq(made.rows, 0);
}

static void check_keep(const subject *s, riffle_range rows) {
    const char *name = PRINT("%s_%" PRIx64, s->table, rfl_test_random());
    riffle_match match = random_match(s);
    RFL_ASSERT_DONE(s->db, riffle_column_keep(s->column, &rows, &match, name));
    rfl_plain made = read_verified(s->db, name), kept = rfl_plain_keep(&s->plain, rows, &match);
    take_cells(&made, &kept, 0, INT64_MAX);
    cr_assert_eq(made.rows, 0);
}

/* A few questions come first, which a handle answers by scanning; then so many that it recodes. */
static void check_table(riffle_db *db, const char *table, const char *other_table) {
    subject s = open_subject(db, table), other = open_subject(db, other_table);
    check_access(&s);
    for (int round = 0; round < 6; round++) check_rank_and_select(&s, FEW);
    for (int round = 0; round < 3; round++) {
        check_positions(&s);
        check_counts(&s);
        check_rank_and_select(&s, MANY);
        check_order(&s);
    }
    check_codes(&s);
    check_codes(&other);
    check_sets(&s, &other);
    check_merge(&s, all_rows, &other, all_rows);
    check_merge(&s, random_rows(&s), &other, random_rows(&other));
    check_keep(&s, all_rows);
    check_keep(&s, random_rows(&s));
    riffle_column_close(s.column);
    riffle_column_close(other.column);
}

static void check_encodings(riffle_type type, const char *const *stores, size_t count) {
    riffle_db *db = rfl_test_db("");
    for (size_t i = 0; i < 2 * count; i++) {
        const char *table = PRINT("t%zu", i), *other = PRINT("u%zu", i);
        append(db, table, type, stores[i / 2], i % 2);
        append(db, other, type, stores[rfl_test_below(2) ? i / 2 : 0], i % 2);
        check_table(db, table, other);
    }
}

Test(sequence, text_in_every_encoding) {
    const char *stores[] = {"trie", "prefix-trie", "runs", "packed", "symbols", NULL};
    check_encodings(RIFFLE_TEXT, stores, RFL_LENGTH(stores));
}

Test(sequence, integers_in_every_encoding) {
    const char *stores[] = {"trie", "runs", "packed"};
    check_encodings(RIFFLE_INTEGER, stores, RFL_LENGTH(stores));
}

Test(sequence, floats_with_both_zeros) {
    const char *stores[] = {"trie", "packed"};
    check_encodings(RIFFLE_FLOAT, stores, RFL_LENGTH(stores));
}

Test(sequence, segments_of_narrower_types_or_without_the_column) {
    static const riffle_type histories[][3] = {
        {RIFFLE_INTEGER, RIFFLE_NULL, RIFFLE_DECIMAL},
        {RIFFLE_DECIMAL, RIFFLE_INTEGER, RIFFLE_FLOAT},
        {RIFFLE_NULL, RIFFLE_DATE, RIFFLE_TIMESTAMP},
        {RIFFLE_INTEGER, RIFFLE_TEXT, RIFFLE_NULL},
        {RIFFLE_TEXT, RIFFLE_NULL, RIFFLE_TEXT},
        {RIFFLE_DATE, RIFFLE_DATE, RIFFLE_NULL},
    };
    const char *stores[] = {"trie", "trie", "runs", NULL};
    riffle_db *db = rfl_test_db("");
    for (size_t i = 0; i < RFL_LENGTH(histories); i++) {
        const char *table = PRINT("t%zu", i);
        for (size_t load = 0; load < 3; load++)
            append(db, table, histories[i][load], stores[rfl_test_below(4)], rfl_test_below(2));
        check_table(db, table, table);
    }
}

static void change(riffle_db *db, const char *sql) {
    riffle_result *result;
    RFL_ASSERT_DONE(db, riffle_query(db, sql, NULL, &result));
    riffle_result_free(result);
}

Test(sequence, dead_rows_and_interleaved_uses) {
    const char *stores[] = {"trie", "prefix-trie", "runs", "symbols", "trie", "packed"};
    riffle_db *db = rfl_test_db("");
    for (size_t i = 0; i < RFL_LENGTH(stores); i++) {
        const char *table = PRINT("t%zu", i), *source = PRINT("u%zu", i);
        riffle_type type = i < 4 ? RIFFLE_TEXT : RIFFLE_INTEGER;
        append(db, table, type, stores[i], i % 2);
        append(db, table, type, stores[i], false);
        append(db, source, type, stores[i], false);
        riffle_option at[] = {{"at", "1"}, {NULL}};
        RFL_ASSERT_DONE(db, riffle_merge(db, table, (const char *[]){source, source}, 2, at));
        check_table(db, table, source);

        const char *value = random_value(type);
        change(db,
               PRINT("DELETE FROM %s WHERE _row < 3 OR _row %% 7 = 5 OR v = '%s'", table, value));
        change(db, PRINT("DELETE FROM %s WHERE _row %% 2 = 1", source));
        check_table(db, table, source);
        change(db, PRINT("UPDATE %s SET v = '%s' WHERE _row %% 5 = 2", table, value));
        change(db, PRINT("UPDATE %s SET v = NULL WHERE _row %% 11 = 0", table));
        check_table(db, table, table);
    }
}
