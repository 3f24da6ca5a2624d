/* Binds a whole query: its WITH clause, its body, and its limit. */
#include "engine/sql/bind/binder.h"

/* The steps that a query costs by itself, in proportion to the memory of its nodes. */
enum { STEPS_PER_QUERY = 32 };

rfl_status rfl_bind_define(const rfl_binder *binder, rfl_node *node, const char *name,
                           const rfl_expr *expr, const rfl_expr **out) {
    rfl_sql *sql = binder->sql;
    RFL_GROW(sql->w, sql->arena, node->definitions, node->definition_count);
    rfl_definition *definition = &node->definitions[node->definition_count++];
    definition->expr = expr;
    RFL_TRY(rfl_query_add_slot(sql->b, binder->query, name, expr->type, &definition->slot));
    return rfl_bind_slot(binder, definition->slot, out);
}

rfl_status rfl_bind_project(const rfl_binder *binder, const rfl_expr *const *values,
                            rfl_relation *relation) {
    rfl_sql *sql = binder->sql;
    const rfl_node *below = relation->plan;
    RFL_NEW(sql->w, sql->arena, relation->slots, relation->count);
    for (size_t i = 0; i < relation->count; i++) {
        const rfl_expr *value = values[i];
        if (value->function->op != RFL_OP_SLOT) {
            if (relation->plan == below)
                RFL_TRY(rfl_bind_node(sql, RFL_NODE_PROJECT, &relation->plan));
            RFL_TRY(
                rfl_bind_define(binder, relation->plan, relation->names[i].data, value, &value));
        }
        relation->slots[i] = value->slot;
    }
    return RFL_OK;
}

/* Makes the queries of a WITH clause visible. They are bound where they are used. */
static rfl_status declare_withs(rfl_binder *binder, const rfl_query_syntax *syntax) {
    rfl_sql *sql = binder->sql;
    RFL_TRY(rfl_sql_spend(sql, syntax->at, syntax->with_count));
    rfl_withs *withs;
    RFL_NEW(sql->w, sql->arena, withs, 1);
    *withs = (rfl_withs){syntax->withs, .around = *binder};
    for (size_t i = 0; i < syntax->with_count; i++) {
        rfl_name_syntax name = syntax->withs[i].name;
        uint32_t hash = rfl_syntax_hash_name(name.text);
        RFL_EACH_MATCH(earlier, &withs->by_name, hash) {
            if (rfl_name_equal(syntax->withs[earlier].name.text, name.text))
                return rfl_sql_fail(sql, name.at, RFL_INVALID, "WITH defines \"%.*s\" twice",
                                    RFL_SHOW(name.text));
        }
        RFL_TRY(rfl_lookup_add(sql->b, &withs->by_name, hash));
    }
    binder->withs = withs;
    binder->with_count = syntax->with_count;
    return RFL_OK;
}

/* Makes the result the block's columns and items, for ORDER BY to refer to. */
static rfl_status select_result(rfl_block *block, rfl_string at, const rfl_relation *result) {
    block->plan = result->plan;
    for (size_t i = 0; i < result->count; i++) {
        rfl_source_column column = {RFL_STRING(""), result->names[i], result->slots[i]};
        RFL_TRY(rfl_block_add_column(block, 0, column));
        rfl_syntax shape = {RFL_SYNTAX_COLUMN, .at = at, .text = column.name, .expanded = true,
                            .slot = column.slot};
        rfl_item item = {.name = column.name};
        RFL_TRY(rfl_syntax_create(block->binder.sql, &shape, &item.syntax));
        RFL_TRY(rfl_bind_slot(&block->binder, column.slot, &item.expr));
        RFL_TRY(rfl_block_add_item(block, item));
    }
    return RFL_OK;
}

static rfl_status bind_body(rfl_block *block, const rfl_query_syntax *syntax) {
    if (syntax->item_count) return rfl_bind_select(block, syntax);
    rfl_relation result;
    RFL_TRY(syntax->row_count ? rfl_bind_values(&block->binder, syntax, NULL, &result)
                              : rfl_bind_set(&block->binder, syntax, &result));
    RFL_TRY(select_result(block, syntax->at, &result));
    return rfl_bind_order(&(rfl_clause){block, "this ORDER BY", &block->plan}, syntax);
}

rfl_status rfl_bind_query(rfl_binder binder, const rfl_query_syntax *syntax, rfl_relation *out) {
    rfl_sql *sql = binder.sql;
    RFL_TRY(rfl_sql_spend(sql, syntax->at, STEPS_PER_QUERY));
    if (syntax->with_count) RFL_TRY(declare_withs(&binder, syntax));
    rfl_block block = {binder, syntax};
    RFL_TRY_NESTED(sql, syntax->at, bind_body(&block, syntax));
    RFL_TRY(rfl_bind_limit(&block, syntax));

    *out = (rfl_relation){block.plan, .count = block.item_count};
    RFL_NEW(sql->w, sql->arena, out->slots, out->count);
    RFL_NEW(sql->w, sql->arena, out->names, out->count);
    for (size_t i = 0; i < out->count; i++) {
        out->slots[i] = block.items[i].expr->slot;
        out->names[i] = block.items[i].name;
    }
    return RFL_OK;
}
