/* The tables of a database's folder, as a statement sees them. */
#pragma once

#include "engine/api/result.h"
#include "engine/sql/sql.h"

typedef struct {
    rfl_catalog base;
    riffle_result *result; /* keeps the snapshots */
} rfl_folder_catalog;

rfl_folder_catalog rfl_folder_catalog_of(riffle_result *result);
