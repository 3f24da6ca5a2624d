/* Cutting a logical plan into phases, which exchange plain rows.
 *
 * Filters, projections and joins treat each row of their largest table on its own, so they can run
 * on shares of that table while they read the others whole. The aggregate or limit above them
 * becomes a partial step for each share, a merging step whose outputs are like its inputs, and a
 * last step that takes its place in the plan. That goes on upwards until only the root is left.
 *
 * The phases follow from the query and the manifests alone. So each task finds the same ones
 * again, and no plan is ever sent. */
#pragma once

#include "engine/cluster/rows.h"

/* A plan, and the slots that are sent of its rows. */
typedef struct {
    rfl_node *root;
    rfl_slots slots;
} rfl_fragment;

typedef struct {
    const char *gives;  /* for EXPLAIN */
    rfl_fragment work;  /* has an inlet for each earlier phase that it needs */
    rfl_fragment merge; /* of some of the phase's own outputs; has no root if that gains nothing */
    rfl_node *scan;     /* what is shared out; NULL if the phase runs whole */
    bool reads_row;     /* of that scan */
} rfl_phase;

typedef struct {
    rfl_exec *exec;
    rfl_builder *b;
    rfl_phase *phases;
    size_t count;
} rfl_split;

/* Leaves the query with an inlet for its root, which takes the rows of the last phase. */
rfl_status rfl_split_query(rfl_exec *exec, rfl_split *out);

/* ---- For the splitter's own files ---- */

/* Puts a new node above `*plan`. */
rfl_status rfl_split_stack(rfl_split *s, rfl_node_kind kind, rfl_node **plan);
rfl_status rfl_split_add_phase(rfl_split *s, rfl_phase phase);
/* An inlet for the rows of the last `count` phases. */
rfl_status rfl_split_inlet(rfl_split *s, size_t count, rfl_slot weight, rfl_node **out);
/* Replaces an aggregate, of which some slots are needed. `model` says what is shared out. */
rfl_status rfl_split_aggregate(rfl_split *s, rfl_node **at, rfl_slots need, rfl_phase model);
