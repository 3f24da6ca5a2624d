#include "formats/words/route.h"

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

static void add_leg(rfl_route *route, const rfl_words *tree, const rfl_chain *chain) {
    rfl_leg leg = {tree, *chain};
    choose_way(&leg);
    size_t at = route->count++;
    for (; at && route->legs[at - 1].occurrences > leg.occurrences; at--)
        route->legs[at] = route->legs[at - 1];
    route->legs[at] = leg;
}

rfl_status rfl_words_plan(rfl_worker *w, rfl_arena *arena, const void *view,
                          const rfl_text_query *query, rfl_text_plan *out) {
    static const char *const paths[] = {
        [RFL_BY_SELECT] = "select from the rarest word",
        [RFL_BY_SCAN] = "vector scan of the root",
        [RFL_BY_DECODING] = "symbols decoded and looked up",
    };
    const rfl_words *tree = view;
    size_t count = query->like ? 1 : query->phrase_count;
    rfl_route *route;
    RFL_NEW(w, arena, route, 1);
    RFL_NEW(w, arena, route->legs, count);
    *out = (rfl_text_plan){.is_exact = true};
    for (size_t i = 0; i < count; i++) {
        rfl_chain chain;
        RFL_TRY(query->like ? rfl_chain_of_pattern(w, arena, tree, query->like, &chain)
                            : rfl_chain_of_phrase(w, arena, tree, &query->phrases[i], &chain));
        out->is_exact &= chain.is_exact;
        if (chain.count) add_leg(route, tree, &chain);
    }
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
