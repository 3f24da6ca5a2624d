#include "formats/words/route.h"

#include "formats/like/pieces.h"

/* Costs in nanoseconds. */
#define BYTE_COMPARED 0.025
#define BYTE_LOOKED_UP 0.06 /* in a set */
#define TOKEN_DECODED 3.0
#define PLACE_CHECKED 8.0
#define RANK 50.0
#define SELECT 80.0
#define ROW_SOUGHT 150.0

/* Picks the terms with the rarest first bytes, and tells about how many places have all of them. */
static double pick_probes(rfl_leg *leg, double tokens) {
    const double attraction = 4; /* the words of a phrase are not independent */
    const rfl_term *terms = leg->chain.terms;
    rfl_byte_probes *probes = &leg->probes;
    double places = tokens;
    leg->has_single_bytes = true;
    for (uint64_t taken = 0; probes->count < RFL_MIN(leg->chain.count, RFL_MOST_PROBES);) {
        size_t best = (size_t)__builtin_ctzll(~taken);
        for (size_t i = best; i < leg->chain.count; i++)
            if (!(taken >> i & 1) && terms[i].first_bytes < terms[best].first_bytes) best = i;
        places *= RFL_MIN(terms[best].first_bytes / tokens * (taken ? attraction : 1), 1);
        taken |= UINT64_C(1) << best;
        const rfl_branch *root = &terms[best].root;
        leg->has_single_bytes &= root->leaf_count + root->child_count == 1;
        probes->bytes[probes->count] = root->first_child ? root->first_child->byte : root->leaf;
        probes->offsets[probes->count++] = (uint8_t)best;
    }
    return places;
}

static void choose_way(rfl_leg *leg) {
    const rfl_term *rarest = &leg->chain.terms[leg->chain.rarest];
    double tokens = leg->tree->tokens, places = pick_probes(leg, tokens);
    double found = leg->occurrences = rarest->occurrences;
    double passes = rarest->root.child_count + (rarest->root.leaf_count != 0);
    double probing = leg->has_single_bytes ? BYTE_COMPARED * (0.75 + 0.25 * leg->probes.count)
                                           : BYTE_LOOKED_UP * leg->probes.count;
    double costs[] = {
        [RFL_BY_SELECT] =
            RFL_MIN(found * SELECT, passes * tokens * BYTE_COMPARED + found * RANK / 4) +
            found * PLACE_CHECKED,
        [RFL_BY_SCAN] =
            tokens * probing + places * (PLACE_CHECKED + (leg->chain.branches ? RANK : 0)),
        [RFL_BY_DECODING] = tokens * TOKEN_DECODED + found * PLACE_CHECKED,
    };
    for (rfl_way other = RFL_BY_SCAN; other <= RFL_BY_DECODING; other++)
        if (costs[other] < costs[leg->way]) leg->way = other;
    leg->cost = costs[leg->way];
}

static rfl_status add_leg(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                          const rfl_chain *chain, rfl_route *route) {
    route->is_exact &= chain->is_exact;
    if (chain->count == 0) return RFL_OK;
    RFL_GROW(w, arena, route->legs, route->count);
    rfl_leg leg = {tree, *chain};
    choose_way(&leg);
    size_t at = route->count++;
    for (; at && route->legs[at - 1].occurrences > leg.occurrences; at--)
        route->legs[at] = route->legs[at - 1];
    route->legs[at] = leg;
    return RFL_OK;
}

/* Seeks the longest literal, and those others that are likely to rule out rows. */
static rfl_status add_pattern(rfl_worker *w, rfl_arena *arena, const rfl_words *tree,
                              const rfl_like *like, rfl_route *route) {
    enum { LEAST_SIZE = 3, MOST_LEGS = 4 };
    const rfl_like *plain = like->fold ? like->lowered : like;
    rfl_chain chain;
    route->is_exact = like->shape == RFL_LIKE_CONTAINS;
    RFL_TRY(rfl_chain_of_literal(w, arena, tree, plain->literal, like->fold, &chain));
    RFL_TRY(add_leg(w, arena, tree, &chain, route));
    for (size_t i = 0; i < plain->piece_count && route->count < MOST_LEGS; i++) {
        rfl_string literal = plain->pieces[i].literal;
        if (literal.size < LEAST_SIZE || rfl_string_equal(literal, plain->literal)) continue;
        RFL_TRY(rfl_chain_of_literal(w, arena, tree, literal, like->fold, &chain));
        RFL_TRY(add_leg(w, arena, tree, &chain, route));
    }
    return RFL_OK;
}

rfl_status rfl_words_plan(rfl_worker *w, rfl_arena *arena, const void *view,
                          const rfl_text_query *query, rfl_text_plan *out) {
    static const char *const paths[] = {
        [RFL_BY_SELECT] = "select from the rarest word",
        [RFL_BY_SCAN] = "vector scan of the root",
        [RFL_BY_DECODING] = "symbols decoded and looked up",
    };
    const rfl_words *tree = view;
    rfl_route *route;
    RFL_NEW(w, arena, route, 1);
    route->is_exact = true;
    if (query->like) RFL_TRY(add_pattern(w, arena, tree, query->like, route));
    for (size_t i = 0; !query->like && i < query->phrase_count; i++) {
        rfl_chain chain;
        RFL_TRY(rfl_chain_of_phrase(w, arena, tree, &query->phrases[i], &chain));
        RFL_TRY(add_leg(w, arena, tree, &chain, route));
    }
    *out = (rfl_text_plan){.is_exact = route->is_exact};
    if (route->count == 0) return RFL_OK;
    const rfl_leg *first = route->legs;
    out->state = route;
    out->path = paths[first->way];
    out->finds_nothing = first->occurrences == 0;
    out->can_list = rfl_leg_keeps_order(first);
    out->rows = RFL_MIN(first->occurrences, tree->rows);
    out->cost = first->cost;
    for (size_t i = 1; i < route->count; i++)
        out->cost += RFL_MIN(route->legs[i].cost, out->rows * ROW_SOUGHT);
    return RFL_OK;
}

bool rfl_leg_prefers_rows(const rfl_leg *leg, size_t count, rfl_range range) {
    double per_row = leg->cost / leg->tree->rows;
    return (double)count * (ROW_SOUGHT + per_row) < (range.end - range.begin) * per_row;
}
