/* Planning a search from counts. Places where a chain may start come in one of three ways,
 * whichever is cheapest: by select, upwards from the rarest term's leaves; by comparing
 * neighbouring bytes of the root with vectors; or, for a term of very many words, by decoding. */
#pragma once

#include "formats/column/index.h"
#include "formats/words/terms.h"

typedef enum { RFL_BY_SELECT, RFL_BY_SCAN, RFL_BY_DECODING } rfl_way;

/* The search for one chain. */
typedef struct {
    const rfl_words *tree;
    rfl_chain chain;
    rfl_way way;
    double cost, occurrences; /* over all rows: nanoseconds, and at most */
    /* What a scan compares: the terms with the rarest first bytes. The bytes count only if each of
     * those terms has just one. */
    rfl_byte_probes probes;
    bool has_single_bytes;
} rfl_leg;

/* The state of a plan. */
typedef struct {
    rfl_leg *legs; /* the rarest first */
    size_t count;
    bool is_exact;
} rfl_route;

/* As in rfl_text_index. */
rfl_status rfl_words_plan(rfl_worker *w, rfl_arena *arena, const void *view,
                          const rfl_text_query *query, rfl_text_plan *out);

/* Select takes a term's nodes one after the other. */
static inline bool rfl_leg_keeps_order(const rfl_leg *leg) {
    return leg->way != RFL_BY_SELECT || leg->chain.terms[leg->chain.rarest].last_nodes <= 1;
}

/* Whether looking at `count` rows one by one is cheaper than searching the range that has them. */
bool rfl_leg_prefers_rows(const rfl_leg *leg, size_t count, rfl_range range);
