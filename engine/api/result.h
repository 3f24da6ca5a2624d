/* The inside of a riffle_result: a statement, its operators and a cursor over them. */
#pragma once

#include "engine/api/db.h"
#include "engine/exec/cursor.h"
#include "engine/plan/plan.h"
#include "formats/value/text.h"

struct riffle_result {
    riffle_db *db;
    rfl_arena arena;
    rfl_builder builder;
    rfl_query query;
    rfl_exec exec;
    rfl_table **tables; /* the snapshots that it reads */
    size_t table_count;

    rfl_coded_plan coded; /* if the query asked for dictionaries */
    rfl_cursor cursor;
    const rfl_chunk *current, *waiting;
    rfl_error failure; /* after which it gives no more rows */
    char cell[RFL_FORMAT_MAX];
};

/* Fills in a new result's query and gives its operator. */
typedef rfl_status rfl_result_maker(riffle_result *result, void *state, rfl_operator **out);

/* `*out` stays NULL on failure, and if the maker gives no operator. */
rfl_status rfl_result_create(riffle_db *db, rfl_result_maker *make, void *state,
                             riffle_result **out);
/* Adds a column, in a slot that exists. */
rfl_status rfl_result_add_column(riffle_result *result, rfl_slot slot, rfl_string name);
/* Keeps a snapshot, which the caller has held, until the result is freed. Closes it on failure. */
rfl_status rfl_result_keep_table(riffle_result *result, rfl_table *table);
/* After its last row: RFL_CORRUPT if a file was cut short while it was being read. */
rfl_status rfl_result_check_ends(const riffle_result *result);
/* Ends a call that takes rows from a result, and remembers a failure. */
riffle_status rfl_result_finish(riffle_result *result, rfl_status status);
/* The remembered failure, if there is one. */
rfl_status rfl_result_check(riffle_result *result);
