/* Statements that change a table. Each is bound to a query for the rows that it writes or removes,
 * as sql.h lays them out. */
#include "engine/sql/bind/binder.h"

/* The widest type of this kind that a table can store. */
static rfl_type stored_type(rfl_type type) {
    if (type.kind == RFL_HUGEINT) return rfl_type_of(RFL_INTEGER);
    if (type.kind != RFL_DECIMAL) return type;
    if (type.scale > RFL_NARROW_DIGITS) return rfl_type_of(RFL_FLOAT);
    return (rfl_type){RFL_DECIMAL, RFL_NARROW_DIGITS, type.scale};
}

/* Converts a value for a field. One that has held only NULLs takes any type. */
static rfl_status assign(rfl_sql *sql, rfl_string at, rfl_type field, const rfl_expr **value) {
    return rfl_bind_convert(sql, at, stored_type(field.kind == RFL_NULL ? (*value)->type : field),
                            value);
}

/* The target table, as the block's one source. */
typedef struct {
    rfl_block block;
    const rfl_table *table;
    rfl_slot first_slot;
    const rfl_expr **values; /* `_row`, and then one for each field; NULL until it is given */
    rfl_string *names;       /* of those */
} target;

static rfl_status open_target(const rfl_statement_syntax *syntax, target *t) {
    rfl_sql *sql = t->block.binder.sql;
    RFL_TRY(rfl_bind_from(&t->block, &syntax->target, &t->block.plan));
    t->table = t->block.plan->table;
    t->first_slot = t->block.plan->first_slot;
    size_t count = t->table->field_count;
    RFL_NEW(sql->w, sql->arena, t->values, 1 + count);
    RFL_NEW(sql->w, sql->arena, t->names, 1 + count);
    t->names[0] = RFL_STRING("_row");
    for (size_t i = 0; i < count; i++) t->names[1 + i] = t->table->fields[i].name;
    return rfl_bind_slot(&t->block.binder, t->first_slot + (rfl_slot)count, &t->values[0]);
}

/* The numbers of the fields that the statement lists; of all, if it lists none. */
static rfl_status find_fields(const target *t, rfl_name_list names, size_t **out) {
    rfl_sql *sql = t->block.binder.sql;
    size_t count = t->table->field_count;
    bool *listed;
    RFL_NEW(sql->w, sql->arena, listed, count);
    RFL_NEW(sql->w, sql->arena, *out, RFL_MAX(count, names.count));
    for (size_t i = 0; i < count; i++) (*out)[i] = i;
    for (size_t i = 0; i < names.count; i++) {
        rfl_syntax name = {RFL_SYNTAX_COLUMN, .at = names.items[i].at, .text = names.items[i].text};
        const rfl_source_column *column = rfl_block_source(&t->block, &name);
        if (!column) return rfl_block_explain(&t->block, &name);
        size_t field = (*out)[i] = column->slot - t->first_slot;
        if (field >= count || listed[field])
            return rfl_sql_fail(sql, name.at, RFL_INVALID, "column \"%.*s\" %s",
                                RFL_SHOW(name.text),
                                field >= count ? "cannot be given a value" : "is named twice");
        listed[field] = true;
    }
    return RFL_OK;
}

/* New rows take the places of the old ones in order, which the join of a subquery may lose. */
static rfl_status restore_order(target *t) {
    const rfl_node *node = t->block.plan;
    while (node && node->kind != RFL_NODE_JOIN) node = node->input;
    if (!node) return RFL_OK;
    rfl_sql *sql = t->block.binder.sql;
    RFL_TRY(rfl_bind_node(sql, RFL_NODE_SORT, &t->block.plan));
    RFL_NEW(sql->w, sql->arena, t->block.plan->sort_keys, 1);
    t->block.plan->sort_keys->expr = t->values[0];
    t->block.plan->sort_key_count = 1;
    return RFL_OK;
}

/* DELETE is an UPDATE that sets nothing, and needs no fields. */
static rfl_status bind_update(target *t, const rfl_statement_syntax *syntax, rfl_relation *out) {
    const rfl_binder *binder = &t->block.binder;
    RFL_TRY(rfl_bind_filter(&(rfl_clause){&t->block, "WHERE", &t->block.plan}, syntax->where));
    size_t *fields, count = syntax->kind == RFL_STATEMENT_UPDATE ? t->table->field_count : 0;
    RFL_TRY(find_fields(t, syntax->columns, &fields));
    for (size_t i = 0; i < count; i++)
        RFL_TRY(rfl_bind_slot(binder, t->first_slot + (rfl_slot)i, &t->values[1 + i]));
    for (size_t i = 0; i < syntax->values.count; i++) {
        const rfl_syntax *value = syntax->values.items[i];
        const rfl_expr **bound = &t->values[1 + fields[i]];
        RFL_TRY(rfl_bind_expr(&(rfl_clause){&t->block, "SET", &t->block.plan}, value, bound));
        RFL_TRY(assign(binder->sql, value->at, t->table->fields[fields[i]].type, bound));
    }
    if (count) RFL_TRY(restore_order(t));
    *out = (rfl_relation){t->block.plan, .names = t->names, .count = 1 + count};
    return rfl_bind_project(binder, t->values, out);
}

/* Each cell of VALUES goes straight to its field's type, whatever the cells above and below it. */
static rfl_status bind_inserted(const target *t, const rfl_query_syntax *query,
                                const size_t *fields, size_t count, rfl_relation *out) {
    rfl_sql *sql = t->block.binder.sql;
    bool plain = !query->with_count && !query->order_count && !query->limit && !query->offset;
    if (plain && query->row_count && query->rows[0].count == count) {
        rfl_type *types;
        RFL_NEW(sql->w, sql->arena, types, count);
        for (size_t i = 0; i < count; i++) types[i] = stored_type(t->table->fields[fields[i]].type);
        return rfl_bind_values(&t->block.binder, query, types, out);
    }
    RFL_TRY(rfl_bind_query(t->block.binder, query, out));
    if (out->count == count) return RFL_OK;
    return rfl_sql_fail(sql, query->at, RFL_INVALID, "there are %zu values for %zu columns",
                        out->count, count);
}

static rfl_status bind_insert(target *t, const rfl_statement_syntax *syntax, rfl_relation *out) {
    const rfl_binder *binder = &t->block.binder;
    const rfl_field *all = t->table->fields;
    const rfl_expr **values = t->values + 1;
    size_t *fields, count = syntax->columns.count ? syntax->columns.count : t->table->field_count;
    while (!syntax->columns.count && count && rfl_field_is_hidden(t->table, count - 1)) count--;
    RFL_TRY(find_fields(t, syntax->columns, &fields));
    RFL_TRY(bind_inserted(t, syntax->query, fields, count, out));
    for (size_t i = 0; i < count; i++) {
        RFL_TRY(rfl_bind_slot(binder, out->slots[i], &values[fields[i]]));
        RFL_TRY(assign(binder->sql, syntax->query->at, all[fields[i]].type, &values[fields[i]]));
    }
    const rfl_value null = {.is_null = true};
    for (size_t i = 0; i < t->table->field_count; i++)
        if (!values[i]) RFL_TRY(rfl_expr_constant(binder->sql->b, all[i].type, null, &values[i]));
    *out = (rfl_relation){out->plan, .names = t->names + 1, .count = t->table->field_count};
    return rfl_bind_project(binder, values, out);
}

rfl_status rfl_bind_change(rfl_binder binder, const rfl_statement_syntax *syntax,
                           const rfl_table **table, rfl_relation *out) {
    target t = {{binder, &(rfl_query_syntax){.where = syntax->where}}};
    RFL_TRY(open_target(syntax, &t));
    if (t.block.xml && syntax->kind != RFL_STATEMENT_DELETE)
        return rfl_sql_lack(binder.sql, syntax->target.at,
                            syntax->kind == RFL_STATEMENT_UPDATE
                                ? "UPDATE of XML (DELETE the records, and load new ones with --at)"
                                : "INSERT into XML (load the records with --at)");
    *table = t.table;
    return syntax->kind == RFL_STATEMENT_INSERT ? bind_insert(&t, syntax, out)
                                                : bind_update(&t, syntax, out);
}

/* The columns are those of a derived table, so a name that repeats is made unique. */
rfl_status rfl_bind_create(rfl_binder binder, const rfl_statement_syntax *syntax,
                           rfl_relation *out) {
    rfl_sql *sql = binder.sql;
    const rfl_table *existing = NULL;
    if (!syntax->replace)
        RFL_TRY(binder.catalog->open(sql->w, binder.catalog, syntax->target.table, &existing));
    if (existing)
        return rfl_sql_fail(sql, syntax->target.at, RFL_INVALID,
                            "table \"%.*s\" exists; CREATE OR REPLACE TABLE would replace it",
                            RFL_SHOW(syntax->target.table));
    rfl_block block = {binder};
    rfl_from_syntax from = {RFL_FROM_QUERY, syntax->query->at, .query = syntax->query,
                            .columns = syntax->columns};
    RFL_TRY(rfl_bind_from(&block, &from, &block.plan));

    *out = (rfl_relation){block.plan, .count = block.column_count};
    const rfl_expr **values;
    RFL_NEW(sql->w, sql->arena, values, out->count);
    RFL_NEW(sql->w, sql->arena, out->names, out->count);
    for (size_t i = 0; i < out->count; i++) {
        out->names[i] = block.columns[i].name;
        RFL_TRY(rfl_bind_slot(&binder, block.columns[i].slot, &values[i]));
        if (rfl_type_layout(values[i]->type) == RFL_AS_WIDE)
            RFL_TRY(rfl_bind_convert(sql, from.at, stored_type(values[i]->type), &values[i]));
    }
    return rfl_bind_project(&binder, values, out);
}
