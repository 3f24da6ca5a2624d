/* The columns of a load: the table's own, and those that its inputs bring, matched by name. Gathers
 * what the rows show of each, and tells the user how the table's schema drifts. */
#pragma once

#include "engine/api/db.h"
#include "engine/load/typing.h"

typedef struct {
    rfl_evidence evidence;
    size_t last_input, last_chunk; /* that had it, from 1; 0 stands for the table */
} rfl_load_column;

typedef struct rfl_load_schema rfl_load_schema;
struct rfl_load_schema {
    riffle_db *db;
    const rfl_load_settings *settings;
    const rfl_table *table;
    rfl_names names; /* the table's come first */
    rfl_load_column *columns;
    /* The order of the fields. It has optional columns from their first mention on, so that their
     * place does not depend on which chunk holds their first value. */
    rfl_names order;
    rfl_names header; /* the table's names, as an input would have them; never changes */

    rfl_arena arena;
    size_t inputs, chunks; /* that had columns, so far */
    uint32_t settled;      /* the columns from before the current input */
    bool input_has_columns;
    bool *renamed;   /* for each renaming, whether it has applied */
    bool is_partial; /* rows elsewhere may still change its types */
    /* If set, it hears of each input's end, and nothing is reported. */
    void (*listener)(rfl_load_schema *schema, const char *input);
};

/* The arena must be freed even after a failure. */
rfl_status rfl_load_schema_open(riffle_db *db, const rfl_load_settings *settings,
                                const rfl_table *table, rfl_load_schema *out);
/* `evidence` has an item for each column of the chunk. */
rfl_status rfl_load_schema_admit(rfl_load_schema *schema, const rfl_chunk *chunk,
                                 const rfl_evidence *evidence);
/* Adds what rows elsewhere show of a column. Meeting it counts it as one of the current input's.
 * Neither gives it a place in `order`. */
rfl_status rfl_load_schema_learn(rfl_load_schema *schema, rfl_string name,
                                 const rfl_evidence *evidence);
rfl_status rfl_load_schema_meet(rfl_load_schema *schema, rfl_string name,
                                const rfl_evidence *evidence);
/* Reports new and missing columns. An error does not name the input. */
rfl_status rfl_load_schema_end_input(rfl_load_schema *schema, const char *name);

/* How to read a column, by all that has been admitted so far. */
rfl_reading rfl_load_schema_reading(const rfl_load_schema *schema, uint32_t column);
rfl_reading rfl_load_schema_reading_by(const rfl_load_schema *schema, uint32_t column,
                                       const rfl_evidence *evidence);
/* How the options, and those of earlier loads, ask for a column to be stored. */
rfl_column_options rfl_load_schema_store(const rfl_load_schema *schema, uint32_t column);
/* After the last input: reports doubts and wider types, and gives the table's new fields. */
rfl_status rfl_load_schema_finish(rfl_load_schema *schema, rfl_field **out);
