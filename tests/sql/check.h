/* Runs one query or statement record, and compares what comes with what it expects. */
#pragma once

#include "engine/riffle.h"
#include "tests/sql/script.h"

/* NULL if it passes. Otherwise what came instead, for the caller to free. */
char *check_record(riffle_db *db, const record *r, bool as_job);
