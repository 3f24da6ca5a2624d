/* Opening a trie, and stepping from a node to its children. */
#include "formats/trie/node.h"

_Static_assert(sizeof(rfl_trie_header) == 32 && sizeof(rfl_trie_node) == 32 &&
                   sizeof(rfl_alphabet) % 8 == 0,
               "stored records have no padding");

rfl_trie_layout rfl_trie_layout_of(const rfl_trie_header *header) {
    rfl_trie_layout at;
    at.bits = rfl_round_up(sizeof *header + header->nodes * sizeof(rfl_trie_node), RFL_CACHE_LINE);
    at.tails = at.bits + rfl_bitvec_bytes(header->bits);
    at.counts = at.tails + UINT64_C(8) * header->tail_words;
    return at;
}

static rfl_status open_parts(rfl_worker *w, rfl_trie *trie, uint64_t end) {
    const rfl_trie_header *header = &trie->header;
    const rfl_region *region = &trie->region;
    rfl_trie_layout at = rfl_trie_layout_of(header);
    rfl_region bits;
    RFL_TRY(rfl_region_slice(w, region, sizeof *header, header->nodes * sizeof(rfl_trie_node),
                             &trie->nodes));
    RFL_TRY(rfl_region_slice(w, region, at.bits, at.tails - at.bits, &bits));
    RFL_TRY(rfl_region_slice(w, region, at.tails, at.counts - at.tails, &trie->tails));
    RFL_TRY(rfl_region_slice(w, region, at.counts, end - at.counts, &trie->counts.region));
    trie->counts.codes = header->codes;
    return rfl_bitvec_open(w, bits, header->bits, header->ones, &trie->bits);
}

rfl_status rfl_trie_open(rfl_worker *w, rfl_arena *arena, rfl_region region, uint32_t rows,
                         uint32_t codes, bool has_alphabet, const void **view) {
    rfl_trie *trie;
    RFL_NEW(w, arena, trie, 1);
    trie->region = region;
    RFL_TRY(rfl_region_read(w, &region, 0, &trie->header, sizeof trie->header));
    if (trie->header.rows != rows || trie->header.codes != codes || (rows && !codes))
        return rfl_region_fail(w, &region, "its trie has %u rows of %u codes, not %u of %u",
                               trie->header.rows, trie->header.codes, rows, codes);
    uint64_t end = region.size;
    if (has_alphabet) {
        end -= sizeof(rfl_alphabet);
        RFL_TRY(rfl_region_claim(w, &region, end, sizeof(rfl_alphabet)));
        trie->alphabet = (const rfl_alphabet *)(region.data + end);
        uint8_t shared[RFL_SYMBOLS];
        if (!rfl_alphabet_shared_bits(trie->alphabet, shared)) return rfl_trie_damaged(w, trie);
    }
    *view = trie;
    return open_parts(w, trie, end);
}

const rfl_alphabet *rfl_trie_alphabet(const rfl_trie *trie) {
    return trie->alphabet;
}

/* The ones of a node before one of its rows. */
static rfl_status rank_in_node(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               const rfl_trie_node *node, uint32_t row, uint32_t *out) {
    if (row == 0 || row == span->rows) {
        *out = row ? node->ones : 0;
        return RFL_OK;
    }
    uint64_t rank;
    RFL_TRY(rfl_bitvec_rank(w, &trie->bits, node->first + row, &rank));
    *out = (uint32_t)(rank - node->ones_before);
    return RFL_OK;
}

/* Starts to load what a visit to a span reads first. Nothing here decides a result. */
static void prefetch(const rfl_trie *trie, const rfl_trie_span *span) {
    if (rfl_span_is_tail(span)) {
        uint64_t at = rfl_span_tail_offset(span) + (uint64_t)span->begin * rfl_span_width(span) / 8;
        if (at < trie->tails.size) __builtin_prefetch(trie->tails.data + at);
    } else if (span->link < trie->header.nodes) {
        const rfl_trie_node *node = (const rfl_trie_node *)trie->nodes.data + span->link;
        rfl_bitvec_prefetch(&trie->bits, node->first + span->begin);
    }
}

/* Sets the sides from the node's ones before each end of the span. */
static rfl_status divide(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                         uint32_t ones_begin, uint32_t ones_end, rfl_trie_fork *out) {
    for (int side = 0; side < 2; side++) {
        rfl_trie_span *child = &out->sides[side];
        *child = rfl_span_child(span, out->node, side);
        child->begin = side ? ones_begin : span->begin - ones_begin;
        child->end = side ? ones_end : span->end - ones_end;
        if (child->begin > child->end || child->end > child->rows) return rfl_trie_damaged(w, trie);
        prefetch(trie, child);
    }
    return RFL_OK;
}

rfl_status rfl_trie_fork_ranks(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               rfl_trie_fork *out) {
    uint32_t ones_begin, ones_end;
    RFL_TRY(rfl_trie_read_node(w, trie, span, &out->node));
    RFL_TRY(rank_in_node(w, trie, span, out->node, span->begin, &ones_begin));
    RFL_TRY(rank_in_node(w, trie, span, out->node, span->end, &ones_end));
    out->pattern = NULL;
    return divide(w, trie, span, ones_begin, ones_end, out);
}

rfl_status rfl_trie_fork_bits(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                              rfl_trie_fork *out) {
    uint32_t before, size = rfl_span_size(span);
    RFL_TRY(rfl_trie_read_node(w, trie, span, &out->node));
    uint64_t first = out->node->first + span->begin;
    RFL_TRY(rfl_bitvec_claim(w, &trie->bits, first, size));
    RFL_SCRATCH(w, out->pattern, rfl_words_for(size));
    uint64_t ones =
        w->kernels->bits.slice(rfl_bitvec_words(&trie->bits), first, size, out->pattern);
    RFL_TRY(rank_in_node(w, trie, span, out->node, span->begin, &before));
    return divide(w, trie, span, before, before + (uint32_t)ones, out);
}

static rfl_status claim_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span) {
    uint64_t width = rfl_span_width(span), skipped = span->begin * width / 8;
    return rfl_region_claim(w, &trie->tails, rfl_span_tail_offset(span) + skipped,
                            rfl_divide_up(span->end * width, 8) - skipped);
}

rfl_status rfl_trie_count_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                               uint32_t low, uint32_t high, uint32_t *out) {
    RFL_TRY(claim_tail(w, trie, span));
    *out = (uint32_t)w->kernels->numbers.count_packed(trie->tails.data + rfl_span_tail_offset(span),
                                                      rfl_span_width(span), span->begin,
                                                      rfl_span_size(span), low, high);
    return RFL_OK;
}

rfl_status rfl_trie_read_tail(rfl_worker *w, const rfl_trie *trie, const rfl_trie_span *span,
                              uint32_t *out) {
    uint64_t width = rfl_span_width(span), offset = rfl_span_tail_offset(span);
    size_t size = rfl_span_size(span);
    RFL_TRY(claim_tail(w, trie, span));
    w->kernels->numbers.unpack32(trie->tails.data + offset, (unsigned)width, span->begin, size,
                                 out);

    uint32_t room = trie->header.codes - span->low;
    if (rfl_low_bits((unsigned)width) < room) return RFL_OK;
    return w->kernels->numbers.count_above32(out, size, room - 1) ? rfl_trie_damaged(w, trie)
                                                                  : RFL_OK;
}
