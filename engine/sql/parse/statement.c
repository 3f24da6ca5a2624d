/* Statements: the first word says which kind follows, and each parser starts after that word. */
#include "engine/sql/parse/parser.h"

/* DuckDB's other statements. */
static const char other_statements[] =
    " abort alter attach begin call checkpoint comment commit copy deallocate detach drop execute"
    " export import install load merge pragma prepare reset rollback set start summarize table"
    " truncate use vacuum ";

static rfl_status refuse(rfl_parser *p) {
    rfl_string word = p->token.text;
    if (!rfl_word_in(other_statements, word)) return rfl_parser_unexpected(p, "a statement");
    return rfl_sql_fail(p->sql, word, RFL_UNSUPPORTED, "the statement %.*s is not supported",
                        RFL_SHOW(word));
}

static rfl_status parse_target(rfl_parser *p, rfl_statement_syntax *out) {
    rfl_name_syntax name;
    RFL_TRY(rfl_parse_name(p, RFL_USE_NAME, "a table", &name));
    out->target = (rfl_from_syntax){RFL_FROM_TABLE, name.at, name.text};
    return RFL_OK;
}

static rfl_status parse_where(rfl_parser *p, rfl_statement_syntax *out) {
    if (rfl_parser_at(p, RFL_WORD_USING) || rfl_parser_at(p, RFL_WORD_FROM))
        return rfl_sql_lack(p->sql, p->token.text, "a join in UPDATE or DELETE (use a subquery)");
    return rfl_parser_accept(p, RFL_WORD_WHERE) ? rfl_parse_expr(p, &out->where) : RFL_OK;
}

/* FROM table [alias] [WHERE condition] */
static rfl_status parse_delete(rfl_parser *p, rfl_statement_syntax *out) {
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_FROM));
    RFL_TRY(parse_target(p, out));
    RFL_TRY(rfl_parse_alias(p, &out->target.alias));
    return parse_where(p, out);
}

/* table [alias] SET column = value, ... [WHERE condition] */
static rfl_status parse_update(rfl_parser *p, rfl_statement_syntax *out) {
    RFL_TRY(parse_target(p, out));
    RFL_TRY(rfl_parse_alias(p, &out->target.alias));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_SET));
    do {
        RFL_TRY(rfl_parse_column_onto(p, &out->columns));
        if (!rfl_parser_accept(p, RFL_TOKEN_EQ)) return rfl_parser_unexpected(p, "\"=\"");
        RFL_TRY(rfl_parse_onto(p, &out->values));
    } while (rfl_parser_accept(p, RFL_TOKEN_COMMA));
    return parse_where(p, out);
}

/* INTO table [(columns)] query */
static rfl_status parse_insert(rfl_parser *p, rfl_statement_syntax *out) {
    if (rfl_parser_at(p, RFL_WORD_OR)) return rfl_sql_lack(p->sql, p->token.text, "INSERT OR");
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_INTO));
    RFL_TRY(parse_target(p, out));
    if (rfl_parser_at(p, RFL_WORD_BY)) return rfl_sql_lack(p->sql, p->token.text, "INSERT BY NAME");
    rfl_parser inside = *p;
    rfl_parser_take(&inside);
    if (!rfl_parser_at_query(&inside) && !rfl_parser_at(&inside, RFL_TOKEN_OPEN))
        RFL_TRY(rfl_parse_columns(p, &out->columns));
    RFL_TRY(rfl_parse_query(p, &out->query));
    return rfl_parser_at(p, RFL_WORD_ON) ? rfl_sql_lack(p->sql, p->token.text, "ON CONFLICT")
                                         : RFL_OK;
}

/* [OR REPLACE] TABLE name [(columns)] AS query */
static rfl_status parse_create(rfl_parser *p, rfl_statement_syntax *out) {
    out->replace = rfl_parser_accept(p, RFL_WORD_OR);
    if (out->replace) RFL_TRY(rfl_parser_expect(p, RFL_WORD_REPLACE));
    rfl_string word = p->token.text;
    if (rfl_word_in(" index macro schema sequence temp temporary type unique view ", word))
        return rfl_sql_fail(p->sql, word, RFL_UNSUPPORTED, "CREATE %.*s is not supported",
                            RFL_SHOW(word));
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_TABLE));
    RFL_TRY(parse_target(p, out));
    if (rfl_parser_at(p, RFL_WORD_NOT))
        return rfl_sql_lack(p->sql, out->target.at, "IF NOT EXISTS");
    rfl_status status = rfl_parse_columns(p, &out->columns);
    if (status == RFL_INVALID && rfl_parser_at_type(p))
        return rfl_sql_lack(p->sql, p->token.text, "CREATE TABLE with types (use AS SELECT)");
    RFL_TRY(status);
    RFL_TRY(rfl_parser_expect(p, RFL_WORD_AS));
    return rfl_parse_query(p, &out->query);
}

static rfl_status parse_explain(rfl_parser *p, rfl_statement_syntax *out) {
    if (rfl_parser_accept(p, RFL_WORD_ANALYZE)) out->kind = RFL_STATEMENT_ANALYZE;
    return rfl_parse_query(p, &out->query);
}

/* A query, or what can follow FROM. */
static rfl_status parse_describe(rfl_parser *p, rfl_statement_syntax *out) {
    if (rfl_parser_at_query(p)) return rfl_parse_query(p, &out->query);
    rfl_query_syntax *query;
    RFL_NEW(p->sql->w, p->sql->arena, query, 1);
    query->at = p->token.text;
    out->query = query;
    rfl_parser_accept(p, RFL_WORD_TABLE);
    RFL_TRY(rfl_parse_from(p, &query->from));
    return rfl_parser_select_all(p, query);
}

static rfl_status parse_show(rfl_parser *p, rfl_statement_syntax *out) {
    if (rfl_parser_accept(p, RFL_WORD_TABLES)) return RFL_OK;
    return rfl_sql_lack(p->sql, out->at, "SHOW of anything but TABLES");
}

static rfl_status parse_by_kind(rfl_parser *p, rfl_statement_syntax *out) {
    static const struct {
        rfl_token_kind word;
        rfl_statement_kind kind;
        rfl_status (*parse)(rfl_parser *p, rfl_statement_syntax *out);
    } statements[] = {
        {RFL_WORD_EXPLAIN, RFL_STATEMENT_EXPLAIN, parse_explain},
        {RFL_WORD_DELETE, RFL_STATEMENT_DELETE, parse_delete},
        {RFL_WORD_UPDATE, RFL_STATEMENT_UPDATE, parse_update},
        {RFL_WORD_INSERT, RFL_STATEMENT_INSERT, parse_insert},
        {RFL_WORD_CREATE, RFL_STATEMENT_CREATE, parse_create},
        {RFL_WORD_DESCRIBE, RFL_STATEMENT_DESCRIBE, parse_describe},
        {RFL_WORD_DESC, RFL_STATEMENT_DESCRIBE, parse_describe},
        {RFL_WORD_SHOW, RFL_STATEMENT_SHOW_TABLES, parse_show},
    };
    if (rfl_parser_at(p, RFL_TOKEN_END)) return RFL_OK;
    if (rfl_parser_at_query(p) || rfl_parser_at(p, RFL_TOKEN_OPEN)) {
        out->kind = RFL_STATEMENT_SELECT;
        return rfl_parse_query(p, &out->query);
    }
    for (size_t i = 0; i < RFL_LENGTH(statements); i++) {
        if (!rfl_parser_accept(p, statements[i].word)) continue;
        out->kind = statements[i].kind;
        return statements[i].parse(p, out);
    }
    return refuse(p);
}

rfl_status rfl_parse_statement(rfl_sql *sql, size_t *offset, rfl_statement_syntax *out) {
    rfl_string script = sql->script;
    rfl_parser p = {sql, rfl_lex(script.data + *offset, script.data + script.size)};
    while (rfl_parser_at(&p, RFL_TOKEN_SEMICOLON)) rfl_parser_take(&p);
    *out = (rfl_statement_syntax){RFL_STATEMENT_NONE, p.token.text};
    RFL_TRY(parse_by_kind(&p, out));
    if (rfl_parser_at(&p, RFL_TOKEN_END))
        *offset = script.size;
    else if (rfl_parser_at(&p, RFL_TOKEN_SEMICOLON))
        *offset = (size_t)(p.token.text.data - script.data) + 1;
    else
        return rfl_parser_unexpected(&p, "the end of the statement");
    return RFL_OK;
}
