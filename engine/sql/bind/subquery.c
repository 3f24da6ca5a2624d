/* Subqueries inside expressions. Each becomes a join, and its value a slot of that join. */
#include "engine/sql/bind/binder.h"

static rfl_status join_to(const rfl_clause *clause, rfl_join_kind kind, rfl_node *right) {
    RFL_TRY(rfl_bind_node(clause->block->binder.sql, RFL_NODE_JOIN, clause->plan));
    (*clause->plan)->join = kind;
    (*clause->plan)->right = right;
    return RFL_OK;
}

/* Replaces a constant with a slot that holds it, which no comparison can fold away. */
static rfl_status pin_constant(const rfl_binder *binder, rfl_node **plan, const rfl_expr **expr) {
    if (!rfl_is_constant(*expr)) return RFL_OK;
    RFL_TRY(rfl_bind_node(binder->sql, RFL_NODE_PROJECT, plan));
    return rfl_bind_define(binder, *plan, "constant", *expr, expr);
}

/* A row that is true if the query has any, and is padded with NULL if not. */
static rfl_status bind_exists(const rfl_clause *clause, rfl_string at, rfl_node *inner,
                              const rfl_expr **out) {
    const rfl_binder *binder = &clause->block->binder;
    rfl_sql *sql = binder->sql;
    RFL_TRY(rfl_bind_node(sql, RFL_NODE_LIMIT, &inner));
    inner->limit = 1;
    RFL_TRY(rfl_bind_integer(sql, 1, out));
    RFL_TRY(pin_constant(binder, &inner, out));
    RFL_TRY(join_to(clause, RFL_JOIN_SINGLE, inner));
    RFL_TRY(RFL_APPLY(sql, at, out, "is null", *out));
    return RFL_APPLY(sql, at, out, "not", *out);
}

static rfl_status key_type(rfl_sql *sql, rfl_string at, const rfl_expr *value, rfl_type listed,
                           rfl_type *out) {
    *out = listed;
    bool adapts = rfl_is_constant(value) && value->type.kind == RFL_TEXT && listed.kind != RFL_NULL;
    if (!adapts && !rfl_type_common(value->type, listed, out))
        return rfl_sql_fail(sql, at, RFL_INVALID, "cannot compare %s with %s; add a CAST",
                            rfl_type_name(value->type).text, rfl_type_name(listed).text);
    if (out->kind == RFL_NULL) *out = rfl_type_of(RFL_INTEGER);
    return RFL_OK;
}

static rfl_status bind_in(const rfl_clause *clause, const rfl_syntax *syntax, rfl_relation inner,
                          const rfl_expr **out) {
    const rfl_binder *binder = &clause->block->binder;
    rfl_sql *sql = binder->sql;
    const rfl_expr *value, *listed, *equal;
    RFL_TRY(rfl_bind_expr(clause, syntax->args.items[0], &value));
    RFL_TRY(rfl_bind_slot(binder, inner.slots[0], &listed));
    rfl_type type;
    RFL_TRY(key_type(sql, syntax->at, value, listed->type, &type));
    RFL_TRY(rfl_bind_convert(sql, syntax->at, type, &value));
    RFL_TRY(rfl_bind_convert(sql, syntax->at, type, &listed));
    RFL_TRY(pin_constant(binder, clause->plan, &value));
    RFL_TRY(pin_constant(binder, &inner.plan, &listed));
    RFL_TRY(RFL_APPLY(sql, syntax->at, &equal, "=", value, listed));

    RFL_TRY(join_to(clause, RFL_JOIN_MARK, inner.plan));
    rfl_node *join = *clause->plan;
    join->condition = equal;
    RFL_TRY(rfl_query_add_slot(sql->b, binder->query, "found", equal->type, &join->mark));
    return rfl_bind_slot(binder, join->mark, out);
}

rfl_status rfl_bind_subquery(const rfl_clause *clause, const rfl_syntax *syntax,
                             const rfl_expr **out) {
    rfl_binder binder = clause->block->binder;
    if (!clause->plan)
        return rfl_sql_fail(binder.sql, syntax->at, RFL_UNSUPPORTED,
                            "a subquery in %s is not supported", clause->name);
    binder.outer = clause->block;
    rfl_relation inner;
    RFL_TRY(rfl_bind_query(binder, syntax->query, &inner));
    if (syntax->kind == RFL_SYNTAX_EXISTS) return bind_exists(clause, syntax->at, inner.plan, out);
    if (inner.count != 1)
        return rfl_sql_fail(binder.sql, syntax->query->at, RFL_INVALID,
                            "this subquery must have one column, and has %zu", inner.count);
    if (syntax->kind == RFL_SYNTAX_IN_SUBQUERY) return bind_in(clause, syntax, inner, out);
    RFL_TRY(join_to(clause, RFL_JOIN_SINGLE, inner.plan));
    return rfl_bind_slot(&binder, inner.slots[0], out);
}
