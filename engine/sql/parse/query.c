/* Queries: WITH, then SELECTs joined by set operations, then ORDER BY and LIMIT. */
#include "engine/sql/parse/parser.h"

static rfl_status parse_query(rfl_parser *p, rfl_query_syntax **out);

static bool at_values(const rfl_parser *p) {
    return rfl_parser_at(p, RFL_WORD_VALUES) && rfl_parser_peek(p) == RFL_TOKEN_OPEN;
}

bool rfl_parser_at_query(const rfl_parser *p) {
    return rfl_parser_at(p, RFL_WORD_SELECT) || rfl_parser_at(p, RFL_WORD_WITH) ||
           rfl_parser_at(p, RFL_WORD_FROM) || at_values(p);
}

/* Takes a comma, and says whether an item follows: the last may have a comma after it too. */
static bool list_goes_on(rfl_parser *p) {
    if (!rfl_parser_accept(p, RFL_TOKEN_COMMA)) return false;
    switch (p->token.kind) {
    case RFL_TOKEN_END:
    case RFL_TOKEN_SEMICOLON:
    case RFL_TOKEN_CLOSE:
    case RFL_WORD_FROM:
    case RFL_WORD_HAVING:
    case RFL_WORD_ORDER:
    case RFL_WORD_LIMIT: return false;
    default: return true;
    }
}

/* ---- SELECT and VALUES ---- */

static rfl_status parse_items(rfl_parser *p, rfl_query_syntax *query) {
    query->distinct = rfl_parser_accept(p, RFL_WORD_DISTINCT);
    if (query->distinct && rfl_parser_at(p, RFL_WORD_ON))
        return rfl_sql_lack(p->sql, p->token.text, "DISTINCT ON");
    if (!query->distinct) rfl_parser_accept(p, RFL_WORD_ALL);
    do {
        RFL_GROW(p->sql->w, p->sql->arena, query->items, query->item_count);
        rfl_item_syntax *item = &query->items[query->item_count++];
        RFL_TRY(rfl_parse_expr(p, &item->expr));
        if (item->expr->kind != RFL_SYNTAX_STAR) RFL_TRY(rfl_parse_alias(p, &item->alias));
    } while (list_goes_on(p));
    return RFL_OK;
}

rfl_status rfl_parser_select_all(rfl_parser *p, rfl_query_syntax *query) {
    RFL_NEW(p->sql->w, p->sql->arena, query->items, 1);
    query->item_count = 1;
    rfl_syntax star = {RFL_SYNTAX_STAR, .at = query->at, .text = RFL_STRING("*")};
    return rfl_syntax_create(p->sql, &star, &query->items[0].expr);
}

static rfl_status refuse_grouping_sets(const rfl_parser *p) {
    rfl_string word = p->token.text;
    rfl_token next = rfl_parser_after(p, p->token);
    if ((next.kind == RFL_TOKEN_OPEN && rfl_word_in(" cube rollup ", word)) ||
        rfl_name_equal(next.text, RFL_STRING("sets")))
        return rfl_sql_lack(p->sql, word, "grouping by ROLLUP, CUBE or GROUPING SETS");
    return RFL_OK;
}

static rfl_status parse_groups(rfl_parser *p, rfl_query_syntax *query) {
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_BY));
    query->grouped = true;
    query->group_all = rfl_parser_accept(p, RFL_WORD_ALL);
    if (query->group_all) return RFL_OK;
    if (rfl_parser_at(p, RFL_TOKEN_OPEN) && rfl_parser_peek(p) == RFL_TOKEN_CLOSE) {
        rfl_parser_take(p);
        return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
    }
    do {
        RFL_TRY(refuse_grouping_sets(p));
        RFL_TRY(rfl_parse_onto(p, &query->groups));
    } while (list_goes_on(p));
    return RFL_OK;
}

static rfl_status parse_select(rfl_parser *p, rfl_query_syntax *query) {
    if (rfl_parser_accept(p, RFL_WORD_FROM)) {
        RFL_TRY(rfl_parse_from(p, &query->from));
        bool listed = rfl_parser_accept(p, RFL_WORD_SELECT);
        RFL_TRY(listed ? parse_items(p, query) : rfl_parser_select_all(p, query));
    } else {
        RFL_TRY(rfl_parser_expect(p, RFL_WORD_SELECT));
        RFL_TRY(parse_items(p, query));
        if (rfl_parser_accept(p, RFL_WORD_FROM)) RFL_TRY(rfl_parse_from(p, &query->from));
    }
    if (rfl_parser_accept(p, RFL_WORD_WHERE)) RFL_TRY(rfl_parse_expr(p, &query->where));
    if (rfl_parser_accept(p, RFL_WORD_GROUP)) RFL_TRY(parse_groups(p, query));
    if (rfl_parser_accept(p, RFL_WORD_HAVING)) RFL_TRY(rfl_parse_expr(p, &query->having));
    return RFL_OK;
}

static rfl_status parse_values(rfl_parser *p, rfl_query_syntax *query) {
    rfl_parser_take(p);
    do {
        RFL_GROW(p->sql->w, p->sql->arena, query->rows, query->row_count);
        RFL_TRY(rfl_parse_parentheses(p, &query->rows[query->row_count++]));
    } while (list_goes_on(p));
    return RFL_OK;
}

/* ---- Set operations ---- */

static rfl_status parse_enclosed(rfl_parser *p, rfl_query_syntax **out) {
    RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_OPEN));
    RFL_TRY_NESTED(p->sql, p->token.text, parse_query(p, out));
    return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
}

static rfl_status parse_operand(rfl_parser *p, rfl_query_syntax **out) {
    if (rfl_parser_at(p, RFL_TOKEN_OPEN)) return parse_enclosed(p, out);
    RFL_NEW(p->sql->w, p->sql->arena, *out, 1);
    (*out)->at = p->token.text;
    return at_values(p) ? parse_values(p, *out) : parse_select(p, *out);
}

static rfl_status add_operand(rfl_parser *p, rfl_query_syntax *set, const rfl_query_syntax *next) {
    RFL_GROW(p->sql->w, p->sql->arena, set->operands, set->operand_count);
    set->operands[set->operand_count++] = next;
    return RFL_OK;
}

/* Replaces a query with a set operation that has it for its first operand. */
static rfl_status enclose(rfl_parser *p, rfl_set_kind kind, rfl_query_syntax **query) {
    const rfl_query_syntax *first = *query;
    RFL_NEW(p->sql->w, p->sql->arena, *query, 1);
    (*query)->at = first->at;
    (*query)->set = kind;
    return add_operand(p, *query, first);
}

static rfl_status parse_set_operator(rfl_parser *p, rfl_set_kind *out) {
    *out = rfl_parser_at(p, RFL_WORD_UNION)    ? RFL_UNION
           : rfl_parser_at(p, RFL_WORD_EXCEPT) ? RFL_EXCEPT
                                               : RFL_INTERSECT;
    rfl_string at = rfl_parser_take(p);
    if (rfl_parser_accept(p, RFL_WORD_ALL)) {
        if (*out != RFL_UNION)
            return rfl_sql_lack(p->sql, at, *out == RFL_EXCEPT ? "EXCEPT ALL" : "INTERSECT ALL");
        *out = RFL_UNION_ALL;
    } else {
        rfl_parser_accept(p, RFL_WORD_DISTINCT);
    }
    return rfl_parser_at(p, RFL_WORD_BY) ? rfl_sql_lack(p->sql, at, "UNION BY NAME") : RFL_OK;
}

/* Extends `*query` by every set operator that follows; INTERSECT binds tighter than the others.
 * A run of one operator is one node, so that its length adds no depth. */
static rfl_status parse_sets(rfl_parser *p, bool intersect_only, rfl_query_syntax **query) {
    for (bool in_run = false;; in_run = true) {
        bool loose = rfl_parser_at(p, RFL_WORD_UNION) || rfl_parser_at(p, RFL_WORD_EXCEPT);
        if (loose ? intersect_only : !rfl_parser_at(p, RFL_WORD_INTERSECT)) return RFL_OK;
        rfl_set_kind kind;
        RFL_TRY(parse_set_operator(p, &kind));
        if (!in_run || (*query)->set != kind) RFL_TRY(enclose(p, kind, query));
        rfl_query_syntax *next;
        RFL_TRY(parse_operand(p, &next));
        if (loose) RFL_TRY(parse_sets(p, true, &next));
        RFL_TRY(add_operand(p, *query, next));
    }
}

/* ---- ORDER BY, LIMIT and WITH ---- */

static rfl_status parse_direction(rfl_parser *p, rfl_order_syntax *order) {
    order->ascending = rfl_parser_accept(p, RFL_WORD_ASC);
    order->descending = !order->ascending && rfl_parser_accept(p, RFL_WORD_DESC);
    if (!rfl_parser_accept(p, RFL_WORD_NULLS)) return RFL_OK;
    order->nulls_first = rfl_parser_accept(p, RFL_WORD_FIRST);
    order->nulls_last = !order->nulls_first;
    if (order->nulls_first || rfl_parser_accept(p, RFL_WORD_LAST)) return RFL_OK;
    return rfl_parser_unexpected(p, "FIRST or LAST");
}

static rfl_status parse_orders(rfl_parser *p, rfl_query_syntax *query) {
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_BY));
    bool all = rfl_parser_accept(p, RFL_WORD_ALL);
    do {
        RFL_GROW(p->sql->w, p->sql->arena, query->orders, query->order_count);
        rfl_order_syntax *order = &query->orders[query->order_count++];
        if (!all) RFL_TRY(rfl_parse_expr(p, &order->expr));
        RFL_TRY(parse_direction(p, order));
    } while (!all && list_goes_on(p));
    return RFL_OK;
}

/* LIMIT and OFFSET, in either order. */
static rfl_status parse_limits(rfl_parser *p, rfl_query_syntax *query) {
    if (rfl_parser_accept(p, RFL_WORD_OFFSET)) RFL_TRY(rfl_parse_expr(p, &query->offset));
    if (rfl_parser_accept(p, RFL_WORD_LIMIT) && !rfl_parser_accept(p, RFL_WORD_ALL))
        RFL_TRY(rfl_parse_expr(p, &query->limit));
    if (!query->offset && rfl_parser_accept(p, RFL_WORD_OFFSET))
        RFL_TRY(rfl_parse_expr(p, &query->offset));
    return RFL_OK;
}

/* A query in parentheses takes the clauses after it for its own, unless they would then run before
 * those that it has. */
static rfl_status parse_rest(rfl_parser *p, rfl_query_syntax **query) {
    RFL_TRY(parse_sets(p, false, query));
    bool ordered = rfl_parser_accept(p, RFL_WORD_ORDER);
    if (!ordered && !rfl_parser_at(p, RFL_WORD_LIMIT) && !rfl_parser_at(p, RFL_WORD_OFFSET))
        return RFL_OK;
    if ((*query)->limit || (*query)->offset || (ordered && (*query)->order_count))
        RFL_TRY(enclose(p, RFL_UNION_ALL, query));
    if (ordered) RFL_TRY(parse_orders(p, *query));
    return parse_limits(p, *query);
}

/* name [(columns)] AS [[NOT] MATERIALIZED] (query) */
static rfl_status parse_with(rfl_parser *p, rfl_with_syntax *with) {
    if (rfl_parser_at(p, RFL_WORD_RECURSIVE)) return rfl_parser_unexpected(p, "a name");
    RFL_TRY(rfl_parse_name(p, RFL_USE_NAME, "a name", &with->name));
    RFL_TRY(rfl_parse_columns(p, &with->columns));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_AS));
    if (rfl_parser_accept(p, RFL_WORD_NOT) || rfl_parser_at(p, RFL_WORD_MATERIALIZED))
        RFL_TRY(rfl_parser_expect(p, RFL_WORD_MATERIALIZED));
    rfl_query_syntax *query;
    RFL_TRY(parse_enclosed(p, &query));
    with->query = query;
    return RFL_OK;
}

static rfl_status parse_query(rfl_parser *p, rfl_query_syntax **out) {
    rfl_with_syntax *withs = NULL;
    size_t count = 0;
    if (rfl_parser_accept(p, RFL_WORD_WITH)) {
        do {
            RFL_GROW(p->sql->w, p->sql->arena, withs, count);
            RFL_TRY(parse_with(p, &withs[count++]));
        } while (rfl_parser_accept(p, RFL_TOKEN_COMMA));
    }
    RFL_TRY(parse_operand(p, out));
    RFL_TRY(parse_rest(p, out));
    if (!count) return RFL_OK;
    if ((*out)->with_count) RFL_TRY(enclose(p, RFL_UNION_ALL, out));
    (*out)->withs = withs;
    (*out)->with_count = count;
    return RFL_OK;
}

rfl_status rfl_parse_query(rfl_parser *p, const rfl_query_syntax **out) {
    rfl_query_syntax *query;
    RFL_TRY_NESTED(p->sql, p->token.text, parse_query(p, &query));
    *out = query;
    return RFL_OK;
}

rfl_status rfl_parse_query_rest(rfl_parser *p, const rfl_query_syntax **query) {
    rfl_query_syntax *copy;
    RFL_NEW(p->sql->w, p->sql->arena, copy, 1);
    *copy = **query;
    RFL_TRY(parse_rest(p, &copy));
    *query = copy;
    return RFL_OK;
}
