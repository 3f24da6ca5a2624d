/* The machine as hwloc sees it, and where a team's threads would be put. */
#pragma once

#include "engine/api/db.h"

/* Rows of `part` and `description`. */
rfl_status rfl_topology_report(riffle_db *db, riffle_result **out);
