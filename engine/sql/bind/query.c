/* Binds a whole query: its WITH clause, its SELECT or set operation, and its limit. */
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
        RFL_TRY(rfl_lookup_add(sql, &withs->by_name, hash));
    }
    binder->withs = withs;
    binder->with_count = syntax->with_count;
    return RFL_OK;
}

/* ---- Set operations ---- */

typedef struct {
    const rfl_binder *binder;
    const rfl_query_syntax *syntax;
    rfl_relation *operands;
    rfl_type *types; /* by column */
} set_operation;

/* Widens the columns' types to take an operand in. Anything mixes with text, as text. */
static rfl_status admit_operand(const set_operation *set, size_t index) {
    const rfl_relation *operand = &set->operands[index];
    rfl_sql *sql = set->binder->sql;
    rfl_string at = set->syntax->operands[index]->at;
    if (operand->count != set->operands[0].count)
        return rfl_sql_fail(sql, at, RFL_INVALID,
                            "the queries of a set operation must have equally many columns: the "
                            "first has %zu, and this one %zu",
                            set->operands[0].count, operand->count);
    for (size_t i = 0; i < operand->count; i++) {
        rfl_type before = set->types[i], type = set->binder->query->slot_types[operand->slots[i]];
        if (before.kind == RFL_TEXT || type.kind == RFL_TEXT)
            set->types[i] = rfl_type_of(RFL_TEXT);
        else if (!rfl_type_common(before, type, &set->types[i]))
            return rfl_sql_fail(sql, at, RFL_INVALID,
                                "column %zu is %s here, and %s in the queries before; add a CAST",
                                i + 1, rfl_type_name(type).text, rfl_type_name(before).text);
    }
    return RFL_OK;
}

/* Replaces `*left` with the result of the operation on it and `right`. */
static rfl_status combine_two(const set_operation *set, rfl_set_kind kind, rfl_relation *left,
                              const rfl_relation *right) {
    rfl_sql *sql = set->binder->sql;
    RFL_TRY(rfl_bind_node(sql, RFL_NODE_SET, &left->plan));
    rfl_node *node = left->plan;
    node->set = kind;
    node->right = right->plan;
    RFL_NEW(sql->w, sql->arena, node->right_columns, left->count);
    for (size_t i = 0; i < left->count; i++) {
        const rfl_expr *sides[2], *column;
        for (size_t s = 0; s < 2; s++) {
            RFL_TRY(rfl_bind_slot(set->binder, (s ? right : left)->slots[i], &sides[s]));
            RFL_TRY(rfl_bind_convert(sql, set->syntax->at, set->types[i], &sides[s]));
        }
        node->right_columns[i] = sides[1];
        RFL_TRY(rfl_bind_define(set->binder, node, left->names[i].data, sides[0], &column));
        left->slots[i] = column->slot;
    }
    return RFL_OK;
}

/* Combines `count` operands into the first of them, as a balanced tree. A run of UNIONs drops its
 * duplicates once, at the top, and a EXCEPT b EXCEPT c is a EXCEPT (b UNION ALL c). */
static rfl_status combine(const set_operation *set, rfl_set_kind kind, rfl_relation *operands,
                          size_t count) {
    if (count == 1) return RFL_OK;
    size_t split = kind == RFL_EXCEPT ? 1 : count / 2;
    rfl_set_kind below = kind == RFL_INTERSECT ? kind : RFL_UNION_ALL;
    RFL_TRY(combine(set, below, operands, split));
    RFL_TRY(combine(set, below, operands + split, count - split));
    return combine_two(set, kind, operands, operands + split);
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

static rfl_status bind_set(rfl_block *block, const rfl_query_syntax *syntax) {
    rfl_sql *sql = block->binder.sql;
    set_operation set = {&block->binder, syntax};
    RFL_NEW(sql->w, sql->arena, set.operands, syntax->operand_count);
    for (size_t i = 0; i < syntax->operand_count; i++) {
        RFL_TRY(rfl_bind_query(block->binder, syntax->operands[i], &set.operands[i]));
        RFL_TRY(rfl_sql_spend(sql, syntax->at, set.operands[i].count));
        if (i == 0) RFL_NEW(sql->w, sql->arena, set.types, set.operands[0].count);
        RFL_TRY(admit_operand(&set, i));
    }
    RFL_TRY(combine(&set, syntax->set, set.operands, syntax->operand_count));
    RFL_TRY(select_result(block, syntax->at, set.operands));
    rfl_clause order = {block, "the ORDER BY of a set operation", &block->plan};
    return rfl_bind_order(&order, syntax);
}

rfl_status rfl_bind_query(rfl_binder binder, const rfl_query_syntax *syntax, rfl_relation *out) {
    rfl_sql *sql = binder.sql;
    RFL_TRY(rfl_sql_spend(sql, syntax->at, STEPS_PER_QUERY));
    if (syntax->with_count) RFL_TRY(declare_withs(&binder, syntax));
    rfl_block block = {binder};
    RFL_TRY_NESTED(sql, syntax->at,
                   syntax->operand_count ? bind_set(&block, syntax)
                                         : rfl_bind_select(&block, syntax));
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
