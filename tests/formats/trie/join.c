/* Merged and cut tries must have the very bytes that a build from the plain array gives. */
#include "tests/formats/trie/model.h"

enum { ROUNDS = 40, ROWS = 80000 };

/* Some rows of a sequence, with a dictionary of their own. */
typedef struct {
    rfl_sequence in;
    uint32_t *whole_codes; /* of each of its own */
} piece;

/* The rows that are both in a range and in a set, or all the others. */
static piece cut(const rfl_sequence *whole, rfl_range range, rfl_key_set set, bool inside) {
    uint32_t *codes = rfl_test_array(whole->rows, 4), *own = rfl_test_array(whole->code_count, 4);
    uint32_t *whole_codes = rfl_test_array(whole->code_count, 4), rows = 0, count = 0,
             value_count = 0;
    rfl_string *values = rfl_test_array(whole->code_count, sizeof *values);
    for (uint32_t row = 0; row < whole->rows; row++)
        if ((row >= range.begin && row < range.end && model_holds(&set, whole->codes[row])) ==
            inside)
            own[codes[rows++] = whole->codes[row]] = 1;
    for (uint32_t code = 0; code < whole->code_count; code++) {
        if (!own[code]) continue;
        if (code < whole->value_count) values[value_count++] = whole->values[code];
        whole_codes[count] = code;
        own[code] = count++;
    }
    for (size_t i = 0; i < rows; i++) codes[i] = own[codes[i]];
    piece part = {model_sequence(codes, rows, values, value_count, count), whole_codes};
    part.in.favor_size = rfl_test_below(2);
    return part;
}

/* With the encoding and the Hu-Tucker code of another. */
static model build_like(rfl_worker *w, const model *like, rfl_sequence in) {
    rfl_buffer built = {0};
    RFL_ASSERT_OK(w, rfl_trie_build(w, &in, rfl_trie_alphabet(like->trie), &built));
    return model_open(w, like->encoding, in, &built);
}

static rfl_trie_target target_of(const rfl_sequence *in, bool recode) {
    return (rfl_trie_target){in->code_count, in->values, in->value_count, in->favor_size, recode};
}

static void assert_same_bytes(rfl_buffer *got, const model *expected) {
    cr_assert_eq(got->size, expected->stored.size);
    cr_assert_arr_eq(got->data, expected->stored.data, got->size);
    rfl_buffer_free(got);
}

/* The inner trie shares the outer's code, has its own, or has the other shape. */
Test(trie, merges_at_any_row) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model whole = model_random(w, round ? ROWS : 1500000);
        rfl_range range = model_range(&whole);
        rfl_key_set all = {0, whole.in.code_count, NULL};
        piece outer = cut(&whole.in, range, all, false), inner = cut(&whole.in, range, all, true);
        model into = build_like(w, &whole, outer.in);
        model from = round % 3   ? build_like(w, &whole, inner.in)
                     : round % 2 ? model_build(w, &rfl_prefix_trie_encoding, inner.in)
                                 : model_build(w, &rfl_trie_encoding, inner.in);
        for (int recode = 0; recode < 2; recode++) {
            rfl_trie_target target = target_of(&whole.in, recode);
            rfl_buffer merged = {0};
            RFL_ASSERT_OK(w, rfl_trie_merge(w, (rfl_trie_source){into.trie, outer.whole_codes},
                                            range.begin,
                                            (rfl_trie_source){from.trie, inner.whole_codes},
                                            &target, &merged));
            assert_same_bytes(&merged, &whole);
        }
    }
}

Test(trie, keeps_a_range_of_codes) {
    for (unsigned round = 0; round < ROUNDS; round++) {
        rfl_worker *w = model_worker(round);
        model whole = model_random(w, round ? ROWS : 1500000);
        rfl_key_set set = model_codes(&whole, false);
        model expected =
            build_like(w, &whole, cut(&whole.in, (rfl_range){0, whole.in.rows}, set, true).in);
        for (int recode = 0; recode < 2; recode++) {
            rfl_trie_target target = target_of(&expected.in, recode);
            rfl_buffer kept = {0};
            RFL_ASSERT_OK(w, rfl_trie_keep(w, whole.trie, (uint32_t)set.low, &target, &kept));
            assert_same_bytes(&kept, &expected);
        }
    }
}

/* A sequence of the words, each again and again, so that the trie has nodes and not just a tail. */
static rfl_sequence repeat(const rfl_string *words, uint32_t count, uint32_t rows) {
    uint32_t *codes = rfl_test_array(rows, sizeof *codes);
    for (uint32_t i = 0; i < rows; i++) codes[i] = i % count;
    return model_sequence(codes, rows, words, count, count);
}

/* The four cases of the paper's section III.D, by how the labels of the two roots compare. */
Test(prefix_trie, merges_as_the_paper_does) {
    enum { HALF = 40000, AT = 50 };
    const rfl_string words[] = {RFL_STRING("data"), RFL_STRING("database"), RFL_STRING("file"),
                                RFL_STRING("identification"), RFL_STRING("identifier")};
    static const uint32_t cases[][2][2] = {
        {{0, 1}, {0, 1}}, /* equal */
        {{0, 2}, {0, 1}}, /* the first is a prefix of the second */
        {{3, 4}, {2, 3}}, /* the second is a prefix of the first */
        {{3, 4}, {0, 1}}, /* they part */
    };
    rfl_worker *w = rfl_test_worker();
    model any = model_build(w, &rfl_prefix_trie_encoding, repeat(words, RFL_LENGTH(words), HALF));
    for (size_t i = 0; i < RFL_LENGTH(cases); i++) {
        uint32_t *codes = rfl_test_array(2 * HALF, sizeof *codes);
        rfl_range range = {AT, AT + HALF};
        for (uint32_t row = 0; row < 2 * HALF; row++)
            codes[row] = cases[i][row >= range.begin && row < range.end][row % 3 == 0];
        rfl_key_set all = {0, RFL_LENGTH(words), NULL};
        rfl_sequence loose =
            model_sequence(codes, 2 * HALF, words, RFL_LENGTH(words), RFL_LENGTH(words));
        model whole = build_like(w, &any, cut(&loose, (rfl_range){0, 2 * HALF}, all, true).in);
        rfl_trie_source sources[2];
        for (int inside = 0; inside < 2; inside++) {
            piece part = cut(&whole.in, range, all, inside);
            sources[inside] =
                (rfl_trie_source){build_like(w, &any, part.in).trie, part.whole_codes};
        }
        rfl_trie_target target = target_of(&whole.in, false);
        rfl_buffer merged = {0};
        RFL_ASSERT_OK(w, rfl_trie_merge(w, sources[0], AT, sources[1], &target, &merged));
        assert_same_bytes(&merged, &whole);
    }
}
