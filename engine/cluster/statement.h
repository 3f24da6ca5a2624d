/* A statement as a job and its tasks share it: its text, its parameters and its snapshots. Each of
 * them compiles and splits it for itself. */
#pragma once

#include "engine/api/result.h"
#include "engine/cluster/split.h"
#include "engine/sql/sql.h"

typedef struct {
    rfl_string name; /* as the statement has it */
    rfl_table *table;
} rfl_pin;

/* Lies in an arena, and holds its snapshots until it is closed. */
typedef struct {
    rfl_arena *arena;
    const char *sql;
    size_t begin, end; /* of the statement; compiling finds the second */
    bool is_alone;     /* no other may follow */
    riffle_parameter *parameters;
    size_t parameter_count;
    rfl_pin *pins;
    size_t pin_count;
    bool is_pinned; /* else compiling takes the newest snapshots, and pins them */
    bool reads_files;
} rfl_shared_statement;

/* Copies the text and the parameters. */
rfl_status rfl_shared_statement_open(rfl_worker *w, rfl_arena *arena, const char *sql,
                                     const size_t *offset, const riffle_parameter *parameters,
                                     size_t count, rfl_shared_statement *out);
/* Accepts {0}. */
void rfl_shared_statement_close(rfl_shared_statement *shared);

void rfl_shared_statement_put(riffle_job *job, const rfl_shared_statement *shared);
/* It must be closed even after a failure. */
rfl_status rfl_shared_statement_get(rfl_task *task, rfl_shared_statement *out);

/* Gives a result the statement's query, split into phases. There are none unless it is a SELECT or
 * an EXPLAIN that reads no raw file. */
rfl_status rfl_shared_statement_split(rfl_shared_statement *shared, riffle_result *result,
                                      rfl_statement_kind *kind, rfl_split *out);
