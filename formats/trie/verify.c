/* The deep check: every part of a trie lies where a build would put it, and agrees with the rest.
 */
#include "formats/trie/walks.h"

typedef struct {
    const rfl_trie *trie;
    rfl_trie_header seen; /* the parts that the walk has passed */
    uint32_t *totals;     /* at code + 1: its rows, as found in the tails */
} checker;

static bool is_zero(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (bytes[i]) return false;
    return true;
}

static bool spare_bits_are_zero(const uint64_t *words, uint64_t used) {
    return used % 64 == 0 || words[used / 64] >> used % 64 == 0;
}

static rfl_status check_tail(rfl_worker *w, checker *c, const rfl_trie_span *span) {
    const rfl_trie *trie = c->trie;
    uint64_t bits = (uint64_t)span->rows * rfl_span_width(span);
    if (span->link != (RFL_TRIE_TAIL | c->seen.tail_words)) return rfl_trie_damaged(w, trie);
    c->seen.tail_words += (uint32_t)rfl_words_for(bits);
    uint32_t *totals = c->totals + span->low + 1;
    if (span->low == span->high) {
        *totals = span->rows;
        return RFL_OK;
    }
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    uint32_t *codes;
    RFL_SCRATCH(w, codes, span->rows);
    RFL_TRY(rfl_trie_read_tail(w, trie, span, codes));
    for (uint32_t i = 0; i < span->rows; i++) {
        if (codes[i] > span->high - span->low) return rfl_trie_damaged(w, trie);
        totals[codes[i]]++;
    }
    rfl_arena_rewind(&w->scratch, mark);
    const uint64_t *words = (const uint64_t *)(trie->tails.data + rfl_span_tail_offset(span));
    return spare_bits_are_zero(words, bits) ? RFL_OK : rfl_trie_damaged(w, trie);
}

static rfl_status check_subtree(rfl_worker *w, checker *c, const rfl_trie_span *span) {
    if (rfl_span_is_tail(span)) return check_tail(w, c, span);
    const rfl_trie *trie = c->trie;
    const rfl_trie_node *node;
    RFL_TRY(rfl_trie_read_node(w, trie, span, &node));
    RFL_TRY(rfl_bitvec_claim(w, &trie->bits, node->first, span->rows));
    const uint64_t *words = rfl_bitvec_words(&trie->bits) + node->first / 64;
    if (span->link != c->seen.nodes || node->first != c->seen.bits ||
        node->ones_before != c->seen.ones || !spare_bits_are_zero(words, span->rows) ||
        node->ones != w->kernels->bits.popcount(words, rfl_words_for(span->rows)))
        return rfl_trie_damaged(w, trie);
    c->seen.nodes++;
    c->seen.bits += rfl_round_up(span->rows, 64);
    c->seen.ones += node->ones;
    for (int side = 0; side < 2; side++) {
        rfl_trie_span child = rfl_span_child(span, node, side);
        RFL_TRY(check_subtree(w, c, &child));
    }
    return RFL_OK;
}

/* Writes the counts again from what the tails hold. */
static rfl_status check_counts(rfl_worker *w, const rfl_trie *trie, uint32_t *totals) {
    const rfl_region *stored = &trie->counts.region;
    uint32_t codes = trie->header.codes;
    for (size_t code = 0; code < codes; code++) totals[code + 1] += totals[code];
    if (rfl_counts_bytes(totals, codes) != stored->size) return rfl_trie_damaged(w, trie);
    uint8_t *expected;
    RFL_NEW(w, &w->scratch, expected, stored->size);
    rfl_counts_write(w, totals, codes, expected);
    return memcmp(expected, stored->data, stored->size) == 0 ? RFL_OK : rfl_trie_damaged(w, trie);
}

rfl_status rfl_trie_verify(rfl_worker *w, const void *view) {
    const rfl_trie *trie = view;
    const rfl_trie_header *header = &trie->header;
    RFL_TRY(rfl_region_claim(w, &trie->region, 0, trie->region.size));
    RFL_TRY(rfl_bitvec_verify(w, &trie->bits));
    const uint8_t *gap = trie->nodes.data + trie->nodes.size;
    if (!is_zero(gap, (size_t)(trie->bits.region.data - gap)) ||
        (trie->alphabet && !is_zero(trie->alphabet->zeros, sizeof trie->alphabet->zeros)))
        return rfl_trie_damaged(w, trie);

    rfl_mark mark = rfl_arena_mark(&w->scratch);
    checker c = {.trie = trie, .seen = {header->rows, header->codes}};
    RFL_NEW(w, &w->scratch, c.totals, (size_t)header->codes + 2);
    rfl_trie_span root = rfl_trie_root(header, (rfl_range){0, header->rows});
    RFL_TRY(check_subtree(w, &c, &root));
    if (memcmp(&c.seen, header, sizeof *header) != 0) return rfl_trie_damaged(w, trie);
    RFL_TRY(check_counts(w, trie, c.totals));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
