/* The planner: from a logical plan to operators. It rewrites the tree, pushing conditions down to
 * the scans and ordering joins by what those count, and then lowers it node by node. */
#pragma once

#include "engine/exec/operator.h"

/* The operator fills the query's output slots. Adds slots to the query. */
rfl_status rfl_plan_build(rfl_exec *exec, rfl_operator **root);

/* The tree as text, an operator a line, each above its inputs. */
rfl_status rfl_plan_explain(rfl_worker *w, const rfl_operator *root, rfl_buffer *out);
