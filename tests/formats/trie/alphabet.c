/* Hu-Tucker codes against searches for the best ordered tree, and the shape that they give. */
#include "formats/trie/node.h"
#include "tests/formats/trie/model.h"

enum { UNIT = 100 }; /* the bits after the point, where codewords are taken as fractions */

/* Tries every ordered tree, one by one. */
static uint64_t brute_force(const uint64_t *weights, size_t count) {
    if (count == 1) return 0;
    uint64_t best = UINT64_MAX;
    for (size_t split = 1; split < count; split++) {
        uint64_t cost = brute_force(weights, split) + brute_force(weights + split, count - split);
        best = RFL_MIN(best, cost);
    }
    for (size_t i = 0; i < count; i++) best += weights[i];
    return best;
}

/* The same search, remembering each range's best. */
static uint64_t tabulate(const uint64_t *weights, size_t count) {
    static uint64_t best[RFL_SYMBOLS + 1][RFL_SYMBOLS + 1];
    for (size_t begin = count; begin--;) {
        uint64_t weight = weights[begin];
        for (size_t end = begin + 2; end <= count; end++) {
            uint64_t least = UINT64_MAX;
            for (size_t split = begin + 1; split < end; split++)
                least = RFL_MIN(least, best[begin][split] + best[split][end]);
            weight += weights[end - 1];
            best[begin][end] = least + weight;
        }
    }
    return best[0][count];
}

/* The codewords as binary fractions: each must start where the last ended, at a multiple of its
 * own size, and together they fill the unit. */
static bool is_ordered_code(const uint8_t *lengths, size_t count) {

    rfl_uwide next = 0;
    for (size_t i = 0; i < count; i++) {
        rfl_uwide size = (rfl_uwide)1 << (UNIT - lengths[i]);
        if (next % size) return false;
        next += size;
    }
    return next == (rfl_uwide)1 << UNIT;
}

Test(hu_tucker, is_optimal) {
    for (unsigned round = 0; round < 3000; round++) {
        size_t count = round % 100 ? 1 + rfl_test_below(round % 2 ? 8 : 30) : RFL_SYMBOLS;
        uint64_t weights[RFL_SYMBOLS], spread = 1 + rfl_test_below(round % 3 ? 4 : 40), cost = 0;
        uint8_t lengths[RFL_SYMBOLS];
        for (size_t i = 0; i < count; i++)
            weights[i] = 1 + rfl_test_below(UINT64_C(1) << rfl_test_below(spread));
        rfl_hu_tucker(weights, count, lengths);
        for (size_t i = 0; i < count; i++) cost += weights[i] * lengths[i];
        cr_assert(is_ordered_code(lengths, count) &&
                      cost == (count <= 8 ? brute_force : tabulate)(weights, count),
                  "round %u", round);
    }
}

Test(hu_tucker, refuses_lengths_of_no_tree) {
    rfl_alphabet alphabet;
    uint8_t shared[RFL_SYMBOLS];
    rfl_alphabet_fit(NULL, NULL, 0, &alphabet);
    cr_assert(rfl_alphabet_shared_bits(&alphabet, shared));
    for (size_t symbol = 0; symbol < RFL_SYMBOLS; symbol++) {
        rfl_alphabet wrong = alphabet;
        wrong.lengths[symbol] += (uint8_t)(1 + rfl_test_below(255));
        cr_assert_not(rfl_alphabet_shared_bits(&wrong, shared));
    }
}

/* A value in a code, with its end, as a text of 0 and 1. */
static const char *spell(const rfl_alphabet *alphabet, rfl_string value) {
    char *text = rfl_test_array(value.size + 1, UINT8_MAX + 1), *next = text;
    for (size_t at = 0; at <= value.size; at++) {
        size_t symbol = at < value.size ? 1 + (size_t)(uint8_t)value.data[at] : 0;
        rfl_uwide start = 0;
        for (size_t i = 0; i < symbol; i++) start += (rfl_uwide)1 << (UNIT - alphabet->lengths[i]);
        for (size_t bit = 0; bit < alphabet->lengths[symbol]; bit++)
            *next++ = start >> (UNIT - 1 - bit) & 1 ? '1' : '0';
    }
    return text;
}

/* The paper's definition: a node's strings part at the bit after their longest common prefix. */
static void check_patricia(rfl_worker *w, const model *m, const rfl_trie_span *span) {
    if (rfl_span_is_tail(span)) return;
    rfl_trie_fork fork;
    RFL_ASSERT_OK(w, rfl_trie_fork_ranks(w, m->trie, span, &fork));
    uint32_t split = fork.node->split;
    if (span->high == m->in.value_count) {
        cr_assert_eq(split, span->high);
    } else {
        const rfl_alphabet *alphabet = rfl_trie_alphabet(m->trie);
        const char *low = spell(alphabet, m->in.values[span->low]);
        const char *high = spell(alphabet, m->in.values[span->high]);
        size_t common = 0;
        while (low[common] == high[common]) common++;
        cr_assert(spell(alphabet, m->in.values[split - 1])[common] == '0' &&
                  spell(alphabet, m->in.values[split])[common] == '1');
    }
    for (int side = 0; side < 2; side++) check_patricia(w, m, &fork.sides[side]);
}

Test(prefix_trie, is_the_patricia_trie_of_the_coded_values) {
    rfl_worker *w = rfl_test_worker();
    for (unsigned round = 0; round < 20; round++) {
        model m = model_build(w, &rfl_prefix_trie_encoding, model_random_sequence(60000));
        rfl_trie_span root = rfl_trie_root(&m.trie->header, (rfl_range){0, m.in.rows});
        check_patricia(w, &m, &root);
    }
}

Test(prefix_trie, survives_values_that_each_extend_the_last) {
    enum { VALUES = 3000, SHARED = 5000, ROWS = 10 * VALUES };
    rfl_worker *w = rfl_test_worker();
    const char *text = memset(rfl_test_array(SHARED + VALUES, 1), 'a', SHARED + VALUES);
    rfl_string *values = rfl_test_array(VALUES, sizeof *values);
    uint32_t *codes = rfl_test_array(ROWS, sizeof *codes), *got = model_output(ROWS, sizeof *got);
    for (size_t i = 0; i < VALUES; i++) values[i] = (rfl_string){text, SHARED + i};
    for (uint32_t i = 0; i < ROWS; i++) codes[i] = i * 7 % VALUES;
    model m = model_build(w, &rfl_prefix_trie_encoding,
                          model_sequence(codes, ROWS, values, VALUES, VALUES));
    cr_assert_eq(m.trie->header.nodes, RFL_TRIE_MAX_DEPTH);
    RFL_ASSERT_OK(w, m.encoding->read_codes(w, m.trie, rfl_rows_all((rfl_range){0, ROWS}), got));
    cr_assert_arr_eq(got, codes, ROWS * sizeof *got);
    RFL_ASSERT_OK(w, rfl_trie_select(w, m.trie, &(rfl_trie_query){700, 700, 1}, 1, got));
    cr_assert_eq(*got, VALUES + 100);
}
