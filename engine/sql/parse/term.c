/* The operands of operators: literals, names, CASE, and whatever stands in parentheses. */
#include <stdlib.h>

#include "engine/sql/parse/parser.h"

static rfl_status parse_constant(rfl_parser *p, rfl_syntax_kind kind, const char *text,
                                 const rfl_syntax **out) {
    rfl_syntax shape = {kind, .at = rfl_parser_take(p), .text = rfl_string_of(text)};
    return rfl_syntax_create(p->sql, &shape, out);
}

static rfl_status parse_literal(rfl_parser *p, rfl_syntax_kind kind, const rfl_syntax **out) {
    rfl_syntax shape = {kind, .at = p->token.text};
    char *text;
    RFL_TRY(rfl_parse_text(p, &text, &shape.text.size));
    shape.text.data = text;
    return rfl_syntax_create(p->sql, &shape, out);
}

/* The place of the parameter with that name, or their count. Most are found by their number. */
static size_t find_parameter(rfl_parameters given, rfl_string name, size_t number) {
    if (number - 1 < given.count && rfl_name_equal(given.items[number - 1].name, name))
        return number - 1;
    size_t i = 0;
    while (i < given.count && !rfl_name_equal(given.items[i].name, name)) i++;
    return i;
}

static rfl_status parse_parameter(rfl_parser *p, const rfl_syntax **out) {
    rfl_sql *sql = p->sql;
    rfl_string at = rfl_parser_take(p);
    const char *name;
    RFL_TRY_ALLOC(name, at.size == 1
                            ? rfl_arena_printf(sql->w, sql->arena, "$%zu", sql->numbered + 1)
                            : rfl_arena_copy(sql->w, sql->arena, at));
    size_t number = strtoul(name + 1, NULL, 10);
    size_t place = find_parameter(sql->parameters, rfl_string_of(name), number);
    if (place == sql->parameters.count)
        return rfl_sql_fail(sql, at, RFL_INVALID, "parameter %s has no value", name);
    rfl_parameter *parameter = &sql->parameters.items[place];
    parameter->used = true;
    sql->numbered = RFL_MAX(sql->numbered, number);
    rfl_syntax shape = {RFL_SYNTAX_PARAMETER, .at = at, .text = parameter->name,
                        .value = parameter->value};
    return rfl_syntax_create(sql, &shape, out);
}

/* DATE '2024-02-29' is a cast, and so is any other type before a string. */
static rfl_status parse_typed_string(rfl_parser *p, const rfl_syntax **out) {
    rfl_syntax shape;
    RFL_TRY(rfl_parse_type(p, &shape));
    if (!rfl_parser_at(p, RFL_TOKEN_STRING)) return rfl_parser_unexpected(p, "a string");
    RFL_TRY(parse_literal(p, RFL_SYNTAX_STRING, out));
    shape.at = (*out)->at;
    shape.args = (rfl_syntax_list){out, 1};
    return rfl_syntax_create(p->sql, &shape, out);
}

/* INTERVAL '1 day', or an amount and a unit: INTERVAL 1 DAY, INTERVAL (n) DAY. */
static rfl_status parse_interval(rfl_parser *p, const rfl_syntax **out) {
    rfl_syntax shape = {RFL_SYNTAX_INTERVAL, .at = rfl_parser_take(p), .args = {out, 1}};
    RFL_TRY(rfl_parse_term(p, out));
    shape.unit = rfl_interval_unit_named(p->token.text, false);
    if (shape.unit)
        rfl_parser_take(p);
    else if ((*out)->kind != RFL_SYNTAX_STRING)
        return rfl_parser_unexpected(p, "a unit such as DAY");
    if (rfl_name_equal(p->token.text, RFL_STRING("to")))
        return rfl_sql_lack(p->sql, p->token.text, "an interval with a range of units");
    return rfl_syntax_create(p->sql, &shape, out);
}

/* CASE x WHEN y is CASE WHEN x = y. */
static rfl_status parse_when(rfl_parser *p, const rfl_syntax *subject, rfl_syntax_list *args) {
    rfl_string at = p->token.text;
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_WHEN));
    const rfl_syntax *test;
    RFL_TRY(rfl_parse_expr(p, &test));
    if (subject) {
        rfl_syntax equal = {RFL_SYNTAX_INFIX, .at = at, .text = RFL_STRING("="), .shown = "=",
                            .args = RFL_SYNTAX_ARGS(subject, test)};
        RFL_TRY(rfl_syntax_create(p->sql, &equal, &test));
    }
    RFL_TRY(rfl_parser_append(p, args, test));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_THEN));
    return rfl_parse_onto(p, args);
}

static rfl_status parse_case(rfl_parser *p, const rfl_syntax **out) {
    rfl_syntax shape = {RFL_SYNTAX_CASE, .at = rfl_parser_take(p), .text = RFL_STRING("case")};
    const rfl_syntax *subject = NULL, *otherwise;
    if (!rfl_parser_at(p, RFL_WORD_WHEN)) RFL_TRY(rfl_parse_expr(p, &subject));
    do {
        RFL_TRY(parse_when(p, subject, &shape.args));
    } while (rfl_parser_at(p, RFL_WORD_WHEN));
    if (rfl_parser_accept(p, RFL_WORD_ELSE)) {
        RFL_TRY(rfl_parse_expr(p, &otherwise));
    } else {
        rfl_syntax null = {RFL_SYNTAX_NULL, .at = shape.at, .text = RFL_STRING("NULL")};
        RFL_TRY(rfl_syntax_create(p->sql, &null, &otherwise));
    }
    RFL_TRY(rfl_parser_append(p, &shape.args, otherwise));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_END));
    return rfl_syntax_create(p->sql, &shape, out);
}

/* The first thing inside parentheses: a query, or an expression. */
static rfl_status parse_first_inside(rfl_parser *p, const rfl_syntax **out) {
    rfl_syntax shape = {RFL_SYNTAX_SUBQUERY, .at = p->token.text};
    if (rfl_parser_at_query(p)) {
        RFL_TRY(rfl_parse_query(p, &shape.query));
    } else {
        RFL_TRY(rfl_parse_expr(p, out));
        if ((*out)->kind != RFL_SYNTAX_SUBQUERY) return RFL_OK;
        shape.query = (*out)->query;
        RFL_TRY(rfl_parse_query_rest(p, &shape.query));
    }
    shape.text = (rfl_string){shape.at.data, (size_t)(p->token.text.data - shape.at.data)};
    return rfl_syntax_create(p->sql, &shape, out);
}

rfl_status rfl_parse_parentheses(rfl_parser *p, rfl_syntax_list *out) {
    RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_OPEN));
    bool is_query = rfl_parser_at_query(p);
    const rfl_syntax *first;
    RFL_TRY(parse_first_inside(p, &first));
    RFL_TRY(rfl_parser_append(p, out, first));
    while (!is_query && rfl_parser_accept(p, RFL_TOKEN_COMMA) && !rfl_parser_at(p, RFL_TOKEN_CLOSE))
        RFL_TRY(rfl_parse_onto(p, out));
    return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
}

static rfl_status parse_enclosed(rfl_parser *p, const rfl_syntax **out) {
    rfl_string at = p->token.text;
    rfl_syntax_list inside = {0};
    RFL_TRY(rfl_parse_parentheses(p, &inside));
    if (inside.count > 1) return rfl_sql_lack(p->sql, at, "a row of values in parentheses");
    *out = inside.items[0];
    return RFL_OK;
}

static rfl_status parse_exists(rfl_parser *p, const rfl_syntax **out) {
    rfl_string at = rfl_parser_take(p);
    RFL_TRY(parse_enclosed(p, out));
    if ((*out)->kind != RFL_SYNTAX_SUBQUERY)
        return rfl_sql_fail(p->sql, (*out)->at, RFL_INVALID, "EXISTS needs a query");
    rfl_syntax shape = {RFL_SYNTAX_EXISTS, .at = at, .text = (*out)->text, .query = (*out)->query};
    return rfl_syntax_create(p->sql, &shape, out);
}

/* name, table.name or table.* */
static rfl_status parse_column(rfl_parser *p, const rfl_syntax **out) {
    rfl_name_syntax name;
    RFL_TRY(rfl_parse_name(p, RFL_USE_NAME, "an expression", &name));
    rfl_syntax shape = {RFL_SYNTAX_COLUMN, .at = name.at, .text = name.text};
    if (!rfl_parser_accept(p, RFL_TOKEN_DOT)) return rfl_syntax_create(p->sql, &shape, out);

    shape.table = name.text;
    if (rfl_parser_at(p, RFL_TOKEN_STAR)) {
        shape.kind = RFL_SYNTAX_STAR;
        name = (rfl_name_syntax){rfl_parser_take(p), RFL_STRING("*")};
    } else {
        RFL_TRY(rfl_parse_name(p, RFL_USE_RESERVED, "a column's name", &name));
    }
    shape.text = name.text;
    shape.at.size = (size_t)(name.at.data + name.at.size - shape.at.data);
    if (rfl_parser_at(p, RFL_TOKEN_OPEN) || rfl_parser_at(p, RFL_TOKEN_DOT))
        return rfl_sql_lack(p->sql, shape.at, "a schema, a nested field or a call after a dot");
    return rfl_syntax_create(p->sql, &shape, out);
}

/* The token after a name says what the name is, so that a column may be called date or interval. */
static rfl_status parse_named(rfl_parser *p, const rfl_syntax **out) {
    if (!rfl_parser_at_name(p, RFL_USE_NAME)) return rfl_parser_unexpected(p, "an expression");
    rfl_token next = rfl_parser_after(p, p->token);
    bool open = next.kind == RFL_TOKEN_OPEN, string = next.kind == RFL_TOKEN_STRING;
    if (rfl_parser_at(p, RFL_WORD_INTERVAL) && (open || string || next.kind == RFL_TOKEN_NUMBER))
        return parse_interval(p, out);
    if (open)
        return rfl_parser_at(p, RFL_WORD_EXISTS) ? parse_exists(p, out) : rfl_parse_call(p, out);
    if (string && next.text.data == p->token.text.data + 1)
        return rfl_sql_lack(p->sql, p->token.text, "a string with a letter before its quote");
    if ((string || next.kind == RFL_WORD_WITH) && rfl_parser_at_type(p))
        return parse_typed_string(p, out);
    return parse_column(p, out);
}

rfl_status rfl_parse_term(rfl_parser *p, const rfl_syntax **out) {
    switch (p->token.kind) {
    case RFL_WORD_NULL: return parse_constant(p, RFL_SYNTAX_NULL, "NULL", out);
    case RFL_WORD_TRUE: return parse_constant(p, RFL_SYNTAX_BOOLEAN, "true", out);
    case RFL_WORD_FALSE: return parse_constant(p, RFL_SYNTAX_BOOLEAN, "false", out);
    case RFL_TOKEN_STAR: return parse_constant(p, RFL_SYNTAX_STAR, "*", out);
    case RFL_TOKEN_NUMBER: return parse_literal(p, RFL_SYNTAX_NUMBER, out);
    case RFL_TOKEN_STRING: return parse_literal(p, RFL_SYNTAX_STRING, out);
    case RFL_TOKEN_PARAMETER: return parse_parameter(p, out);
    case RFL_TOKEN_OPEN: return parse_enclosed(p, out);
    case RFL_WORD_CASE: return parse_case(p, out);
    default: return parse_named(p, out);
    }
}
