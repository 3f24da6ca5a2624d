/* The steps of a compaction in row order, for whoever is to carry them out. */
#pragma once

#include "engine/api/db.h"
#include "engine/change/rewrite.h"

/* One segment of the outcome. */
typedef struct {
    rfl_span rows;
    const rfl_use *kept; /* if those are all of a segment that stays as it is */
} rfl_compaction_step;

typedef struct {
    rfl_compaction_step *steps;
    size_t count;
    bool is_needless; /* every segment stays */
} rfl_compaction;

/* Makes segments as full as `most_rows` and the memory that is left allow, for rows like those of
 * `sample`. */
rfl_status rfl_compaction_plan(rfl_worker *w, rfl_arena *arena, const rfl_table *table,
                               const rfl_table *sample, uint64_t most_rows, rfl_compaction *out);
/* Puts a change's segments in the place of all its base's rows, unless that is needless. */
rfl_status rfl_compaction_commit(riffle_db *db, rfl_change *change, bool is_needless);
