/* The parser: recursive descent, with precedence climbing for operators. It looks at most two
 * tokens ahead and never goes back, so its time is linear in the text. */
#pragma once

#include "engine/sql/parse/lexer.h"
#include "engine/sql/syntax.h"

/* Parses the statement at `*offset` of the script, and moves the offset past it. */
rfl_status rfl_parse_statement(rfl_sql *sql, size_t *offset, rfl_statement_syntax *out);

/* ---- Tokens: parser.c ---- */

typedef struct {
    rfl_sql *sql;
    rfl_token token; /* the next one to take */
    /* The token before, if it was taken for an alias without AS: it may be a misspelt keyword. */
    rfl_token bare_alias;
} rfl_parser;

rfl_token rfl_parser_after(const rfl_parser *p, rfl_token token);

static inline bool rfl_parser_at(const rfl_parser *p, rfl_token_kind kind) {
    return p->token.kind == kind;
}

static inline rfl_token_kind rfl_parser_peek(const rfl_parser *p) {
    return rfl_parser_after(p, p->token).kind;
}

/* Moves on, and gives the text of the token that it leaves. */
rfl_string rfl_parser_take(rfl_parser *p);

static inline bool rfl_parser_accept(rfl_parser *p, rfl_token_kind kind) {
    if (!rfl_parser_at(p, kind)) return false;
    rfl_parser_take(p);
    return true;
}

/* Fails at the next token, where `wanted` should have been. */
#define rfl_parser_unexpected(p, wanted)                                                           \
    (rfl_parser_explain(p, wanted) == RFL_UNSUPPORTED ? RFL_UNSUPPORTED : RFL_INVALID)
__attribute__((cold)) rfl_status rfl_parser_explain(const rfl_parser *p, const char *wanted);
/* Takes a keyword or a parenthesis, or fails. */
rfl_status rfl_parser_expect(rfl_parser *p, rfl_token_kind kind);

/* Whether the next token can be a name, in a place that needs words of at least this use. */
bool rfl_parser_at_name(const rfl_parser *p, rfl_word_use use);
/* Takes a word, a quoted name or a string, and gives a copy without the quotes. */
rfl_status rfl_parse_text(rfl_parser *p, char **text, size_t *size);
rfl_status rfl_parse_name(rfl_parser *p, rfl_word_use use, const char *wanted,
                          rfl_name_syntax *out);
/* [AS] name, if there is one. */
rfl_status rfl_parse_alias(rfl_parser *p, rfl_name_syntax *out);
rfl_status rfl_parse_column_onto(rfl_parser *p, rfl_name_list *list);
/* (name, ...), if there is one. */
rfl_status rfl_parse_columns(rfl_parser *p, rfl_name_list *out);

/* ---- Operators: operator.c ---- */

rfl_status rfl_parse_expr(rfl_parser *p, const rfl_syntax **out);
/* An expression with no operator looser than ||, so that IN can follow it. */
rfl_status rfl_parse_operand(rfl_parser *p, const rfl_syntax **out);
rfl_status rfl_parser_append(rfl_parser *p, rfl_syntax_list *list, const rfl_syntax *item);
/* Parses an expression onto the end of a list. */
rfl_status rfl_parse_onto(rfl_parser *p, rfl_syntax_list *list);

/* ---- Operands: term.c, call.c and type.c ---- */

rfl_status rfl_parse_term(rfl_parser *p, const rfl_syntax **out);
/* (query) or (expression, ...). A query comes as a list of one subquery. */
rfl_status rfl_parse_parentheses(rfl_parser *p, rfl_syntax_list *out);
/* From the function's name on. */
rfl_status rfl_parse_call(rfl_parser *p, const rfl_syntax **out);
/* Parses a type, and gives the shape of a cast to it that lacks only its argument. */
rfl_status rfl_parse_type(rfl_parser *p, rfl_syntax *cast);
bool rfl_parser_at_type(const rfl_parser *p);

/* ---- Queries: query.c and from.c ---- */

bool rfl_parser_at_query(const rfl_parser *p);
rfl_status rfl_parse_query(rfl_parser *p, const rfl_query_syntax **out);
/* Takes any set operations, ORDER BY and LIMIT that follow a query in parentheses. Only they can
 * tell ((SELECT 1) UNION ...) from ((SELECT 1) + ...). */
rfl_status rfl_parse_query_rest(rfl_parser *p, const rfl_query_syntax **query);
/* Makes * the select list. */
rfl_status rfl_parser_select_all(rfl_parser *p, rfl_query_syntax *query);
rfl_status rfl_parse_from(rfl_parser *p, const rfl_from_syntax **out);
