#include "formats/words/seek.h"

#include "formats/words/read.h"

enum {
    PIECE = 1 << 14,      /* bytes of a node that are looked at together */
    FEW_TOKENS = 1 << 10, /* are always scanned */
    LIFTED = 64,   /* places at a time, so that the root around them is still in the cache later */
    PATIENCE = 16, /* runs of rows without a match, before a skip is tried */
};

typedef struct {
    rfl_worker *w;
    const rfl_words *tree;
    const rfl_leg *leg;
    rfl_hit_sink sink;
    rfl_finger *fingers; /* for each branch, on its byte in its parent */
    rfl_finger row;
    uint64_t *bits, *more_bits; /* each has room for a piece */
    uint32_t *places, *rows;
    rfl_range wanted, starts; /* the rows that are being searched, and where a chain fits in them */
    size_t matches;
} seeker;

static rfl_status open_seeker(rfl_worker *w, const rfl_leg *leg, rfl_hit_sink sink, seeker *out) {
    *out = (seeker){w, leg->tree, leg, sink};
    RFL_NEW(w, &w->scratch, out->fingers, leg->chain.branches);
    RFL_SCRATCH(w, out->bits, PIECE / 64);
    RFL_SCRATCH(w, out->more_bits, PIECE / 64);
    RFL_SCRATCH(w, out->places, PIECE);
    RFL_SCRATCH(w, out->rows, PIECE);
    return RFL_OK;
}

/* ---- Checking places ---- */

/* Follows a token down from the root, whose byte fits. */
static rfl_status is_in_term(seeker *s, const rfl_term *term, uint32_t at, bool *out) {
    const rfl_branch *branch = &term->root;
    const uint8_t *bytes = s->tree->bytes.data;
    while (branch->below && branch->below[bytes[at]]) {
        const rfl_branch *child = branch->below[bytes[at]];
        rfl_finger *finger = &s->fingers[child->number];
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, child->byte, at, finger));
        at = finger->rank;
        branch = child;
        RFL_TRY(rfl_node_claim(s->w, s->tree, branch->node, (rfl_range){at, at + 1}, &bytes));
    }
    *out = rfl_byte_set_has(&branch->leaves, bytes[at]);
    return RFL_OK;
}

/* Keeps the places where every term has its first byte. */
static rfl_status check_at_root(seeker *s, uint32_t *places, size_t *count) {
    const rfl_chain *chain = &s->leg->chain;
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        uint32_t start = places[kept] = places[i];
        const uint8_t *root;
        RFL_TRY(rfl_node_claim(s->w, s->tree, s->tree->nodes,
                               (rfl_range){start, start + (uint32_t)chain->count}, &root));
        bool fits = true;
        for (size_t t = 0; t < chain->count; t++)
            fits &= rfl_byte_set_has(&chain->terms[t].root.bytes, root[start + t]);
        kept += fits;
    }
    *count = kept;
    return RFL_OK;
}

/* Of those, the ones where a term has its other bytes too. */
static rfl_status check_below_root(seeker *s, size_t term, uint32_t *places, size_t *count) {
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        uint32_t start = places[kept] = places[i];
        bool fits;
        RFL_TRY(is_in_term(s, &s->leg->chain.terms[term], start + (uint32_t)term, &fits));
        kept += fits;
    }
    *count = kept;
    return RFL_OK;
}

/* Hands on those of the places where the chain is. Either its rarest term is known to be there, or
 * they are where it would start, and have passed the probes. */
static rfl_status report(seeker *s, uint32_t *places, size_t count, bool of_rarest) {
    const rfl_chain *chain = &s->leg->chain;
    if (count == 0) return RFL_OK;
    for (size_t i = 0; of_rarest && i < count; i++) places[i] -= (uint32_t)chain->rarest;
    if (places[0] < s->starts.begin || places[0] > places[count - 1] ||
        places[count - 1] >= s->starts.end)
        return rfl_words_fail(s->w, s->tree);
    if (chain->count > (of_rarest ? 1 : s->leg->probes.count))
        RFL_TRY(check_at_root(s, places, &count));
    for (size_t term = 0; term < chain->count; term++)
        if (chain->terms[term].root.below && !(of_rarest && term == chain->rarest))
            RFL_TRY(check_below_root(s, term, places, &count));
    if (count == 0) return RFL_OK;
    RFL_TRY(rfl_words_rows_of(s->w, s->tree, places, count, &s->row, s->rows));
    if (s->rows[0] < s->wanted.begin || s->rows[count - 1] >= s->wanted.end)
        return rfl_words_fail(s->w, s->tree);
    s->matches += count;
    return s->sink.take(s->w, s->sink.state, places, s->rows, count);
}

/* ---- The three ways ---- */

static rfl_range first_piece(rfl_range range) {
    return (rfl_range){range.begin, range.begin + RFL_MIN(range.end - range.begin, PIECE)};
}

static size_t list_bits(seeker *s, rfl_range piece) {
    return s->w->kernels->bits.positions(s->bits, rfl_words_for(piece.end - piece.begin),
                                         piece.begin, s->places);
}

/* Lists the places of a piece where codewords end in a branch. */
static rfl_status list_leaves(seeker *s, const rfl_branch *branch, rfl_range piece, size_t *count) {
    const rfl_byte_kernels *kernels = &s->w->kernels->bytes;
    const uint8_t *bytes;
    size_t size = piece.end - piece.begin;
    RFL_TRY(rfl_node_claim(s->w, s->tree, branch->node, piece, &bytes));
    if (branch->leaf_count == 1) {
        rfl_byte_probes probe = {1, {branch->leaf}};
        *count = kernels->locate(bytes + piece.begin, size, &probe, piece.begin, s->places);
    } else {
        kernels->member(bytes + piece.begin, size, &branch->leaves, s->bits);
        *count = list_bits(s, piece);
    }
    return RFL_OK;
}

/* Turns places in a branch into places in the root. */
static rfl_status lift(seeker *s, const rfl_branch *branch, uint32_t *places, size_t count) {
    for (; count && branch->parent; branch = branch->parent)
        RFL_TRY(rfl_node_select(s->w, s->tree, branch->parent->node, branch->byte, places, count));
    return RFL_OK;
}

/* Recurs once for each level. */
static rfl_status select_from(seeker *s, const rfl_branch *branch, rfl_range range) {
    for (rfl_range rest = range; branch->leaf_count && rest.begin < rest.end;) {
        rfl_range piece = first_piece(rest);
        size_t count;
        RFL_TRY(list_leaves(s, branch, piece, &count));
        for (size_t done = 0, size; done < count; done += size) {
            size = branch->parent ? RFL_MIN(count - done, LIFTED) : count;
            RFL_TRY(lift(s, branch, s->places + done, size));
            RFL_TRY(report(s, s->places + done, size, true));
        }
        rest.begin = piece.end;
    }
    if (range.begin >= range.end) return RFL_OK;
    for (const rfl_branch *child = branch->first_child; child; child = child->sibling) {
        rfl_finger begin = {0};
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, child->byte, range.begin, &begin));
        rfl_finger end = begin;
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, child->byte, range.end, &end));
        RFL_TRY(select_from(s, child, (rfl_range){begin.rank, end.rank}));
    }
    return RFL_OK;
}

/* For probes whose terms have several first bytes. */
static size_t probe_sets(seeker *s, const uint8_t *root, rfl_range piece) {
    const rfl_byte_probes *probes = &s->leg->probes;
    size_t size = piece.end - piece.begin;
    for (size_t i = 0; i < probes->count; i++) {
        uint64_t *bits = s->bits, *more = i ? s->more_bits : bits;
        s->w->kernels->bytes.member(root + piece.begin + probes->offsets[i], size,
                                    &s->leg->chain.terms[probes->offsets[i]].root.bytes, more);
        for (size_t j = 0; i && j < rfl_words_for(size); j++) bits[j] &= more[j];
    }
    return list_bits(s, piece);
}

static rfl_status scan_root(seeker *s) {
    const rfl_leg *leg = s->leg;
    for (rfl_range rest = s->starts; rest.begin < rest.end;) {
        rfl_range piece = first_piece(rest);
        rfl_range read = {piece.begin, piece.end + (uint32_t)leg->chain.count - 1};
        const uint8_t *root;
        RFL_TRY(rfl_node_claim(s->w, s->tree, s->tree->nodes, read, &root));
        size_t count =
            leg->has_single_bytes
                ? s->w->kernels->bytes.locate(root + piece.begin, piece.end - piece.begin,
                                              &leg->probes, piece.begin, s->places)
                : probe_sets(s, root, piece);
        RFL_TRY(report(s, s->places, count, false));
        rest.begin = piece.end;
    }
    return RFL_OK;
}

static rfl_status decode_for(seeker *s, const rfl_term *term, rfl_range range) {
    rfl_mark mark = rfl_arena_mark(&s->w->scratch);
    rfl_decoder decoder;
    uint64_t *members;
    RFL_TRY(rfl_decoder_open(s->w, &s->w->scratch, s->tree, &decoder));
    RFL_NEW(s->w, &s->w->scratch, members, rfl_words_for(s->tree->header.symbols));
    for (size_t i = 0; i < term->count; i++) rfl_bit_set(members, term->symbols[i]);
    while (range.begin < range.end) {
        rfl_range piece = first_piece(range);
        RFL_TRY(rfl_decoder_read(s->w, &decoder, piece, s->places));
        s->w->kernels->numbers.member32(s->places, piece.end - piece.begin, members, s->bits);
        RFL_TRY(report(s, s->places, list_bits(s, piece), true));
        range.begin = piece.end;
    }
    rfl_arena_rewind(&s->w->scratch, mark);
    return RFL_OK;
}

static rfl_status seek_rows(seeker *s, rfl_range rows) {
    const rfl_chain *chain = &s->leg->chain;
    RFL_TRY(rfl_words_span(s->w, s->tree, rows, &s->row, &s->starts));
    uint32_t size = s->starts.end - s->starts.begin;
    if (size <= chain->count || s->leg->occurrences == 0) return RFL_OK;
    s->starts.end -= (uint32_t)chain->count;
    s->wanted = rows;
    if (s->leg->way == RFL_BY_SCAN || size <= FEW_TOKENS ||
        (s->sink.needs_order && !rfl_leg_keeps_order(s->leg)))
        return scan_root(s);
    const rfl_term *rarest = &chain->terms[chain->rarest];
    rfl_range range = {s->starts.begin + (uint32_t)chain->rarest,
                       s->starts.end + (uint32_t)chain->rarest};
    return s->leg->way == RFL_BY_SELECT ? select_from(s, &rarest->root, range)
                                        : decode_for(s, rarest, range);
}

rfl_status rfl_seek_in_range(rfl_worker *w, const rfl_leg *leg, rfl_range rows, rfl_hit_sink sink) {
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    seeker s;
    RFL_TRY(open_seeker(w, leg, sink, &s));
    RFL_TRY(seek_rows(&s, rows));
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

/* ---- Lists ---- */

/* Moves `row` to the next that has a term's one symbol: the paper's fullrank and fullselect. */
static rfl_status skip_to(seeker *s, const rfl_term *term, uint32_t *row) {
    rfl_finger token = s->row, last;
    RFL_TRY(rfl_words_seek_row(s->w, s->tree, *row, &token));
    const rfl_branch *branch = &term->root;
    uint32_t at = token.at;
    for (;; branch = branch->first_child) {
        uint8_t byte = branch->first_child ? branch->first_child->byte : branch->leaf;
        last = (rfl_finger){0};
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, byte, at, &last));
        at = last.rank;
        if (!branch->first_child) break;
    }
    const rfl_word_node *node = branch->node;
    RFL_TRY(rfl_node_rank(s->w, s->tree, node, branch->leaf, rfl_node_size(node), &last));
    *row = s->tree->rows;
    if (at >= last.rank) return RFL_OK;
    RFL_TRY(rfl_node_select(s->w, s->tree, node, branch->leaf, &at, 1));
    RFL_TRY(lift(s, branch, &at, 1));
    RFL_TRY(rfl_words_seek_token(s->w, s->tree, at, &token));
    *row = token.rank;
    return RFL_OK;
}

rfl_status rfl_seek_in_list(rfl_worker *w, const rfl_leg *leg, const uint32_t *rows, size_t count,
                            rfl_hit_sink sink) {
    rfl_range all = {rows[0], rows[count - 1] + 1};
    if (!rfl_leg_prefers_rows(leg, count, all)) return rfl_seek_in_range(w, leg, all, sink);
    const rfl_term *rarest = &leg->chain.terms[leg->chain.rarest];
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    seeker s;
    RFL_TRY(open_seeker(w, leg, sink, &s));
    for (size_t i = 0, misses = 0; i < count;) {
        rfl_range run = {rows[i], rows[i]};
        for (; i < count && rows[i] == run.end; i++) run.end++;
        size_t before = s.matches;
        RFL_TRY(seek_rows(&s, run));
        misses = s.matches == before ? misses + 1 : 0;
        if (misses < PATIENCE || rarest->count != 1) continue;
        RFL_TRY(skip_to(&s, rarest, &run.end));
        for (misses = 0; i < count && rows[i] < run.end;) i++;
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
