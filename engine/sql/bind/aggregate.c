/* The keys and the aggregate functions of a grouping. */
#include "engine/sql/bind/binder.h"

const rfl_definition *rfl_grouping_key(const rfl_block *block, const rfl_grouping *grouping,
                                       const rfl_syntax *syntax) {
    RFL_EACH_MATCH(i, &grouping->keys, syntax->hash) {
        if (rfl_block_same(block, grouping->key_syntax[i], syntax))
            return &grouping->node->definitions[i];
    }
    return NULL;
}

rfl_status rfl_grouping_add_key(const rfl_block *block, rfl_grouping *grouping,
                                const rfl_syntax *syntax, const char *name, const rfl_expr *expr,
                                const rfl_expr **out) {
    const rfl_definition *key = rfl_grouping_key(block, grouping, syntax);
    if (key) return rfl_bind_slot(&block->binder, key->slot, out);
    rfl_sql *sql = block->binder.sql;
    RFL_GROW(sql->w, sql->arena, grouping->key_syntax, grouping->keys.count);
    grouping->key_syntax[grouping->keys.count] = syntax;
    RFL_TRY(rfl_lookup_add(sql->b, &grouping->keys, syntax->hash));
    return rfl_bind_define(&block->binder, grouping->node, name, expr, out);
}

rfl_status rfl_grouping_explain(const rfl_clause *clause, const rfl_syntax *syntax) {
    rfl_sql *sql = clause->block->binder.sql;
    if (clause->grouping->for_distinct)
        return rfl_sql_lack(sql, syntax->at,
                            "ordering a SELECT DISTINCT by what it does not select");
    return rfl_sql_fail(sql, syntax->at, RFL_INVALID,
                        "column \"%.*s\" must be in GROUP BY, or inside an aggregate function",
                        RFL_SHOW(syntax->text));
}

typedef struct {
    const char *name;
    rfl_aggregate_kind kind;
    size_t arg_count;
} function;

static const function functions[] = {
    {"count", RFL_COUNT, 1},
    {"count_star", RFL_COUNT_ROWS, 0},
    {"sum", RFL_SUM, 1},
    {"avg", RFL_AVG, 1},
    {"mean", RFL_AVG, 1},
    {"min", RFL_MIN, 1},
    {"max", RFL_MAX, 1},
    {"median", RFL_QUANTILE_CONT, 1},
    {"quantile", RFL_QUANTILE_DISC, 2},
    {"quantile_disc", RFL_QUANTILE_DISC, 2},
    {"quantile_cont", RFL_QUANTILE_CONT, 2},
    {"stddev", RFL_STDDEV_SAMP, 1},
    {"stddev_samp", RFL_STDDEV_SAMP, 1},
    {"stddev_pop", RFL_STDDEV_POP, 1},
    {"variance", RFL_VAR_SAMP, 1},
    {"var_samp", RFL_VAR_SAMP, 1},
    {"var_pop", RFL_VAR_POP, 1},
};

/* The commoner of DuckDB's other aggregates. */
static const char other_functions[] =
    " any_value approx_count_distinct approx_quantile arg_max arg_min array_agg bit_and bit_or"
    " bit_xor bool_and bool_or corr count_if covar_pop covar_samp entropy first group_concat"
    " histogram kurtosis last list listagg mad max_by min_by mode product skewness string_agg ";

const char *rfl_aggregate_name(size_t i) {
    return i < RFL_LENGTH(functions) ? functions[i].name : NULL;
}

static const function *find_function(rfl_string name) {
    for (size_t i = 0; i < RFL_LENGTH(functions); i++)
        if (strcmp(name.data, functions[i].name) == 0) return &functions[i];
    return NULL;
}

bool rfl_is_aggregate(const rfl_syntax *syntax) {
    return syntax->kind == RFL_SYNTAX_CALL &&
           (find_function(syntax->text) || rfl_word_in(other_functions, syntax->text));
}

static bool is_number(rfl_type type) {
    return type.kind == RFL_INTEGER || type.kind == RFL_HUGEINT || type.kind == RFL_DECIMAL ||
           type.kind == RFL_FLOAT;
}

static bool is_continuous(rfl_type type) {
    return is_number(type) || type.kind == RFL_DATE || type.kind == RFL_TIMESTAMP;
}

/* Changes `*input` to the type that the aggregate takes it as; false if it cannot take it. */
static bool resolve_types(rfl_aggregate_kind kind, rfl_type *input, rfl_type *result) {
    *result = kind == RFL_COUNT ? rfl_type_of(RFL_INTEGER) : *input;
    if (kind == RFL_COUNT || kind == RFL_MIN || kind == RFL_MAX || kind == RFL_QUANTILE_DISC)
        return true;
    if (input->kind == RFL_NULL || (kind == RFL_SUM && input->kind == RFL_BOOLEAN))
        *input = rfl_type_of(RFL_INTEGER);
    if (kind == RFL_QUANTILE_CONT) {
        if (input->kind == RFL_DATE) *result = rfl_type_of(RFL_TIMESTAMP);
        if (is_number(*input) && input->kind != RFL_DECIMAL) *result = rfl_type_of(RFL_FLOAT);
        return is_continuous(*input);
    }
    if (!is_number(*input)) return false;
    *result = rfl_type_of(RFL_FLOAT);
    if (kind == RFL_SUM && input->kind == RFL_DECIMAL)
        *result = (rfl_type){RFL_DECIMAL, RFL_WIDE_DIGITS, input->scale};
    else if (kind == RFL_SUM && input->kind != RFL_FLOAT)
        *result = rfl_type_of(RFL_HUGEINT);
    else if (kind != RFL_SUM && kind != RFL_AVG)
        *input = *result;
    return true;
}

static rfl_status bind_fraction(const rfl_clause *rows, const rfl_syntax *syntax, double *out) {
    rfl_sql *sql = rows->block->binder.sql;
    const rfl_expr *fraction;
    RFL_TRY(rfl_bind_expr(rows, syntax, &fraction));
    RFL_TRY(rfl_bind_convert(sql, syntax->at, rfl_type_of(RFL_FLOAT), &fraction));
    *out = fraction->value.real;
    if (rfl_is_constant(fraction) && !fraction->value.is_null && *out >= 0 && *out <= 1)
        return RFL_OK;
    return rfl_sql_fail(sql, syntax->at, RFL_INVALID, "a quantile must be a constant from 0 to 1");
}

static rfl_status bind_arguments(const rfl_clause *rows, const rfl_syntax *call,
                                 rfl_aggregate *aggregate, rfl_type *type) {
    rfl_sql *sql = rows->block->binder.sql;
    RFL_TRY(rfl_bind_expr(rows, call->args.items[0], &aggregate->arg));
    rfl_type input = aggregate->arg->type;
    if (call->args.count == 2) {
        RFL_TRY(bind_fraction(rows, call->args.items[1], &aggregate->fraction));
    } else if (aggregate->kind == RFL_QUANTILE_CONT) { /* the median */
        aggregate->fraction = 0.5;
        if (!is_continuous(input)) aggregate->kind = RFL_QUANTILE_DISC;
    }
    if (resolve_types(aggregate->kind, &input, type))
        return rfl_bind_convert(sql, call->at, input, &aggregate->arg);
    if (aggregate->kind == RFL_AVG && is_continuous(input))
        return rfl_sql_lack(sql, call->at, "the average of dates or timestamps");
    return rfl_sql_fail(sql, call->at, RFL_INVALID, "%s takes numbers, not %s", call->text.data,
                        rfl_type_name(input).text);
}

/* Drops what cannot change the result, so that equal aggregates look alike. */
static void simplify(rfl_aggregate *aggregate) {
    if (aggregate->kind == RFL_MIN || aggregate->kind == RFL_MAX) aggregate->distinct = false;
    if (aggregate->kind == RFL_COUNT && !aggregate->distinct && rfl_is_constant(aggregate->arg) &&
        !aggregate->arg->value.is_null)
        *aggregate = (rfl_aggregate){RFL_COUNT_ROWS};
}

static bool same_or_absent(const rfl_expr *a, const rfl_expr *b) {
    return a && b ? rfl_expr_equal(a, b) : a == b;
}

static bool same_aggregate(const rfl_aggregate *a, const rfl_aggregate *b) {
    return a->kind == b->kind && a->distinct == b->distinct && a->fraction == b->fraction &&
           same_or_absent(a->arg, b->arg) && same_or_absent(a->filter, b->filter);
}

/* Gives the aggregate its slot: that of an equal one, or a new one. */
static rfl_status add_aggregate(const rfl_clause *clause, const rfl_syntax *call, rfl_type type,
                                rfl_aggregate *aggregate) {
    const rfl_binder *binder = &clause->block->binder;
    rfl_sql *sql = binder->sql;
    rfl_node *node = clause->grouping->node;
    uint32_t hash = (aggregate->arg ? call->args.items[0]->hash : 0) +
                    (call->filter ? call->filter->hash : 0) + aggregate->kind;
    RFL_EACH_MATCH(i, &clause->grouping->aggregates, hash) {
        aggregate->slot = node->aggregates[i].slot;
        if (same_aggregate(&node->aggregates[i], aggregate)) return RFL_OK;
    }
    rfl_string name;
    RFL_TRY(rfl_syntax_print(sql, call, &name));
    RFL_TRY(rfl_query_add_slot(sql->b, binder->query, name.data, type, &aggregate->slot));
    RFL_GROW(sql->w, sql->arena, node->aggregates, node->aggregate_count);
    node->aggregates[node->aggregate_count++] = *aggregate;
    return rfl_lookup_add(sql->b, &clause->grouping->aggregates, hash);
}

rfl_status rfl_bind_aggregate(const rfl_clause *clause, const rfl_syntax *call,
                              const rfl_expr **out) {
    rfl_sql *sql = clause->block->binder.sql;
    const function *found = find_function(call->text);
    if (!found)
        return rfl_sql_fail(sql, call->at, RFL_UNSUPPORTED, "the aggregate %s is not supported",
                            call->text.data);
    if (!clause->grouping)
        return rfl_sql_fail(sql, call->at, RFL_INVALID, "an aggregate cannot be used in %s",
                            clause->name);
    if (clause->grouping->for_distinct) return rfl_grouping_explain(clause, call);
    if (call->args.count != found->arg_count)
        return rfl_sql_fail(sql, call->at, RFL_INVALID, "%s takes %zu argument%s, not %zu",
                            found->name, found->arg_count, found->arg_count == 1 ? "" : "s",
                            call->args.count);

    rfl_clause rows = {clause->block, "another aggregate", &clause->grouping->node->input,
                       .aliases = clause->aliases};
    rfl_aggregate aggregate = {found->kind, .distinct = call->distinct};
    rfl_type type = rfl_type_of(RFL_INTEGER);
    if (call->args.count) {
        RFL_TRY(bind_arguments(&rows, call, &aggregate, &type));
        simplify(&aggregate);
    }
    if (call->filter) RFL_TRY(rfl_bind_condition(&rows, call->filter, &aggregate.filter));
    RFL_TRY(add_aggregate(clause, call, type, &aggregate));
    return rfl_bind_slot(&clause->block->binder, aggregate.slot, out);
}
