/* Finding where a chain occurs. Places come in batches, in the way that the leg names (route.h).
 * Each is checked at the root for every term, before any rank leads further down. */
#pragma once

#include "formats/words/route.h"

/* Some occurrences, ascending: the token where each starts, and its row. */
typedef rfl_status rfl_hit_taker(rfl_worker *w, void *state, const uint32_t *starts,
                                 const uint32_t *rows, size_t count);

typedef struct {
    rfl_hit_taker *take;
    void *state;
    bool needs_order; /* of the batches too */
} rfl_hit_sink;

/* All occurrences in some rows. */
rfl_status rfl_seek_in_range(rfl_worker *w, const rfl_leg *leg, rfl_range rows, rfl_hit_sink sink);
/* Those in a list of rows that is not empty, and perhaps those in rows between them. Skips the rows
 * that lie before the next occurrence of the rarest word, which a rank and a select find. */
rfl_status rfl_seek_in_list(rfl_worker *w, const rfl_leg *leg, const uint32_t *rows, size_t count,
                            rfl_hit_sink sink);
