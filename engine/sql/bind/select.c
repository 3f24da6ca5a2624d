/* Binds one SELECT, clause by clause, in the order in which they run. */
#include "engine/sql/bind/binder.h"

/* A column keeps the spelling that its table gives it. */
static rfl_status name_item(const rfl_block *block, rfl_item *item) {
    const rfl_source_column *column = rfl_block_source(block, item->syntax);
    if (!column && item->syntax->kind != RFL_SYNTAX_COLUMN)
        return rfl_syntax_print(block->binder.sql, item->syntax, &item->name);
    item->name = column ? column->name : item->syntax->text;
    return RFL_OK;
}

static rfl_status list_items(rfl_block *block, const rfl_query_syntax *syntax) {
    for (size_t i = 0; i < syntax->item_count; i++) {
        rfl_string alias = syntax->items[i].alias.text;
        rfl_item item = {syntax->items[i].expr, alias, alias.data != NULL};
        if (item.syntax->kind == RFL_SYNTAX_STAR) {
            RFL_TRY(rfl_block_add_star(block, item.syntax));
            continue;
        }
        if (!item.aliased) RFL_TRY(name_item(block, &item));
        RFL_TRY(rfl_block_add_item(block, item));
    }
    return RFL_OK;
}

rfl_status rfl_bind_filter(const rfl_clause *clause, const rfl_syntax *condition) {
    if (!condition) return RFL_OK;
    const rfl_expr *bound;
    RFL_TRY(rfl_bind_condition(clause, condition, &bound));
    RFL_TRY(rfl_bind_node(clause->block->binder.sql, RFL_NODE_FILTER, clause->plan));
    (*clause->plan)->condition = bound;
    return RFL_OK;
}

/* ---- Grouping ---- */

static bool is_key_of_all(const rfl_item *item) {
    return (item->uses & (RFL_USES_COLUMN | RFL_USES_AGGREGATE)) == RFL_USES_COLUMN;
}

static rfl_status is_grouped(rfl_block *block, const rfl_query_syntax *syntax, bool *out) {
    unsigned uses = 0;
    for (size_t i = 0; i < block->item_count; i++) {
        RFL_TRY(rfl_survey(block, block->items[i].syntax, &block->items[i].uses));
        uses |= block->items[i].uses;
    }
    bool by_all = syntax->group_all && uses & RFL_USES_COLUMN;
    for (size_t i = 0; i < syntax->order_count; i++)
        if (syntax->orders[i].expr) RFL_TRY(rfl_survey(block, syntax->orders[i].expr, &uses));
    *out = (syntax->group_all ? by_all : syntax->grouped) || syntax->having ||
           uses & RFL_USES_AGGREGATE;
    return RFL_OK;
}

static rfl_status add_key(const rfl_clause *rows, rfl_grouping *grouping, const rfl_item *key) {
    const rfl_expr *expr;
    RFL_TRY(rfl_bind_expr(rows, key->syntax, &expr));
    return rfl_grouping_add_key(rows->block, grouping, key->syntax, key->name.data, expr, &expr);
}

static rfl_status group_by_item(const rfl_clause *rows, rfl_grouping *grouping,
                                const rfl_item *item) {
    rfl_clause inner = rfl_clause_of_item(rows, item);
    return add_key(&inner, grouping, item);
}

/* A term is a column if it can be, or else an alias or an ordinal, or else an expression. */
static rfl_status group_by_term(const rfl_clause *rows, rfl_grouping *grouping,
                                const rfl_syntax *term) {
    const rfl_item *item;
    RFL_TRY(rfl_block_ordinal(rows->block, term, rows->name, &item));
    if (!item && !rfl_block_source(rows->block, term)) item = rfl_block_alias(rows->block, term);
    if (item) return group_by_item(rows, grouping, item);
    rfl_item key = {term};
    RFL_TRY(name_item(rows->block, &key));
    return add_key(rows, grouping, &key);
}

static rfl_status bind_groups(rfl_block *block, const rfl_query_syntax *syntax,
                              rfl_grouping *grouping) {
    RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_AGGREGATE, &block->plan));
    grouping->node = block->plan;
    rfl_clause rows = {block, "GROUP BY", &grouping->node->input, .aliases = block->item_count};
    for (size_t i = 0; i < syntax->groups.count; i++)
        RFL_TRY(group_by_term(&rows, grouping, syntax->groups.items[i]));
    for (size_t i = 0; syntax->group_all && i < block->item_count; i++)
        if (is_key_of_all(&block->items[i]))
            RFL_TRY(group_by_item(&rows, grouping, &block->items[i]));
    return RFL_OK;
}

/* ---- The select list: each of these leaves every item a slot ---- */

static rfl_status project_items(rfl_block *block) {
    const rfl_node *below = block->plan;
    for (rfl_item *item = block->items; item < block->items + block->item_count; item++) {
        if (item->expr->function->op == RFL_OP_SLOT) continue;
        if (block->plan == below)
            RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_PROJECT, &block->plan));
        RFL_TRY(
            rfl_bind_define(&block->binder, block->plan, item->name.data, item->expr, &item->expr));
    }
    return RFL_OK;
}

static rfl_status group_items(rfl_block *block, rfl_grouping *distinct) {
    RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_AGGREGATE, &block->plan));
    *distinct = (rfl_grouping){block->plan, .for_distinct = true};
    for (rfl_item *item = block->items; item < block->items + block->item_count; item++)
        RFL_TRY(rfl_grouping_add_key(block, distinct, item->syntax, item->name.data, item->expr,
                                     &item->expr));
    return RFL_OK;
}

static rfl_status bind_input(rfl_block *block, const rfl_query_syntax *syntax) {
    if (syntax->from)
        RFL_TRY(rfl_bind_from(block, syntax->from, &block->plan));
    else
        RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_ONE_ROW, &block->plan));
    RFL_TRY(list_items(block, syntax));
    rfl_clause where = {block, "WHERE", &block->plan, .aliases = block->item_count};
    return rfl_bind_filter(&where, syntax->where);
}

rfl_status rfl_bind_select(rfl_block *block, const rfl_query_syntax *syntax) {
    RFL_TRY(bind_input(block, syntax));
    bool grouped;
    RFL_TRY(is_grouped(block, syntax, &grouped));
    rfl_grouping groups = {0}, distinct;
    if (grouped) RFL_TRY(bind_groups(block, syntax, &groups));

    rfl_clause clause = {block, "SELECT", &block->plan, grouped ? &groups : NULL,
                         block->item_count};
    rfl_clause having = clause;
    having.aliases_first = true;
    RFL_TRY(rfl_bind_filter(&having, syntax->having));
    for (rfl_item *item = block->items; item < block->items + block->item_count; item++) {
        rfl_clause inner = rfl_clause_of_item(&clause, item);
        RFL_TRY(rfl_bind_expr(&inner, item->syntax, &item->expr));
    }
    RFL_TRY(syntax->distinct ? group_items(block, &distinct) : project_items(block));
    if (syntax->distinct) clause.grouping = &distinct;
    return rfl_bind_order(&clause, syntax);
}
