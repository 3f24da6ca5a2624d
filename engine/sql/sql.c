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

static rfl_status bind_by_kind(rfl_binder binder, const rfl_statement_syntax *syntax,
                               const rfl_table **table, rfl_relation *out) {
    switch (syntax->kind) {
    case RFL_STATEMENT_DESCRIBE: return rfl_bind_describe(binder, syntax->query, out);
    case RFL_STATEMENT_SHOW_TABLES: return rfl_bind_show_tables(binder, syntax->at, out);
    case RFL_STATEMENT_DELETE:
    case RFL_STATEMENT_UPDATE:
    case RFL_STATEMENT_INSERT: return rfl_bind_change(binder, syntax, table, out);
    case RFL_STATEMENT_CREATE: return rfl_bind_create(binder, syntax, out);
    default: return rfl_bind_query(binder, syntax->query, out);
    }
}

rfl_status rfl_sql_compile(rfl_builder *b, rfl_catalog *catalog, rfl_string script, size_t *offset,
                           rfl_statement *out) {
    rfl_sql sql = {
        b, b->w, b->arena, script, .steps_left = SIZE_MAX, .parameters = catalog->parameters};
    size_t start = *offset;
    rfl_statement_syntax syntax;
    RFL_TRY(rfl_parse_statement(&sql, offset, &syntax));
    *out = (rfl_statement){syntax.kind, .target = syntax.target.table, .replace = syntax.replace};
    if (syntax.kind == RFL_STATEMENT_NONE) return RFL_OK;

    for (size_t i = 0; i < sql.parameters.count; i++)
        if (!sql.parameters.items[i].used)
            return rfl_fail(b->w, RFL_INVALID, "the statement does not use parameter %s",
                            sql.parameters.items[i].name.data);
    sql.steps_left = FREE_STEPS + STEPS_PER_BYTE * (*offset - start);
    rfl_query *query = &out->query;
    rfl_relation result;
    RFL_TRY(bind_by_kind((rfl_binder){&sql, catalog, query}, &syntax, &out->table, &result));
    query->root = result.plan;
    query->outputs = result.slots;
    query->output_names = result.names;
    query->output_count = result.count;
    return check_depth(&sql, syntax.at, query->root);
}
