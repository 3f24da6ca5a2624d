/* The FROM clause: tables, queries in parentheses, and joins of them. */
#include "engine/sql/parse/parser.h"

static rfl_status parse_joins(rfl_parser *p, rfl_from_syntax **out);

static rfl_status create(rfl_parser *p, rfl_from_kind kind, rfl_from_syntax **out) {
    RFL_NEW(p->sql->w, p->sql->arena, *out, 1);
    (*out)->kind = kind;
    (*out)->at = p->token.text;
    return RFL_OK;
}

static rfl_status parse_file(rfl_parser *p, rfl_from_syntax **out) {
    RFL_TRY(create(p, RFL_FROM_FILE, out));
    char *path;
    RFL_TRY(rfl_parse_text(p, &path, &(*out)->table.size));
    (*out)->table.data = path;
    return RFL_OK;
}

static rfl_status parse_argument(rfl_parser *p, const char *wanted, rfl_string *out) {
    if (!rfl_parser_at(p, RFL_TOKEN_STRING)) return rfl_parser_unexpected(p, wanted);
    char *text;
    RFL_TRY(rfl_parse_text(p, &text, &out->size));
    out->data = text;
    return RFL_OK;
}

/* ('table', 'xpath') */
static rfl_status parse_xpath(rfl_parser *p, rfl_from_syntax *out) {
    rfl_parser_take(p);
    out->at = p->token.text;
    RFL_TRY(parse_argument(p, "a table's name in single quotes", &out->table));
    RFL_TRY(rfl_parser_expect(p, RFL_TOKEN_COMMA));
    RFL_TRY(parse_argument(p, "an XPath in single quotes", &out->xpath));
    return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
}

static rfl_status parse_table(rfl_parser *p, rfl_from_syntax **out) {
    if (rfl_parser_at(p, RFL_TOKEN_STRING)) return parse_file(p, out);
    if (rfl_parser_at(p, RFL_WORD_LATERAL)) return rfl_parser_unexpected(p, "a table");
    RFL_TRY(create(p, RFL_FROM_TABLE, out));
    rfl_name_syntax name;
    RFL_TRY(rfl_parse_name(p, RFL_USE_NAME, "a table", &name));
    (*out)->table = name.text;
    if (rfl_parser_at(p, RFL_TOKEN_OPEN) && rfl_name_equal(name.text, RFL_STRING("xpath")))
        return parse_xpath(p, *out);
    if (rfl_parser_at(p, RFL_TOKEN_OPEN)) return rfl_sql_lack(p->sql, name.at, "a table function");
    if (rfl_parser_at(p, RFL_TOKEN_DOT))
        return rfl_sql_lack(p->sql, name.at, "a schema (a name with a dot needs double quotes)");
    return RFL_OK;
}

/* What follows an opening parenthesis: a query, or joins. */
static rfl_status parse_enclosed(rfl_parser *p, rfl_from_syntax **out) {
    if (rfl_parser_at_query(p)) {
        RFL_TRY(create(p, RFL_FROM_QUERY, out));
        RFL_TRY(rfl_parse_query(p, &(*out)->query));
    } else {
        RFL_TRY(parse_joins(p, out));
        if ((*out)->kind == RFL_FROM_QUERY && !(*out)->alias.text.data)
            RFL_TRY(rfl_parse_query_rest(p, &(*out)->query));
    }
    return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
}

static rfl_status parse_source(rfl_parser *p, rfl_from_syntax **out) {
    if (rfl_parser_accept(p, RFL_TOKEN_OPEN))
        RFL_TRY_NESTED(p->sql, p->token.text, parse_enclosed(p, out));
    else
        RFL_TRY(parse_table(p, out));
    rfl_name_syntax alias = {0};
    RFL_TRY(rfl_parse_alias(p, &alias));
    if (!alias.text.data) return RFL_OK;
    if ((*out)->left) return rfl_sql_lack(p->sql, alias.at, "an alias for a join");
    (*out)->alias = alias;
    return rfl_parse_columns(p, &(*out)->columns);
}

/* False if no join begins here. */
static bool join_kind_at(const rfl_parser *p, rfl_from_kind *out) {
    switch (p->token.kind) {
    case RFL_WORD_JOIN:
    case RFL_WORD_INNER: *out = RFL_FROM_INNER_JOIN; return true;
    case RFL_WORD_CROSS: *out = RFL_FROM_CROSS_JOIN; return true;
    case RFL_WORD_LEFT: *out = RFL_FROM_LEFT_JOIN; return true;
    case RFL_WORD_RIGHT: *out = RFL_FROM_RIGHT_JOIN; return true;
    default: return false;
    }
}

static rfl_status parse_join(rfl_parser *p, rfl_from_syntax *join) {
    if (!rfl_parser_at(p, RFL_WORD_JOIN)) rfl_parser_take(p);
    if (join->kind == RFL_FROM_LEFT_JOIN || join->kind == RFL_FROM_RIGHT_JOIN)
        rfl_parser_accept(p, RFL_WORD_OUTER);
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_JOIN));
    rfl_from_syntax *right;
    RFL_TRY(parse_source(p, &right));
    join->right = right;
    if (join->kind == RFL_FROM_CROSS_JOIN) return RFL_OK;
    if (rfl_parser_accept(p, RFL_WORD_ON)) return rfl_parse_expr(p, &join->on);
    if (!rfl_parser_accept(p, RFL_WORD_USING)) return rfl_parser_unexpected(p, "ON or USING");
    if (!rfl_parser_at(p, RFL_TOKEN_OPEN)) return rfl_parser_unexpected(p, "\"(\"");
    return rfl_parse_columns(p, &join->columns);
}

static rfl_status parse_joins(rfl_parser *p, rfl_from_syntax **out) {
    RFL_TRY(parse_source(p, out));
    for (rfl_from_kind kind; join_kind_at(p, &kind);) {
        const rfl_from_syntax *left = *out;
        RFL_TRY(create(p, kind, out));
        (*out)->left = left;
        RFL_TRY(parse_join(p, *out));
    }
    return RFL_OK;
}

rfl_status rfl_parse_from(rfl_parser *p, const rfl_from_syntax **out) {
    rfl_from_syntax *all, *next;
    RFL_TRY(parse_joins(p, &all));
    while (rfl_parser_at(p, RFL_TOKEN_COMMA)) {
        const rfl_from_syntax *left = all;
        RFL_TRY(create(p, RFL_FROM_COMMA, &all));
        rfl_parser_take(p);
        RFL_TRY(parse_joins(p, &next));
        all->left = left;
        all->right = next;
    }
    if (rfl_parser_at(p, RFL_WORD_USING))
        return rfl_sql_lack(p->sql, p->token.text, "USING SAMPLE");
    *out = all;
    return RFL_OK;
}
