/* Every operation on a column against a plain array, for each encoding, type and instruction set.
 */
#include "tests/formats/column/sample.h"

enum { COLUMNS = 6, ROUNDS = 12, MOST_ROWS = 3000, LONG_ROWS = 70000 };

static const rfl_type types[] = {{RFL_NULL},  {RFL_BOOLEAN}, {RFL_INTEGER},   {RFL_DECIMAL, 9, 2},
                                 {RFL_FLOAT}, {RFL_DATE},    {RFL_TIMESTAMP}, {RFL_TEXT}};

typedef struct {
    rfl_worker *w;
    sample s;
    const rfl_column *column;
    uint32_t *codes; /* of every row, if the column is coded */
} subject;

/* An assertion is a message to another process, which is too slow for every row. */
#define EXPECT(t, condition)                                                                       \
    do {                                                                                           \
        if (!(condition))                                                                          \
            cr_assert_fail("%s: %u rows of %s as %s, instruction set %d", #condition, (t)->s.rows, \
                           rfl_type_name((t)->s.type).text, (t)->column->encoding->name,           \
                           (t)->w->kernels->isa);                                                  \
    } while (0)

static bool picks(rfl_rows rows, uint32_t row) {
    return !rows.mask || rfl_bit_get(rows.mask, row - rows.range.begin);
}

static rfl_rows random_rows(uint32_t total) {
    static const unsigned one_in[] = {1, 2, 10, 300, 1500, 20000};
    rfl_range range = {0, total};
    if (rfl_test_below(2)) range.begin = rfl_test_size(total);
    if (rfl_test_below(2)) range.end = range.begin + rfl_test_size(total - range.begin);
    rfl_rows rows = rfl_rows_all(range);
    if (rfl_test_below(3) == 0) return rows;
    unsigned share = one_in[rfl_test_below(RFL_LENGTH(one_in))];
    uint64_t *mask = rfl_test_array(rfl_words_for(rows.count), sizeof *mask);
    for (size_t i = 0; i < rows.count; i++)
        if (rfl_test_below(share) == 0) rfl_bit_set(mask, i);
    size_t count = rfl_test_worker()->kernels->bits.popcount(mask, rfl_words_for(rows.count));
    return (rfl_rows){range, mask, (uint32_t)count};
}

static void check_summary(const subject *t) {
    const rfl_column *column = t->column;
    rfl_value *values = rfl_test_array(t->s.rows, sizeof *values);
    size_t count = 0, text_size = 0;
    for (size_t i = 0; i < t->s.rows; i++)
        if (!t->s.values[i].is_null) values[count++] = t->s.values[i];
    bool text = t->s.type.kind == RFL_TEXT;
    for (size_t i = 0; text && i < count; i++) text_size += values[i].string.size;
    EXPECT(t, column->nulls == t->s.rows - count && column->text_size == text_size);

    size_t distinct = sample_sort(t->s.type, values, count);
    size_t error = column->coded || text ? 0 : 2 + distinct / 10;
    EXPECT(t, column->distinct <= distinct + error && distinct <= column->distinct + error);
    if (text || !distinct) return;
    rfl_value min = {.integer = column->min}, max = {.integer = column->max};
    if (t->s.type.kind == RFL_FLOAT) {
        min.real = rfl_float_from_key(column->min);
        max.real = rfl_float_from_key(column->max);
    }
    EXPECT(t, rfl_value_compare(t->s.type, min, values[0]) == 0);
    EXPECT(t, rfl_value_compare(t->s.type, max, values[distinct - 1]) == 0);
}

static void check_values(const subject *t, const uint32_t *list, size_t count,
                         const rfl_vector *values) {
    for (size_t i = 0; i < count; i++)
        EXPECT(t, sample_same(t->s.type, t->s.values[list[i]], rfl_vector_get(values, i)));
}

static void check_codes(const subject *t, rfl_rows rows, const uint32_t *list) {
    rfl_worker *w = t->w;
    size_t code_count = t->column->distinct + 1;
    uint32_t *codes = rfl_test_array(rows.count, sizeof *codes);
    uint32_t *counts = rfl_test_array(code_count, sizeof *counts);
    rfl_vector values;
    RFL_ASSERT_OK(w, rfl_column_read_codes(w, t->column, rows, codes));
    RFL_ASSERT_OK(w, rfl_column_decode(w, rfl_test_arena(), t->column, codes, rows.count, &values));
    check_values(t, list, rows.count, &values);

    for (size_t code = 0; code < code_count; code++) counts[code] = 7;
    RFL_ASSERT_OK(w, rfl_column_histogram(w, t->column, rows, counts));
    for (size_t i = 0; i < rows.count; i++) counts[codes[i]]--;
    for (size_t code = 0; code < code_count; code++) EXPECT(t, counts[code] == 7);
}

static void check_reading(const subject *t, rfl_rows rows) {
    rfl_worker *w = t->w;
    uint32_t *list = rfl_test_array(rows.count, sizeof *list), count = 0;
    for (uint32_t row = rows.range.begin; row < rows.range.end; row++)
        if (picks(rows, row)) list[count++] = row;
    rfl_arena *arena = rfl_test_below(2) ? &w->scratch : rfl_test_arena();
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    rfl_vector read, gathered;
    RFL_ASSERT_OK(w, rfl_column_read(w, arena, t->column, rows, &read));
    RFL_ASSERT_OK(w, rfl_column_gather(w, arena, t->column, list, count, &gathered));
    check_values(t, list, count, &read);
    check_values(t, list, count, &gathered);
    EXPECT(t, arena == &w->scratch || rfl_arena_mark(&w->scratch).used == mark.used);
    rfl_arena_rewind(&w->scratch, mark);
    if (t->column->coded) check_codes(t, rows, list);
}

/* More often than not, a value that the column holds. */
static rfl_value probe(const sample *s) {
    rfl_value value = {.is_null = true};
    if (s->rows && rfl_test_below(3)) value = s->values[rfl_test_below(s->rows)];
    return value.is_null ? sample_value(s->type) : value;
}

static const rfl_like *random_pattern(const sample *s) {
    rfl_worker *w = rfl_test_worker();
    rfl_like *like = rfl_test_array(1, sizeof *like);
    rfl_like_shape shape = (rfl_like_shape)rfl_test_below(RFL_LIKE_GENERAL + 1);
    rfl_string literal = probe(s).string;
    size_t cut = shape == RFL_LIKE_EXACT ? 0 : rfl_test_below(literal.size + 1);
    literal = (rfl_string){literal.data + (shape == RFL_LIKE_SUFFIX ? cut : 0), literal.size - cut};
    if (shape != RFL_LIKE_GENERAL)
        *like = rfl_like_of(shape, literal);
    else
        RFL_ASSERT_OK(w, rfl_like_compile(w, rfl_test_arena(), RFL_STRING("a%b_%"), RFL_STRING(""),
                                          rfl_test_below(2), like));
    return like;
}

static rfl_test random_test(const sample *s) {
    rfl_test test = {(rfl_test_kind)rfl_test_below(RFL_TEST_IS_NULL + 1), rfl_test_below(2)};
    if (test.kind == RFL_TEST_LIKE && s->type.kind != RFL_TEXT) test.kind = RFL_TEST_RANGE;
    if (test.kind == RFL_TEST_LIKE) test.like = random_pattern(s);
    if (test.kind == RFL_TEST_RANGE) {
        test.low = (rfl_bound){probe(s), rfl_test_below(4), rfl_test_below(3)};
        test.high = (rfl_bound){probe(s), rfl_test_below(4), rfl_test_below(3)};
        if (rfl_test_below(3) == 0) test.high.value = test.low.value;
    }
    if (test.kind == RFL_TEST_LIST) {
        size_t count = rfl_test_size(40);
        rfl_value *list = rfl_test_array(count, sizeof *list);
        for (size_t i = 0; i < count; i++) list[i] = probe(s);
        test.list_size = sample_sort(s->type, list, count);
        test.list = list;
    }
    return test;
}

static bool passes(const subject *t, const rfl_test *test, rfl_value value) {
    if (test->kind == RFL_TEST_IS_NULL) return value.is_null != test->negated;
    if (value.is_null) return false;
    bool holds = false;
    if (test->kind == RFL_TEST_LIKE)
        holds = rfl_like_match(t->w->kernels, test->like, value.string);
    for (size_t i = 0; i < test->list_size; i++)
        holds |= rfl_value_compare(t->s.type, value, test->list[i]) == 0;
    if (test->kind == RFL_TEST_RANGE) {
        int above = test->low.bounded ? rfl_value_compare(t->s.type, value, test->low.value) : 1;
        int below = test->high.bounded ? rfl_value_compare(t->s.type, test->high.value, value) : 1;
        holds = above >= !test->low.inclusive && below >= !test->high.inclusive;
    }
    return holds != test->negated;
}

static uint64_t *dirty_bits(size_t count) {
    size_t words = rfl_words_for(count);
    return memset(rfl_test_array(words, sizeof(uint64_t)), 0xa5, words * sizeof(uint64_t));
}

static void check_filter(const subject *t, const rfl_filter *filter, const bool *expected) {
    rfl_worker *w = t->w;
    rfl_rows rows = random_rows(t->s.rows);
    uint32_t size = rows.range.end - rows.range.begin, count;
    uint64_t *bits = dirty_bits(size);
    RFL_ASSERT_OK(w, rfl_filter_apply(w, filter, rows, bits));
    RFL_ASSERT_OK(w, rfl_filter_count(w, filter, rows.range, &count));
    for (uint32_t i = 0, row = rows.range.begin; i < rfl_round_up(size, 64); i++, row++) {
        EXPECT(t, rfl_bit_get(bits, i) == (i < size && expected[row] && picks(rows, row)));
        count -= i < size && expected[row];
    }
    EXPECT(t, count == 0);

    rfl_buffer text = {0};
    RFL_ASSERT_OK(w, rfl_filter_describe(w, filter, &text));
    EXPECT(t, text.size > 0);
    rfl_buffer_free(&text);
    if (!t->column->coded) return;
    uint64_t *members = dirty_bits(t->column->distinct + 1);
    rfl_filter_codes(filter, members);
    for (size_t i = 0; i < t->s.rows; i++)
        EXPECT(t, rfl_bit_get(members, t->codes[i]) == expected[i]);
}

static void check_test(const subject *t) {
    rfl_test test = random_test(&t->s);
    bool *expected = rfl_test_array(t->s.rows, sizeof *expected);
    for (size_t i = 0; i < t->s.rows; i++) expected[i] = passes(t, &test, t->s.values[i]);
    const rfl_filter *filter;
    RFL_ASSERT_OK(t->w, rfl_filter_prepare(t->w, rfl_test_arena(), t->column, &test, &filter));
    check_filter(t, filter, expected);
}

static void check_code_set(const subject *t) {
    size_t code_count = t->column->distinct + 1, percent = rfl_test_size(100);
    uint64_t *members = rfl_test_array(rfl_words_for(code_count), sizeof *members);
    for (size_t code = 0; code < code_count; code++)
        if (rfl_test_below(100) < percent) rfl_bit_set(members, code);
    bool *expected = rfl_test_array(t->s.rows, sizeof *expected);
    for (size_t i = 0; i < t->s.rows; i++) expected[i] = rfl_bit_get(members, t->codes[i]);
    const rfl_filter *filter;
    RFL_ASSERT_OK(t->w, rfl_filter_of_codes(t->w, rfl_test_arena(), t->column, members, &filter));
    check_filter(t, filter, expected);
}

static void check_column(rfl_worker *w, rfl_type type, uint32_t rows, rfl_encoding_id encoding) {
    rfl_mark mark = rfl_arena_mark(rfl_test_arena());
    rfl_column_options options = {encoding, rfl_test_below(2)};
    options.suffix_index = encoding < RFL_ENCODING_SYMBOLS && rfl_test_below(3) == 0;
    subject t = {w, sample_random(type, rows), NULL, rfl_test_array(rows, sizeof *t.codes)};
    t.column = sample_column(w, &t.s, options);
    RFL_ASSERT_OK(w, rfl_column_verify(w, t.column));
    check_summary(&t);
    if (t.column->coded)
        RFL_ASSERT_OK(
            w, rfl_column_read_codes(w, t.column, rfl_rows_all((rfl_range){0, rows}), t.codes));
    for (int round = 0; round < ROUNDS; round++) {
        check_test(&t);
        if (round % 3) continue;
        check_reading(&t, random_rows(rows));
        if (t.column->coded) check_code_set(&t);
    }
    rfl_arena_rewind(rfl_test_arena(), mark);
}

static void check_encoding(rfl_encoding_id encoding) {
    RFL_EACH_ISA(isa) {
        rfl_worker *w = rfl_test_worker_with((rfl_settings){.threads = 2, .isa = isa});
        for (const rfl_type *type = types; type < types + RFL_LENGTH(types); type++) {
            bool text = type->kind == RFL_TEXT;
            if (!text && !sample_holds_numbers(encoding)) continue;
            bool varied = text || type->kind == RFL_INTEGER || type->kind == RFL_FLOAT;
            for (int i = 0; i < (varied ? 3 * COLUMNS : COLUMNS); i++)
                check_column(w, *type, rfl_test_size(MOST_ROWS), encoding);
            if (text || type->kind == RFL_INTEGER) check_column(w, *type, LONG_ROWS, encoding);
        }
    }
}

Test(model, chosen) {
    check_encoding(RFL_ENCODING_AUTO);
}

Test(model, packed) {
    check_encoding(RFL_ENCODING_PACKED);
}

Test(model, runs) {
    check_encoding(RFL_ENCODING_RUNS);
}

Test(model, trie) {
    check_encoding(RFL_ENCODING_TRIE);
}

Test(model, prefix_trie) {
    check_encoding(RFL_ENCODING_PREFIX_TRIE);
}

Test(model, symbols) {
    check_encoding(RFL_ENCODING_SYMBOLS);
}

Test(model, words) {
    check_encoding(RFL_ENCODING_WORDS);
}
