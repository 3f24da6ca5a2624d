/* Binds expressions. Types, conversions and the folding of constants are rfl_expr_call's. */
#include "engine/sql/bind/binder.h"
#include "formats/value/scan.h"
#include "formats/value/text.h"

rfl_status rfl_bind_apply(rfl_sql *sql, rfl_string at, const char *function,
                          const rfl_expr *const *args, size_t count, const rfl_expr **out) {
    return rfl_sql_place(sql, at, rfl_expr_call(sql->b, function, args, count, out));
}

rfl_status rfl_bind_convert(rfl_sql *sql, rfl_string at, rfl_type type, const rfl_expr **expr) {
    if (rfl_type_equal((*expr)->type, type)) return RFL_OK;
    return rfl_sql_place(sql, at, rfl_expr_cast(sql->b, *expr, type, false, expr));
}

rfl_status rfl_bind_integer(rfl_sql *sql, int64_t value, const rfl_expr **out) {
    return rfl_expr_constant(sql->b, rfl_type_of(RFL_INTEGER), (rfl_value){.integer = value}, out);
}

/* A number has the first of these types that holds it: integer, hugeint, a decimal of as many
 * digits as were written, float. An exponent makes it a float. */
static rfl_status bind_number(rfl_sql *sql, const rfl_syntax *syntax, const rfl_expr **out) {
    char *plain;
    RFL_TRY_ALLOC(plain, rfl_arena_bytes(sql->w, sql->arena, syntax->text.size));
    rfl_string text = {plain, 0};
    size_t digits = 0, scale = 0;
    bool point = false, exponent = false;
    for (const char *c = syntax->text.data; *c; c++) {
        if (*c != '_') plain[text.size++] = *c;
        bool digit = rfl_is_digit(*c);
        digits += digit;
        scale += digit && point;
        point |= *c == '.';
        exponent |= rfl_ascii_lower(*c) == 'e';
    }
    const rfl_type types[] = {
        {RFL_INTEGER}, {RFL_HUGEINT}, {RFL_DECIMAL, (uint8_t)digits, (uint8_t)scale}, {RFL_FLOAT}};
    const bool allowed[] = {!point && !exponent, !point && !exponent,
                            point && !exponent && digits <= RFL_WIDE_DIGITS, true};
    for (size_t i = 0; i < RFL_LENGTH(types); i++) {
        rfl_value value = {0};
        if (allowed[i] && rfl_value_parse(types[i], text, &value))
            return rfl_expr_constant(sql->b, types[i], value, out);
    }
    return rfl_sql_fail(sql, syntax->at, RFL_INVALID, "this number is too large for any type");
}

static rfl_status bind_constant(rfl_sql *sql, rfl_kind kind, rfl_value value,
                                const rfl_expr **out) {
    return rfl_expr_constant(sql->b, rfl_type_of(kind), value, out);
}

rfl_clause rfl_clause_of_item(const rfl_clause *clause, const rfl_item *item) {
    rfl_clause inner = *clause;
    inner.aliases = (size_t)(item - clause->block->items);
    inner.aliases_first = false;
    return inner;
}

static rfl_status bind_name(const rfl_clause *clause, const rfl_syntax *name,
                            const rfl_expr **out) {
    const rfl_block *block = clause->block;
    bool ambiguous;
    rfl_slot slot = rfl_block_column(block, name, &ambiguous);
    if (clause->aliases_first || (slot == RFL_NO_SLOT && !ambiguous)) {
        const rfl_item *item = rfl_block_alias(block, name);
        if (item && item < block->items + clause->aliases) {
            rfl_clause inner = rfl_clause_of_item(clause, item);
            return rfl_bind_expr(&inner, item->syntax, out);
        }
    }
    if (slot == RFL_NO_SLOT) return rfl_block_explain(block, name);
    if (clause->grouping) return rfl_grouping_explain(clause, name);
    return rfl_bind_slot(&block->binder, slot, out);
}

static rfl_status bind_function(const rfl_clause *clause, const rfl_syntax *syntax,
                                const rfl_expr **out) {
    rfl_sql *sql = clause->block->binder.sql;
    const rfl_expr **args;
    RFL_NEW(sql->w, sql->arena, args, syntax->args.count);
    for (size_t i = 0; i < syntax->args.count; i++)
        RFL_TRY(rfl_bind_expr(clause, syntax->args.items[i], &args[i]));
    RFL_TRY(rfl_bind_apply(sql, syntax->at, syntax->text.data, args, syntax->args.count, out));
    return syntax->negated ? RFL_APPLY(sql, syntax->at, out, "not", *out) : RFL_OK;
}

static rfl_status check_function(rfl_sql *sql, const rfl_syntax *call) {
    const char *name;
    for (size_t i = 0; (name = rfl_function_name(i)); i++)
        if (strcmp(name, call->text.data) == 0) return RFL_OK;
    rfl_suggestion suggestion = {call->text};
    for (size_t i = 0; (name = rfl_aggregate_name(i)); i++)
        rfl_suggestion_offer(&suggestion, rfl_string_of(name));
    for (size_t i = 0; (name = rfl_function_name(i)); i++)
        rfl_suggestion_offer(&suggestion, rfl_string_of(name));
    return rfl_sql_unknown(sql, call->at, "function", &suggestion);
}

static rfl_status bind_call(const rfl_clause *clause, const rfl_syntax *call,
                            const rfl_expr **out) {
    if (rfl_is_aggregate(call)) return rfl_bind_aggregate(clause, call, out);
    rfl_sql *sql = clause->block->binder.sql;
    rfl_status status =
        call->distinct || call->filter
            ? rfl_sql_fail(sql, call->at, RFL_INVALID, "%s is no aggregate, so it takes no %s",
                           call->text.data, call->distinct ? "DISTINCT" : "FILTER")
            : bind_function(clause, call, out);
    /* A misspelt name is the cause of whatever else went wrong, as in cuont(*). */
    if (status == RFL_INVALID) RFL_TRY(check_function(sql, call));
    return status;
}

/* The value is bound once for each comparison, so that both count towards the query's size. */
static rfl_status bind_between(const rfl_clause *clause, const rfl_syntax *syntax,
                               const rfl_expr **out) {
    rfl_sql *sql = clause->block->binder.sql;
    const rfl_expr *sides[2];
    for (size_t i = 0; i < 2; i++) {
        const rfl_expr *value, *bound;
        RFL_TRY(rfl_bind_expr(clause, syntax->args.items[0], &value));
        RFL_TRY(rfl_bind_expr(clause, syntax->args.items[1 + i], &bound));
        RFL_TRY(RFL_APPLY(sql, syntax->at, &sides[i], i ? "<=" : ">=", value, bound));
    }
    return rfl_bind_apply(sql, syntax->at, "and", sides, 2, out);
}

/* Integers all have 64 bits here, but TRY_CAST to a narrower type must still give NULL beyond it.
 */
static rfl_status null_beyond(const rfl_clause *clause, const rfl_syntax *cast,
                              const rfl_expr **expr) {
    rfl_sql *sql = clause->block->binder.sql;
    int64_t limit = INT64_C(1) << (cast->integer_bits - 1);
    const rfl_expr *tests[2], *fits, *null;
    for (size_t i = 0; i < 2; i++) {
        const rfl_expr *value, *bound;
        RFL_TRY(rfl_bind_expr(clause, cast->args.items[0], &value));
        RFL_TRY(rfl_expr_cast(sql->b, value, cast->type, true, &value));
        RFL_TRY(rfl_bind_integer(sql, i ? limit : -limit, &bound));
        RFL_TRY(RFL_APPLY(sql, cast->at, &tests[i], i ? "<" : ">=", value, bound));
    }
    RFL_TRY(rfl_bind_apply(sql, cast->at, "and", tests, 2, &fits));
    RFL_TRY(bind_constant(sql, RFL_NULL, (rfl_value){.is_null = true}, &null));
    return RFL_APPLY(sql, cast->at, expr, "case", fits, *expr, null);
}

static rfl_status bind_cast(const rfl_clause *clause, const rfl_syntax *cast,
                            const rfl_expr **out) {
    rfl_sql *sql = clause->block->binder.sql;
    RFL_TRY(rfl_bind_expr(clause, cast->args.items[0], out));
    rfl_status status = rfl_expr_cast(sql->b, *out, cast->type, cast->lenient, out);
    RFL_TRY(rfl_sql_place(sql, cast->at, status));
    return cast->lenient && cast->integer_bits ? null_beyond(clause, cast, out) : RFL_OK;
}

static rfl_status bind_by_kind(const rfl_clause *clause, const rfl_syntax *syntax,
                               const rfl_expr **out) {
    rfl_sql *sql = clause->block->binder.sql;
    switch (syntax->kind) {
    case RFL_SYNTAX_NULL: return bind_constant(sql, RFL_NULL, (rfl_value){.is_null = true}, out);
    case RFL_SYNTAX_BOOLEAN:
        return bind_constant(sql, RFL_BOOLEAN, (rfl_value){.integer = *syntax->text.data == 't'},
                             out);
    case RFL_SYNTAX_NUMBER: return bind_number(sql, syntax, out);
    case RFL_SYNTAX_STRING:
        return bind_constant(sql, RFL_TEXT, (rfl_value){.string = syntax->text}, out);
    case RFL_SYNTAX_PARAMETER: *out = syntax->value; return RFL_OK;
    case RFL_SYNTAX_COLUMN: return bind_name(clause, syntax, out);
    case RFL_SYNTAX_STAR:
        return rfl_sql_fail(sql, syntax->at, RFL_INVALID,
                            "* can only be a whole item of the select list, or in count(*)");
    case RFL_SYNTAX_CALL: return bind_call(clause, syntax, out);
    case RFL_SYNTAX_BETWEEN: return bind_between(clause, syntax, out);
    case RFL_SYNTAX_CAST: return bind_cast(clause, syntax, out);
    case RFL_SYNTAX_INTERVAL:
        return rfl_sql_lack(sql, syntax->at,
                            "an interval that is not added to or taken from a date or timestamp");
    case RFL_SYNTAX_SUBQUERY:
    case RFL_SYNTAX_EXISTS:
    case RFL_SYNTAX_IN_SUBQUERY: return rfl_bind_subquery(clause, syntax, out);
    default:
        return rfl_is_shift(syntax) ? rfl_bind_shift(clause, syntax, out)
                                    : bind_function(clause, syntax, out);
    }
}

rfl_status rfl_bind_expr(const rfl_clause *clause, const rfl_syntax *syntax, const rfl_expr **out) {
    const rfl_block *block = clause->block;
    const rfl_definition *key =
        clause->grouping ? rfl_grouping_key(block, clause->grouping, syntax) : NULL;
    if (key && !rfl_is_constant(key->expr)) return rfl_bind_slot(&block->binder, key->slot, out);
    if (key)
        *out = key->expr; /* in round(x, 2), the 2 must stay a constant even if it is a key */
    else
        RFL_TRY_NESTED(block->binder.sql, syntax->at, bind_by_kind(clause, syntax, out));
    return RFL_OK;
}

rfl_status rfl_bind_condition(const rfl_clause *clause, const rfl_syntax *syntax,
                              const rfl_expr **out) {
    RFL_TRY(rfl_bind_expr(clause, syntax, out));
    return rfl_bind_convert(clause->block->binder.sql, syntax->at, rfl_type_of(RFL_BOOLEAN), out);
}
