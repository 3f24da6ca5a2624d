/* The calls on a riffle_column that give many rows. Each builds the logical plan of a small query,
 * so the planner does the work inside the encodings as it does for SQL. */
#include "engine/api/result.h"
#include "engine/plan/plan.h"
#include "engine/sequence/handle.h"

typedef struct {
    riffle_column *column, *other;
    const riffle_range *rows, *other_rows;
    const riffle_match *match;
    riffle_set_kind set;
    bool by_count;
    uint64_t limit;
} request;

/* A plan in the making, and the two expressions that it offers. */
typedef struct {
    riffle_result *result;
    rfl_node *root;
    const rfl_expr *value, *row;
} plan;

static rfl_status add_node(plan *p, rfl_node node) {
    node.input = p->root;
    RFL_NEW(p->result->db->w, &p->result->arena, p->root, 1);
    *p->root = node;
    return RFL_OK;
}

static rfl_status add_slot(plan *p, const char *name, rfl_type type, const rfl_expr **out) {
    rfl_slot slot;
    RFL_TRY(rfl_query_add_slot(&p->result->builder, &p->result->query, name, type, &slot));
    return rfl_expr_slot(&p->result->builder, slot, type, out);
}

static rfl_status add_filter(plan *p, const char *function, const rfl_expr *const *args,
                             size_t count) {
    rfl_node filter = {RFL_NODE_FILTER};
    RFL_TRY(rfl_expr_call(&p->result->builder, function, args, count, &filter.condition));
    return add_node(p, filter);
}

static rfl_status compare(plan *p, const rfl_expr *expr, const char *function, rfl_value value) {
    const rfl_expr *args[] = {expr, NULL};
    rfl_type type = expr->type;
    if (type.kind == RFL_DECIMAL) type.precision = RFL_NARROW_DIGITS;
    RFL_TRY(rfl_expr_constant(&p->result->builder, type, value, &args[1]));
    return add_filter(p, function, args, RFL_LENGTH(args));
}

static rfl_status keep_rows(plan *p, rfl_extent rows, uint64_t all) {
    if (rows.begin > 0)
        RFL_TRY(compare(p, p->row, ">=", (rfl_value){.integer = (int64_t)rows.begin}));
    if (rows.end < all) RFL_TRY(compare(p, p->row, "<", (rfl_value){.integer = (int64_t)rows.end}));
    return RFL_OK;
}

static rfl_status keep_values(plan *p, const rfl_interval *interval) {
    const rfl_bound *low = &interval->low, *high = &interval->high;
    if (low->bounded) RFL_TRY(compare(p, p->value, low->inclusive ? ">=" : ">", low->value));
    if (high->bounded) RFL_TRY(compare(p, p->value, high->inclusive ? "<=" : "<", high->value));
    return RFL_OK;
}

static rfl_status drop_nulls(plan *p, const rfl_series *series) {
    bool has_nulls = false;
    for (const rfl_series_part *part = series->parts; part < series->parts + series->count; part++)
        has_nulls |= !part->stored || part->stored->nulls;
    if (!has_nulls) return RFL_OK;
    const rfl_expr *is_null;
    RFL_TRY(rfl_expr_call(&p->result->builder, "is null", &p->value, 1, &is_null));
    return add_filter(p, "not", &is_null, 1);
}

/* Starts a plan with the rows that match. */
static rfl_status scan(riffle_result *result, riffle_column *column, const riffle_range *range,
                       const riffle_match *match, plan *p) {
    rfl_worker *w = result->db->w;
    const rfl_table *table = column->table;
    rfl_extent rows;
    rfl_interval interval;
    RFL_TRY(rfl_handle_rows(w, column, range, &rows));
    RFL_TRY(rfl_handle_match(w, column, match, &interval));
    RFL_TRY(rfl_result_keep_table(result, rfl_table_hold(column->table)));
    *p = (plan){result};
    RFL_TRY(add_node(p, (rfl_node){RFL_NODE_SCAN, .table = table,
                                   .first_slot = (rfl_slot)result->query.slot_count}));
    for (size_t i = 0; i < table->field_count; i++) {
        const rfl_expr *field;
        RFL_TRY(add_slot(p, table->fields[i].name.data, table->fields[i].type, &field));
        if (i == column->field) p->value = field;
    }
    RFL_TRY(add_slot(p, "_row", rfl_type_of(RFL_INTEGER), &p->row));
    RFL_TRY(keep_rows(p, rows, table->rows));
    bool bounded = interval.low.bounded || interval.high.bounded;
    return bounded ? keep_values(p, &interval) : drop_nulls(p, &column->series);
}

/* Adds a node whose one definition takes over as the plan's value. */
static rfl_status redefine_value(plan *p, rfl_node node) {
    const rfl_expr *source = p->value;
    RFL_TRY(add_slot(p, "value", source->type, &p->value));
    RFL_NEW(p->result->db->w, &p->result->arena, node.definitions, 1);
    *node.definitions = (rfl_definition){p->value->slot, source};
    node.definition_count = 1;
    RFL_TRY(rfl_result_add_column(p->result, p->value->slot, RFL_STRING("value")));
    return add_node(p, node);
}

/* By value, after a descending `count` if there is one. */
static rfl_status sort(plan *p, const rfl_expr *count) {
    rfl_node node = {RFL_NODE_SORT};
    RFL_NEW(p->result->db->w, &p->result->arena, node.sort_keys, 2);
    if (count) node.sort_keys[node.sort_key_count++] = (rfl_sort_key){count, .descending = true};
    node.sort_keys[node.sort_key_count++] = (rfl_sort_key){p->value};
    return add_node(p, node);
}

static rfl_status finish(plan *p, rfl_operator **out) {
    p->result->query.root = p->root;
    return rfl_plan_build(&p->result->exec, out);
}

static rfl_status plan_positions(riffle_result *result, void *state, rfl_operator **out) {
    const request *r = state;
    plan p;
    RFL_TRY(scan(result, r->column, r->rows, r->match, &p));
    RFL_TRY(rfl_result_add_column(result, p.row->slot, RFL_STRING("row")));
    return finish(&p, out);
}

static rfl_status plan_counts(riffle_result *result, void *state, rfl_operator **out) {
    const request *r = state;
    plan p;
    const rfl_expr *count;
    rfl_node group = {RFL_NODE_AGGREGATE, .aggregate_count = 1};
    RFL_TRY(scan(result, r->column, r->rows, r->match, &p));
    RFL_TRY(add_slot(&p, "count", rfl_type_of(RFL_INTEGER), &count));
    RFL_NEW(result->db->w, &result->arena, group.aggregates, 1);
    *group.aggregates = (rfl_aggregate){RFL_COUNT_ROWS, count->slot};
    RFL_TRY(redefine_value(&p, group));
    RFL_TRY(rfl_result_add_column(result, count->slot, RFL_STRING("count")));
    RFL_TRY(sort(&p, r->by_count ? count : NULL));
    if (r->by_count) RFL_TRY(add_node(&p, (rfl_node){RFL_NODE_LIMIT, .limit = r->limit}));
    return finish(&p, out);
}

/* As in SQL, anything mixes with text, as text. */
static rfl_status unify(plan *a, plan *b) {
    rfl_builder *builder = &a->result->builder;
    rfl_type left = a->value->type, right = b->value->type, both = rfl_type_of(RFL_TEXT);
    if (left.kind != RFL_TEXT && right.kind != RFL_TEXT && !rfl_type_common(left, right, &both))
        return rfl_fail(builder->w, RFL_INVALID, "a column of %s and one of %s have no common type",
                        rfl_type_name(left).text, rfl_type_name(right).text);
    RFL_TRY(rfl_expr_cast(builder, a->value, both, false, &a->value));
    return rfl_expr_cast(builder, b->value, both, false, &b->value);
}

static rfl_status plan_set(riffle_result *result, void *state, rfl_operator **out) {
    static const rfl_set_kind kinds[] = {[RIFFLE_INTERSECT] = RFL_INTERSECT,
                                         [RIFFLE_UNION] = RFL_UNION,
                                         [RIFFLE_EXCEPT] = RFL_EXCEPT};
    const request *r = state;
    rfl_worker *w = result->db->w;
    plan p, right;
    if ((size_t)r->set >= RFL_LENGTH(kinds))
        return rfl_fail(w, RFL_INVALID, "there is no set operation of kind %d", (int)r->set);
    RFL_TRY(rfl_handle_pair(r->column, r->other));
    RFL_TRY(scan(result, r->column, r->rows, NULL, &p));
    RFL_TRY(scan(result, r->other, r->other_rows, NULL, &right));
    RFL_TRY(unify(&p, &right));
    rfl_node set = {RFL_NODE_SET, .right = right.root, .set = kinds[r->set]};
    RFL_NEW(w, &result->arena, set.right_columns, 1);
    *set.right_columns = right.value;
    RFL_TRY(redefine_value(&p, set));
    RFL_TRY(sort(&p, NULL));
    return finish(&p, out);
}

static riffle_status start(rfl_result_maker *make, request r, riffle_result **out) {
    return rfl_db_finish(r.column->db, rfl_result_create(r.column->db, make, &r, out));
}

riffle_status riffle_column_positions(riffle_column *column, const riffle_range *rows,
                                      const riffle_match *match, riffle_result **out) {
    return start(plan_positions, (request){column, .rows = rows, .match = match}, out);
}

riffle_status riffle_column_distinct(riffle_column *column, const riffle_range *rows,
                                     const riffle_match *match, riffle_result **out) {
    return start(plan_counts, (request){column, .rows = rows, .match = match}, out);
}

riffle_status riffle_column_top(riffle_column *column, const riffle_range *rows,
                                const riffle_match *match, size_t limit, riffle_result **out) {
    request r = {column, .rows = rows, .match = match, .by_count = true, .limit = limit};
    return start(plan_counts, r, out);
}

riffle_status riffle_column_combine(riffle_column *column, const riffle_range *rows,
                                    riffle_set_kind kind, riffle_column *other,
                                    const riffle_range *other_rows, riffle_result **out) {
    return start(plan_set, (request){column, other, rows, other_rows, .set = kind}, out);
}
