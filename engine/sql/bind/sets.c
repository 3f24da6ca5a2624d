/* Set operations, and lists of rows, which are a UNION ALL of one row each. */
#include "engine/sql/bind/binder.h"

typedef struct {
    const rfl_binder *binder;
    rfl_string at;
    const rfl_type *types; /* by column */
} set_operation;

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
            RFL_TRY(rfl_bind_convert(sql, set->at, set->types[i], &sides[s]));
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

static rfl_status widen(rfl_sql *sql, rfl_string at, size_t column, rfl_type type,
                        rfl_type *types) {
    rfl_type before = types[column];
    if (rfl_type_common(before, type, &types[column])) return RFL_OK;
    return rfl_sql_fail(sql, at, RFL_INVALID, "column %zu is %s here, and %s before; add a CAST",
                        column + 1, rfl_type_name(type).text, rfl_type_name(before).text);
}

static rfl_status check_width(rfl_sql *sql, rfl_string at, size_t width, size_t first_width) {
    if (width == first_width) return rfl_sql_spend(sql, at, width);
    return rfl_sql_fail(sql, at, RFL_INVALID,
                        "the numbers of columns differ: the first has %zu, and this one %zu",
                        first_width, width);
}

/* Anything mixes with text, as text. */
rfl_status rfl_bind_set(const rfl_binder *binder, const rfl_query_syntax *syntax,
                        rfl_relation *out) {
    rfl_sql *sql = binder->sql;
    rfl_relation *operands;
    RFL_NEW(sql->w, sql->arena, operands, syntax->operand_count);
    for (size_t i = 0; i < syntax->operand_count; i++) {
        RFL_TRY(rfl_bind_query(*binder, syntax->operands[i], &operands[i]));
        RFL_TRY(check_width(sql, syntax->operands[i]->at, operands[i].count, operands[0].count));
    }
    rfl_type *types;
    RFL_NEW(sql->w, sql->arena, types, operands[0].count);
    for (size_t column = 0; column < operands[0].count; column++) {
        for (size_t i = 0; i < syntax->operand_count && types[column].kind != RFL_TEXT; i++) {
            rfl_type type = binder->query->slot_types[operands[i].slots[column]];
            if (type.kind == RFL_TEXT) types[column] = type;
            RFL_TRY(widen(sql, syntax->operands[i]->at, column, type, types));
        }
    }
    set_operation set = {binder, syntax->at, types};
    RFL_TRY(combine(&set, syntax->set, operands, syntax->operand_count));
    *out = operands[0];
    return RFL_OK;
}

/* ---- Lists of rows ---- */

rfl_status rfl_bind_rows(const rfl_binder *binder, rfl_string at, rfl_row_list rows,
                         rfl_relation *out) {
    rfl_sql *sql = binder->sql;
    rfl_relation *operands;
    rfl_type *types;
    RFL_NEW(sql->w, sql->arena, operands, rows.count);
    RFL_NEW(sql->w, sql->arena, types, rows.width);
    for (size_t i = 0; i < rows.width; i++) types[i] = rows.cells[i]->type;
    for (size_t i = 0; i < rows.count; i++) {
        operands[i] = (rfl_relation){.names = rows.names, .count = rows.width};
        RFL_TRY(rfl_bind_node(sql, RFL_NODE_ONE_ROW, &operands[i].plan));
        RFL_TRY(rfl_bind_project(binder, rows.cells + i * rows.width, &operands[i]));
    }
    RFL_TRY(combine(&(set_operation){binder, at, types}, RFL_UNION_ALL, operands, rows.count));
    *out = operands[0];
    return RFL_OK;
}

/* Gives the cells of a column one type: `types[column]`, if that is given. */
static rfl_status unify_column(rfl_sql *sql, const rfl_query_syntax *syntax, rfl_row_list rows,
                               size_t column, rfl_type *types) {
    bool given = types[column].kind != RFL_NULL;
    for (size_t i = 0; i < rows.count && !given; i++) {
        rfl_type type = rows.cells[i * rows.width + column]->type;
        RFL_TRY(widen(sql, syntax->rows[i].items[column]->at, column, type, types));
    }
    for (size_t i = 0; i < rows.count; i++)
        RFL_TRY(rfl_bind_convert(sql, syntax->rows[i].items[column]->at, types[column],
                                 &rows.cells[i * rows.width + column]));
    return RFL_OK;
}

rfl_status rfl_bind_values(const rfl_binder *binder, const rfl_query_syntax *syntax,
                           rfl_type *types, rfl_relation *out) {
    rfl_sql *sql = binder->sql;
    rfl_row_list rows = {.count = syntax->row_count, .width = syntax->rows[0].count};
    for (size_t i = 0; i < rows.count; i++)
        RFL_TRY(check_width(sql, syntax->rows[i].items[0]->at, syntax->rows[i].count, rows.width));
    RFL_NEW(sql->w, sql->arena, rows.cells, rows.count * rows.width);
    RFL_NEW(sql->w, sql->arena, rows.names, rows.width);
    if (!types) RFL_NEW(sql->w, sql->arena, types, rows.width);

    rfl_block block = {*binder};
    rfl_clause clause = {&block, "VALUES"};
    for (size_t column = 0; column < rows.width; column++) {
        for (size_t i = 0; i < rows.count; i++)
            RFL_TRY(rfl_bind_expr(&clause, syntax->rows[i].items[column],
                                  &rows.cells[i * rows.width + column]));
        RFL_TRY(unify_column(sql, syntax, rows, column, types));
        const char *name;
        RFL_TRY_ALLOC(name, rfl_arena_printf(sql->w, sql->arena, "col%zu", column));
        rows.names[column] = rfl_string_of(name);
    }
    return rfl_bind_rows(binder, syntax->at, rows, out);
}
