/* Files that a query reads as they are. */
#pragma once

#include "engine/api/db.h"

/* Loads a file, with no options, as a table of its own. That has no files by the time this returns,
 * and its space on the disk is freed when it is closed. */
rfl_status rfl_load_temporary(riffle_db *db, const char *path, rfl_table **out);
