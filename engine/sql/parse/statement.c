/* Statements: the first word says which kind follows. */
#include "engine/sql/parse/parser.h"

/* DuckDB's statements that have no keyword of their own here. */
static const char other_statements[] =
    " abort alter attach begin call checkpoint comment commit copy deallocate desc detach drop"
    " execute export import install load merge pragma prepare reset rollback set start summarize"
    " table truncate use vacuum ";

static rfl_status refuse(rfl_parser *p) {
    rfl_string word = p->token.text;
    if (!rfl_word_in(other_statements, word)) return rfl_parser_unexpected(p, "a statement");
    return rfl_sql_fail(p->sql, word, RFL_UNSUPPORTED, "the statement %.*s is not supported",
                        RFL_SHOW(word));
}

static rfl_status parse_by_kind(rfl_parser *p, rfl_statement_syntax *out) {
    switch (p->token.kind) {
    case RFL_TOKEN_END: out->kind = RFL_STATEMENT_NONE; return RFL_OK;
    case RFL_TOKEN_OPEN:
    case RFL_WORD_FROM:
    case RFL_WORD_SELECT:
    case RFL_WORD_WITH: out->kind = RFL_STATEMENT_SELECT; return rfl_parse_query(p, &out->query);
    case RFL_WORD_EXPLAIN:
        rfl_parser_take(p);
        out->kind = RFL_STATEMENT_EXPLAIN;
        return rfl_parse_query(p, &out->query);
    default: return refuse(p);
    }
}

rfl_status rfl_parse_statement(rfl_sql *sql, size_t *offset, rfl_statement_syntax *out) {
    rfl_string script = sql->script;
    rfl_parser p = {sql, rfl_lex(script.data + *offset, script.data + script.size)};
    while (rfl_parser_accept(&p, RFL_TOKEN_SEMICOLON)) continue;
    *out = (rfl_statement_syntax){0};
    RFL_TRY(parse_by_kind(&p, out));
    if (rfl_parser_at(&p, RFL_TOKEN_END))
        *offset = script.size;
    else if (rfl_parser_at(&p, RFL_TOKEN_SEMICOLON))
        *offset = (size_t)(p.token.text.data - script.data) + 1;
    else
        return rfl_parser_unexpected(&p, "the end of the statement");
    return RFL_OK;
}
