#include "formats/words/search.h"

#include "formats/words/read.h"
#include "formats/words/terms.h"

enum {
    PIECE = 1 << 14,  /* bytes of a node that are looked at together */
    MOST_SCANNED = 3, /* terms whose first bytes are compared with vectors */
    PATIENCE = 16,    /* runs of rows without a match, before a skip is tried */
    ROW_COST = 300,   /* nanoseconds to look at one row by itself */
};

typedef enum { BY_SELECT, BY_SCAN, BY_DECODING } way;

typedef struct {
    rfl_chain chain;
    way way;
    double cost, occurrences; /* over all rows: nanoseconds, and at most */
    size_t scanned[MOST_SCANNED], scanned_count;
} step;

typedef struct {
    const rfl_words *tree;
    step *steps; /* the rarest first */
    size_t count;
} route;

/* ---- Planning ---- */

/* Picks the terms with the rarest first bytes, and tells about how many places have all of them. */
static double pick_scanned(step *s, double tokens) {
    const double attraction = 4; /* the words of a phrase are not independent */
    const rfl_term *terms = s->chain.terms;
    double places = tokens;
    for (uint64_t taken = 0; s->scanned_count < RFL_MIN(s->chain.count, MOST_SCANNED);) {
        size_t best = (size_t)__builtin_ctzll(~taken);
        for (size_t i = best; i < s->chain.count; i++)
            if (!(taken >> i & 1) && terms[i].first_bytes < terms[best].first_bytes) best = i;
        places *= RFL_MIN(terms[best].first_bytes / tokens * (taken ? attraction : 1), 1);
        taken |= UINT64_C(1) << best;
        s->scanned[s->scanned_count++] = best;
    }
    return places;
}

static void choose_way(step *s, double tokens) {
    const double byte = 0.06, select = 400, rank = 100, place = 30, decoding = 3; /* nanoseconds */
    const rfl_term *rarest = &s->chain.terms[s->chain.rarest];
    double places = pick_scanned(s, tokens), found = s->occurrences = rarest->occurrences;
    double root_passes = rarest->root_children + (rarest->root.leaf_count != 0);
    double costs[] = {
        [BY_SELECT] = RFL_MIN(found * select, root_passes * tokens * byte) + found * place,
        [BY_SCAN] = tokens * byte * (1 + 0.5 * (double)(s->scanned_count - 1)) +
                    places * (place + (s->chain.branches ? rank : 0)),
        [BY_DECODING] = tokens * decoding + found * place,
    };
    for (way other = BY_SCAN; other <= BY_DECODING; other++)
        if (costs[other] < costs[s->way]) s->way = other;
    s->cost = costs[s->way];
}

static void add_step(route *r, const rfl_chain *chain) {
    step s = {*chain};
    choose_way(&s, r->tree->tokens);
    size_t at = r->count++;
    for (; at && r->steps[at - 1].occurrences > s.occurrences; at--)
        r->steps[at] = r->steps[at - 1];
    r->steps[at] = s;
}

rfl_status rfl_words_plan(rfl_worker *w, rfl_arena *arena, const void *view,
                          const rfl_text_query *query, rfl_text_plan *out) {
    static const char *const paths[] = {
        [BY_SELECT] = "select from the rarest word",
        [BY_SCAN] = "vector scan of the root",
        [BY_DECODING] = "symbols decoded and looked up",
    };
    const rfl_words *tree = view;
    size_t count = query->like ? 1 : query->phrase_count;
    route *r;
    RFL_NEW(w, arena, r, 1);
    RFL_NEW(w, arena, r->steps, count);
    r->tree = tree;
    *out = (rfl_text_plan){.is_exact = true};
    for (size_t i = 0; i < count; i++) {
        rfl_chain chain;
        RFL_TRY(query->like ? rfl_chain_of_pattern(w, arena, tree, query->like, &chain)
                            : rfl_chain_of_phrase(w, arena, tree, &query->phrases[i], &chain));
        out->is_exact &= chain.is_exact;
        if (chain.count) add_step(r, &chain);
    }
    if (r->count == 0) return RFL_OK;
    out->state = r;
    out->path = paths[r->steps->way];
    out->finds_nothing = r->steps->occurrences == 0;
    return RFL_OK;
}

/* ---- Checking places ---- */

typedef struct {
    rfl_worker *w;
    const rfl_words *tree;
    const step *step;
    rfl_finger *fingers; /* for each branch, on its byte in its parent */
    rfl_finger row;
    uint64_t *bits, *more_bits; /* room for a piece, as `places` is */
    uint32_t *places;
    rfl_range rows;
    uint64_t *out;
    size_t matches;
} searcher;

/* Follows a token down from the root, whose byte fits. */
static rfl_status is_in_term(searcher *s, const rfl_term *term, uint32_t at, bool *out) {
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

static rfl_status has_chain(searcher *s, uint32_t start, size_t known, bool *out) {
    const rfl_chain *chain = &s->step->chain;
    const uint8_t *root;
    rfl_range range = {start, start + (uint32_t)chain->count};
    RFL_TRY(rfl_node_claim(s->w, s->tree, s->tree->nodes, range, &root));
    *out = true;
    for (size_t i = 0; i < chain->count && *out; i++)
        *out = rfl_byte_set_has(&chain->terms[i].root.bytes, root[start + i]);
    for (size_t i = 0; i < chain->count && *out; i++)
        if (i != known && chain->terms[i].root.below)
            RFL_TRY(is_in_term(s, &chain->terms[i], start + (uint32_t)i, out));
    return RFL_OK;
}

/* Marks the rows of those of the places where the chain is. They are known to hold its rarest
 * term, or else are where it would start. */
static rfl_status mark_places(searcher *s, size_t count, bool of_rarest) {
    const rfl_chain *chain = &s->step->chain;
    bool certain = chain->count == 1 && (of_rarest || !chain->branches);
    for (size_t i = 0; i < count; i++) {
        uint32_t start = s->places[i] - (of_rarest ? (uint32_t)chain->rarest : 0);
        bool holds = true;
        if (!certain) RFL_TRY(has_chain(s, start, of_rarest ? chain->rarest : SIZE_MAX, &holds));
        if (!holds) continue;
        RFL_TRY(rfl_words_seek_token(s->w, s->tree, start, &s->row));
        if (s->row.rank < s->rows.begin || s->row.rank >= s->rows.end)
            return rfl_words_fail(s->w, s->tree);
        rfl_bit_set(s->out, s->row.rank - s->rows.begin);
        s->matches++;
    }
    return RFL_OK;
}

/* ---- The three ways ---- */

static rfl_range first_piece(rfl_range range) {
    return (rfl_range){range.begin, range.begin + RFL_MIN(range.end - range.begin, PIECE)};
}

static rfl_status mark_bytes(searcher *s, const rfl_word_node *node, rfl_range piece,
                             const rfl_byte_set *set, uint64_t *out) {
    const uint8_t *bytes;
    RFL_TRY(rfl_node_claim(s->w, s->tree, node, piece, &bytes));
    s->w->kernels->bytes.member(bytes + piece.begin, piece.end - piece.begin, set, out);
    return RFL_OK;
}

static size_t list_places(searcher *s, rfl_range piece) {
    return s->w->kernels->bits.positions(s->bits, rfl_words_for(piece.end - piece.begin),
                                         piece.begin, s->places);
}

/* Turns places in a branch into places in the root. */
static rfl_status lift(searcher *s, const rfl_branch *branch, uint32_t *places, size_t count) {
    for (; count && branch->parent; branch = branch->parent)
        RFL_TRY(rfl_node_select(s->w, s->tree, branch->parent->node, branch->byte, places, count));
    return RFL_OK;
}

/* Recurs once for each level. */
static rfl_status select_from(searcher *s, const rfl_branch *branch, rfl_range range) {
    for (rfl_range rest = range; branch->leaf_count && rest.begin < rest.end;) {
        rfl_range piece = first_piece(rest);
        RFL_TRY(mark_bytes(s, branch->node, piece, &branch->leaves, s->bits));
        size_t count = list_places(s, piece);
        RFL_TRY(lift(s, branch, s->places, count));
        RFL_TRY(mark_places(s, count, true));
        rest.begin = piece.end;
    }
    for (size_t byte = 0; branch->below && range.begin < range.end && byte < 256; byte++) {
        if (!branch->below[byte]) continue;
        rfl_finger begin = {0};
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, (uint8_t)byte, range.begin, &begin));
        rfl_finger end = begin;
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, (uint8_t)byte, range.end, &end));
        RFL_TRY(select_from(s, branch->below[byte], (rfl_range){begin.rank, end.rank}));
    }
    return RFL_OK;
}

static rfl_status scan_root(searcher *s, rfl_range starts) {
    while (starts.begin < starts.end) {
        rfl_range piece = first_piece(starts);
        for (size_t i = 0; i < s->step->scanned_count; i++) {
            uint32_t term = (uint32_t)s->step->scanned[i];
            uint64_t *bits = s->bits, *more = i ? s->more_bits : bits;
            RFL_TRY(mark_bytes(s, s->tree->nodes, (rfl_range){piece.begin + term, piece.end + term},
                               &s->step->chain.terms[term].root.bytes, more));
            for (size_t j = 0; i && j < rfl_words_for(piece.end - piece.begin); j++)
                bits[j] &= more[j];
        }
        RFL_TRY(mark_places(s, list_places(s, piece), false));
        starts.begin = piece.end;
    }
    return RFL_OK;
}

static rfl_status decode_for(searcher *s, const rfl_term *term, rfl_range range) {
    rfl_decoder decoder;
    uint64_t *members;
    RFL_TRY(rfl_decoder_open(s->w, &s->w->scratch, s->tree, &decoder));
    RFL_NEW(s->w, &s->w->scratch, members, rfl_words_for(s->tree->header.symbols));
    for (size_t i = 0; i < term->count; i++) rfl_bit_set(members, term->symbols[i]);
    while (range.begin < range.end) {
        rfl_range piece = first_piece(range);
        RFL_TRY(rfl_decoder_read(s->w, &decoder, piece, s->places));
        s->w->kernels->numbers.member32(s->places, piece.end - piece.begin, members, s->bits);
        RFL_TRY(mark_places(s, list_places(s, piece), true));
        range.begin = piece.end;
    }
    return RFL_OK;
}

static rfl_status search_range(searcher *s, rfl_range rows, way how) {
    const rfl_chain *chain = &s->step->chain;
    rfl_range starts;
    RFL_TRY(rfl_words_span(s->w, s->tree, rows, &s->row, &starts));
    if (starts.end - starts.begin <= chain->count) return RFL_OK;
    starts.end -= (uint32_t)chain->count;
    if (how == BY_SCAN) return scan_root(s, starts);
    const rfl_term *rarest = &chain->terms[chain->rarest];
    rfl_range range = {starts.begin + (uint32_t)chain->rarest,
                       starts.end + (uint32_t)chain->rarest};
    return how == BY_SELECT ? select_from(s, &rarest->root, range) : decode_for(s, rarest, range);
}

/* ---- Intersecting ---- */

/* Moves `row` to the next that has the one symbol of a term: the paper's fullrank and fullselect.
 */
static rfl_status skip_to(searcher *s, const rfl_term *term, uint32_t *row) {
    rfl_finger token = s->row, last = {0};
    RFL_TRY(rfl_words_seek_row(s->w, s->tree, *row, &token));
    const rfl_branch *branch = &term->root;
    uint32_t at = token.at;
    uint8_t byte;
    for (;; branch = branch->below[byte]) {
        for (byte = 0; !rfl_byte_set_has(&branch->bytes, byte);) byte++;
        last = (rfl_finger){0};
        RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, byte, at, &last));
        at = last.rank;
        if (!branch->below) break;
    }
    RFL_TRY(rfl_node_rank(s->w, s->tree, branch->node, byte, rfl_node_size(branch->node), &last));
    if (at >= last.rank) {
        *row = s->rows.end;
        return RFL_OK;
    }
    RFL_TRY(rfl_node_select(s->w, s->tree, branch->node, byte, &at, 1));
    RFL_TRY(lift(s, branch, &at, 1));
    RFL_TRY(rfl_words_seek_token(s->w, s->tree, at, &token));
    *row = token.rank;
    return RFL_OK;
}

static rfl_status search_listed(searcher *s, rfl_rows rows) {
    const rfl_term *rarest = &s->step->chain.terms[s->step->chain.rarest];
    uint32_t *list;
    RFL_SCRATCH(s->w, list, rows.count);
    s->w->kernels->bits.positions(rows.mask, rfl_words_for(rows.range.end - rows.range.begin),
                                  rows.range.begin, list);
    for (size_t i = 0, misses = 0; i < rows.count;) {
        rfl_range run = {list[i], list[i]};
        for (; i < rows.count && list[i] == run.end; i++) run.end++;
        size_t before = s->matches;
        RFL_TRY(search_range(s, run, BY_SCAN));
        misses = s->matches == before ? misses + 1 : 0;
        if (misses < PATIENCE || rarest->count != 1) continue;
        RFL_TRY(skip_to(s, rarest, &run.end));
        for (misses = 0; i < rows.count && list[i] < run.end;) i++;
    }
    return RFL_OK;
}

static rfl_status run_step(searcher *s, rfl_rows rows) {
    size_t size = rows.range.end - rows.range.begin;
    memset(s->out, 0, rfl_words_for(size) * sizeof *s->out);
    if (rows.count == 0) return RFL_OK;
    RFL_NEW(s->w, &s->w->scratch, s->fingers, s->step->chain.branches);
    if (rows.mask && (double)rows.count * ROW_COST < s->step->cost * (double)size / s->tree->rows)
        return search_listed(s, rows);
    RFL_TRY(search_range(s, rows.range, s->step->way));
    for (size_t i = 0; rows.mask && i < rfl_words_for(size); i++) s->out[i] &= rows.mask[i];
    return RFL_OK;
}

rfl_status rfl_words_search(rfl_worker *w, const rfl_text_plan *plan, rfl_rows rows,
                            uint64_t *out) {
    const route *r = plan->state;
    size_t words = rfl_words_for(rows.range.end - rows.range.begin);
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    searcher s = {w, r->tree, .rows = rows.range, .out = out};
    uint64_t *left;
    RFL_SCRATCH(w, s.bits, PIECE / 64);
    RFL_SCRATCH(w, s.more_bits, PIECE / 64);
    RFL_SCRATCH(w, s.places, PIECE);
    RFL_SCRATCH(w, left, r->count > 1 ? words : 0);
    for (s.step = r->steps; s.step < r->steps + r->count; s.step++) {
        if (s.step > r->steps) {
            rows.mask = memcpy(left, out, words * sizeof *out);
            rows.count = (uint32_t)w->kernels->bits.popcount(left, words);
        }
        RFL_TRY(run_step(&s, rows));
    }
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}
