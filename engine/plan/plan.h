/* The planner: from a logical plan to operators. It rewrites the tree, pushing conditions down to
 * the scans and ordering joins by what those count, and then lowers it node by node. */
#pragma once

#include "engine/scan/domain.h"

/* The operator fills the query's output slots. Adds slots to the query. */
rfl_status rfl_plan_build(rfl_exec *exec, rfl_operator **root);

/* A plan short of its last step, which decodes the outputs that have a domain. */
typedef struct {
    rfl_operator *root;
    rfl_slot *outputs;    /* that of an output with a domain holds its codes */
    rfl_domain **domains; /* by output */
} rfl_coded_plan;

/* The same, with text kept as codes for as long as it can be. Preparing `*root` prepares both. */
rfl_status rfl_plan_build_coded(rfl_exec *exec, rfl_operator **root, rfl_coded_plan *coded);

/* Only moves the conditions down, without opening a segment. The query can then be cut up, and its
 * parts built. */
rfl_status rfl_plan_place_conditions(rfl_exec *exec);

/* The tree as text, an operator a line, each above its inputs. */
rfl_status rfl_plan_explain(rfl_worker *w, const rfl_operator *root, rfl_buffer *out);
