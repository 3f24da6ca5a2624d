/* Runs the parser and the binder on one statement. */
#include "engine/sql/sql.h"

#include "engine/sql/bind/binder.h"
#include "engine/sql/parse/parser.h"

/* The binder's allowance. A statement that repeats nothing cannot use up the part that grows with
 * its text; the rest is for stars, aliases and WITH queries. */
enum { FREE_STEPS = 1 << 20, STEPS_PER_BYTE = 16 };

/* Subqueries side by side make a plan deep without making its syntax so. */
static rfl_status check_depth(rfl_sql *sql, rfl_string at, const rfl_node *node) {
    if (node->input) RFL_TRY_NESTED(sql, at, check_depth(sql, at, node->input));
    if (node->right) RFL_TRY_NESTED(sql, at, check_depth(sql, at, node->right));
    return RFL_OK;
}

static rfl_status bind_query(rfl_sql *sql, rfl_catalog *catalog, const rfl_query_syntax *syntax,
                             rfl_query *out) {
    rfl_relation result;
    RFL_TRY(rfl_bind_query((rfl_binder){sql, catalog, out}, syntax, &result));
    out->root = result.plan;
    out->outputs = result.slots;
    out->output_names = result.names;
    out->output_count = result.count;
    return check_depth(sql, syntax->at, out->root);
}

rfl_status rfl_sql_compile(rfl_builder *b, rfl_catalog *catalog, rfl_string script, size_t *offset,
                           rfl_statement *out) {
    rfl_sql sql = {b, b->w, b->arena, script, .steps_left = SIZE_MAX};
    size_t start = *offset;
    rfl_statement_syntax syntax;
    RFL_TRY(rfl_parse_statement(&sql, offset, &syntax));

    sql.steps_left = FREE_STEPS + STEPS_PER_BYTE * (*offset - start);
    *out = (rfl_statement){syntax.kind};
    switch (syntax.kind) {
    case RFL_STATEMENT_NONE: break;
    case RFL_STATEMENT_SELECT:
    case RFL_STATEMENT_EXPLAIN: return bind_query(&sql, catalog, syntax.query, &out->query);
    }
    return RFL_OK;
}
