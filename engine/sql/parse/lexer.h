/* Splits SQL into tokens, one at a time. It keeps no state, allocates nothing and cannot fail: text
 * that is no token is a token of its own kind, which the parser never expects. */
#pragma once

#include "engine/sql/parse/keywords.h"
#include "kernels/base.h"

typedef enum {
    RFL_TOKEN_END,
    RFL_TOKEN_UNCLOSED, /* the start of a string, quoted name or comment that never ends */
    RFL_TOKEN_BAD_NUMBER,
    RFL_TOKEN_OTHER_OPERATOR, /* of DuckDB's, and not of riffle's */
    RFL_TOKEN_OTHER,
    RFL_TOKEN_NUMBER,
    RFL_TOKEN_STRING,
    RFL_TOKEN_PARAMETER,
    RFL_TOKEN_OPEN,
    RFL_TOKEN_CLOSE,
    RFL_TOKEN_COMMA,
    RFL_TOKEN_DOT,
    RFL_TOKEN_SEMICOLON,
    RFL_TOKEN_CAST,
    RFL_TOKEN_PLUS,
    RFL_TOKEN_MINUS,
    RFL_TOKEN_STAR,
    RFL_TOKEN_SLASH,
    RFL_TOKEN_SLASHES,
    RFL_TOKEN_PERCENT,
    RFL_TOKEN_CARET,
    RFL_TOKEN_STARS,
    RFL_TOKEN_CONCAT,
    RFL_TOKEN_EQ,
    RFL_TOKEN_NE,
    RFL_TOKEN_LT,
    RFL_TOKEN_LE,
    RFL_TOKEN_GT,
    RFL_TOKEN_GE,
    /* Every kind from here on can be a name. */
    RFL_TOKEN_QUOTED,
    RFL_TOKEN_WORD,
#define RFL_KEYWORD_KIND(word, use, lack) RFL_WORD_##word,
    RFL_KEYWORDS(RFL_KEYWORD_KIND) RFL_TOKEN_KINDS
} rfl_token_kind;

enum { RFL_FIRST_KEYWORD = RFL_TOKEN_WORD + 1, RFL_KEYWORD_SIZE = 16 };

typedef struct {
    rfl_token_kind kind;
    rfl_string text; /* as written, quotes and all */
} rfl_token;

typedef struct {
    char word[RFL_KEYWORD_SIZE];
    rfl_word_use use;
    const char *lack;
} rfl_keyword;

/* NULL unless the kind is a keyword's. */
const rfl_keyword *rfl_keyword_of(rfl_token_kind kind);

/* The first token from `from` on. RFL_TOKEN_END is empty and lies at `from`, just after the token
 * before it, which is where an error should point. */
rfl_token rfl_lex(const char *from, const char *end);
