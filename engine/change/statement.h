/* DELETE, UPDATE, INSERT and CREATE TABLE. Each takes all the rows of its query, and makes one
 * commit against the snapshot that the query read. One that touches no row of a table makes none.
 */
#pragma once

#include "engine/api/result.h"
#include "engine/sql/sql.h"

static inline bool rfl_statement_is_change(const rfl_statement *statement) {
    return statement->kind >= RFL_STATEMENT_DELETE && statement->kind <= RFL_STATEMENT_CREATE;
}

/* `source` has the statement's query, with its cursor open. `count` gets the rows that it gave. */
rfl_status rfl_statement_apply(riffle_result *source, const rfl_statement *statement,
                               int64_t *count);
