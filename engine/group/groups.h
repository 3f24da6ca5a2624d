/* The groups of a GROUP BY: a record for each, of stored keys and then zeroed state.
 *
 * Each thread finds groups in a table of its own. Afterwards the groups fall into parts that can be
 * visited in parallel, and a visit folds the threads' records for the same keys into one. */
#pragma once

#include "engine/group/keys.h"

/* Folds the state of each record in `from` into that of the one at the same place in `into`. */
typedef rfl_status rfl_group_merge(rfl_worker *w, void *state, uint64_t *const *into,
                                   uint64_t *const *from, size_t count);
/* Gets up to a batch of finished records. It may leave memory in the scratch. */
typedef rfl_status rfl_group_visit(rfl_worker *w, void *state, uint64_t *const *records,
                                   size_t count);

typedef struct rfl_groups rfl_groups;

typedef struct {
    const char *name;
    rfl_status (*find)(rfl_worker *w, rfl_groups *groups, const rfl_packed_keys *keys, size_t count,
                       uint64_t **records);
    /* Ends the finding, and gives the number of parts. */
    size_t (*finish)(rfl_groups *groups);
    /* At most once for each part. */
    rfl_status (*visit)(rfl_worker *w, rfl_groups *groups, size_t part, rfl_group_visit *visit,
                        void *state);
} rfl_groups_class;

struct rfl_groups {
    const rfl_groups_class *class;
    rfl_exec *exec;
    rfl_key_layout keys;
    size_t record_words, threads;
    rfl_group_merge *merge; /* absent if records have no state */
    void *merge_state;
};

/* Each takes a filled-in `base`, but for its class. */

/* An array with a record for every possible key, visited in the order of the keys. For keys of one
 * word with fewer than 63 bits in use. */
rfl_status rfl_dense_groups(const rfl_groups *base, rfl_groups **out);
/* The same with one bit for a record, which can have no state. */
rfl_status rfl_bitmap_groups(const rfl_groups *base, rfl_groups **out);
/* For any keys. */
rfl_status rfl_hashed_groups(const rfl_groups *base, rfl_groups **out);

/* Picks among them, for about `rows` rows of input. */
rfl_status rfl_groups_create(const rfl_groups *base, uint64_t rows, rfl_groups **out);
