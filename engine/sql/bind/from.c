/* Binds FROM: tables, WITH queries, derived tables and joins, in the order of writing. */
#include "engine/sql/bind/binder.h"
#include "engine/xml/forest.h"

static rfl_status check_renaming(rfl_sql *sql, rfl_name_list names, size_t columns) {
    if (names.count <= columns) return RFL_OK;
    return rfl_sql_fail(sql, names.items[columns].at, RFL_INVALID,
                        "there are %zu names for %zu column%s", names.count, columns,
                        columns == 1 ? "" : "s");
}

/* A file's is the last part of its path, up to the first dot. */
static rfl_string table_name(const rfl_from_syntax *from) {
    if (from->alias.text.data) return from->alias.text;
    if (from->kind == RFL_FROM_TABLE) return from->table;
    if (from->kind == RFL_FROM_QUERY) return RFL_STRING("unnamed_subquery");
    const char *slash = strrchr(from->table.data, '/'),
               *name = slash ? slash + 1 : from->table.data;
    return (rfl_string){name, strcspn(name, ".")};
}

static rfl_status add_relation(rfl_block *block, const rfl_from_syntax *from,
                               const rfl_relation *relation) {
    RFL_TRY(check_renaming(block->binder.sql, from->columns, relation->count));
    RFL_TRY(rfl_sql_spend(block->binder.sql, from->at, relation->count));
    size_t first = block->column_count;
    rfl_source_column column = {table_name(from)};
    for (size_t i = 0; i < relation->count; i++) {
        column.name = i < from->columns.count ? from->columns.items[i].text : relation->names[i];
        column.slot = relation->slots[i];
        RFL_TRY(rfl_block_add_column(block, first, column));
    }
    return RFL_OK;
}

static rfl_status bind_scan(rfl_block *block, const rfl_from_syntax *from, const rfl_table *table,
                            rfl_node **out) {
    rfl_sql *sql = block->binder.sql;
    rfl_query *query = block->binder.query;
    if (from->xpath.data || rfl_table_is_xml(table))
        return rfl_bind_xml(block, from, table_name(from), table, out);
    RFL_TRY(check_renaming(sql, from->columns, table->field_count));
    RFL_TRY(rfl_sql_spend(sql, from->at, table->field_count));
    RFL_TRY(rfl_bind_node(sql, RFL_NODE_SCAN, out));
    (*out)->table = table;
    (*out)->first_slot = (rfl_slot)query->slot_count;

    const rfl_field row = {RFL_STRING("_row"), {RFL_INTEGER}};
    size_t first = block->column_count;
    rfl_source_column column = {table_name(from)};
    for (size_t i = 0; i <= table->field_count; i++) {
        column.hidden = i == table->field_count || rfl_field_is_hidden(table, i);
        const rfl_field *field = i == table->field_count ? &row : &table->fields[i];
        column.name = i < from->columns.count ? from->columns.items[i].text : field->name;
        RFL_TRY(rfl_query_add_slot(sql->b, query, field->name.data, field->type, &column.slot));
        RFL_TRY(rfl_block_add_column(block, first, column));
    }
    return RFL_OK;
}

/* Finds the WITH query of this name, and changes the binder to what that query can see. */
static const rfl_with_syntax *find_with(rfl_binder *binder, rfl_string name) {
    for (; binder->withs; *binder = binder->withs->around) {
        const rfl_withs *withs = binder->withs;
        RFL_EACH_MATCH(i, &withs->by_name, rfl_syntax_hash_name(name)) {
            if (i >= binder->with_count || !rfl_name_equal(withs->items[i].name.text, name))
                continue;
            binder->with_count = i;
            binder->outer = withs->around.outer;
            return &withs->items[i];
        }
    }
    return NULL;
}

static rfl_status fail_no_table(rfl_binder binder, const rfl_from_syntax *from) {
    rfl_sql *sql = binder.sql;
    rfl_string *names;
    size_t count;
    RFL_TRY(binder.catalog->list(sql->w, sql->arena, binder.catalog, &names, &count));
    rfl_suggestion suggestion = {from->table};
    for (; binder.withs; binder = binder.withs->around)
        for (size_t i = 0; i < binder.with_count; i++)
            rfl_suggestion_offer(&suggestion, binder.withs->items[i].name.text);
    for (size_t i = 0; i < count; i++) rfl_suggestion_offer(&suggestion, names[i]);
    return rfl_sql_unknown(sql, from->at, "table", &suggestion);
}

static rfl_status bind_derived(rfl_block *block, rfl_binder binder, const rfl_from_syntax *from,
                               const rfl_with_syntax *with, rfl_node **out) {
    rfl_relation relation;
    RFL_TRY(rfl_bind_query(binder, with ? with->query : from->query, &relation));
    for (size_t i = 0; with && i < RFL_MIN(with->columns.count, relation.count); i++)
        relation.names[i] = with->columns.items[i].text;
    *out = relation.plan;
    return add_relation(block, from, &relation);
}

static rfl_status bind_file(rfl_block *block, const rfl_from_syntax *from, rfl_node **out) {
    rfl_sql *sql = block->binder.sql;
    rfl_catalog *catalog = block->binder.catalog;
    if (!catalog->open_file) return rfl_sql_lack(sql, from->at, "a file in FROM");
    const rfl_table *table;
    RFL_TRY(catalog->open_file(sql->w, catalog, from->table.data, &table));
    return bind_scan(block, from, table, out);
}

static rfl_status bind_source(rfl_block *block, const rfl_from_syntax *from, rfl_node **out) {
    if (from->kind == RFL_FROM_FILE) return bind_file(block, from, out);
    rfl_binder binder = block->binder;
    binder.outer = block;
    if (from->kind == RFL_FROM_QUERY) return bind_derived(block, binder, from, NULL, out);
    const rfl_with_syntax *with = from->xpath.data ? NULL : find_with(&binder, from->table);
    if (with) return bind_derived(block, binder, from, with, out);

    const rfl_table *table;
    RFL_TRY(binder.catalog->open(binder.sql->w, binder.catalog, from->table, &table));
    return table ? bind_scan(block, from, table, out) : fail_no_table(block->binder, from);
}

/* ---- Joins ---- */

/* The columns of a block that one side of a join has. */
typedef struct {
    const char *name;
    size_t begin, end;
} join_side;

static rfl_status find_using(rfl_block *block, join_side side, rfl_name_syntax name,
                             rfl_source_column **out) {
    rfl_sql *sql = block->binder.sql;
    *out = NULL;
    RFL_EACH_MATCH(i, &block->columns_by_name, rfl_syntax_hash_name(name.text)) {
        rfl_source_column *column = &block->columns[i];
        if (i < side.begin || i >= side.end || column->bare_slot == RFL_NO_SLOT ||
            !rfl_source_is_named(column, name.text))
            continue;
        if (*out)
            return rfl_sql_fail(sql, name.at, RFL_INVALID,
                                "column \"%.*s\" is ambiguous on the %s of the join; use ON",
                                RFL_SHOW(name.text), side.name);
        *out = column;
    }
    if (*out) return RFL_OK;
    return rfl_sql_fail(sql, name.at, RFL_INVALID, "no column \"%.*s\" on the %s of the join",
                        RFL_SHOW(name.text), side.name);
}

/* Equates each pair of columns, and leaves one of the two for the bare name. */
static rfl_status bind_using(rfl_block *block, const rfl_from_syntax *from,
                             const join_side sides[2], const rfl_expr **out) {
    rfl_sql *sql = block->binder.sql;
    size_t count = from->columns.count;
    const rfl_expr **equalities;
    RFL_NEW(sql->w, sql->arena, equalities, count);
    for (size_t i = 0; i < count; i++) {
        rfl_source_column *pair[2];
        const rfl_expr *values[2];
        for (size_t s = 0; s < 2; s++) {
            RFL_TRY(find_using(block, sides[s], from->columns.items[i], &pair[s]));
            RFL_TRY(rfl_bind_slot(&block->binder, pair[s]->bare_slot, &values[s]));
        }
        RFL_TRY(rfl_bind_apply(sql, from->columns.items[i].at, "=", values, 2, &equalities[i]));
        if (from->kind == RFL_FROM_RIGHT_JOIN) pair[0]->bare_slot = pair[1]->bare_slot;
        pair[1]->bare_slot = RFL_NO_SLOT;
    }
    *out = equalities[0];
    return count > 1 ? rfl_bind_apply(sql, from->at, "and", equalities, count, out) : RFL_OK;
}

/* A subquery is joined above the join, so its condition becomes a filter: the same for an inner
 * join, and not for an outer one. */
static rfl_status bind_on(rfl_block *block, const rfl_syntax *on, rfl_node **plan) {
    rfl_node *join = *plan;
    bool inner = join->join == RFL_JOIN_INNER;
    rfl_clause clause = {block, inner ? "ON" : "the ON of an outer join", inner ? plan : NULL};
    const rfl_expr *condition;
    RFL_TRY(rfl_bind_condition(&clause, on, &condition));
    if (*plan != join) RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_FILTER, plan));
    (*plan)->condition = condition;
    return RFL_OK;
}

static rfl_status bind_join(rfl_block *block, const rfl_from_syntax *from, rfl_node **out) {
    join_side sides[] = {{"left"}, {"right"}};
    rfl_node *inputs[2];
    for (size_t s = 0; s < 2; s++) {
        sides[s].begin = block->column_count;
        RFL_TRY(rfl_bind_from(block, s ? from->right : from->left, &inputs[s]));
        sides[s].end = block->column_count;
    }
    bool swapped = from->kind == RFL_FROM_RIGHT_JOIN;
    *out = inputs[swapped];
    RFL_TRY(rfl_bind_node(block->binder.sql, RFL_NODE_JOIN, out));
    (*out)->right = inputs[!swapped];
    (*out)->join = swapped || from->kind == RFL_FROM_LEFT_JOIN ? RFL_JOIN_LEFT : RFL_JOIN_INNER;
    if (from->columns.count) return bind_using(block, from, sides, &(*out)->condition);

    block->first_visible = sides[0].begin;
    if (from->on) RFL_TRY(bind_on(block, from->on, out));
    block->first_visible = 0;
    return RFL_OK;
}

rfl_status rfl_bind_from(rfl_block *block, const rfl_from_syntax *from, rfl_node **out) {
    *out = NULL;
    RFL_TRY_NESTED(block->binder.sql, from->at,
                   from->left ? bind_join(block, from, out) : bind_source(block, from, out));
    return RFL_OK;
}
