#include "formats/words/code.h"

enum { RADIX = 256 };

/* The ends of a canonical code's levels, or else how many bytes of every node end a codeword. */
typedef struct {
    uint64_t level_ends[RFL_MOST_LEVELS];
    unsigned stoppers;
} shape;

/* The bytes of a text, given how often the symbols before each occur; UINT64_MAX if some symbol
 * is left without a codeword. */
static uint64_t cost_of(const shape *code, const uint64_t *before, uint32_t symbols) {
    uint64_t cost = before[symbols];
    for (size_t level = 0; level < RFL_MOST_LEVELS; level++) {
        if (code->level_ends[level] >= symbols) return cost;
        cost += before[symbols] - before[code->level_ends[level]];
    }
    return UINT64_MAX;
}

static void keep_better(shape *best, const shape *other, const uint64_t *before, uint32_t symbols) {
    if (cost_of(other, before, symbols) < cost_of(best, before, symbols)) *best = *other;
}

static shape dense(unsigned stoppers) {
    shape out = {.stoppers = stoppers};
    uint64_t end = 0, nodes = 1;
    for (size_t level = 0; level < RFL_MOST_LEVELS; level++, nodes *= RADIX - stoppers)
        out.level_ends[level] = end += nodes * stoppers;
    return out;
}

static shape best_dense(const uint64_t *before, uint32_t symbols) {
    shape best = dense(RADIX / 2);
    for (unsigned stoppers = 1; stoppers <= RADIX; stoppers++) {
        shape other = dense(stoppers);
        keep_better(&best, &other, before, symbols);
    }
    return best;
}

/* Tries each number of first bytes for codewords of one byte and of two. Of the others, as few as
 * will do start those of four bytes. */
static shape best_restricted(const uint64_t *before, uint32_t symbols) {
    const uint64_t square = (uint64_t)RADIX * RADIX;
    shape best = {0};
    for (uint64_t ones = 1; ones <= RADIX; ones++) {
        for (uint64_t twos = 0; ones + twos <= RADIX; twos++) {
            uint64_t two = ones + twos * RADIX, left = RADIX - ones - twos;
            uint64_t lacking = symbols - RFL_MIN(symbols, two + left * square);
            uint64_t fours = RFL_MIN(rfl_divide_up(lacking, square * (RADIX - 1)), left);
            uint64_t three = two + (left - fours) * square;
            shape other = {{ones, two, three, three + fours * square * RADIX}};
            keep_better(&best, &other, before, symbols);
        }
    }
    return best;
}

/* Huffman's two queues: the symbols from the rarest up, and the nodes as they are made. Weights
 * grow more than 16-fold from level to level, so those below 2^32 never need too many. */
static rfl_status huffman(rfl_worker *w, const uint32_t *counts, uint32_t symbols, shape *out) {
    struct {
        uint64_t weight;
        uint32_t parent, leaves, level;
    } * nodes;
    uint32_t count = (uint32_t)RFL_MAX(rfl_divide_up(symbols - 1, RADIX - 1), 1);
    RFL_NEW(w, &w->scratch, nodes, count);
    uint32_t left = symbols, joined = 0, width = symbols - (count - 1) * (RADIX - 1);
    for (uint32_t node = 0; node < count; node++, width = RADIX) {
        for (; width; width--) {
            if (left && (joined == node || counts[left - 1] <= nodes[joined].weight)) {
                nodes[node].weight += counts[--left];
                nodes[node].leaves++;
            } else {
                nodes[node].weight += nodes[joined].weight;
                nodes[joined++].parent = node;
            }
        }
    }
    *out = (shape){0};
    for (uint32_t node = count; node--;) {
        if (node + 1 < count) nodes[node].level = nodes[nodes[node].parent].level + 1;
        for (size_t level = nodes[node].level; level < RFL_MOST_LEVELS; level++)
            out->level_ends[level] += nodes[node].leaves;
    }
    return RFL_OK;
}

/* Makes nodes level by level, and only as many as the symbols that are left can fill. */
static rfl_status unfold(rfl_worker *w, const shape *code, uint32_t symbols, rfl_code_tree *out) {
    uint64_t wanted[RFL_MOST_LEVELS + 1] = {0}; /* nodes on each level */
    for (uint64_t level = 0, end = 0; level < RFL_MOST_LEVELS; level++) {
        end = RFL_MAX(end, code->level_ends[level]);
        out->level_ends[level] = (uint32_t)RFL_MIN(end, symbols);
    }
    for (size_t level = RFL_MOST_LEVELS; level--;) {
        uint64_t leaves = out->level_ends[level] - (level ? out->level_ends[level - 1] : 0);
        wanted[level] = code->stoppers ? rfl_divide_up(leaves, code->stoppers)
                                       : rfl_divide_up(leaves + wanted[level + 1], RADIX);
        out->nodes += (uint32_t)wanted[level];
        out->levels += wanted[level] != 0;
    }
    RFL_SCRATCH(w, out->forks, out->nodes + (size_t)1);
    rfl_fork *fork = out->forks, next = {0, 1};
    for (size_t level = 0; level < out->levels; level++) {
        uint64_t children_end = next.first_child + wanted[level + 1];
        for (uint64_t i = 0; i < wanted[level]; i++) {
            *fork++ = next;
            uint32_t leaves = RFL_MIN(out->level_ends[level] - next.first_symbol,
                                      code->stoppers ? code->stoppers : RADIX);
            next.first_symbol += leaves;
            next.first_child += (uint32_t)RFL_MIN(children_end - next.first_child, RADIX - leaves);
        }
    }
    *fork = next;
    return RFL_OK;
}

rfl_status rfl_code_design(rfl_worker *w, rfl_byte_code code, const uint32_t *counts,
                           uint32_t symbols, rfl_code_tree *out) {
    uint64_t *before;
    RFL_NEW(w, &w->scratch, before, symbols + (size_t)1);
    for (size_t i = 0; i < symbols; i++) before[i + 1] = before[i] + counts[i];
    shape best = dense(RADIX / 2);
    if (code == RFL_CODE_HUFFMAN) RFL_TRY(huffman(w, counts, symbols, &best));
    if (code == RFL_CODE_DENSE) best = best_dense(before, symbols);
    /* Where all symbols are about as frequent, Huffman gives none a single byte. */
    if (code == RFL_CODE_RESTRICTED_PREFIX || best.level_ends[0] == 0)
        best = best_restricted(before, symbols);
    *out = (rfl_code_tree){0};
    return unfold(w, &best, symbols, out);
}
