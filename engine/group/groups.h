/* The groups of a GROUP BY: a record for each, of stored keys and then zeroed state.
 *
 * Each thread finds groups in a table of its own. Afterwards the groups fall into parts that can be
 * visited in parallel, and a visit folds the threads' records for the same keys into one.
 *
 * A thread whose records outgrow memory deals them onto piles, by hash, and starts afresh. The
 * parts are then those piles. */
#pragma once

#include "engine/group/keys.h"
#include "engine/group/states.h"
#include "engine/spill/piles.h"

/* Gets up to a batch of finished records. It may leave memory in the scratch. */
typedef rfl_status rfl_group_visit(rfl_worker *w, void *state, uint64_t *const *records,
                                   size_t count);

typedef struct rfl_groups rfl_groups;

typedef struct {
    const char *name;
    rfl_status (*find)(rfl_worker *w, rfl_groups *groups, const rfl_packed_keys *keys, size_t count,
                       uint64_t **records);
    /* Visits the records of one thread, as they are, and forgets them. Absent if they are bits. */
    rfl_status (*evict)(rfl_worker *w, rfl_groups *groups, size_t thread, rfl_group_visit *visit,
                        void *state);
    /* For groups that have not spilled: as rfl_groups_finish and rfl_groups_visit. */
    size_t (*finish)(rfl_groups *groups);
    rfl_status (*visit)(rfl_worker *w, rfl_groups *groups, size_t part, rfl_group_visit *visit,
                        void *state);
} rfl_groups_class;

struct rfl_groups {
    const rfl_groups_class *class;
    rfl_exec *exec;
    rfl_key_layout keys;
    size_t record_words, threads;
    const rfl_state *states;
    size_t state_count;
    const rfl_state *counter;
    rfl_pool *pools; /* by thread: all that grows with the input, and that spilling frees */
    rfl_piles piles;
};

/* Groups for about `rows` rows of input. Gives each state its place in the records. `counter`
 * is absent, or a state that counts at least one row for every record that is found. */
rfl_status rfl_groups_create(rfl_exec *exec, const rfl_key *keys, size_t key_count,
                             rfl_state *states, size_t state_count, const rfl_state *counter,
                             uint64_t rows, rfl_groups **out);
/* Spills the worker's records if memory is short, so none that it has found may be in use. */
rfl_status rfl_groups_relieve(rfl_worker *w, rfl_groups *groups);
/* Ends the finding, and gives the number of parts. */
rfl_status rfl_groups_finish(rfl_worker *w, rfl_groups *groups, size_t *parts);
/* At most once for each part. */
rfl_status rfl_groups_visit(rfl_worker *w, rfl_groups *groups, size_t part, rfl_group_visit *visit,
                            void *state);
/* Frees the records early, after the last visit. */
void rfl_groups_release(rfl_groups *groups);

/* ---- For the classes. Each is made from a filled-in `base`, but for its class. ---- */

/* Folds the state of each record in `from` into that of the one at the same place in `into`. */
rfl_status rfl_groups_merge(rfl_worker *w, const rfl_groups *groups, uint64_t *const *into,
                            uint64_t *const *from, size_t count);
/* Folds the records in a list that have the same keys, and visits what is left. */
rfl_status rfl_groups_fold(rfl_worker *w, const rfl_groups *groups, uint64_t **list, size_t count,
                           rfl_group_visit *visit, void *state);

/* An array with a record for every possible key, visited in the order of the keys. For keys of one
 * word with fewer than 63 bits in use. */
rfl_status rfl_dense_groups(const rfl_groups *base, rfl_groups **out);
/* The same with one bit for a record, which can have no state. */
rfl_status rfl_bitmap_groups(const rfl_groups *base, rfl_groups **out);
/* For any keys. */
rfl_status rfl_hashed_groups(const rfl_groups *base, rfl_groups **out);
