/* Binds ORDER BY, LIMIT and OFFSET. */
#include "engine/sql/bind/binder.h"

/* The item with this name, unless different ones share it. */
static const rfl_item *item_named(const rfl_block *block, rfl_string name) {
    const rfl_item *found = NULL;
    RFL_EACH_MATCH(i, &block->items_by_name, rfl_syntax_hash_name(name)) {
        const rfl_item *item = &block->items[i];
        if (!rfl_name_equal(item->name, name)) continue;
        if (found && found->expr->slot != item->expr->slot) return NULL;
        found = item;
    }
    return found;
}

/* The item that a term repeats, or NULL. The columns of a set operation have only their names, so
 * there the term is known by the name that it would have. */
static rfl_status find_repeated(const rfl_block *block, const rfl_query_syntax *query,
                                const rfl_lookup *by_syntax, const rfl_syntax *term,
                                const rfl_item **out) {
    rfl_string name = term->text;
    bool is_column = term->kind == RFL_SYNTAX_COLUMN;
    if (!query->item_count && !is_column) RFL_TRY(rfl_syntax_print(block->binder.sql, term, &name));
    *out = !query->item_count || (is_column && !term->table.data) ? item_named(block, name) : NULL;
    RFL_EACH_MATCH(i, by_syntax, term->hash) {
        if (*out) break;
        if (rfl_block_same(block, block->items[i].syntax, term)) *out = &block->items[i];
    }
    return RFL_OK;
}

static rfl_status bind_term(const rfl_clause *clause, const rfl_query_syntax *query,
                            const rfl_lookup *by_syntax, const rfl_syntax *term,
                            const rfl_expr **out) {
    const rfl_block *block = clause->block;
    const rfl_item *item;
    RFL_TRY(rfl_block_ordinal(block, term, "ORDER BY", &item));
    if (!item && term->kind <= RFL_SYNTAX_PARAMETER)
        return rfl_sql_fail(block->binder.sql, term->at, RFL_INVALID,
                            "ordering by a constant does nothing; names take double quotes");
    if (!item) item = rfl_block_alias(block, term);
    if (!item) RFL_TRY(find_repeated(block, query, by_syntax, term, &item));
    if (!item) return rfl_bind_expr(clause, term, out);
    *out = item->expr;
    return RFL_OK;
}

rfl_status rfl_bind_order(const rfl_clause *clause, const rfl_query_syntax *syntax) {
    if (!syntax->order_count) return RFL_OK;
    rfl_block *block = clause->block;
    rfl_sql *sql = block->binder.sql;
    rfl_lookup by_syntax = {0};
    for (size_t i = 0; i < block->item_count; i++)
        RFL_TRY(rfl_lookup_add(sql->b, &by_syntax, block->items[i].syntax->hash));

    bool all = !syntax->orders[0].expr;
    size_t count = all ? block->item_count : syntax->order_count;
    rfl_sort_key *keys;
    RFL_NEW(sql->w, sql->arena, keys, count);
    for (size_t i = 0; i < count; i++) {
        const rfl_order_syntax *order = &syntax->orders[all ? 0 : i];
        keys[i] = (rfl_sort_key){all ? block->items[i].expr : NULL, order->descending,
                                 order->nulls_first};
        if (!all) RFL_TRY(bind_term(clause, syntax, &by_syntax, order->expr, &keys[i].expr));
    }
    RFL_TRY(rfl_bind_node(sql, RFL_NODE_SORT, &block->plan));
    block->plan->sort_keys = keys;
    block->plan->sort_key_count = count;
    return RFL_OK;
}

/* Leaves `*out` as it is if the count is absent or NULL. */
static rfl_status bind_count(rfl_block *block, const char *name, const rfl_syntax *syntax,
                             uint64_t *out) {
    if (!syntax) return RFL_OK;
    rfl_sql *sql = block->binder.sql;
    rfl_clause clause = {block, name};
    const rfl_expr *count;
    RFL_TRY(rfl_bind_expr(&clause, syntax, &count));
    RFL_TRY(rfl_bind_convert(sql, syntax->at, rfl_type_of(RFL_INTEGER), &count));
    if (!rfl_is_constant(count) || (!count->value.is_null && count->value.integer < 0))
        return rfl_sql_fail(sql, syntax->at, RFL_INVALID,
                            "%s must be a constant number, and not negative", name);
    if (!count->value.is_null) *out = (uint64_t)count->value.integer;
    return RFL_OK;
}

rfl_status rfl_bind_limit(rfl_block *block, const rfl_query_syntax *syntax) {
    uint64_t limit = RFL_NO_LIMIT, offset = 0;
    RFL_TRY(bind_count(block, "LIMIT", syntax->limit, &limit));
    RFL_TRY(bind_count(block, "OFFSET", syntax->offset, &offset));
    if (limit == RFL_NO_LIMIT && offset == 0) return RFL_OK;
    RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_LIMIT, &block->plan));
    block->plan->limit = limit;
    block->plan->offset = offset;
    return RFL_OK;
}
