/* What names mean inside one SELECT: the columns of its FROM, and the aliases of its items. */
#include <stdlib.h>

#include "engine/sql/bind/binder.h"

static rfl_source_column *twin_of(const rfl_block *block, size_t first, rfl_string name,
                                  uint32_t hash) {
    RFL_EACH_MATCH(i, &block->columns_by_name, hash) {
        if (i < first) break;
        if (rfl_source_is_named(&block->columns[i], name)) return &block->columns[i];
    }
    return NULL;
}

rfl_status rfl_block_add_column(rfl_block *block, size_t first, rfl_source_column column) {
    rfl_sql *sql = block->binder.sql;
    uint32_t hash = rfl_syntax_hash_name(column.name);
    for (rfl_source_column *twin; (twin = twin_of(block, first, column.name, hash));) {
        if (column.hidden) return RFL_OK;
        const char *name;
        RFL_TRY_ALLOC(
            name, rfl_arena_printf(sql->w, sql->arena, "%s_%u", column.name.data, ++twin->twins));
        column.name = rfl_string_of(name);
        hash = rfl_syntax_hash_name(column.name);
    }
    column.bare_slot = column.slot;
    RFL_GROW(sql->w, sql->arena, block->columns, block->column_count);
    block->columns[block->column_count++] = column;
    return rfl_lookup_add(sql->b, &block->columns_by_name, hash);
}

rfl_status rfl_block_add_item(rfl_block *block, rfl_item item) {
    rfl_sql *sql = block->binder.sql;
    RFL_GROW(sql->w, sql->arena, block->items, block->item_count);
    block->items[block->item_count++] = item;
    return rfl_lookup_add(sql->b, &block->items_by_name, rfl_syntax_hash_name(item.name));
}

/* The slot that a column has for a name or a star with this table, which may be absent. */
static rfl_slot slot_under(const rfl_source_column *column, rfl_string table) {
    if (!table.data) return column->bare_slot;
    return rfl_name_equal(column->table, table) ? column->slot : RFL_NO_SLOT;
}

static rfl_status check_table(const rfl_block *block, const rfl_syntax *name) {
    if (!name->table.data) return RFL_OK;
    rfl_suggestion suggestion = {name->table};
    for (size_t i = 0; i < block->column_count; i++)
        if (rfl_name_equal(block->columns[i].table, name->table)) return RFL_OK;
    for (size_t i = 0; i < block->column_count; i++)
        rfl_suggestion_offer(&suggestion, block->columns[i].table);
    return rfl_sql_unknown(block->binder.sql, name->at, "table or alias", &suggestion);
}

rfl_status rfl_block_add_star(rfl_block *block, const rfl_syntax *star) {
    rfl_sql *sql = block->binder.sql;
    RFL_TRY(rfl_sql_spend(sql, star->at, block->column_count));
    RFL_TRY(check_table(block, star));
    size_t before = block->item_count;
    for (size_t i = 0; i < block->column_count; i++) {
        const rfl_source_column *column = &block->columns[i];
        rfl_syntax shape = {RFL_SYNTAX_COLUMN, .at = star->at, .text = column->name,
                            .expanded = true, .slot = slot_under(column, star->table)};
        if (column->hidden || shape.slot == RFL_NO_SLOT) continue;
        rfl_item item = {.name = column->name};
        RFL_TRY(rfl_syntax_create(sql, &shape, &item.syntax));
        RFL_TRY(rfl_block_add_item(block, item));
    }
    if (block->item_count > before) return RFL_OK;
    return rfl_sql_fail(sql, star->at, RFL_INVALID, "* needs a FROM clause that has columns");
}

/* The first two columns from number `first` on that a name can mean, the later one first. */
typedef struct {
    const rfl_source_column *found[2];
} meanings;

static meanings meanings_of(const rfl_block *block, const rfl_syntax *name, size_t first) {
    meanings result = {0};
    RFL_EACH_MATCH(i, &block->columns_by_name, rfl_syntax_hash_name(name->text)) {
        if (i < first || result.found[1]) break;
        const rfl_source_column *column = &block->columns[i];
        if (rfl_source_is_named(column, name->text) &&
            slot_under(column, name->table) != RFL_NO_SLOT)
            result.found[result.found[0] != NULL] = column;
    }
    return result;
}

const rfl_source_column *rfl_block_source(const rfl_block *block, const rfl_syntax *syntax) {
    return syntax->kind == RFL_SYNTAX_COLUMN ? meanings_of(block, syntax, 0).found[0] : NULL;
}

rfl_slot rfl_block_column(const rfl_block *block, const rfl_syntax *name, bool *ambiguous) {
    *ambiguous = false;
    if (name->expanded) return name->slot;
    meanings columns = meanings_of(block, name, block->first_visible);
    *ambiguous = columns.found[1] != NULL;
    if (!columns.found[0] || *ambiguous) return RFL_NO_SLOT;
    return slot_under(columns.found[0], name->table);
}

const rfl_item *rfl_block_alias(const rfl_block *block, const rfl_syntax *name) {
    if (name->kind != RFL_SYNTAX_COLUMN || name->table.data || name->expanded) return NULL;
    RFL_EACH_MATCH(i, &block->items_by_name, rfl_syntax_hash_name(name->text)) {
        const rfl_item *item = &block->items[i];
        if (item->aliased && rfl_name_equal(item->name, name->text)) return item;
    }
    return NULL;
}

rfl_status rfl_block_ordinal(const rfl_block *block, const rfl_syntax *syntax, const char *clause,
                             const rfl_item **out) {
    *out = NULL;
    if (syntax->kind != RFL_SYNTAX_NUMBER) return RFL_OK;
    char *end;
    long long ordinal = strtoll(syntax->text.data, &end, 10);
    if (*end) return RFL_OK;
    if (ordinal < 1 || (size_t)ordinal > block->item_count)
        return rfl_sql_fail(block->binder.sql, syntax->at, RFL_INVALID,
                            "a number in %s stands for a column, and must be from 1 to %zu", clause,
                            block->item_count);
    *out = &block->items[ordinal - 1];
    return RFL_OK;
}

static rfl_status explain_unknown(const rfl_block *block, const rfl_syntax *name) {
    RFL_TRY(check_table(block, name));
    rfl_suggestion suggestion = {name->text};
    for (size_t i = 0; i < block->column_count; i++)
        if (slot_under(&block->columns[i], name->table) != RFL_NO_SLOT)
            rfl_suggestion_offer(&suggestion, block->columns[i].name);
    for (size_t i = 0; i < block->item_count && !name->table.data; i++)
        if (block->items[i].aliased) rfl_suggestion_offer(&suggestion, block->items[i].name);
    if (block->xml) RFL_TRY(rfl_explain_xml(block, name, &suggestion));
    if (!suggestion.best.data && !name->table.data && name->at.data[0] == '"')
        return rfl_sql_fail(block->binder.sql, name->at, RFL_INVALID,
                            "no column \"%.*s\"; strings take single quotes", RFL_SHOW(name->text));
    return rfl_sql_unknown(block->binder.sql, name->at, "column", &suggestion);
}

rfl_status rfl_block_explain(const rfl_block *block, const rfl_syntax *name) {
    rfl_sql *sql = block->binder.sql;
    meanings columns = meanings_of(block, name, block->first_visible);
    if (columns.found[1])
        return rfl_sql_fail(sql, name->at, RFL_INVALID,
                            "column \"%.*s\" is ambiguous: it is in %.*s and in %.*s",
                            RFL_SHOW(name->text), RFL_SHOW(columns.found[1]->table),
                            RFL_SHOW(columns.found[0]->table));
    if (meanings_of(block, name, 0).found[0])
        return rfl_sql_lack(sql, name->at, "an ON that uses a table outside its join");
    for (const rfl_block *outer = block->binder.outer; outer; outer = outer->binder.outer)
        if (meanings_of(outer, name, 0).found[0] || rfl_block_alias(outer, name))
            return rfl_sql_fail(sql, name->at, RFL_UNSUPPORTED,
                                "a correlated subquery is not supported: \"%.*s\" belongs to the "
                                "outer query; use a join",
                                RFL_SHOW(name->text));
    if (rfl_block_alias(block, name))
        return rfl_sql_fail(sql, name->at, RFL_INVALID,
                            "the alias \"%.*s\" is used before it is defined",
                            RFL_SHOW(name->text));
    return explain_unknown(block, name);
}

static bool same_name(const rfl_block *block, const rfl_syntax *a, const rfl_syntax *b) {
    bool a_ambiguous, b_ambiguous;
    rfl_slot slot = rfl_block_column(block, a, &a_ambiguous);
    if (slot != rfl_block_column(block, b, &b_ambiguous) || a_ambiguous || b_ambiguous)
        return false;
    return slot != RFL_NO_SLOT || rfl_block_alias(block, a) == rfl_block_alias(block, b);
}

bool rfl_block_same(const rfl_block *block, const rfl_syntax *bound, const rfl_syntax *other) {
    if (bound == other) return true;
    if (!bound || !other || bound->hash != other->hash || bound->kind != other->kind) return false;
    if (bound->kind == RFL_SYNTAX_COLUMN) return same_name(block, bound, other);
    if (!rfl_string_equal(bound->text, other->text) || bound->args.count != other->args.count ||
        bound->negated != other->negated || bound->distinct != other->distinct ||
        bound->lenient != other->lenient || bound->integer_bits != other->integer_bits ||
        !rfl_type_equal(bound->type, other->type) || bound->unit != other->unit)
        return false;
    for (size_t i = 0; i < bound->args.count; i++)
        if (!rfl_block_same(block, bound->args.items[i], other->args.items[i])) return false;
    return rfl_block_same(block, bound->filter, other->filter);
}

rfl_status rfl_survey(const rfl_block *block, const rfl_syntax *syntax, unsigned *uses) {
    if (rfl_is_aggregate(syntax)) {
        *uses |= RFL_USES_AGGREGATE;
        return RFL_OK;
    }
    if (syntax->kind == RFL_SYNTAX_COLUMN) {
        bool ambiguous, is_column = rfl_block_column(block, syntax, &ambiguous) != RFL_NO_SLOT;
        const rfl_item *item = is_column ? NULL : rfl_block_alias(block, syntax);
        *uses |= item ? item->uses : RFL_USES_COLUMN;
    }
    for (size_t i = 0; i < syntax->args.count; i++)
        RFL_TRY_NESTED(block->binder.sql, syntax->at,
                       rfl_survey(block, syntax->args.items[i], uses));
    return RFL_OK;
}
