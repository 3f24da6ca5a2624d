/* The operations that queries are made of, over a whole column: the file's, and few-valued ones. */
#include "perf/trie/bench.h"

enum { RUNS = 3, SHORT = 1 << 18, LONG = 1 << 21, CLUSTER = 512, GATHERED = 1000 };

typedef struct {
    const rfl_sequence *in;
    const rfl_trie *trie;
    uint64_t *bits, *mask;
    uint32_t *got, *expected;
} subject;

static const rfl_encoding *const encoding = &rfl_trie_encoding;

/* The rows of a mask, or all, in the range that starts at `first`. */
static rfl_rows rows_at(const bench *b, const subject *s, const uint64_t *mask, size_t first,
                        size_t step) {
    rfl_rows rows = rfl_rows_all((rfl_range){first, RFL_MIN(first + step, s->in->rows)});
    if (!mask) return rows;
    rows.mask = mask + first / 64;
    rows.count = (uint32_t)b->w->kernels->bits.popcount(rows.mask, rfl_words_for(rows.count));
    return rows;
}

static rfl_status time_filter(bench *b, const subject *s, const char *what, rfl_key_set set) {
    double seconds;
    BENCH_BEST(seconds, RUNS) {
        for (size_t at = 0; at < s->in->rows; at += LONG)
            RFL_TRY(encoding->filter(b->w, s->trie, rows_at(b, s, NULL, at, LONG).range, &set,
                                     s->bits + at / 64));
    }
    size_t matches = 0, wrong = 0;
    for (size_t row = 0; row < s->in->rows; row++) {
        uint32_t code = s->in->codes[row];
        bool holds =
            code >= set.low && code <= set.high && (!set.members || rfl_bit_get(set.members, code));
        matches += holds;
        wrong += holds != rfl_bit_get(s->bits, row);
    }
    printf("  filter, %-28s %8.3f ms   %zu rows\n", what, seconds * 1e3, matches);
    return bench_same(b, &wrong, &(size_t){0}, sizeof wrong, what);
}

static rfl_status time_histogram(bench *b, const subject *s, const char *what, const uint64_t *mask,
                                 size_t step) {
    size_t bytes = s->in->code_count * sizeof *s->got;
    memset(s->got, 0, bytes);
    memset(s->expected, 0, bytes);
    double seconds;
    BENCH_BEST(seconds, RUNS) {
        for (size_t at = 0; at < s->in->rows; at += step)
            RFL_TRY(encoding->histogram(b->w, s->trie, rows_at(b, s, mask, at, step), s->got));
    }
    for (size_t row = 0; row < s->in->rows; row++)
        if (!mask || rfl_bit_get(mask, row)) s->expected[s->in->codes[row]] += RUNS;
    printf("  histogram, %-25s %8.3f ms\n", what, seconds * 1e3);
    return bench_same(b, s->got, s->expected, bytes, what);
}

/* Each range goes to the same buffer, as in a query; the last is compared. */
static rfl_status time_read(bench *b, const subject *s, const char *what, const uint64_t *mask,
                            size_t step) {
    rfl_rows rows = {0};
    double seconds;
    BENCH_BEST(seconds, RUNS) {
        for (size_t at = 0; at < s->in->rows; at += step) {
            rows = rows_at(b, s, mask, at, step);
            RFL_TRY(encoding->read_codes(b->w, s->trie, rows, s->got));
        }
    }
    for (size_t row = rows.range.begin, i = 0; row < rows.range.end; row++)
        if (!mask || rfl_bit_get(mask, row)) s->expected[i++] = s->in->codes[row];
    printf("  read, %-30s %8.3f ms   %.2f ns a row\n", what, seconds * 1e3,
           seconds * 1e9 / s->in->rows);
    return bench_same(b, s->got, s->expected, rows.count * sizeof *s->got, what);
}

static rfl_status time_gather(bench *b, const subject *s) {
    uint32_t rows[GATHERED], count = RFL_MIN(GATHERED, s->in->rows), gap = s->in->rows / count;
    for (uint32_t i = 0; i < count; i++) {
        rows[i] = i * gap + (uint32_t)(bench_random(b) % gap);
        s->expected[i] = s->in->codes[rows[i]];
    }
    double seconds;
    BENCH_BEST(seconds, 1) RFL_TRY(encoding->gather_codes(b->w, s->trie, rows, count, s->got));
    printf("  gather, %-28s %8.3f ms\n", "1,000 scattered rows", seconds * 1e3);
    return bench_same(b, s->got, s->expected, count * sizeof *s->got, "gather");
}

static rfl_status time_top(bench *b, const subject *s) {
    rfl_code_count top[10];
    uint32_t rows = s->in->rows, found = 0;
    double seconds;
    BENCH_BEST(seconds, RUNS)
    RFL_TRY(rfl_trie_top(b->w, s->trie, (rfl_range){rows / 4, rows - rows / 4}, 0,
                         s->in->code_count - 1, RFL_LENGTH(top), top, &found));
    memset(s->expected, 0, s->in->code_count * sizeof *s->expected);
    for (size_t row = rows / 4; row < rows - rows / 4; row++) s->expected[s->in->codes[row]]++;
    printf("  top 10, %-28s %8.3f ms\n", "half of the rows", seconds * 1e3);
    for (size_t i = 0; i < found; i++)
        RFL_TRY(
            bench_same(b, &top[i].count, &s->expected[top[i].code], sizeof top->count, "top 10"));
    return RFL_OK;
}

/* The code whose share of the rows is nearest to one in `one_in`. */
static rfl_key_set code_with_share(const rfl_sequence *in, uint32_t one_in) {
    int64_t best = 0, wanted = in->rows / one_in;
    for (uint32_t code = 1; code < in->code_count; code++) {
        int64_t off = in->counts[code] - wanted, best_off = in->counts[best] - wanted;
        if (RFL_MAX(off, -off) < RFL_MAX(best_off, -best_off)) best = code;
    }
    return (rfl_key_set){best, best, NULL};
}

static rfl_status time_file(bench *b, const subject *s) {
    uint32_t codes = s->in->code_count;
    uint64_t *members;
    RFL_NEW(b->w, &b->arena, members, rfl_words_for(codes));
    for (size_t i = 0; i <= codes / 100; i++) rfl_bit_set(members, bench_random(b) % codes);
    RFL_TRY(time_filter(b, s, "a value in 1,000 rows", code_with_share(s->in, 1000)));
    RFL_TRY(time_filter(b, s, "a value in 100,000 rows", code_with_share(s->in, 100000)));
    RFL_TRY(time_filter(b, s, "a third of the values",
                        (rfl_key_set){codes / 2, codes - 1 - codes / 6}));
    RFL_TRY(time_filter(b, s, "1% of the values, scattered", (rfl_key_set){0, codes - 1, members}));
    RFL_TRY(time_histogram(b, s, "all rows", NULL, s->in->rows));
    RFL_TRY(time_histogram(b, s, "18%, ranges of 256K", s->mask, SHORT));
    RFL_TRY(time_read(b, s, "18%, ranges of 2M", s->mask, LONG));
    RFL_TRY(time_read(b, s, "ranges of 2M", NULL, LONG));
    RFL_TRY(time_gather(b, s));
    return time_top(b, s);
}

static rfl_status time_column(bench *b, subject *s, const rfl_sequence *in) {
    bench_trie built;
    RFL_TRY(bench_build(b, encoding, in, &built));
    printf("trie of %u values: %.2f bits a row, built in %.0f ms\n", in->code_count,
           8.0 * (double)built.bytes / in->rows, built.seconds * 1e3);
    s->in = in;
    s->trie = built.trie;
    RFL_TRY(time_filter(b, s, "the commonest value", code_with_share(in, 1)));
    RFL_TRY(time_histogram(b, s, "18%, ranges of 2M", s->mask, LONG));
    return time_read(b, s, "ranges of 256K", NULL, SHORT);
}

rfl_status bench_scans(bench *b) {
    uint32_t rows = b->column.rows, *codes;
    subject s;
    RFL_NEW(b->w, &b->arena, s.bits, rfl_words_for(rows));
    RFL_NEW(b->w, &b->arena, s.mask, rfl_words_for(rows));
    RFL_NEW(b->w, &b->arena, s.got, RFL_MAX(b->column.code_count, LONG));
    RFL_NEW(b->w, &b->arena, s.expected, RFL_MAX(b->column.code_count, LONG));
    for (size_t at = 0, end; at < rows; at = end) {
        end = at + 1 + bench_random(b) % CLUSTER;
        if (bench_random(b) % 100 < 18) rfl_bits_set(s.mask, at, RFL_MIN(end, rows));
    }
    RFL_TRY(time_column(b, &s, &b->column));
    RFL_TRY(time_file(b, &s));

    static const uint32_t few[] = {3, 100};
    RFL_ARRAY(b->w, &b->arena, codes, rows);
    for (size_t i = 0; i < RFL_LENGTH(few) && few[i] <= rows; i++) {
        for (uint32_t row = 0; row < rows; row++)
            codes[row] = row < few[i] ? row : (uint32_t)bench_random(b) % few[i];
        rfl_sequence in = {rows, few[i], codes};
        RFL_TRY(bench_count(b, &in));
        RFL_TRY(time_column(b, &s, &in));
    }
    return RFL_OK;
}
