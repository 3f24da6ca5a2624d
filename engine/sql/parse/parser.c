/* Taking tokens and names, and saying what is wrong when the next token will not do. */
#include "engine/sql/parse/parser.h"

rfl_token rfl_parser_after(const rfl_parser *p, rfl_token token) {
    rfl_string script = p->sql->script;
    return rfl_lex(token.text.data + token.text.size, script.data + script.size);
}

rfl_string rfl_parser_take(rfl_parser *p) {
    rfl_string text = p->token.text;
    p->token = rfl_parser_after(p, p->token);
    p->bare_alias.kind = RFL_TOKEN_END;
    return text;
}

/* The keyword that a word is a slip for, or NULL. Very short words resemble too many. Of equally
 * near ones the longest wins, since letters are more often dropped than added. */
static const char *intended_keyword(rfl_token token) {
    if (token.kind != RFL_TOKEN_WORD || token.text.size < 3) return NULL;
    rfl_suggestion suggestion = {token.text};
    for (size_t size = RFL_KEYWORD_SIZE; size > 0; size--) {
        for (rfl_token_kind kind = RFL_TOKEN_WORD + 1; kind < RFL_TOKEN_KINDS; kind++) {
            rfl_string word = rfl_string_of(rfl_keyword_of(kind)->word);
            if (word.size == size) rfl_suggestion_offer(&suggestion, word);
        }
    }
    return suggestion.best.data;
}

static rfl_status explain_word(const rfl_parser *p, const char *wanted) {
    const rfl_keyword *keyword = rfl_keyword_of(p->token.kind);
    rfl_string at = p->token.text;
    if (keyword && keyword->lack) return rfl_sql_lack(p->sql, at, keyword->lack);
    const rfl_token suspects[] = {p->bare_alias, p->token};
    for (size_t i = 0; i < RFL_LENGTH(suspects); i++) {
        const char *intended = intended_keyword(suspects[i]);
        if (intended)
            return rfl_sql_fail(p->sql, suspects[i].text, RFL_INVALID,
                                "unexpected \"%.*s\"; did you mean %s?", RFL_SHOW(suspects[i].text),
                                intended);
    }
    if (rfl_parser_at(p, RFL_TOKEN_END))
        return rfl_sql_fail(p->sql, at, RFL_INVALID, "expected %s, but the query ends", wanted);
    const char *quote = at.data[0] == '\'' || at.data[0] == '"' ? "" : "\"";
    return rfl_sql_fail(p->sql, at, RFL_INVALID, "expected %s, not %s%.*s%s", wanted, quote,
                        RFL_SHOW(at), quote);
}

rfl_status rfl_parser_explain(const rfl_parser *p, const char *wanted) {
    rfl_string at = p->token.text;
    switch (p->token.kind) {
    case RFL_TOKEN_UNCLOSED:
        return rfl_sql_fail(p->sql, at, RFL_INVALID, "this %s is never closed",
                            at.data[0] == '/' ? "comment" : "quote");
    case RFL_TOKEN_BAD_NUMBER:
        return rfl_sql_fail(p->sql, at, RFL_INVALID,
                            "%.*s is not a number; if it is a name, put it in double quotes",
                            RFL_SHOW(at));
    case RFL_TOKEN_OTHER_OPERATOR:
        return rfl_sql_fail(p->sql, at, RFL_UNSUPPORTED, "the operator %.*s is not supported",
                            RFL_SHOW(at));
    default: return explain_word(p, wanted);
    }
}

rfl_status rfl_parser_expect(rfl_parser *p, rfl_token_kind kind) {
    if (rfl_parser_accept(p, kind)) return RFL_OK;
    const rfl_keyword *keyword = rfl_keyword_of(kind);
    const char *parenthesis = kind == RFL_TOKEN_OPEN ? "\"(\"" : "\")\"";
    return rfl_parser_unexpected(p, keyword ? keyword->word : parenthesis);
}

bool rfl_parser_at_name(const rfl_parser *p, rfl_word_use use) {
    const rfl_keyword *keyword = rfl_keyword_of(p->token.kind);
    return keyword ? keyword->use >= use : p->token.kind >= RFL_TOKEN_QUOTED;
}

rfl_status rfl_parse_text(rfl_parser *p, char **text, size_t *size) {
    bool quoted = rfl_parser_at(p, RFL_TOKEN_QUOTED) || rfl_parser_at(p, RFL_TOKEN_STRING);
    rfl_string written = rfl_parser_take(p);
    RFL_TRY_ALLOC(*text, rfl_arena_copy(p->sql->w, p->sql->arena, written));
    *size = written.size;
    if (!quoted) return RFL_OK;
    *size = 0;
    for (size_t i = 1; i + 1 < written.size; i += written.data[i] == written.data[0] ? 2 : 1)
        (*text)[(*size)++] = written.data[i];
    (*text)[*size] = '\0';
    return RFL_OK;
}

static rfl_status take_name(rfl_parser *p, rfl_name_syntax *out) {
    char *text;
    out->at = p->token.text;
    RFL_TRY(rfl_parse_text(p, &text, &out->text.size));
    out->text.data = text;
    if (out->text.size) return RFL_OK;
    return rfl_sql_fail(p->sql, out->at, RFL_INVALID,
                        "a name cannot be empty; strings take single quotes");
}

rfl_status rfl_parse_name(rfl_parser *p, rfl_word_use use, const char *wanted,
                          rfl_name_syntax *out) {
    return rfl_parser_at_name(p, use) ? take_name(p, out) : rfl_parser_unexpected(p, wanted);
}

rfl_status rfl_parse_alias(rfl_parser *p, rfl_name_syntax *out) {
    if (rfl_parser_accept(p, RFL_WORD_AS)) {
        if (rfl_parser_at(p, RFL_TOKEN_STRING)) return take_name(p, out);
        return rfl_parse_name(p, RFL_USE_RESERVED, "a name", out);
    }
    if (!rfl_parser_at_name(p, RFL_USE_ALIAS)) return RFL_OK;
    rfl_token alias = p->token;
    RFL_TRY(take_name(p, out));
    p->bare_alias = alias;
    return RFL_OK;
}

rfl_status rfl_parse_column_onto(rfl_parser *p, rfl_name_list *list) {
    RFL_GROW(p->sql->w, p->sql->arena, list->items, list->count);
    return rfl_parse_name(p, RFL_USE_NAME, "a column's name", &list->items[list->count++]);
}

rfl_status rfl_parse_columns(rfl_parser *p, rfl_name_list *out) {
    if (!rfl_parser_accept(p, RFL_TOKEN_OPEN)) return RFL_OK;
    do {
        RFL_TRY(rfl_parse_column_onto(p, out));
    } while (rfl_parser_accept(p, RFL_TOKEN_COMMA));
    return rfl_parser_expect(p, RFL_TOKEN_CLOSE);
}
