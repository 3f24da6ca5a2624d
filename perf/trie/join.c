/* Recoding against splicing: the middle half of the column is merged back into the rest, and half
 * of its values are kept. */
#include "perf/trie/bench.h"

typedef struct {
    rfl_sequence in;
    uint32_t *column_codes; /* of each of its own */
} piece;

/* The column's rows inside a range, or those outside, with a dictionary of their own. */
static rfl_status cut(bench *b, rfl_range range, bool inside, piece *out) {
    const rfl_sequence *column = &b->column;
    uint32_t *codes, *own, rows = 0, distinct = 0;
    rfl_string *values;
    RFL_ARRAY(b->w, &b->arena, codes, column->rows);
    RFL_NEW(b->w, &b->arena, own, column->code_count);
    RFL_ARRAY(b->w, &b->arena, values, column->code_count);
    RFL_ARRAY(b->w, &b->arena, out->column_codes, column->code_count);
    for (uint32_t row = 0; row < column->rows; row++)
        if ((row >= range.begin && row < range.end) == inside) codes[rows++] = column->codes[row];
    for (size_t i = 0; i < rows; i++) own[codes[i]] = 1;
    for (uint32_t code = 0; code < column->code_count; code++) {
        if (!own[code]) continue;
        values[distinct] = column->values[code];
        out->column_codes[distinct] = code;
        own[code] = distinct++;
    }
    for (size_t i = 0; i < rows; i++) codes[i] = own[codes[i]];
    out->in = (rfl_sequence){rows, distinct, codes, .values = values, .value_count = distinct};
    return bench_count(b, &out->in);
}

/* In the Hu-Tucker code of `like`, if that has one. */
static rfl_status build_like(bench *b, const rfl_trie *like, const rfl_sequence *in,
                             bench_trie *out) {
    if (!rfl_trie_alphabet(like)) return bench_build(b, &rfl_trie_encoding, in, out);
    rfl_buffer built = {0};
    RFL_TRY(rfl_trie_build(b->w, in, rfl_trie_alphabet(like), &built));
    return bench_open(b, &rfl_prefix_trie_encoding, in, &built, out);
}

typedef struct {
    rfl_trie_source outer, inner;
    uint32_t at;
    const rfl_trie *whole;
    rfl_buffer expected, merged, kept[2];
} contest;

static rfl_status time_way(bench *b, contest *c, const char *name, bool recode) {
    const rfl_sequence *column = &b->column;
    uint32_t codes = column->code_count, low = codes / 4, kept = codes - 2 * low;
    rfl_trie_target all = {codes, column->values, codes, .recode = recode};
    rfl_trie_target half = {kept, column->values + low, kept, .recode = recode};
    double merging, keeping;
    rfl_buffer_free(&c->merged);
    BENCH_BEST(merging, 1)
    RFL_TRY(rfl_trie_merge(b->w, c->outer, c->at, c->inner, &all, &c->merged));
    BENCH_BEST(keeping, 1) RFL_TRY(rfl_trie_keep(b->w, c->whole, low, &half, &c->kept[recode]));
    printf("%-12s %-8s merge %5.0f ms   keep %5.0f ms\n", name, recode ? "recoded" : "spliced",
           merging * 1e3, keeping * 1e3);
    return bench_same(b, c->merged.data, c->expected.data,
                      RFL_MIN(c->merged.size, c->expected.size), "merge");
}

static rfl_status time_shape(bench *b, const rfl_encoding *encoding, const piece pieces[2],
                             contest *c) {
    bench_trie whole, outer, inner;
    RFL_TRY(encoding->build(b->w, &b->column, &c->expected));
    RFL_TRY(bench_build(b, encoding, &b->column, &whole));
    RFL_TRY(build_like(b, whole.trie, &pieces[0].in, &outer));
    RFL_TRY(build_like(b, whole.trie, &pieces[1].in, &inner));
    c->whole = whole.trie;
    c->outer = (rfl_trie_source){outer.trie, pieces[0].column_codes};
    c->inner = (rfl_trie_source){inner.trie, pieces[1].column_codes};
    RFL_TRY(time_way(b, c, encoding->name, true));
    if (encoding != &rfl_prefix_trie_encoding) return RFL_OK;
    RFL_TRY(time_way(b, c, encoding->name, false));
    return bench_same(b, c->kept[0].data, c->kept[1].data,
                      RFL_MIN(c->kept[0].size, c->kept[1].size), "keep");
}

rfl_status bench_join(bench *b) {
    const rfl_encoding *shapes[] = {&rfl_trie_encoding, &rfl_prefix_trie_encoding};
    rfl_range middle = {b->column.rows / 4, b->column.rows / 4 + b->column.rows / 2};
    piece pieces[2];
    for (int inside = 0; inside < 2; inside++) RFL_TRY(cut(b, middle, inside, &pieces[inside]));
    for (size_t i = 0; i < RFL_LENGTH(shapes); i++) {
        contest c = {.at = middle.begin};
        rfl_status status = time_shape(b, shapes[i], pieces, &c);
        rfl_buffer *buffers[] = {&c.expected, &c.merged, &c.kept[0], &c.kept[1]};
        for (size_t j = 0; j < RFL_LENGTH(buffers); j++) rfl_buffer_free(buffers[j]);
        RFL_TRY(status);
    }
    return RFL_OK;
}
