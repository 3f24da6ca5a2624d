/* Hu-Tucker codes. With at most 257 symbols, the plain quadratic form of the algorithm will do. */
#include "formats/trie/alphabet.h"

/* A tree in the working sequence. Two trees may combine unless a leaf stands between them. */
typedef struct {
    uint64_t weight;
    size_t id; /* leaves come first, then the combinations in the order they were made */
} tree;

/* The lightest pair that may combine; of equals, the leftmost. */
static void lightest_pair(const tree *trees, size_t count, size_t leaves, size_t pair[2]) {
    uint64_t best = UINT64_MAX;
    size_t lightest = 0; /* among the trees that the next one can reach */
    for (size_t next = 1; next < count; next++) {
        uint64_t weight = trees[lightest].weight + trees[next].weight;
        if (weight < best) {
            best = weight;
            pair[0] = lightest;
            pair[1] = next;
        }
        if (trees[next].id < leaves || trees[next].weight < trees[lightest].weight) lightest = next;
    }
}

/* The combinations form a tree that is out of order, but an ordered one has the same depths. */
void rfl_hu_tucker(const uint64_t *weights, size_t count, uint8_t *lengths) {
    tree trees[RFL_SYMBOLS];
    size_t parents[2 * RFL_SYMBOLS] = {0}, made = count;
    for (size_t i = 0; i < count; i++) trees[i] = (tree){weights[i], i};
    for (size_t left = count; left > 1; left--) {
        size_t pair[2] = {0, 1};
        lightest_pair(trees, left, count, pair);
        tree *first = &trees[pair[0]], *second = &trees[pair[1]];
        parents[first->id] = parents[second->id] = made;
        *first = (tree){first->weight + second->weight, made++};
        memmove(second, second + 1, (left - pair[1] - 1) * sizeof *second);
    }
    uint8_t depths[2 * RFL_SYMBOLS] = {0};
    for (size_t id = made - 1; id--;) depths[id] = depths[parents[id]] + 1;
    memcpy(lengths, depths, count);
}

void rfl_alphabet_fit(const rfl_string *values, const uint32_t *counts, size_t count,
                      rfl_alphabet *out) {
    uint64_t weights[RFL_SYMBOLS];
    for (size_t symbol = 0; symbol < RFL_SYMBOLS; symbol++) weights[symbol] = 1;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *bytes = (const uint8_t *)values[i].data;
        weights[0] += counts[i];
        for (size_t at = 0; at < values[i].size; at++) weights[1 + bytes[at]] += counts[i];
    }
    *out = (rfl_alphabet){0};
    rfl_hu_tucker(weights, RFL_SYMBOLS, out->lengths);
}

bool rfl_alphabet_shared_bits(const rfl_alphabet *alphabet, uint8_t shared[RFL_SYMBOLS]) {
    uint8_t waiting[RFL_SYMBOLS]; /* the depths of finished subtrees whose sibling is to come */
    size_t count = 0;
    shared[0] = 0;
    for (size_t symbol = 0; symbol < RFL_SYMBOLS; symbol++) {
        uint8_t depth = alphabet->lengths[symbol];
        if (count) {
            if (waiting[count - 1] == 0 || depth < waiting[count - 1]) return false;
            shared[symbol] = waiting[count - 1] - 1;
        }
        for (; count && waiting[count - 1] == depth; count--) depth--;
        waiting[count++] = depth;
    }
    return count == 1 && waiting[0] == 0;
}
